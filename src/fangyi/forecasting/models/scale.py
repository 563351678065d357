"""Shares and levels as the counts that would be as noisy, so that every model of counts can forecast them."""

from dataclasses import dataclass

import numpy as np

from fangyi.epi.arrays import Floats
from fangyi.forecasting.models.windows import known, lagged, ratio

# A share is forecast by its odds, which keeps it under 1. This much is added to the rest, so that 1 has odds too.
_SLACK = 0.01
# The lengths of history at which units are worked out afresh. Between them, one pass serves every origin.
_EARLY_REVIEWS, _REVIEW_EVERY = (3, 6, 13, 26), 52
# The mean of the equivalent counts is kept in this range, and is the middle one until noise can be judged.
_FEWEST, _FIRST, _MOST = 0.3, 200.0, 20_000.0
# Real counts are noisier than chance alone makes them, so only this part of the noise is put down to it.
_BY_CHANCE = 0.3
# The mean size of a bend in the square root of Poisson counts.
_POISSON_BEND = np.sqrt(6 / 4 * 2 / np.pi)


@dataclass(frozen=True, eq=False)
class Scale:
    units: Floats
    """By series: the level, or the odds, that stands for one case."""
    is_share: bool

    @classmethod
    def of(cls, values: Floats, is_share: bool) -> "Scale":
        """From values by series and period. A change of their unit changes no count."""
        size = values.shape[1]
        reviewed = max(size - size % _REVIEW_EVERY, *(length * (length <= size) for length in _EARLY_REVIEWS))
        values = _odds(values) if is_share else values
        first = known(values[np.arange(len(values)), (values > 0).argmax(axis=1)])
        values = values[:, :reviewed]
        usual = _row_means(values)
        roots = np.sqrt(values)
        bend = _row_means(np.abs(roots - 2 * lagged(roots, 1) + lagged(roots, 2)))
        units = np.clip(known(_BY_CHANCE * (bend / _POISSON_BEND) ** 2, usual / _FIRST), usual / _MOST, usual / _FEWEST)
        return cls(np.where(usual > 0, units, first / _FIRST), is_share)

    def counts(self, values: Floats) -> Floats:
        """The first axis is the series."""
        units = np.where(self.units > 0, self.units, 1.0).reshape(-1, *[1] * (values.ndim - 1))
        return (_odds(values) if self.is_share else values) / units

    def values(self, counts: Floats) -> Floats:
        """The first axis is the series. One that has only been zero has no unit to be anything else in."""
        levels = counts * self.units.reshape(-1, *[1] * (counts.ndim - 1))
        return np.minimum((1 + _SLACK) * levels / (1 + levels), 1) if self.is_share else levels


def _odds(shares: Floats) -> Floats:
    return shares / (1 + _SLACK - shares)


def _row_means(values: Floats) -> Floats:
    sizes = np.count_nonzero(~np.isnan(values), axis=1)
    return ratio(known(values).sum(axis=1), sizes.astype(np.float64))
