"""The series of a file as a forecaster has them: today, or on an earlier day."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fangyi.core.notes import Refusal
from fangyi.data.dataset import settled
from fangyi.data.series.reported_counts import ReportedCounts
from fangyi.data.series.series import Series
from fangyi.data.totals import total_of
from fangyi.epi.arrays import Bools, Floats

Past = Callable[[int], Sequence[Series]]
"""The series as they stood at the end of a day."""

# Counts that are less complete than this are not scored.
_SETTLED = 0.95


@dataclass(frozen=True, eq=False)
class Replay:
    reported: ReportedCounts
    holidays: str | None
    total: str | None = None
    """The name of a sum of the series, where one is to be added."""

    def __call__(self, day: int) -> Sequence[Series]:
        try:
            all_series = settled(self.reported.on(day))[0]
            if self.total is not None:
                all_series.append(
                    total_of([series for series in all_series if not series.is_total] or all_series, self.total)
                )
            if self.reported.as_of is None:
                return all_series
            return completed(all_series, reported_share(all_series, day, self.holidays))
        except Refusal:
            # There were no counts yet, or too few to judge their delays.
            return []


def reported_share(all_series: Sequence[Series], as_of: int, holidays: str | None) -> Floats:
    """Of each period's cases, in all series together."""
    from fangyi.growth import nowcast_all

    parts = [series for series in all_series if not series.is_total] or list(all_series)
    late, _ = nowcast_all([total_of(parts, "")], as_of, holidays, 0.95, 0)
    return late[0].share


def completed(all_series: Sequence[Series], share: Floats) -> list[Series]:
    """Counts scaled up for the reports still to come, or set aside where most are."""
    from fangyi.growth import MOSTLY_REPORTED

    return [
        replace(series, counts=series.counts / np.maximum(share, MOSTLY_REPORTED))
        for series in _without(all_series, share < MOSTLY_REPORTED)
    ]


def fully_reported(series: Sequence[Series], share: Floats) -> list[Series]:
    return _without(series, share < _SETTLED)


def _without(all_series: Sequence[Series], periods: Bools) -> list[Series]:
    return [
        replace(series, days=np.where(periods, 0, series.days), provisional=series.provisional | periods)
        for series in all_series
    ]
