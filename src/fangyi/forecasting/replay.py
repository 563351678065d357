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
            series = settled(self.reported.on(day))[0]
            if self.total is not None:
                series.append(total_of([one for one in series if not one.is_total] or series, self.total))
            if self.reported.as_of is None:
                return series
            return completed(series, reported_share(series, day, self.holidays))
        except Refusal:
            # There were no counts yet, or too few to judge their delays.
            return []


def reported_share(series: Sequence[Series], as_of: int, holidays: str | None) -> Floats:
    """Of each period's cases, in all series together."""
    from fangyi.growth import nowcast_all

    parts = [one for one in series if not one.is_total] or list(series)
    late, _ = nowcast_all([total_of(parts, "")], as_of, holidays, 0.95, 0)
    return late[0].share


def completed(series: Sequence[Series], share: Floats) -> list[Series]:
    """Counts scaled up for the reports still to come, or set aside where most are."""
    from fangyi.growth import MOSTLY_REPORTED

    return [
        replace(one, counts=one.counts / np.maximum(share, MOSTLY_REPORTED))
        for one in _without(series, share < MOSTLY_REPORTED)
    ]


def fully_reported(series: Sequence[Series], share: Floats) -> list[Series]:
    return _without(series, share < _SETTLED)


def _without(series: Sequence[Series], periods: Bools) -> list[Series]:
    return [replace(one, days=np.where(periods, 0, one.days), provisional=one.provisional | periods) for one in series]
