"""From running totals to new cases, and taking back counts that were later withdrawn."""

from dataclasses import replace

import numpy as np

from fangyi.data.series.series import Counts, Series

# A first total this many times the largest of the next increments holds earlier history.
_HISTORY_FACTOR = 3


def new_cases(series: Series) -> tuple[Series, int]:
    """Difference a running total. Also gives its first value where that is left out as earlier history, else 0."""
    # A running total does not return to nothing: a zero after many cases is a day without a report.
    is_blank = (series.counts == 0) & (np.fmax.accumulate(series.counts) >= 10)
    middles = ((series.dates + series.edges[1:]) // 2).astype("datetime64[D]")
    is_new_year = (middles - middles.astype("datetime64[Y]")).astype(np.int64) < (20 if series.step == "month" else 10)
    is_blank &= ~is_new_year | (np.fmax.accumulate(series.counts[::-1])[::-1] >= np.fmax.accumulate(series.counts))
    # Both that and a restart in January are believed only of a total that otherwise behaves.
    steps = np.diff(series.counts[series.counts > 0])
    is_orderly = (steps > 0).sum() >= max(8, 8 * (steps < 0).sum())
    is_blank &= is_orderly
    is_new_year &= is_orderly
    series = replace(series, counts=np.where(is_blank, np.nan, series.counts), days=series.days * ~is_blank)
    known = np.flatnonzero(~np.isnan(series.counts))
    if len(known) == 0:
        return series, 0
    # A year-to-date total starts again each January.
    values = series.counts[known]
    restarts = known[1:][is_new_year[known[1:]] & ~is_new_year[known[:-1]] & (values[1:] < values[:-1] / 2)]

    def differenced(totals: Counts) -> Counts:
        counts = np.full(len(totals), np.nan)
        counts[known] = np.diff(totals[known], prepend=0.0)
        counts[restarts] = totals[restarts]
        return counts

    counts = differenced(series.counts)
    first, days = series.first.copy(), series.days.copy()
    first[known[1:]] = series.edges[known[:-1] + 1]
    days[known] = series.edges[known + 1] - first[known]
    imported = None if series.imported is None else np.nan_to_num(differenced(series.imported))

    opening = counts[known[0]]
    following = (counts[known] / np.diff(known, prepend=known[0] - 1))[1:8]
    is_history = len(following) > 0 and opening > max(10, _HISTORY_FACTOR * following.max())
    if is_history:
        counts[known[0]], days[known[0]] = np.nan, 0
        if imported is not None:
            imported[known[0]] = 0
    return replace(series, counts=counts, first=first, days=days, imported=imported), int(opening) * is_history


def corrected(series: Series) -> Series:
    """Take each negative count off the latest counts before it, which keeps the total unless that is negative too."""
    counts = _without_negatives(series.counts)
    imported = None if series.imported is None else np.fmin(_without_negatives(series.imported), np.nan_to_num(counts))
    return replace(series, counts=counts, imported=imported)


def _without_negatives(counts: Counts) -> Counts:
    running = np.nancumsum(counts)
    lowest_ahead = np.maximum(np.minimum.accumulate(running[::-1])[::-1], 0)
    return np.where(np.isnan(counts), np.nan, np.diff(lowest_ahead, prepend=0.0))
