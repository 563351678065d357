"""Prepare a scenario once, and run it many times."""

from collections.abc import Generator
from dataclasses import replace
from threading import Event

from fangyi.simulation.building import build
from fangyi.simulation.compiling import Team
from fangyi.simulation.country import Country
from fangyi.simulation.epidemic import Run, run_epidemic
from fangyi.simulation.model import Model
from fangyi.simulation.reproduction import nominal_contacts, solved_probability
from fangyi.simulation.scenario import Scenario

# Small runs are quicker side by side than shared among threads. Large ones gain little and need the memory.
_PEOPLE_AT_ONCE = 10_000_000


def prepare(scenario: Scenario, country: Country, scale: float, seed: int, team: Team) -> Model:
    """`country` is at full size."""
    country, disease = country.scaled(scale), scenario.disease
    model = Model(scenario, country, scale, build(country, scenario.contacts, seed, team), 0.0, seed)
    if disease.r0 is not None:
        probability = solved_probability(model, disease.r0, team)
    elif disease.nominal_r0:
        probability = disease.nominal_r0 / nominal_contacts(scenario, country)
    else:
        probability = disease.transmission_probability or 0.0
    return replace(model, transmission_probability=probability)


def runs_at_once(people: int, runs: int, threads: int) -> int:
    return max(1, min(runs, threads, _PEOPLE_AT_ONCE // people))


def run_all(model: Model, runs: int, threads: int, at_once: int) -> Generator[Run]:
    """Runs 1 to `runs`, in order. If the caller stops, those under way end within a simulated day."""
    stop = Event()

    def run(number: int) -> Run:
        with Team(threads // at_once) as team:
            return run_epidemic(model, number, team, stop)

    with Team(at_once) as team:
        try:
            yield from team.in_turn(run, range(1, runs + 1))
        finally:
            stop.set()
