"""Periods into longer ones."""

from dataclasses import replace

import numpy as np

from fangyi.core.notes import Note, Refusal
from fangyi.data import calendar
from fangyi.data.calendar import Days, Step, Weeks
from fangyi.data.series.series import Counts, Series


def coarsened(series: Series, step: Step, weeks: Weeks) -> Series:
    """Counts and denominators are summed, and levels averaged. A period goes to the one that holds its middle day."""
    if step == series.step:
        return series
    if calendar.STEPS.index(step) < calendar.STEPS.index(series.step):
        raise Refusal("error.finer_step", every=step, step=Note(f"step.{series.step}"))
    starts = calendar.period_start(series.middles, step, weeks)
    edges = calendar.edges(step, int(starts[0]), int(starts[-1]))
    period, size = np.searchsorted(edges, starts), len(edges) - 1
    coarse = gathered(series, step, edges, period)
    slack = 3 if series.step == "week" else 0
    is_partial = np.bincount(period, series.provisional, size) > 0
    is_partial[0] |= series.edges[0] > edges[0] + slack
    is_partial[-1] |= series.edges[-1] < edges[-1] - slack
    if series.kind != "count":
        # Samples need not be daily, but a period with under half the usual number may have missed its season.
        samples = np.bincount(period, ~np.isnan(series.counts), size)
        is_partial |= samples < np.quantile(samples, 0.75) / 2
        return replace(coarse, provisional=is_partial & ~np.isnan(coarse.counts))

    days = np.bincount(period, series.days, size).astype(np.int64)
    first = np.full(size, edges[-1])
    np.minimum.at(first, period[series.days > 0], series.first[series.days > 0])
    first = np.where(days > 0, first, edges[:-1])
    is_partial |= np.bincount(period, (series.days == 0) & ~series.awaiting_batch(), size) > 0
    if series.step == "day" and step == "week":
        # Some weekdays are always quiet, so a few days cannot stand for their week.
        days[is_partial & (days < 6)] = 0
    return replace(coarse, first=first, days=days, provisional=is_partial & ~np.isnan(coarse.counts))


def gathered(series: Series, step: Step, edges: Days, period: Days) -> Series:
    """On another calendar, where `period` is the place of each of its values."""

    def combined(values: Counts, is_mean: bool) -> Counts:
        known = np.bincount(period, ~np.isnan(values), len(edges) - 1)
        sums = np.bincount(period, np.nan_to_num(values), len(edges) - 1)
        return sums / np.where(known > 0, known if is_mean else 1, np.nan)

    counts = combined(series.counts, series.kind == "level")
    imported, denominator, covariates = series.imported, series.denominator, series.covariates
    return replace(
        series,
        step=step,
        edges=edges,
        counts=counts,
        first=edges[:-1],
        days=np.where(np.isnan(counts), 0, np.diff(edges)),
        provisional=np.zeros(len(counts), bool),
        imported=None if imported is None else np.nan_to_num(combined(imported, False)),
        # Visits add up over time, but people at risk do not.
        denominator=None if denominator is None else combined(denominator, series.kind != "share"),
        covariates=None if covariates is None else np.array([combined(row, True) for row in covariates]),
    )
