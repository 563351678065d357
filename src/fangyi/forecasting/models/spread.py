"""From a model's past errors to the spread of its forecasts."""

import numpy as np
from scipy import special

from fangyi.epi.arrays import Floats
from fangyi.forecasting.models.quantiles import LEVELS, NORMAL_SCORES
from fangyi.forecasting.models.windows import total

# Student's t on 5 degrees of freedom, scaled to an SD of 1, and its SD over its mean absolute value.
_TAILS: Floats = special.stdtrit(5, LEVELS) / np.sqrt(5 / 3)
_SD_PER_ERROR = 1.36
# In strides.
_LONG, _RECENT = 150, 10
_RECENT_SHARE = 0.35
# The largest errors in the log are at low counts, where they matter least.
_SHRINKAGE = 0.7


def error_variance(errors: Floats, chance: Floats, weight: Floats, *, stride: int, first: float) -> Floats:
    """By series and period: the variance of the errors in the log that were known by then, less that of `chance`.

    Each series leans on the others, and all lean on `first`. Recent errors count for more."""
    errors = np.minimum(np.abs(errors), 3)
    weight = np.where(np.isnan(errors), 0.0, weight)

    def within(strides: int) -> tuple[Floats, Floats]:
        size = total(weight, strides * stride)
        error, noise = (total(values * weight, strides * stride) / (size + 1e-9) for values in (errors, chance))
        whole = (_SD_PER_ERROR * error) ** 2
        return np.maximum(whole - noise, 0.15 * whole), size / stride

    own, size = within(_LONG)
    shared = ((own * size).sum(axis=0) + 2 * first) / (size.sum(axis=0) + 2)
    usual = (own * size + 10 * shared) / (size + 10)
    own, size = within(_RECENT)
    shared = ((own / usual * size).sum(axis=0) + 3) / (size.sum(axis=0) + 3)
    recent = (own * size + 8 * usual * shared) / (size + 8)
    variance: Floats = _SHRINKAGE * recent**_RECENT_SHARE * usual ** (1 - _RECENT_SHARE)
    return variance


def count_quantiles(median: Floats, variance: Floats) -> Floats:
    """Of Poisson counts whose log mean has this variance and heavy tails: the two spreads are added in quadrature."""
    median, variance = median[..., None], variance[..., None]
    share = variance / (variance + 1 / (median + 0.3))
    rate = (median + 0.02) * np.exp(np.sqrt(variance * share) * _TAILS)
    normal = NORMAL_SCORES * np.sqrt(1 - share)
    quantiles: Floats = rate + np.sqrt(rate) * normal + (normal**2 - (1 - share)) / 6 * np.minimum(rate, 1)
    return quantiles
