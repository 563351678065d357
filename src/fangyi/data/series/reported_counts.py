"""Counts as the file has them, before any repair: today, or as they stood on an earlier day."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from fangyi.core.notes import Refusal
from fangyi.data.calendar import to_date
from fangyi.data.request import Request
from fangyi.data.series.series import Arrivals, Series


@dataclass(frozen=True, eq=False)
class ReportedCounts:
    series: list[Series]
    request: Request
    is_cumulative: bool
    as_of: int | None
    incomplete_from: int | None
    """The day from which cases are held back because their reports are still coming in."""
    short_from: Mapping[str, int]
    """By series, the day from which its sum lacks some of its usual rows."""
    lists_cases: bool = False
    """Whether the file has a row for each case."""

    @property
    def end(self) -> int:
        """The day after the last period that is asked for."""
        return max(int(series.edges[-1]) for series in self.within(self.series, None, self.request.end))

    @property
    def open_from(self) -> int:
        """The first day that is not over, or that the file does not reach."""
        return min(self.end, self.request.today, self.end if self.as_of is None else self.as_of + 1)

    def within(self, all_series: list[Series], start: int | None, end: int | None) -> list[Series]:
        """The periods that begin between the two days."""
        if start is None and end is None:
            return all_series
        kept = []
        for series in all_series:
            first = 0 if start is None else int(np.searchsorted(series.dates, start))
            stop = len(series.dates) if end is None else int(np.searchsorted(series.dates, end, "right"))
            if first < stop:
                kept.append(series.between(first, stop))
        if not kept:
            earliest = min(series.dates[0] for series in self.series)
            latest = max(series.dates[-1] for series in self.series)
            raise Refusal("error.empty_range", first=to_date(earliest), last=to_date(latest))
        return kept

    def on(self, day: int) -> "ReportedCounts":
        """The file as it would have been at the end of an earlier day."""
        held_back = None if self.incomplete_from is None else self.incomplete_from - (self.end - 1 - day)
        all_series = self.series if self.as_of is None else [_reported_by(series, day) for series in self.series]
        as_of = None if self.as_of is None else day
        return replace(
            self, series=all_series, request=replace(self.request, end=day), as_of=as_of, incomplete_from=held_back
        )


def _reported_by(series: Series, day: int) -> Series:
    arrivals = series.arrivals
    assert arrivals is not None
    is_late = arrivals.reported > day
    period = np.clip(np.searchsorted(series.edges, arrivals.days, "right") - 1, 0, len(series.counts) - 1)
    counts = series.counts - np.bincount(period, arrivals.counts * is_late, len(series.counts))
    kept = Arrivals(arrivals.days[~is_late], arrivals.reported[~is_late], arrivals.counts[~is_late])
    return replace(series, counts=counts, arrivals=kept)
