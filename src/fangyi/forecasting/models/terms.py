"""The terms of the autoregression, each with the prior mean and SD of its coefficient."""

import numpy as np

from fangyi.epi.arrays import Floats
from fangyi.forecasting.models.turn_features import TurnFeatures
from fangyi.forecasting.models.windows import EVER, carried, known, lagged, mean, total

Term = tuple[Floats, float, float]

# The share of growth that lasts from one stride to the next.
_DAMPING = 0.75
# Changes well beyond this are mostly noise or faults, and are compressed.
_LARGE_CHANGE = 0.3
# The strides over which a series returns towards its usual level.
_RETURN = 12
# Stretches of a covariate, as (length, strides before the latest value that may be used).
_COVARIATE_LAGS = ((1, 0), (1, 1), (1, 2), (1, 3), (1, 4), (3, 5), (6, 8))
_COVARIATE_SD = 0.15


class Terms:
    def __init__(self, signs: TurnFeatures) -> None:
        self._signs = signs
        stride, trust, pooled = signs.stride, signs.reliability, signs.pooled
        latest, earlier = (
            _LARGE_CHANGE * np.arcsinh(values / _LARGE_CHANGE)
            for values in (signs.change(), lagged(signs.change(2), stride) / 2)
        )
        high = np.maximum(signs.above_mean - 0.7, 0)
        # A usual level means little until there have been cases for some months.
        mature = np.minimum(total(np.minimum(signs.history.counts, 1), EVER) / (signs.year / 2), 1) ** 2
        self._growth: list[Term] = [
            (trust * latest, 0.2, 0.1),
            (trust * earlier, 0.06, 0.1),
            (pooled(latest), 0.15, 0.1),
            (pooled(earlier), 0.1, 0.1),
            (lagged(signs.change(3), 3 * stride) / 3, 0.0, 0.1),
            (mature * trust * latest * np.minimum(high, 1), -0.1, 0.1),
            (np.minimum(pooled(latest), 0), 0.0, 0.1),
            (np.ones((1, 1)), 0.0, 0.01),
        ]
        self._noise: list[Term] = [
            (signs.curve - signs.log_mean(3 * stride), -0.2, 0.3),
            (latest - pooled(latest), -0.1, 0.2),
        ]
        if stride > 1:
            self._noise.append((trust * (signs.log_mean(3) - signs.level), 0.3, 0.3))
        self._level: list[Term] = [
            (mature * signs.above_mean, -0.03, 0.02),
            (mature * pooled(signs.above_mean), 0.0, 0.02),
            (mature * high, -0.03, 0.02),
            (mature * pooled(high), -0.03, 0.02),
            (mature * signs.above_season, -0.01, 0.02),
        ]

    def strides(self, step: int) -> float:
        """From the middle of the latest stride to the period that is forecast."""
        return max((step + (self._signs.stride - 1) / 2) / self._signs.stride, 0.5)

    def growth_reach(self, step: int) -> float:
        """How many strides' worth of present growth is still to come."""
        return float((1 - _DAMPING ** self.strides(step)) / (1 - _DAMPING))

    def design(self, step: int) -> tuple[Floats, Floats, Floats]:
        """The terms by period, series and term; their prior means; and their prior SDs."""
        signs, periods = self._signs, np.arange(self._signs.history.size)
        season = signs.seasonal_change(periods, step)
        sharp = signs.seasonal_change(periods, step, is_sharp=True) - season
        returned = _RETURN * -np.expm1(-self.strides(step) / _RETURN)
        terms = [
            *((values * self.growth_reach(step), prior, sd) for values, prior, sd in self._growth),
            *((values * returned, prior, sd) for values, prior, sd in self._level),
            *self._noise,
            (season * signs.reliability, 0.25, 0.25),
            (signs.pooled(season), 0.25, 0.25),
            (signs.pooled(sharp), 0.15, 0.25),
            *((values, 0.0, _COVARIATE_SD) for values in self._covariates(step)),
        ]
        design = np.stack([np.broadcast_to(known(values), season.shape).T for values, _, _ in terms], axis=2)
        prior, prior_sd = np.array([term[1:] for term in terms]).T
        return design, prior, prior_sd

    def _covariates(self, step: int) -> list[Floats]:
        """Each covariate's recent values, in SDs from its mean so far."""
        history, stride = self._signs.history, self._signs.stride
        if history.covariates is None:
            return []
        lead, size, terms = min(step, history.foresight), history.size, []
        for values in carried(history.covariates):
            centre = mean(values, EVER)[:, :size]
            spread = np.sqrt(np.maximum(mean(values**2, EVER)[:, :size] - centre**2, 0)) + 1e-6 * np.abs(centre) + 1e-12
            for length, lag in _COVARIATE_LAGS:
                stretch = lagged(mean(values, length * stride), lag * stride)[:, lead : lead + size]
                terms.append(np.clip((stretch - centre) / spread, -4, 4))
        return terms
