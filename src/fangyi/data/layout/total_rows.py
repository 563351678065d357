"""The one rule for whether a group is the total of the others, and a warning where one is about to be added to them."""

import math
from typing import Literal

import polars as pl

from fangyi.core.notes import Note
from fangyi.data.cells.names import is_total, may_be_total
from fangyi.data.files.table import Column, Table, as_text
from fangyi.data.layout.roles import Roles

_NAMES = (pl.String, pl.Categorical, pl.Enum)
_MOST_COLUMNS = 50
_LARGEST_GROUPS = 50


Evidence = Literal["name and size", "name", "size"]
# A total may lack the cases of unknown place, or lag its parts.
_NEARLY, _AT_LEAST = 0.05, 0.9
# Below this sum, one group equals the rest by chance.
_DISTINCTIVE = 100


def total_evidence(name: str, size: float = 0, rest: float = math.inf, groups: int = 2) -> Evidence | None:
    """What shows it to be the total of `groups` that include it. `rest` is the size of the others together.

    A name alone may be that of a subtotal, or of a parish called All Saints."""
    if groups < 2:
        return None
    if is_total(name):
        return "name and size" if size >= _AT_LEAST * rest else "name"
    if groups > 2 and may_be_total(name) and abs(size - rest) <= _NEARLY * rest < math.inf:
        return "name and size"
    return "size" if groups > 2 and size == rest > _DISTINCTIVE else None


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
            if total_evidence(name, size, whole - size, parts):
                notes.append(Note("warning.total_summed", column=column.name, name=name))
                break
    return notes
