"""The draws of a calibrated scenario. A key that the scenario sets itself overrides them."""

from collections.abc import Mapping
from typing import Any

from fangyi.epi.arrays import Ints
from fangyi.simulation.models.scenario import Scenario
from fangyi.simulation.models.sections import TRANSMISSION_KEYS

PROBABILITY, R0 = "disease.transmission_probability", "disease.r0"
SHARE = "detection.share"
TALLIES = ("infections", "detected")
BOOKKEEPING = ("luck", *TALLIES)


def draws_of(scenario: Scenario) -> list[dict[str, Any]]:
    return scenario.calibration.draws if scenario.calibration else []


def drawn_keys(scenario: Scenario) -> list[str]:
    """Those whose value comes from the draws."""

    def is_open(key: str) -> bool:
        name, _, own = key.partition(".")
        section = getattr(scenario, name, None)
        rivals = TRANSMISSION_KEYS if key in (PROBABILITY, R0) else (own,)
        return section is not None and section.model_fields_set.isdisjoint(rivals)

    return [key for draw in draws_of(scenario)[:1] for key in draw if key not in BOOKKEEPING and is_open(key)]


def draw_for(scenario: Scenario, run: int) -> dict[str, Any]:
    """Runs, counted from 1, take the draws in turn."""
    draws = draws_of(scenario)
    return draws[(run - 1) % len(draws)]


def as_drawn(scenario: Scenario, run: int, scale: float | None = None) -> Scenario:
    """At another `scale` than the calibration's, the first cases stand for as many people as they did."""
    if scenario.calibration is None:
        return scenario
    draw = draw_for(scenario, run)
    # R0 is there for the reader: the chance of transmission is what was run.
    values = {key: None if draw[key] == "" else draw[key] for key in drawn_keys(scenario) if key != R0}
    if scale is not None and "seeding.cases" in values:
        values["seeding.cases"] = max(round(draw["seeding.cases"] * scale / scenario.calibration.scale), 1)
    return scenario.with_values(values)


def typical_draw(scenario: Scenario) -> dict[str, Any]:
    """The one with the median R0."""
    draws = sorted(draws_of(scenario), key=lambda draw: draw.get(R0, 0))
    return draws[len(draws) // 2]


def typical(scenario: Scenario) -> Scenario:
    draws = draws_of(scenario)
    return as_drawn(scenario, draws.index(typical_draw(scenario)) + 1) if draws else scenario


def past_of(scenario: Scenario, counts: Mapping[str, Ints]) -> dict[str, int]:
    """The totals before day 0, from a run's counts by day."""
    return {name: int(counts[name][: -first_day(scenario)].sum()) for name in TALLIES}


def retraces(scenario: Scenario, run: int, counts: Mapping[str, Ints]) -> bool:
    """Whether a run's past is the one that was fitted."""
    return not scenario.calibration or past_of(scenario, counts).items() <= draw_for(scenario, run).items()


def first_day(scenario: Scenario) -> int:
    """Of every run: day 0, or else the earliest on which first cases are infected or a policy starts."""
    is_drawn = "seeding.day" in drawn_keys(scenario)
    days = [draw["seeding.day"] for draw in draws_of(scenario)] if is_drawn else [scenario.seeding.day]
    return int(min(0, *days, *(policy.from_day for policy in scenario.policies.values())))
