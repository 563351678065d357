"""The counts in a tally, as numbers, summed by series and date."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from fangyi.core.notes import Note, distinct
from fangyi.core.text import fold
from fangyi.data import limits
from fangyi.data.cells.bands import band_of
from fangyi.data.cells.names import spellings_of
from fangyi.data.files.table import ROW, Column, Table
from fangyi.data.layout.grouped import refuse_rows
from fangyi.data.layout.numeric import read_counts, read_levels, read_numbers
from fangyi.data.layout.roles import Roles
from fangyi.data.layout.tally import DAY, ROWS
from fangyi.data.request import Kind, Request
from fangyi.data.series.imported import with_imported
from fangyi.data.series.report_dates import REPORTED

_MOST_BANDS = 400
BLANK_GROUP = "(blank)"


class Label(NamedTuple):
    """What a series is of."""

    name: str
    key: dict[str, str]
    measure: str
    kind: Kind


@dataclass(frozen=True)
class Amounts:
    frame: pl.DataFrame
    """Sorted by `series` and `DAY`, with `count` (null where unknown), any `imported` and `denominator`, and the `ROWS`
    that had a count."""
    covariates: list[str]
    """The further columns of `frame` that hold each covariate's mean."""
    labels: list[Label]
    """By the number in `series`."""
    notes: list[Note]
    arrivals: pl.DataFrame | None
    """`series`, `DAY`, `REPORTED` and `count`, where rows have report dates."""
    details: pl.DataFrame | None
    """`series`, `DAY`, `ROW`, `ROWS`, `count`, and the text of each detail under its option's name."""


def sum_amounts(frame: pl.DataFrame, table: Table, roles: Roles, request: Request) -> Amounts:
    notes: list[Note] = []
    frame, groups = _numbered_groups(frame, roles.by, notes)
    if request.merged:
        frame, groups = _merged_groups(frame, groups, dict(request.merged))
    limits.check("series", len(groups) * max(1, len(roles.counts)))
    frame, is_extra = with_imported(frame, table, roles, request, notes)
    covariates = {
        f"covariate {position}": read_numbers(frame, column, table, request.decimal)
        for position, column in enumerate(roles.covariates)
    }
    frame = frame.with_columns(**covariates, **{option: column.key for option, column in roles.details.items()})
    index = ["series", DAY, ROW, ROWS, *covariates, *(key for key in ("imported", REPORTED) if key in frame.columns)]
    frame = _by_measure(frame, [*index, *roles.details], table, roles, request.decimal, notes)
    count, imported = pl.col("count"), pl.col("imported")
    if roles.imported:
        frame = (
            frame.with_columns(count=count + imported) if is_extra else frame.with_columns(imported=count * imported)
        )
    labels = _labels(groups, roles)
    arrivals = (
        frame.group_by("series", DAY, REPORTED).agg(count=(count * pl.col(ROWS)).sum()) if roles.reported else None
    )
    summed = _summed(frame, roles, list(covariates), notes)
    if levels := [number for number, label in enumerate(labels) if label.kind == "level"]:
        summed = summed.with_columns(count / pl.when(pl.col("series").is_in(levels)).then(ROWS).otherwise(1))
    details = frame.select("series", DAY, ROW, ROWS, count * pl.col(ROWS), *roles.details) if roles.details else None
    return Amounts(summed, list(covariates), labels, distinct(notes), arrivals, details)


def _merged_groups(
    frame: pl.DataFrame, groups: Sequence[tuple[str, ...]], names: Mapping[tuple[str, ...], str]
) -> tuple[pl.DataFrame, list[tuple[str, ...]]]:
    """A merged group has only its innermost value. One that is not named, such as a total, stays as it is."""
    merged = [(names[group],) if group in names else group for group in groups]
    numbers = {group: number for number, group in enumerate(dict.fromkeys(merged))}
    renumbered = pl.col("series").replace_strict(range(len(groups)), [*map(numbers.get, merged)], return_dtype=pl.Int32)
    return frame.with_columns(renumbered), list(numbers)


