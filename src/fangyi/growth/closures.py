"""The periods whose counts a holiday disturbs."""

from collections.abc import Sequence

import numpy as np

from fangyi.core.notes import Note
from fangyi.data.calendar import to_date
from fangyi.data.series.series import Series
from fangyi.epi.arrays import Bools
from fangyi.epi.effects import closure_days

_CLEAR_CHANGE = np.log(1.25)


def closed_periods(series: Series, holidays: str | None, days: int = 4) -> Bools:
    """Days of any closure, or weeks with at least these days of a long one."""
    if not holidays or series.step not in ("day", "week"):
        return np.zeros(len(series.counts), bool)
    kinds = closure_days(holidays, int(series.edges[0]), int(series.edges[-1]) - 1)
    by_day, least = (kinds.any(axis=1), 1) if series.step == "day" else (kinds[:, 1], days)
    return np.add.reduceat(by_day, series.dates - series.edges[0], dtype=np.int64) >= least


def new_year_warning(all_series: Sequence[Series], holidays: str | None, only_lately: bool = True) -> list[Note]:
    """Where weekly counts jump or dip at each Lunar New Year, which moves about and so is not learnt as a season."""
    largest = max(all_series, key=lambda series: series.total)
    if holidays or largest.kind != "count" or largest.step != "week" or len(largest.counts) < 150:
        return []
    if only_lately and to_date(largest.edges[-1]).month not in (1, 2, 3):
        return []
    months = np.array([to_date(day).month for day in largest.dates])
    weeks = np.flatnonzero((closed_periods(largest, "TW") & (months <= 2))[2:-2]) + 2
    logs = np.log(largest.counts + 10)
    changes = logs[weeks] - (logs[weeks - 2] + logs[weeks + 2]) / 2
    changes = changes[~np.isnan(changes)]
    if len(changes) < 3 or abs(usual := np.median(changes)) < max(
        _CLEAR_CHANGE, 3 * changes.std() / len(changes) ** 0.5
    ):
        return []
    return [Note("warning.new_year", ratio=float(np.exp(usual)))]
