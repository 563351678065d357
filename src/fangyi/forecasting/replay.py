"""The series of a file as a forecaster has them: today, or on an earlier day."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from fangyi.core.notes import Refusal
from fangyi.data.dataset import settled
from fangyi.data.series.reported_counts import ReportedCounts
from fangyi.data.series.series import Series
from fangyi.data.totals import total_of
from fangyi.epi.arrays import Bools

if TYPE_CHECKING:
    from fangyi.growth import Late

Past = Callable[[int], Sequence[Series]]
"""The series as they stood at the end of a day."""

# Counts that are less complete than this are not scored.
_SETTLED = 0.95
# A nowcast from under this share of the cases is mostly a forecast itself, which the models make better.
_TELLING = 0.15


@dataclass(frozen=True, eq=False)
class Replay:
    reported: ReportedCounts
    holidays: str | None
    total: str | None = None
    """The name of a sum of the series, where one is to be added."""
    add_up: bool = True
    seed: int = 0
    is_total_alone: bool = False

    def __call__(self, day: int) -> Sequence[Series]:
        try:
            all_series = settled(self.reported.on(day))[0]
            if self.total is not None:
                all_series.append(
                    total_of([series for series in all_series if not series.is_total] or all_series, self.total)
                )
            all_series = all_series[-1:] if self.is_total_alone else all_series
            if self.reported.as_of is None:
                return all_series
            _, telling = as_completed(all_series, self.late(all_series, day))
            return telling
        except Refusal:
            # There were no counts yet, or too few to judge their delays.
            return []

    def late(self, all_series: Sequence[Series], as_of: int) -> "list[Late]":
        from fangyi.growth import nowcast_all

        return nowcast_all(all_series, as_of, self.holidays, self.seed, self.add_up)[0]


def as_completed(all_series: Sequence[Series], late: "Sequence[Late]") -> tuple[list[Series], list[Series]]:
    """With their late reports: whole, and without the periods that are too little reported to start a forecast."""
    from fangyi.growth import completed

    whole = [completed(series, reports) for series, reports in zip(all_series, late, strict=True)]
    return whole, _reported_at_least(_TELLING, whole, late)


def fully_reported(all_series: Sequence[Series], late: "Sequence[Late]") -> list[Series]:
    return _reported_at_least(_SETTLED, all_series, late)


def _reported_at_least(share: float, all_series: Sequence[Series], late: "Sequence[Late]") -> list[Series]:
    return [_without(series, reports.share < share) for series, reports in zip(all_series, late, strict=True)]


def _without(series: Series, periods: Bools) -> Series:
    return replace(series, days=np.where(periods, 0, series.days), provisional=series.provisional | periods)
