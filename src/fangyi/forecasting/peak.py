"""When the present wave is highest, and how high, in each path of a forecast."""

from dataclasses import dataclass

import numpy as np

from fangyi.epi.arrays import Floats, Ints
from fangyi.forecasting.models.history import STRIDE, History
from fangyi.forecasting.models.turn_features import turn_features_of

# A trough parts two waves if the curve on both sides is this many times as high.
_PARTING = 2.0
# Added to a stride's cases, so that chance makes no troughs.
_FEW = 5


@dataclass(frozen=True, eq=False)
class Peak:
    start: int
    """The position of the wave's first period."""
    periods: Ints
    """By path: the position of the highest period from then to the end of the forecast; the first, if several are."""
    heights: Floats


def peak_of(history: History, series: int, paths: Floats) -> Peak:
    """`paths` is by step ahead and draw, in the file's own unit."""
    start = _wave_start(history, series, float(np.median(paths[:, ::10], axis=1).max()))
    past = np.nan_to_num(history.values[series, start:], nan=-1.0)
    is_to_come = paths.max(axis=0) > past.max()
    periods = np.where(is_to_come, history.size + paths.argmax(axis=0), start + past.argmax())
    return Peak(start, periods, np.maximum(paths.max(axis=0), past.max()))


def _wave_start(history: History, series: int, highest_ahead: float) -> int:
    """The last trough between waves, within a year."""
    signs, stride = turn_features_of(history), STRIDE[history.step]
    curve = stride * signs.mean_count(2 * stride)[series] + _FEW
    high = stride * history.as_counts(np.full((1, len(history.counts)), highest_ahead))[0, series] + _FEW
    low, start = np.inf, history.size - 1
    for period in range(start, max(start - signs.year, -1), -1):
        if min(curve[period], high) >= _PARTING * low:
            break
        if curve[period] > high or curve[period] <= low:
            high, low, start = max(high, curve[period]), curve[period], period
    return start
