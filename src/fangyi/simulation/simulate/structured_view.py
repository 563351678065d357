"""What a page says of ages, hospitals, settings and the population, in version 2."""

from collections.abc import Mapping

import polars as pl

from fangyi.core.notes import Note
from fangyi.core.percent import percent
from fangyi.present.verdicts import Row
from fangyi.present.view import Block, Grid, Heading, Paragraph, Text
from fangyi.simulation.age_groups import age_group
from fangyi.simulation.outcomes import PEAKS
from fangyi.simulation.simulate.cells import cell, figure

_OLD = 65
_BY_AGE = {
    "ill": "result.ill",
    "admitted": "result.admissions",
    "deaths": "result.deaths",
    "doses": "result.doses",
    "school_days_lost": "result.school_days_lost",
}


def toll(ages: pl.DataFrame, by_quantity: Mapping[str, Row], capacity: Mapping[str, float]) -> list[Note]:
    notes = []
    if "deaths" in by_quantity and by_quantity["deaths"]["estimate"]:
        old = ages.select(pl.col("deaths").filter(pl.col("age") >= _OLD).sum() / pl.col("deaths").sum()).item()
        notes.append(Note("simulated.deaths", deaths=cell(by_quantity["deaths"]), share=old, age=_OLD))
    for peak, count in PEAKS.items():
        if peak in by_quantity and by_quantity[peak]["estimate"]:
            against = (
                Note("simulated.against_capacity", beds=_mean(capacity[count]))
                if count in capacity
                else Note("hint.none")
            )
            notes.append(Note(f"simulated.{peak}", beds=cell(by_quantity[peak]), against=against))
    if (chance := by_quantity.get("p_over_capacity")) and chance["estimate"]:
        days = cell(by_quantity["days_over_capacity"])
        notes.append(Note("simulated.over_capacity", days=days, share=chance["estimate"]))
    return notes


def by_age(ages: pl.DataFrame) -> Grid:
    """Means over the runs."""
    runs = ages["run"].n_unique()
    rows = ages.group_by(age_group(), maintain_order=True).agg(pl.col("population", "infected", *_BY_AGE).sum() / runs)
    used = [name for name in _BY_AGE if rows[name].sum()]
    headings = [Heading(Note("column.age_group"), is_number=False), Heading(Note("column.population"), is_minor=True)]
    headings += [
        Heading(Note("column.share_infected")),
        *(Heading(Note(_BY_AGE[name]), is_minor=name not in ("admitted", "deaths")) for name in used),
    ]
    cells: list[list[Text]] = [
        [
            row["ages"],
            f"{row['population']:,.0f}",
            figure("attack_rate", row["infected"] / row["population"]),
            *(_mean(row[name]) for name in used),
        ]
        for row in rows.filter(pl.col("population") > 0).iter_rows(named=True)
    ]
    return Grid(headings, cells)


def _mean(count: float) -> str:
    return f"{count:,.0f}" if count >= 10 or not count else f"{count:.2g}"


def by_setting(tables: Mapping[str, pl.DataFrame], runs: pl.Series) -> list[Block]:
    """Where people meet and are infected, and the places that were built."""
    people = tables["population"].group_by("age").agg(pl.col("population").sum())
    met = (
        tables["contacts"]
        .join(people, on="age")
        .group_by("setting")
        .agg(contacts=(pl.col("contacts") * pl.col("population")).sum() / people["population"].sum())
    )
    infected = (
        tables["transmission"]
        .filter(pl.col("run").is_in(runs.implode()))
        .group_by("setting", maintain_order=True)
        .agg(pl.col("infections").sum())
    )
    rows, total = infected.join(met, on="setting", maintain_order="left"), infected["infections"].sum()
    headings = [
        Heading(Note("column.met_in"), is_number=False),
        Heading(Note("column.daily_contacts")),
        Heading(Note("column.share_of_infections")),
    ]
    cells: list[list[Text]] = [
        [Note(f"met_in.{name}"), f"{contacts:.1f}", percent(count / total) if total else ""]
        for name, count, contacts in rows.iter_rows()
    ]
    sizes = dict(tables["places"].select("kind", pl.col("mean_size").fill_null(0)).iter_rows())
    return [Grid(headings, cells), *([Paragraph(Note("simulated.places", **sizes))] if sizes["households"] else [])]
