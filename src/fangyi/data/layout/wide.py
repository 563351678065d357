"""Tables with their dates across the columns, as Johns Hopkins published them."""

import re
from collections.abc import Callable
from dataclasses import replace

import polars as pl

from fangyi.core.notes import Note, Refusal
from fangyi.core.text import fold
from fangyi.data import limits
from fangyi.data.cells import stamps
from fangyi.data.cells.names import suggests
from fangyi.data.files.table import OVERFLOW, ROW, Column, Table, as_text
from fangyi.data.request import Request


def dates_down(table: Table, request: Request) -> tuple[Table, Request]:
    """If the dates run across, the table with one row for each, and the request with its new columns filled in."""
    dated = _headed(table, lambda name: bool(stamps.readings(name)))
    if len(dated) >= max(2, len(table.columns) / 3):
        return _unpivoted(table, dated, "date"), replace(request, date=("date",), count=request.count or ("count",))
    # One row a week or month and one column a year, or one row a year and one column a month.
    for key, is_heading, roles in (("year", _is_year, ("week", "month")), ("month", _is_month, ("year",))):
        dated = _headed(table, is_heading)
        down = [
            column
            for column in table.columns
            if column.key not in dated and any(suggests(role, *column.names) for role in roles)
        ]
        if len(dated) >= max(2, len(table.columns) / 3) and len(down) == 1:
            date = (key, down[0].name) if key == "year" else (down[0].name, key)
            return _unpivoted(table, dated, key), replace(request, date=date, count=request.count or ("count",))
    return table, request


def _is_year(name: str) -> bool:
    return re.fullmatch(r"(19|20)\d\d年?|1[0-4]\d年", fold(name)) is not None


def _is_month(name: str) -> bool:
    return fold(name) in stamps.MONTHS or re.fullmatch(r"\d\d?月", fold(name)) is not None


def _headed(table: Table, is_heading: Callable[[str], bool]) -> dict[str, str]:
    """The heading that passes the test, for each column that has one."""
    headings = {column.key: next(filter(is_heading, column.names), None) for column in table.columns}
    return {key: name for key, name in headings.items() if name is not None}


def _unpivoted(table: Table, dated: dict[str, str], key: str) -> Table:
    positions = [position for position, column in enumerate(table.columns) if column.key in dated]
    for column in table.columns[positions[0] :]:
        if column.key not in dated and column.name[:1].isdigit():
            raise Refusal("error.bad_heading", name=column.name)
    labels = [column for column in table.columns if column.key not in dated]
    index = [ROW, *(column.key for column in labels), *([OVERFLOW] if OVERFLOW in table.schema else [])]
    frame = table.rows.select(*index, *(as_text(name, table.schema[name]) for name in dated)).collect()
    # Blank rows and footnotes hold no count at all, and would otherwise become series.
    has_counts = pl.any_horizontal(pl.col(*dated).is_not_null())
    left_out = frame.filter(~has_counts).filter(pl.any_horizontal(pl.exclude(ROW).is_not_null()))[ROW]
    frame = frame.filter(has_counts)
    limits.check("rows", frame.height * len(dated))
    frame = frame.unpivot(list(dated), index=index, variable_name=key, value_name="count")
    frame = frame.with_columns(pl.col(key).replace_strict(dated))
    sample = frame.head(2000)
    columns = [
        *(
            replace(column, sample=sample.select(as_text(column.key, table.schema[column.key])).to_series().to_list())
            for column in labels
        ),
        *(Column(name, (name,), sample[name].to_list()) for name in (key, "count")),
    ]
    notes = [*table.notes, Note("note.dates_across", n=len(dated))]
    if len(left_out):
        notes.append(Note("note.footnotes", n=len(left_out), row=left_out[0]))
    return Table(frame.lazy(), columns, notes, table.separator)
