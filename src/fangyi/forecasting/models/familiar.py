"""Whether a series is unlike those that the neural model has learnt from.

A distance between feature vectors does not tell: a real new outbreak lies further out than a sawtooth does. So a few
traits are measured, and each has a limit that almost no training series passes.
"""

import numpy as np

from fangyi.epi.arrays import Bools, Floats, Ints
from fangyi.forecasting.models.history import STRIDE, History
from fangyi.forecasting.models.turn_features import turn_features_of
from fangyi.forecasting.models.windows import known, lagged, total

# In strides: the stretch that is judged, and the least that can show a habit.
_RECENT, _LEAST = 26, 10
# Added to a stride's cases, so that chance among a few is no trait.
_FEW = 10
# On the log scale: the mean swing up and down from one stride to the next, and the latest leap.
_WILDEST = {"day": 1.2, "week": 1.0, "month": 2.0, "quarter": 3.5, "year": 3.0}
_LONGEST_LEAP = {"day": 5.5, "week": 5.5, "month": 6.5, "quarter": 8.0, "year": 8.0}
# The lengths of a cycle that neither the week nor the year explains.
_CYCLES = {"day": (2, 3, 4, 5, 6, 8, 9, 10), "week": range(2, 14), "month": (2, 3, 5, 7), "quarter": (3, 5), "year": ()}
# A series repeats if it differs from itself a cycle ago by under this share of its change in one period.
_REPEATING, _NOTICEABLE = 0.25, 0.1
_MOST_CASES = 1e8


def is_unfamiliar(history: History, origins: Ints) -> Bools:
    """By origin and series."""
    step, stride = history.step, STRIDE[history.step]
    cases = stride * turn_features_of(history).mean_count(stride)
    curve, single = np.log(np.maximum(cases, 0) + _FEW), np.log(history.counts + _FEW)
    change = curve - lagged(curve, stride)

    def usual(values: Floats) -> Floats:
        """NaN where there are too few."""
        size = total(1.0 * ~np.isnan(values), _RECENT * stride)[:, origins]
        return total(values, _RECENT * stride)[:, origins] / np.where(size >= _LEAST * stride, size, np.nan)

    traits = [
        usual(np.abs(change)) - np.abs(usual(change)) > _WILDEST[step],
        np.abs(change[:, origins]) > _LONGEST_LEAP[step],
        known(cases[:, origins]) > _MOST_CASES,
    ]
    move = usual(np.abs(single - lagged(single, 1)))
    for cycle in _CYCLES[step]:
        traits.append((move > _NOTICEABLE) & (usual(np.abs(single - lagged(single, cycle))) < _REPEATING * move))
    is_odd: Bools = np.any(traits, axis=0).T
    return is_odd
