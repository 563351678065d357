"""What a reader of a simulation must be told."""

from collections.abc import Mapping

import polars as pl

from fangyi.core.notes import Note
from fangyi.simulation.models.draws import TALLIES, retraces
from fangyi.simulation.models.scenario import Scenario
from fangyi.simulation.models.setup import Setup


def cautions(setup: Setup, tables: Mapping[str, pl.DataFrame]) -> list[Note]:
    scenario, summary, notes = setup.scenario, tables["summary"], []
    if scenario.calibration:
        runs = tables["national"].partition_by("run")
        if not all(retraces(scenario, run["run"][0], {name: run[name].to_numpy() for name in TALLIES}) for run in runs):
            notes.append(other_past(setup))
    elif setup.scale != 1:
        seeds, people = scenario.seeding.cases, setup.country.size
        notes.append(Note("note.scaled", scale=setup.scale, people=people, seeds=seeds, full=seeds / setup.scale))
    if (
        max(summary["r0"]) < 1
        and not summary["died_out"].all()
        and not scenario.calibration
        and scenario.contacts.mixing == "places"
    ):
        notes.append(Note("warning.spreads_below_one"))
    if unfinished := summary["end_day"].null_count():
        notes.append(Note("warning.still_going", n=unfinished, runs=len(summary), days=scenario.days))
    if unused := [name for name in scenario.policies if name not in tables["policies"]["policy"]]:
        notes.append(Note("warning.never_in_force", names=unused))
    last = tables["national"].filter(pl.col("day") == scenario.days - 1, pl.col("latent") + pl.col("infectious") == 0)
    if endless := [name for name in ("closure", "travel") if last[f"{name}_days"].sum()]:
        notes.append(Note("note.never_lifted", names=endless, days=scenario.days))
    notes += missing_risks(scenario)
    if summary["pills"].sum() and scenario.antivirals.stockpile_pills is None:
        notes.append(Note("note.endless_stockpile"))
    return notes


def doubts(scenario: Scenario) -> list[Note]:
    """What was wrong with its calibration, which every answer from it must repeat."""
    fitted = scenario.calibration
    return [Note(f"warning.{fitted.quality}_calibration")] if fitted and fitted.quality != "good" else []


def missing_risks(scenario: Scenario) -> list[Note]:
    missing = [key for key in ("disease.admission_risk", "disease.death_risk") if scenario.value(key) is None]
    return [Note("note.no_risks", keys=missing)] if missing else []


def other_past(setup: Setup) -> Note:
    """Why the runs of a calibrated scenario do not retrace the observed counts."""
    fitted = setup.scenario.calibration
    if fitted and fitted.scale != setup.scale:
        return Note("warning.other_scale", fitted=fitted.scale, scale=setup.scale)
    return Note("warning.other_past")


def assumptions(scenario: Scenario) -> list[Note]:
    codes = ["scenario", "uniform" if scenario.contacts.mixing == "uniform" else "places", "alike"]
    if scenario.contacts.mixing == "places":
        codes.append("r0")
    codes += ["drawn" if scenario.calibration else "runs"]
    if any(policy.needs_detection for policy in scenario.policies.values()):
        codes.append("tracing")
    if any(policy.needs_places for policy in scenario.policies.values()):
        codes.append("lost_contacts")
    if scenario.policies:
        codes.append("person_days")
    return [Note(f"assume.simulated_{code}") for code in codes]
