"""How the parameters of a forecast model look, and its answers to "what if"."""

from collections.abc import Mapping, Sequence

import polars as pl

from fangyi.core.notes import Note
from fangyi.present.numbers import share
from fangyi.present.verdicts import Row, chance_of
from fangyi.present.view import Grid, Heading, Paragraph, Section


def sentences(what_if: pl.DataFrame, goal: float | None, names: Sequence[str]) -> list[Note]:
    """For the first of the series that has any."""
    name = next(name for name in names if name in what_if["series"])
    now, *others = what_if.filter(series=name).iter_rows(named=True)
    rows = [now, *others] if goal is not None and now["median"] <= goal else others
    said = [
        Note(f"scenario.{row['scenario']}", **row, measures=_measures(row), goal=goal, now=now["median"])
        for row in rows
    ]
    return said + ([Note("scenario.scope", name=name)] if len(names) > 1 else [])


def _measures(row: Row) -> list[Note]:
    measures = [Note(f"measure.{key}", value=row[key]) for key in ("prevention", "treatment", "duration") if row[key]]
    return measures or [Note("measure.none")]


def sections(tables: Mapping[str, pl.DataFrame], goal: float | None, level: float) -> list[Section]:
    parts = []
    if "what_if" in tables:
        grid = _what_if_grid(tables["what_if"], goal, level)
        parts.append(Section(Note("section.what_if"), [grid, Paragraph(Note("explain.what_if"))]))
    if "parameters" in tables:
        parts.append(Section(Note("section.parameters"), [_parameter_grid(tables["parameters"], level)]))
    return parts


def _what_if_grid(table: pl.DataFrame, goal: float | None, level: float) -> Grid:
    headings = [
        Heading(Note("column.series"), is_number=False),
        Heading(Note("column.measures"), is_number=False),
        Heading(Note("column.total_ahead", level=100 * level)),
        Heading(Note("column.reduction")),
        *([Heading(Note("column.p_goal", goal=goal))] if goal is not None else []),
    ]
    return Grid(
        headings,
        [
            [
                row["series"],
                Note("figure.named", name=_measures(row)),
                Note("cell.count", estimate=row["median"], lower=row["lower"], upper=row["upper"]),
                "" if row["scenario"] == "as_now" else share(row["reduction"]),
                *([] if goal is None else [chance_of(row["p_goal"])]),
            ]
            for row in table.iter_rows(named=True)
        ],
    )


def _parameter_grid(table: pl.DataFrame, level: float) -> Grid:
    """The series side by side."""
    quantities = table["quantity"].unique(maintain_order=True).to_list()
    cells = {
        (row["group"], row["quantity"]): Note("cell.parameter" if row["lower"] is not None else "cell.certain", **row)
        for row in table.iter_rows(named=True)
    }
    return Grid(
        [
            Heading(Note("column.series"), is_number=False),
            *(
                Heading(Note("column.with_interval", name=Note(f"quantity.{name}"), level=100 * level))
                for name in quantities
            ),
        ],
        [[group, *(cells[group, name] for name in quantities)] for group in table["group"].unique(maintain_order=True)],
    )
