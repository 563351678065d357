"""How good a forecast turned out to be."""

import numpy as np

from fangyi.epi.arrays import Floats
from fangyi.forecasting.models.quantiles import LEVELS


def weighted_interval_score(quantiles: Floats, observed: Floats) -> Floats:
    """Twice the mean pinball loss, which is the WIS of Bracher et al. 2021 since the levels pair up round a median."""
    excess = quantiles - observed[..., None]
    score: Floats = 2 * (((excess > 0) - LEVELS) * excess).mean(axis=-1)
    return score


def covers(lower: Floats, upper: Floats, observed: Floats) -> Floats:
    """1 or 0; NaN where anything is missing."""
    return np.where(np.isnan(lower + upper + observed), np.nan, (lower <= observed) & (observed <= upper))
