"""Lay each series' counts on its calendar, and settle what a date without a row means."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fangyi.core.notes import Note, Refusal
from fangyi.data import calendar, limits
from fangyi.data.calendar import Days, to_date
from fangyi.data.layout.amounts import Amounts
from fangyi.data.layout.tally import DAY, ROWS
from fangyi.data.repairs.batches import runs, with_last_unfinished
from fangyi.data.series.coarser import period_means
from fangyi.data.series.count_kind import CountKind
from fangyi.data.series.series import Counts, Flags, Series
from fangyi.data.series.spacing import Spacing, infer_spacing, refuse_long_steps

# Half a year without a row, between busy periods, is a hole in the file and not an end to transmission.
_HOLE_DAYS = 180
_BUSY_BESIDE_HOLE = 10


@dataclass(frozen=True, eq=False)
class _Rows:
    name: str
    days: Days
    counts: Counts
    imported: Counts
    rows: Days
    covariates: Counts


def assemble(amounts: Amounts, meaning: CountKind) -> tuple[list[Series], list[Note]]:
    dates = np.unique(amounts.frame[DAY].to_numpy())
    limits.check("years", int(dates[-1] - dates[0]) // 365)
    if not meaning.is_line_list:
        refuse_long_steps(dates)
    least = 2 if not meaning.is_line_list else 3 if int(amounts.frame[ROWS].sum()) >= 30 else 5
    shared = infer_spacing(dates, meaning.written_step, least, meaning.weeks_by_end)
    shared_edges = shared.edges()
    if meaning.as_of is not None:
        limits.check("years", int(meaning.as_of - dates[0]) // 365)
        later = calendar.edges(shared.step, int(shared_edges[-1]), meaning.as_of)
        shared_edges = np.concatenate([shared_edges, later[1:][later[:-1] <= meaning.as_of]])
    limits.check("points", len(amounts.names) * len(shared_edges))

    series, mixed, holed, thinned, joined = [], [], [], [], []
    absent, steps = 0, set()
    for rows in _by_series(amounts):
        spacing, edges = shared, shared_edges
        if (shared.step == "day" or shared.is_mixed) and not meaning.is_line_list and len(amounts.names) > 1:
            # One file may hold a daily series beside weekly and monthly ones.
            own = infer_spacing(rows.days, None, 6, meaning.weeks_by_end)
            if own.step != "day":
                spacing, edges = own, own.edges()
        if spacing.is_mixed:
            mixed.append(rows.name)
        one, has_row = _laid(rows, spacing, edges, meaning)
        if meaning.absent_is_zero:
            is_hole = _holes(one, has_row) if meaning.may_have_holes else np.zeros(len(has_row), bool)
            holed += [rows.name] * bool(is_hole.any())
            has_row |= is_hole
            filled = Series.of(one.name, one.step, one.edges, np.where(has_row, one.counts, 0.0), one.imported)
            one = replace(filled, covariates=one.covariates)
        else:
            start, stop = np.flatnonzero(has_row)[[0, -1]]
            one, has_row = one.between(start, stop + 1), has_row[start : stop + 1]
        if meaning.is_cumulative and (np.diff(rows.rows[rows.rows > 0]) > 0).any():
            joined.append(rows.name)
        elif not meaning.is_line_list and not meaning.is_cumulative and (since := _short_of_parts(rows)) is not None:
            one = with_last_unfinished(one, int(spacing.start_of(np.array([since]))[0]))
            thinned.append(Note("place.since", name=rows.name, date=to_date(since)))
        absent += int((~has_row).sum())
        steps.add(one.step)
        series.append(one)

    notes = [Note("note.mixed_steps", names=mixed)] if mixed else []
    if "week" in steps and not meaning.written_step:
        notes.append(Note("note.weeks_by_end" if meaning.weeks_by_end else "note.weeks_by_start"))
    if thinned:
        notes.append(Note("warning.short_of_parts", places=thinned))
    if joined:
        notes.append(Note("warning.parts_join", names=joined))
    if holed:
        notes.append(Note("warning.holes", names=holed))
    if absent and not meaning.is_cumulative:
        notes.append(Note("note.absent_zero" if meaning.absent_is_zero else "note.absent_unknown", n=absent))
    return series, notes


def _by_series(amounts: Amounts) -> Iterator[_Rows]:
    frame = amounts.frame
    numbers, days, counts, imported, rows = (
        frame[key].to_numpy() for key in ("series", DAY, "count", "imported", ROWS)
    )
    covariates = np.array([frame[key].to_numpy() for key in amounts.covariates]).reshape(-1, len(frame))
    starts = np.flatnonzero(np.diff(numbers, prepend=-1))
    for start, stop in zip(starts, [*starts[1:], len(numbers)], strict=True):
        part = slice(start, stop)
        yield _Rows(
            amounts.names[numbers[start]], days[part], counts[part], imported[part], rows[part], covariates[:, part]
        )


def _laid(rows: _Rows, spacing: Spacing, edges: Days, meaning: CountKind) -> tuple[Series, Flags]:
    size = len(edges) - 1
    period = np.searchsorted(edges, spacing.start_of(rows.days))
    counts, imported = rows.counts, rows.imported
    covariates = period_means(rows.covariates, period, size)
    if meaning.is_cumulative:
        counts = np.where(_is_complete(rows), counts, np.nan)
        # Of two running totals in one period, the later holds the earlier.
        is_latest = np.diff(period, append=size) > 0
        period, counts, imported = period[is_latest], counts[is_latest], imported[is_latest]
    sums = np.bincount(period, np.nan_to_num(counts), size).astype(np.float64)
    sums[np.bincount(period, ~np.isnan(counts), size) == 0] = np.nan
    imports = np.bincount(period, imported, size).astype(np.float64) if meaning.has_imported else None
    series = replace(Series.of(rows.name, spacing.step, edges, sums, imports), covariates=covariates)
    return series, np.bincount(period, minlength=size) > 0


def _is_complete(rows: _Rows) -> Flags:
    """A sum of running totals is short on a date where one of its parts has no row."""
    complete: Flags = (rows.rows >= np.maximum.accumulate(rows.rows)) | (rows.rows == 0)
    if complete.mean() < 0.5 or not complete[-1]:
        raise Refusal("error.cumulative_parts", date=to_date(rows.days[np.argmin(complete)]))
    return complete


def _short_of_parts(rows: _Rows) -> int | None:
    """The day from which a sum has fewer rows than it steadily had, as when some counties are late to report."""
    parts = rows.rows[-35:]
    if len(parts) < 6 or parts.max() < 2 or parts[-1] == 0:
        return None
    usual = np.median(parts[: len(parts) // 2 + 1])
    late = int(np.argmax(parts[::-1] > 0.8 * usual))
    steady = slice(-late - 14, -late)
    # Where parts are small, one without a row may simply have had no case.
    if late == 0 or parts[steady].min() < 0.85 * usual or np.nanmean(rows.counts[steady]) < 5 * usual:
        return None
    return int(rows.days[-late])


def _holes(series: Series, has_row: Flags) -> Flags:
    holes = np.zeros(len(has_row), bool)
    if has_row.all():
        return holes
    counts = np.nan_to_num(series.counts)
    for start, stop in runs(~has_row):
        if series.edges[stop] - series.edges[start] >= _HOLE_DAYS:
            sides = [side for side in (counts[max(0, start - 4) : start], counts[stop : stop + 4]) if len(side)]
            holes[start:stop] = min(side.mean() for side in sides) >= _BUSY_BESIDE_HOLE
    return holes
