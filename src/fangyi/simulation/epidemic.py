"""One run, day by day."""

from dataclasses import dataclass
from threading import Event

import numpy as np

from fangyi.epi.arrays import Bools, Ints
from fangyi.simulation.census import census
from fangyi.simulation.compiling import Array, Team
from fangyi.simulation.model import Model
from fangyi.simulation.outbreak import Outbreak
from fangyi.simulation.policies.antivirals import Stockpile
from fangyi.simulation.policies.response import Response
from fangyi.simulation.policies.spells import Spells
from fangyi.simulation.policies.tracing import Detected
from fangyi.simulation.policies.trigger import Trigger


@dataclass(frozen=True, eq=False)
class Run:
    counts: dict[str, Ints]
    """By day and region."""
    offspring: Ints
    """How many were infected by those who were infected on each day."""
    in_force: dict[str, Bools]
    """Each policy, by day and region."""
    stockpile_empty_on: int | None


class Stopped(Exception):
    """The run was asked to stop."""


def run_epidemic(model: Model, number: int, team: Team, stop: Event | None = None) -> Run:
    outbreak = Outbreak(model, (model.seed, number), team)
    policies = model.scenario.policies
    triggers = {name: Trigger(policy, outbreak) for name, policy in policies.items()}
    responses: dict[str, Response] = {name: policy.response(outbreak) for name, policy in policies.items()}
    spells, stockpile = outbreak.shared(Spells), outbreak.existing(Stockpile)
    outbreak.seed(_first_cases(outbreak))
    for day in range(model.scenario.days):
        if stop is not None and stop.is_set():
            raise Stopped
        outbreak.begin(day)
        spells.end_those_due()
        for name, response in responses.items():
            response.apply_in(triggers[name].regions_today())
        if not outbreak.is_over:
            outbreak.fall_ill()
            for response in responses.values():
                response.look_for_cases()
            detected = Detected(outbreak, outbreak.detect())
            for response in responses.values():
                response.answer(detected)
            if stockpile:
                stockpile.shorten_infections()
            outbreak.transmit()
    spells.close_accounts()
    in_force = {name: trigger.in_force for name, trigger in triggers.items()}
    return Run(
        census(outbreak) | outbreak.ledger, outbreak.offspring, in_force, stockpile.empty_on if stockpile else None
    )


def _first_cases(outbreak: Outbreak) -> Array:
    seeding, firsts = outbreak.model.scenario.seeding, outbreak.population.first_person
    if seeding.region is not None:
        firsts = firsts[outbreak.model.country.regions.index(seeding.region) :][:2]
    drawn = np.random.default_rng(outbreak.key("seeding")).choice(firsts[-1] - firsts[0], seeding.cases, replace=False)
    return np.sort(drawn + firsts[0]).astype(np.uint32)
