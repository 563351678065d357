"""Days into weeks, or days and weeks into months."""

import numpy as np

from fangyi.core.notes import Note, Refusal
from fangyi.data import calendar
from fangyi.data.calendar import Days, Step, Weeks
from fangyi.data.series.series import Counts, Series


def coarsened(series: Series, step: Step, weeks: Weeks) -> Series:
    """Sums by week or month. A week goes to the month of its middle day, and a part-period is provisional."""
    if step == series.step:
        return series
    if calendar.STEPS.index(step) < calendar.STEPS.index(series.step):
        raise Refusal("error.finer_step", every=step, step=Note(f"step.{series.step}"))
    middles = series.middles
    starts = (
        calendar.month_start(middles)
        if step == "month"
        else calendar.week_start(middles, calendar.FIRST_WEEKDAY[weeks])
    )
    edges = calendar.edges(step, int(starts[0]), int(starts[-1]))
    period, size = np.searchsorted(edges, starts), len(edges) - 1

    is_known = ~np.isnan(series.counts)
    counts = np.bincount(period, np.nan_to_num(series.counts), size).astype(np.float64)
    counts[np.bincount(period, is_known, size) == 0] = np.nan
    imported = None if series.imported is None else np.bincount(period, series.imported, size).astype(np.float64)
    days = np.bincount(period, series.days, size).astype(np.int64)
    first = np.full(size, edges[-1])
    np.minimum.at(first, period[series.days > 0], series.first[series.days > 0])
    first = np.where(days > 0, first, edges[:-1])

    lacking = (series.days == 0) & ~series.awaiting_batch()
    is_partial = np.bincount(period, lacking | series.provisional, size) > 0
    slack = 3 if series.step == "week" else 0
    is_partial[0] |= series.edges[0] > edges[0] + slack
    is_partial[-1] |= series.edges[-1] < edges[-1] - slack
    if series.step == "day" and step == "week":
        # Some weekdays are always quiet, so a few days cannot stand for their week.
        days[is_partial & (days < 6)] = 0
    provisional = is_partial & ~np.isnan(counts)
    covariates = period_means(series.covariates, period, size)
    return Series(
        series.name,
        step,
        edges,
        counts,
        first,
        days,
        provisional,
        imported,
        series.is_total,
        series.arrivals,
        covariates,
    )


def period_means(values: Counts | None, period: Days, size: int) -> Counts | None:
    """The mean of each row's known values in each period; None where there are no rows."""
    if values is None or len(values) == 0:
        return None
    sums = np.array([np.bincount(period, np.nan_to_num(row), size) for row in values], np.float64)
    sizes = np.array([np.bincount(period, ~np.isnan(row), size) for row in values])
    return sums / np.where(sizes > 0, sizes, np.nan)
