"""Nowcast every series of an `Dataset` that has report dates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from fangyi.core.notes import Note, Refusal
from fangyi.core.workers import each
from fangyi.data.calendar import MEAN_DAYS, month_number, month_start
from fangyi.data.holidays import closed_days
from fangyi.data.series.series import Series
from fangyi.data.tables import counts_table
from fangyi.epi.arrays import Bools, Floats, Ints
from fangyi.epi.effects import Effects
from fangyi.growth.models.delays import Triangle, estimate_completeness, find_stoppages
from fangyi.growth.models.nowcast import nowcast

# In periods: the longest delay that is modelled, the recent stretch that is fitted, and the least that will do.
_LONGEST_DELAY = {"day": 90, "week": 26, "month": 12}
_WINDOW = {"day": 42, "week": 26, "month": 18}
_LEAST_PERIODS = {"day": 7, "week": 4, "month": 4}
_LONGEST_STOPPAGE = {"day": 14, "week": 2, "month": 1}
_LEAST_CASES = 20
_KEPT_DRAWS = 30
MOSTLY_REPORTED = 0.5


@dataclass(frozen=True, eq=False)
class Late:
    """For each period of one series."""

    share: Floats
    quantiles: Floats
    """Rows: the median, lower and upper limit of the cases not yet reported."""
    total: Floats
    """The same three for their sum."""
    effects: Effects
    draws: Floats
    """A few draws of the cases not yet reported, one to a row."""

    @property
    def is_mostly_unreported(self) -> Bools:
        return self.share < MOSTLY_REPORTED


def nowcast_all(
    all_series: Sequence[Series], as_of: int, holidays: str | None, level: float, seed: int
) -> tuple[list[Late], list[Note]]:
    step = all_series[0].step
    parts = [series for series in all_series if not series.is_total] or list(all_series)
    now = _position(all_series[0], as_of)
    reports = {series: _reports(series, as_of) for series in all_series}
    periods, delays, counts = (
        np.concatenate(column) for column in zip(*(reports[series] for series in parts), strict=True)
    )
    span = now + 1 - int(periods[counts > 0].min(initial=now + 1))
    if counts.sum() < _LEAST_CASES or span < _LEAST_PERIODS[step]:
        least = Note(f"span.{step}", n=_LEAST_PERIODS[step])
        raise Refusal(
            "error.nowcast_short",
            n=int(counts.sum()),
            span=Note(f"span.{step}", n=span),
            cases=_LEAST_CASES,
            least=least,
        )

    is_recent = periods > periods.max() - 3 * _WINDOW[step]
    usual = np.quantile(delays[is_recent], 0.99, weights=np.abs(counts[is_recent]) + 1e-9, method="inverted_cdf")
    # Long delays are under-represented among the reports so far.
    longest = int(min(1.25 * usual + 2, _LONGEST_DELAY[step])) if usual > 0 else 0
    notes = []
    if usual > _LONGEST_DELAY[step]:
        notes.append(Note("warning.long_delays", span=Note(f"span.{step}", n=_LONGEST_DELAY[step])))
    elif usual > 0.6 * span:
        notes.append(Note("warning.young_record", span=Note(f"span.{step}", n=span)))
    size = len(all_series[0].counts)
    start = min(max(0, now + 1 - span, size - max(_WINDOW[step], min(2 * longest, longest + 45))), size - 1)
    if longest == 0 or now - size + 1 >= longest:
        return [_complete(size) for _ in all_series], notes
    closed = np.zeros(now + 1 - start, bool)
    if holidays and step == "day":
        closed = closed_days(holidays, int(all_series[0].dates[start]), as_of)

    flow = np.bincount(periods + delays, counts, now + 1).astype(np.float64)
    stoppages = find_stoppages(flow, _LONGEST_STOPPAGE[step])[start : now + 1]

    def triangle(periods: Ints, delays: Ints, counts: Floats) -> Triangle:
        cells = np.zeros((size - start, longest + 1))
        inside = periods >= start
        np.add.at(cells, (periods[inside] - start, np.minimum(delays[inside], longest)), counts[inside])
        return Triangle(np.maximum(cells, 0), now - start, step == "day", closed, stoppages)

    pooled = estimate_completeness(triangle(periods, delays, counts))
    elapsed = min(1.0, float((as_of + 1 - all_series[0].dates[-1]) / np.diff(all_series[0].edges[-2:])[0]))
    tasks = [(triangle(*reports[series]), pooled, elapsed, seed) for series in all_series]
    tails = [0.5, (1 - level) / 2, (1 + level) / 2]
    late = [
        Late(
            np.pad(estimate.share, (start, 0), constant_values=1.0),
            np.pad(np.quantile(estimate.unreported, tails, axis=1, method="inverted_cdf"), ((0, 0), (start, 0))),
            np.quantile(estimate.unreported.sum(axis=0), tails, method="inverted_cdf"),
            estimate.effects.at(np.arange(size) - start),
            np.pad(estimate.unreported[:, :: estimate.unreported.shape[1] // _KEPT_DRAWS].T, ((0, 0), (start, 0))),
        )
        for estimate in each(nowcast, tasks, Note("progress.nowcast"))
    ]
    if stoppages[-1]:
        notes.append(Note("note.stoppage", span=Note(f"span.{step}", n=int(np.argmax(stoppages[::-1] == 0)))))
    return late, notes


def _complete(size: int) -> Late:
    return Late(np.ones(size), np.zeros((3, size)), np.zeros(3), Effects.none(size), np.zeros((1, size)))


def _position(series: Series, day: int) -> int:
    """Of the period that holds the day, counting on past the end of the series."""
    if day < series.edges[-1]:
        return int(np.searchsorted(series.edges, day, "right")) - 1
    return len(series.counts) + int((day - series.edges[-1]) / MEAN_DAYS[series.step])


def _reports(series: Series, as_of: int) -> tuple[Ints, Ints, Floats]:
    """Each report's period, its delay in periods, and its count.

    Reports are binned backwards from `as_of`, so that the last bin is as full as the others even in mid-week.
    """
    arrivals = series.arrivals
    assert arrivals is not None
    inside = (arrivals.days >= series.edges[0]) & (arrivals.days < series.edges[-1])
    periods = np.searchsorted(series.edges, arrivals.days[inside], "right") - 1
    reported = arrivals.reported[inside]
    if series.step == "month":
        days = np.append(reported, as_of)
        months = month_number(days)
        day_of_month = days - month_start(days)
        ago = (months[-1] - months - (day_of_month > day_of_month[-1]))[:-1]
    else:
        ago = (as_of - reported) // int(MEAN_DAYS[series.step])
    return periods, np.maximum(_position(series, as_of) - periods - ago, 0), arrivals.counts[inside]


def nowcast_tables(all_series: Sequence[Series], late: Sequence[Late]) -> dict[str, pl.DataFrame]:
    counts = counts_table(all_series)
    names = ("estimate", "lower", "upper")
    quantiles = np.hstack([reports.quantiles for reports in late]).astype(np.int64)
    totals = np.array([reports.total for reports in late]).astype(np.int64).T
    return {
        "nowcast": counts.select(
            "series",
            "date",
            reported="count",
            **{name: pl.col("count") + pl.Series(row) for name, row in zip(names, quantiles, strict=True)},
            share_reported=pl.Series(np.concatenate([reports.share for reports in late])),
        ),
        "unreported": pl.DataFrame(
            {
                "series": [series.name for series in all_series],
                "reported": [series.total for series in all_series],
                **dict(zip(names, totals, strict=True)),
            }
        ),
    }