def _summed(frame: pl.DataFrame, roles: Roles, covariates: list[str], notes: list[Note]) -> pl.DataFrame:
    """By sorting, which takes far less memory than grouping, and adds in an order that no thread can change."""
    cells = frame.select(pl.col("series").cast(pl.Int64) * 2**32 + pl.col(DAY)).to_series().to_numpy()
    order = None
    if (cells[1:] < cells[:-1]).any():
        is_in_order = frame[ROW].is_sorted()
        order = np.argsort(cells, kind="stable") if is_in_order else np.lexsort((frame[ROW].to_numpy(), cells))
        cells, order = cells[order], order.astype(np.uint32)
    is_first = np.append(True, cells[1:] != cells[:-1])
    starts = None if is_first.all() else np.flatnonzero(is_first)
    del cells

    def in_order(values: pl.Expr) -> pl.Series:
        """One column at a time, since a sorted copy of them all would double the memory."""
        column = frame.select(values).to_series()
        return column if order is None else pl.Series(column.name, column.to_numpy()[order])

    def added(values: pl.Expr) -> pl.Series:
        column = in_order(values.fill_null(0))
        return column if starts is None else pl.Series(np.add.reduceat(column.to_numpy(), starts))

    def total(key: str) -> pl.Series:
        return added(pl.col(key) * pl.col(ROWS))

    def rows_with(key: str) -> pl.Series:
        return added(pl.col(ROWS) * pl.col(key).is_not_null())

    known = rows_with("count")
    columns = {"count": total("count").set(known == 0, None), ROWS: known}
    columns |= {key: total(key) / rows_with(key) for key in covariates}
    if roles.imported:
        columns["imported"] = added(pl.col("imported") * pl.col(ROWS) * pl.col("count").is_not_null())
    if roles.denominators:
        # Denominators add up over a date's rows of counts. In a line list each row repeats them.
        columns["denominator"] = total("denominator") / (1 if roles.counts else rows_with("denominator"))
    if frame["count"].has_nulls() and (partial := int(((known > 0) & (known < added(pl.col(ROWS)))).sum())):
        notes.append(Note("warning.partial_values" if roles.kinds else "warning.partial_sums", n=partial))
    keys = pl.DataFrame([in_order(pl.col(key)) for key in ("series", DAY)])
    return (keys if starts is None else keys[starts]).with_columns(**columns)


def _by_measure(
    frame: pl.DataFrame, index: list[str], table: Table, roles: Roles, decimal: str | None, notes: list[Note]
) -> pl.DataFrame:
    """A row for each row and column of values, with its `count` and any `denominator`."""
    if not roles.counts:
        if population := roles.denominators.get(None):
            people = read_numbers(frame, population, table, decimal)
            return frame.select(*index, count=pl.lit(1.0), denominator=people)
        return frame.select(*index, count=pl.lit(1.0))
    position = {column.key: position for position, column in enumerate(roles.counts)}
    series = pl.col("series") * len(position) + pl.col("column").replace_strict(position, return_dtype=pl.Int32)
    parts = []
    # Counts are read together, since a wide table may have thousands of columns of them.
    special = [column for column in roles.counts if column in roles.kinds or column in roles.denominators]
    if plain := [column.key for column in roles.counts if column not in special]:
        cells = frame.select(*index, column=pl.lit(plain[0]), text=plain[0])
        if len(plain) > 1:
            cells = frame.unpivot(plain, index=index, variable_name="column", value_name="text")
        parts.append(cells.with_columns(count=read_counts(cells, table, decimal, notes)))
    for column in special:
        cells = frame.select(*index, column=pl.lit(column.key), text=column.key)
        if roles.kinds.get(column) == "level":
            parts.append(cells.with_columns(count=read_levels(cells, column, table, decimal, notes)))
            continue
        cells = cells.with_columns(count=read_counts(cells, table, decimal, notes))
        out_of = roles.denominators[column]
        if column in roles.kinds:
            parts.append(_as_share(cells, frame, column, out_of, table, decimal, notes))
        else:
            parts.append(cells.with_columns(denominator=read_numbers(frame, out_of, table, decimal)))
    return parts[0] if len(position) == 1 else pl.concat(parts, how="diagonal").with_columns(series)


