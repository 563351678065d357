"""Warn where a total row is about to be added to its own parts."""

import polars as pl

from fangyi.core.notes import Note
from fangyi.data.cells.names import is_total, may_be_total
from fangyi.data.files.table import Column, Table, as_text
from fangyi.data.layout.roles import Roles

_NAMES = (pl.String, pl.Categorical, pl.Enum)
_MOST_COLUMNS = 50
_LARGEST_GROUPS = 50


def summed_totals(table: Table, roles: Roles, kept: pl.DataFrame) -> list[Note]:
    """Look through each column of names that is not grouped by. `kept` is the tally of the rows in use."""

    def text(column: Column) -> pl.Expr:
        return as_text(column.key, table.schema[column.key]).fill_null("")

    spare = [
        column
        for column in table.columns[:_MOST_COLUMNS]
        if column not in (*roles.date, *roles.counts, *roles.by) and table.schema[column.key] in _NAMES
    ]
    filtered = [condition.column for condition in roles.where]
    rows = table.rows.filter(
        text(roles.date[-1]).str.contains(r"\d"),
        *(text(column).is_in(kept[column.key].unique().to_list()) for column in filtered),
    )
    amount = text(roles.counts[0]).str.replace_all(r"[, ]", "").cast(pl.Float64, strict=False)
    by = [column.key for column in roles.by]
    queries = [
        rows.group_by(*by, text(column).alias("group"), all=pl.lit(True))
        .agg(amount.sum().alias("size"))
        .with_columns(whole=pl.col("size").sum().over("all", *by), parts=pl.len().over("all", *by))
        .filter(pl.col("parts") > 1)
        .sort("size", "group", descending=True)
        .select("group", "size", "whole", "parts")
        .head(_LARGEST_GROUPS)
        for column in spare
    ]
    notes = []
    for column, groups in zip(spare, pl.collect_all(queries, engine="streaming"), strict=True):
        for name, size, whole, parts in groups.iter_rows():
            slack = 0.03 * whole if may_be_total(name) else 0
            if is_total(name) or (parts > 2 and (slack or size > 100) and abs(2 * size - whole) <= slack):
                notes.append(Note("warning.total_summed", column=column.name, name=name))
                break
    return notes
