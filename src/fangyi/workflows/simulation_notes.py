"""What a reader of a simulation must be told."""

from collections.abc import Mapping

import polars as pl

from fangyi.data.notes import Note
from fangyi.simulation.model import Model


def cautions(model: Model, tables: Mapping[str, pl.DataFrame]) -> list[Note]:
    scenario, summary, notes = model.scenario, tables["summary"], []
    if model.scale != 1:
        seeds, people = scenario.seeding.cases, model.country.size
        notes.append(Note("note.scaled", scale=model.scale, people=people, seeds=seeds, full=seeds / model.scale))
    if unfinished := summary["end_day"].null_count():
        notes.append(Note("warning.still_going", n=unfinished, runs=len(summary), days=scenario.days))
    if unused := [name for name in scenario.policies if name not in tables["policies"]["policy"]]:
        notes.append(Note("warning.never_in_force", names=unused))
    last = tables["national"].filter(pl.col("day") == scenario.days - 1, pl.col("latent") + pl.col("infectious") == 0)
    if endless := [name for name in ("closure", "travel") if last[f"{name}_days"].sum()]:
        notes.append(Note("note.never_lifted", names=endless, days=scenario.days))
    if missing := [key for key in ("admission_risk", "death_risk") if getattr(scenario.disease, key) is None]:
        notes.append(Note("note.no_risks", keys=[f"disease.{key}" for key in missing]))
    if summary["pills"].sum() and scenario.antivirals.stockpile_pills is None:
        notes.append(Note("note.endless_stockpile"))
    return notes


def assumptions(model: Model) -> list[Note]:
    scenario = model.scenario
    codes = ["scenario", "uniform" if scenario.contacts.mixing == "uniform" else "places", "alike", "runs"]
    codes += ["tracing"] * any(policy.needs_detection for policy in scenario.policies.values())
    codes += ["lost_contacts"] * any(policy.needs_places for policy in scenario.policies.values())
    codes += ["person_days"] * bool(scenario.policies)
    return [Note(f"assume.simulated_{code}") for code in codes]
