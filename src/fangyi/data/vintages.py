"""A file that holds its counts as they were known on each of several dates."""

from dataclasses import replace

import polars as pl

from fangyi.core.notes import Note, Refusal
from fangyi.data.dataset import Dataset
from fangyi.data.files.source import opened, source_name
from fangyi.data.files.table import ROW
from fangyi.data.layout.roles import assign_roles, describing
from fangyi.data.layout.variables import cells_of, days_in
from fangyi.data.reading import dataset_of
from fangyi.data.request import Request

_FROM, _UNTIL = "known from", "known until"


def read_vintages(source: object, request: Request, as_first_known: bool) -> tuple[Dataset, list[tuple[int, Dataset]]]:
    """The counts as last known, and as known on each date in turn.

    A row stands until a later vintage has one for the same date and group. So each vintage may hold the whole record,
    or only what has changed. `as_first_known` stops at the first vintage that reaches the last period."""
    with opened(source, request.file) as table:
        roles = assign_roles(table, request)
        assert roles.vintage is not None
        if not roles.counts:
            raise Refusal("error.vintage_list")
        cells = cells_of(table, {"vintage": roles.vintage, "date": roles.date[0]})
        days = days_in(cells, "vintage", roles.vintage, request.dates)
        keys = list(dict.fromkeys(column.key for column in (*roles.date, *roles.by, *describing(table, roles))))
        rows = table.rows.collect().cast({ROW: pl.Int64}).join(cells.select(ROW, days.alias(_FROM)), on=ROW)
        spells = rows.select(*keys, _FROM).unique().sort(_FROM)
        spells = spells.with_columns(pl.col(_FROM).shift(-1).over(keys).alias(_UNTIL))
        rows = rows.join(spells, on=[*keys, _FROM], nulls_equal=True).sort(ROW)

        def known_on(day: int) -> Dataset:
            kept = rows.filter(pl.col(_FROM) <= day, (pl.col(_UNTIL) > day).fill_null(True)).drop(_FROM, _UNTIL)
            return dataset_of(replace(table, rows=kept.lazy()), source_name(source), request)

        dates = days.unique().sort().to_list()
        latest, vintages = known_on(dates[-1]), []
        for day in dates:
            try:
                vintages.append((day, known_on(day)))
            except Refusal as refusal:
                if refusal.note.code not in ("error.empty_filter", "error.empty_range"):
                    raise
    if as_first_known:
        ends = [max(int(series.edges[-1]) for series in dataset) for _, dataset in vintages]
        vintages = vintages[: ends.index(max(ends)) + 1]
        latest = vintages[-1][1]
    latest.notes.append(Note("note.vintages", n=len(vintages), column=roles.vintage.name))
    return latest, vintages
