"""Whole columns of a table whose layout is known, as text, dates or numbers."""

from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from fangyi.core.notes import Refusal
from fangyi.core.text import tidy
from fangyi.data.cells.dates import Dates, DateStyle, read_dates
from fangyi.data.files.table import OVERFLOW, ROW, Column, Table, as_text
from fangyi.data.layout.tally import first_rows


def cells_of(table: Table, columns: Mapping[str, Column]) -> pl.DataFrame:
    """`ROW`, and the text of each column under the name given. Rows in which all of them are blank are left out."""
    if OVERFLOW in table.schema:
        stray = table.rows.filter(pl.col(OVERFLOW).str.strip_chars() != "").select(pl.col(ROW).min()).collect().item()
        if stray is not None:
            raise Refusal("error.extra_cells", row=stray, separator=table.separator)
    texts = {
        name: as_text(column.key, table.schema[column.key]).fill_null("").str.strip_chars()
        for name, column in columns.items()
    }
    cells = table.rows.select(pl.col(ROW).cast(pl.Int64), **texts)
    return cells.filter(pl.any_horizontal(pl.col(name) != "" for name in texts)).collect()


def dates_in(cells: pl.DataFrame, name: str, column: Column, style: DateStyle) -> Dates:
    """Every cell must be a date. One `--date-format` serves several files, so it is used only where it fits."""
    rows = first_rows(cells, name)
    dates = read_dates(rows, column.names, style)
    if style.date_format and not dates.days:
        dates = read_dates(rows, column.names, replace(style, date_format=None))
    for text, row in rows.items():
        if text not in dates.days:
            raise Refusal("error.date_needed", column=column.name, row=row, value=text)
    return dates


def days_in(cells: pl.DataFrame, name: str, column: Column, style: DateStyle) -> pl.Series:
    return cells[name].replace_strict(dates_in(cells, name, column, style).days, return_dtype=pl.Int64)


def tidied(texts: pl.Series) -> pl.Series:
    changes = {text: tidy(text) for text in texts.unique() if tidy(text) != text}
    return texts.replace(changes) if changes else texts
