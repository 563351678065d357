"""The observed values that forecasts are scored against."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from fangyi.core.notes import Note, Refusal, concerning
from fangyi.data.calendar import periods_later, to_date
from fangyi.data.cells.date_choice import DateStyle
from fangyi.data.cells.names import suggests
from fangyi.data.files.source import opened, source_name
from fangyi.data.files.table import ROW
from fangyi.data.layout.finder import RoleFinder
from fangyi.data.layout.numeric import read_numbers
from fangyi.data.layout.variables import cells_of, days_in, tidied
from fangyi.data.series.spacing import Spacing, infer_spacing, long_spacing
from fangyi.forecasting.submissions import TASK, as_code, named_steps

LOCATION = TASK + "location"
_DATES = ("target_end_date", "date", "target_date", "week_ending")
_VALUES = ("observation", "oracle_value", "observed", "value", "count", "cases")


@dataclass(frozen=True)
class TruthColumns:
    """What the user has said of them."""

    date: str | None = None
    count: str | None = None
    by: str | None = None
    dates: DateStyle = field(default_factory=DateStyle)
    out_of: str | None = None
    is_level: bool = False
    """Whether a longer period's value is the mean of its days, and not their sum."""


def observed_for(
    forecasts: pl.DataFrame, source: object, named: TruthColumns
) -> tuple[pl.Series, list[str], list[Note]]:
    """For each row of `date` and task columns, what was observed; and the task columns that the file has too."""
    tasks = [name for name in forecasts.columns if name.startswith(TASK)]
    truth, are_ends, notes = _read(source, tasks, named)
    keys = [name for name in tasks if name in truth.columns]
    wanted = forecasts.select("date", *(as_code(pl.col(key)) for key in keys))
    asked, given = (rows["date"].unique().sort().to_numpy() for rows in (wanted, truth))
    if len(asked) == 1 and named_steps(forecasts)[0].all():
        # One date does not show its period.
        asked = np.append(asked - 7, asked)
    periods, own = (
        long_spacing(days, None) or infer_spacing(days, None, 2, ends)
        for days, ends in ((asked, True), (given, are_ends))
    )
    # It takes three dates to show quarters or years.
    least = 3 if {periods.step, own.step} & {"quarter", "year"} else 2
    if periods.step != own.step and min(len(asked), len(given)) >= least:
        if own.step != "day":
            with concerning(source_name(source)):
                raise Refusal(
                    "error.truth_step", given=Note(f"adjective.{own.step}"), asked=Note(f"adjective.{periods.step}")
                )
        truth = _summed(truth, keys, periods, named.is_level and "out_of" not in truth.columns)
        notes.append(
            Note("note.truth_averaged" if named.is_level else "note.truth_summed", step=Note(f"step.{periods.step}"))
        )
    elif own.step != "day" and not np.isin(asked, given).any():
        # A hub dates a week by its last day, and a table of counts by its first.
        edges, days = own.edges(), wanted["date"].to_numpy()
        middles = days - 3 if own.step == "week" else days
        wanted = wanted.with_columns(date=pl.Series(edges[np.searchsorted(edges, middles, "right") - 1]))
        truth = truth.with_columns(date=pl.Series(own.start_of(truth["date"].to_numpy())))
        notes.append(Note("note.truth_by_end" if are_ends else "note.truth_by_start", step=Note(f"step.{own.step}")))
    if "out_of" in truth.columns:
        truth = truth.with_columns(pl.when(pl.col("out_of") > 0).then(pl.col("observed") / pl.col("out_of")))
    return wanted.join(truth, on=["date", *keys], how="left", maintain_order="left")["observed"], keys, notes


def _summed(daily: pl.DataFrame, keys: list[str], periods: Spacing, is_mean: bool) -> pl.DataFrame:
    """Over each period whose every day is known, under the forecasts' date for it."""
    ends = periods_later(periods.starts, periods.step)
    spans = pl.DataFrame({"label": periods.dates, "first": periods.starts, "end": ends})
    days = spans.select("label", size=pl.col("end") - pl.col("first"), date=pl.int_ranges("first", "end")).explode(
        "date"
    )
    values, size = pl.col("^(observed|out_of)$"), pl.col("size").first()
    sums = pl.when(pl.col("observed").count() == size).then(values.sum() / (size if is_mean else 1))
    return days.join(daily, on="date").group_by("label", *keys).agg(sums).rename({"label": "date"})


def _read(source: object, tasks: Sequence[str], named: TruthColumns) -> tuple[pl.DataFrame, bool, list[Note]]:
    """Also whether its dates end their periods."""
    notes = []
    with opened(source) as table:
        finder = RoleFinder(table, named.dates)
        date = finder.column(_DATES, named.date, "--date")
        value = finder.column(_VALUES, named.count, "--count")
        out_of = finder.column((), named.out_of, "--out-of")
        # `fangyi counts` writes a share beside its count and its denominator.
        share, whole = (None if named.count or out_of else finder.column([name]) for name in ("share", "out_of"))
        if share and whole:
            value, out_of = share, whole
        if date is None and len(ways := finder.dates()) == 1 and len(ways[0]) == 1:
            date = ways[0][0]
        if date is None or value is None:
            raise Refusal("error.not_truth", known=[column.name for column in table.columns])
        task_columns = {name: finder.column([name.removeprefix(TASK)]) for name in tasks}
        if LOCATION in task_columns:
            task_columns[LOCATION] = finder.column(["location", "series"], named.by, "--by")
        keys = [name for name in tasks if task_columns[name]]
        task_columns |= {name: finder.column([name]) for name in ("as_of", "output_type", "status")}
        columns = {name: column for name, column in task_columns.items() if column} | {"date": date}
        amounts = {"observed": value} | ({"out_of": out_of} if out_of else {})
        cells = cells_of(table, columns | amounts)
        if "output_type" in columns:
            cells = cells.filter(pl.col("output_type").is_in(["quantile", "mean", "median", "sample", "", "NA"]))
        if "status" in columns:
            cells = cells.filter(pl.col("status") != "provisional")
        if cells.is_empty():
            raise Refusal("error.empty")
        cells = cells.with_columns(
            *(as_code(pl.lit(tidied(cells[key]))) for key in keys),
            date=days_in(cells, "date", date, named.dates),
            **{key: read_numbers(cells, replace(column, key=key), table, None) for key, column in amounts.items()},
        )
        if share and whole:
            cells = cells.with_columns(pl.col("observed") * pl.col("out_of"))
        if "as_of" in columns:
            cells = cells.with_columns(as_of=days_in(cells, "as_of", columns["as_of"], named.dates))
            cells = cells.filter(pl.col("as_of") == pl.col("as_of").max().over("date", *keys))
            notes.append(Note("note.truth_latest"))
        cells = cells.unique(["date", *keys, *amounts], keep="first", maintain_order=True)
        if len(repeated := cells.filter(~pl.struct("date", *keys).is_first_distinct())):
            raise Refusal("error.repeated_truth", row=repeated[ROW][0], date=to_date(repeated["date"][0]))
    return cells.select("date", *keys, *amounts), suggests("ending", *date.names), notes
