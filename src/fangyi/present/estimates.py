"""Rows of an estimates table in words."""

import math
from collections.abc import Callable, Sequence

import polars as pl

from fangyi.core.notes import Note
from fangyi.core.percent import percent
from fangyi.present.numbers import value_of
from fangyi.present.verdicts import Row
from fangyi.present.view import Grid, Heading, Text

_WHOLE_SHARES = ("vaccine_coverage", "reduction", "share_r", "p_", "share_owed", "share_causing")
_SHARES = ("asymptomatic_share", "effectiveness", "crude_effectiveness")
_COUNTS = ("outcomes", "cases", "undetected", "lags")
_DELAYS = ("mean", "sd", "median", "percentile_95", "crude_mean")


def figure(quantity: str, value: float) -> str:
    if quantity == "effectiveness_change":
        return f"{100 * value:+.1f}"
    if quantity in ("risk", "crude_risk"):
        # A risk of 1 in 10,000 still needs its figures.
        return percent(value, 1) if value >= 0.01 else value_of("share", float(f"{value:.2g}"))
    if quantity.startswith(_WHOLE_SHARES):
        return percent(value)
    if quantity.startswith(_SHARES):
        # Nothing protects wholly, so rounding must not say that it does.
        return f"{min(value, 0.999):.1%}" if value > -1 else f"{value:,.0%}"
    if quantity.startswith(_COUNTS) or abs(value) >= 100:
        return f"{value:,.0f}"
    if (quantity in _DELAYS or quantity.endswith("_days")) and value >= 1:
        return f"{value:.1f}"
    if abs(value) >= 0.1 or value == 0:
        return f"{value:.2f}"
    return f"{value:.{min(1 - math.floor(math.log10(abs(value))), 8)}f}" if math.isfinite(value) else str(value)


def cell(row: Row) -> Text:
    """An estimate with its interval, a bound, or a dash."""
    shown = {key: figure(row["quantity"], row[key]) for key in ("estimate", "lower", "upper") if row[key] is not None}
    if len(shown) == 3:
        return Note("cell.count" if shown["lower"][0].isdigit() else "cell.signed", **shown)
    if "estimate" in shown:
        return shown["estimate"]
    if "lower" in shown and row["quantity"].startswith(_SHARES) and row["lower"] < 0:
        return Note("cell.too_few_events")
    return Note("cell.at_least" if "lower" in shown else "cell.at_most" if shown else "cell.none", **shown)


def estimates_grid(
    table: pl.DataFrame, level: float, has_several: bool = False, label: Callable[[str], Text] = str
) -> Grid:
    headings = [Heading(Note("column.series"), is_number=False)] if has_several else []
    headings += [Heading(Note("column.quantity"), is_number=False), Heading(Note("column.group"), is_number=False)]
    headings.append(Heading(Note("column.with_interval", name=Note("column.estimate"), level=100 * level)))
    rows: list[list[Text]] = [
        [
            *([row["series"]] if has_several else []),
            Note(f"quantity.{row['quantity']}"),
            label(row["group"] or ""),
            cell(row),
        ]
        for row in table.iter_rows(named=True)
    ]
    return Grid(headings, rows)


def across(
    table: pl.DataFrame,
    quantities: Sequence[str],
    heading: Note,
    label: Callable[[str], Text] = str,
    minor: Sequence[str] = (),
) -> Grid:
    """A row for each group, and a column for each of the quantities that the table has."""
    cells = {(row["group"], row["quantity"]): cell(row) for row in table.iter_rows(named=True)}
    quantities = [quantity for quantity in quantities if quantity in table["quantity"]]
    groups = dict.fromkeys(group for group, quantity in cells if quantity in quantities)
    return Grid(
        [
            Heading(heading, is_number=False),
            *(Heading(Note(f"quantity.{quantity}"), is_minor=quantity in minor) for quantity in quantities),
        ],
        [[label(group), *(cells.get((group, quantity), "") for quantity in quantities)] for group in groups],
    )


def comparison_columns(table: pl.DataFrame) -> tuple[list[Heading], list[list[Text]]]:
    """How far each model is behind the best by LOO."""
    cells: list[list[Text]] = [
        [
            Note("cell.behind", gap=row["behind_best"], error=row["standard_error"])
            if row["behind_best"]
            else Note("cell.best")
        ]
        for row in table.iter_rows(named=True)
    ]
    return [Heading(Note("column.behind_best"))], cells
