"""Zeros that a model of log counts cannot reach: on closed weekdays, and in a disease that has long been absent."""

import numpy as np

from fangyi.data.calendar import MEAN_DAYS
from fangyi.epi.arrays import Floats, Ints
from fangyi.forecasting.models.history import History
from fangyi.forecasting.models.quantiles import LEVELS
from fangyi.forecasting.models.windows import EVER, highest, known, lagged, total

# Longer than any gap between seasons.
_SILENT_DAYS = 450
_WEEKS, _BUSY_WEEK = 4, 35


def with_zeros(history: History, origins: Ints, quantiles: Floats) -> Floats:
    counts = history.counts
    seen = total(1.0 * ~np.isnan(counts), EVER)
    silence = (seen - highest(np.where(counts > 0, seen, 0.0), EVER))[:, origins].T
    # The rule of succession, doubled, is the most that the chance of a case can be.
    chance = np.where(silence * MEAN_DAYS[history.step] > _SILENT_DAYS, 2 / (silence + 2), 1.0)
    is_zero = 1 - chance[..., None, None] >= LEVELS
    if history.step == "day":
        is_closed = np.all([lagged(counts, 7 * week) == 0 for week in range(_WEEKS)], axis=0)
        is_closed &= known(total(counts, 7 * _WEEKS)) >= _BUSY_WEEK * _WEEKS
        same_weekday = np.maximum(origins[:, None] - 6 + np.arange(quantiles.shape[2]) % 7, 0)
        is_zero = is_zero | is_closed[:, same_weekday].transpose(1, 0, 2)[..., None]
    return np.where(is_zero, 0.0, quantiles)
