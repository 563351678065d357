"""The observed values that forecasts are scored against."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from fangyi.data.amounts import read_numbers
from fangyi.data.calendar import to_date
from fangyi.data.cells.dates import DateStyle
from fangyi.data.columns import cells_of, days_in, first_named
from fangyi.data.files.source import opened
from fangyi.data.files.table import ROW
from fangyi.data.hub import TASK, as_code
from fangyi.data.notes import Refusal
from fangyi.data.spacing import infer_spacing

LOCATION = TASK + "location"
_DATES = ("target_end_date", "date", "target_date", "week_ending")
_VALUES = ("observation", "oracle_value", "observed", "value", "count", "cases")


@dataclass(frozen=True)
class TruthColumns:
    """Those that the user has named."""

    date: str | None = None
    count: str | None = None
    by: str | None = None


def observed_for(forecasts: pl.DataFrame, source: object, named: TruthColumns) -> tuple[pl.Series, list[str]]:
    """For each row of `date` and task columns, what was observed; and the task columns that the file has too."""
    tasks = [name for name in forecasts.columns if name.startswith(TASK)]
    truth = _read(source, tasks, named)
    keys = [name for name in tasks if name in truth.columns]
    wanted = forecasts.select("date", *(as_code(pl.col(key)) for key in keys))
    if not wanted["date"].is_in(truth["date"].unique().implode()).any():
        # A hub dates a week by its last day, and a table of counts by its first.
        edges = infer_spacing(truth["date"].unique().sort().to_numpy(), None, 2, False).edges()
        period = np.searchsorted(edges, wanted["date"].to_numpy(), "right") - 1
        wanted = wanted.with_columns(date=pl.Series(edges[period]))
    return wanted.join(truth, on=["date", *keys], how="left", maintain_order="left")["observed"], keys


def _read(source: object, tasks: Sequence[str], named: TruthColumns) -> pl.DataFrame:
    with opened(source) as table:
        date = table.column(named.date, "--date") if named.date else first_named(table, _DATES)
        value = table.column(named.count, "--count") if named.count else first_named(table, _VALUES)
        if date is None or value is None:
            raise Refusal("error.not_truth", known=[column.name for column in table.columns])
        found = {name: first_named(table, [name.removeprefix(TASK)]) for name in tasks}
        if LOCATION in found:
            found[LOCATION] = table.column(named.by, "--by") if named.by else first_named(table, ["location", "series"])
        keys = [name for name in tasks if found[name]]
        found |= {name: first_named(table, [name]) for name in ("as_of", "output_type", "status")}
        columns = {name: column for name, column in found.items() if column} | {"date": date, "observed": value}
        cells = cells_of(table, columns)
        if "output_type" in columns:
            cells = cells.filter(pl.col("output_type").is_in(["quantile", "", "NA"]))
        if "status" in columns:
            cells = cells.filter(pl.col("status") != "provisional")
        if cells.is_empty():
            raise Refusal("error.empty")
        cells = cells.with_columns(
            *(as_code(pl.col(key)) for key in keys),
            date=days_in(cells, "date", date, DateStyle()),
            observed=read_numbers(cells, replace(value, key="observed"), table, None),
        )
        if "as_of" in columns:
            cells = cells.with_columns(as_of=days_in(cells, "as_of", columns["as_of"], DateStyle()))
            cells = cells.filter(pl.col("as_of") == pl.col("as_of").max().over("date", *keys))
        cells = cells.unique(["date", *keys, "observed"], keep="first", maintain_order=True)
        if len(repeated := cells.filter(~pl.struct("date", *keys).is_first_distinct())):
            raise Refusal("error.repeated_truth", row=repeated[ROW][0], date=to_date(repeated["date"][0]))
    return cells.select("date", *keys, "observed")