def _as_share(
    cells: pl.DataFrame,
    frame: pl.DataFrame,
    column: Column,
    out_of: Column,
    table: Table,
    decimal: str | None,
    notes: list[Note],
) -> pl.DataFrame:
    """A row counts only if it has both its numbers, or the share would be of different people."""
    texts = frame.select(ROW, ROWS, column=pl.lit(out_of.key), text=out_of.key)
    cells = cells.with_columns(denominator=read_counts(texts, table, decimal, notes))
    count, denominator = pl.col("count"), pl.col("denominator")
    refuse_rows(cells, (count < 0) | (count > denominator), "error.not_a_part", column=column.name, out_of=out_of.name)
    is_whole = count.is_not_null() & denominator.is_not_null()
    return cells.with_columns(pl.when(is_whole).then(values) for values in (count, denominator))


def _labels(groups: Sequence[tuple[str, ...]], roles: Roles) -> list[Label]:
    measures = [(column.name, roles.kinds.get(column, "count")) for column in roles.counts] or [("cases", "count")]
    labels, seen = [], Counter[str]()
    for group in groups:
        key = {column.name: value for column, value in zip(roles.by[len(roles.by) - len(group) :], group, strict=True)}
        for measure, kind in measures:
            name = " / ".join([*group, measure] if len(measures) > 1 or not group else group)
            # Values that hold a slash can join to the same name.
            seen[name] += 1
            labels.append(Label(name if seen[name] == 1 else f"{name} ({seen[name]})", key, measure, kind))
    return labels


def _in_order(labels: set[str]) -> list[str]:
    """Ages and other numbers go by their value, with the unknown and the total after them."""
    names = sorted(labels)
    bands = {name: band_of(name) for name in names} if len(names) <= _MOST_BANDS else {}
    if 2 * sum(band is not None for band in bands.values()) <= len(names):
        return names
    return sorted(names, key=lambda name: bands[name] or (math.inf, math.inf))


def _numbered_groups(
    frame: pl.DataFrame, by: list[Column], notes: list[Note]
) -> tuple[pl.DataFrame, list[tuple[str, ...]]]:
    """Number the groups in `series`, in order of name. Spellings of one name are merged under the commonest."""
    if not by:
        return frame.with_columns(series=pl.lit(0, pl.Int32)), [()]
    groups: list[tuple[str, ...]] = [()]
    for column in by:
        counted = frame.group_by(column.key).agg(pl.col(ROWS).sum()).sort(column.key)
        limits.check("series", len(counted) // 2)
        spellings = spellings_of(counted.iter_rows(), notes)
        shown = {key: variants.most_common(1)[0][0] or BLANK_GROUP for key, variants in spellings.items()}
        if "" in spellings:
            notes.append(Note("note.blank_group", n=spellings[""].total(), column=column.name, name=BLANK_GROUP))
        mapping = {text: shown[fold(text)] for text in counted[column.key]}
        names = _in_order(set(mapping.values()))
        places = {name: place for place, name in enumerate(names)}
        own = pl.col(column.key).replace_strict(
            {text: places[name] for text, name in mapping.items()}, return_dtype=pl.Int32
        )
        frame = frame.with_columns(
            series=own if column is by[0] else pl.col("series").cast(pl.Int64) * len(places) + own
        )
        if column is by[0]:
            groups = [(name,) for name in names]
            continue
        # Only the combinations that occur keep a number.
        found = frame["series"].unique().sort()
        limits.check("series", len(found))
        groups = [(*groups[number // len(places)], names[number % len(places)]) for number in found]
        frame = frame.with_columns(pl.col("series").replace_strict(found, range(len(found)), return_dtype=pl.Int32))
    return frame, groups
