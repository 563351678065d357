"""How the last values of a series are usually revised, as learnt from its earlier vintages."""

import numpy as np

from fangyi.epi.arrays import Floats, Ints
from fangyi.forecasting.models.windows import known

# In vintages: reporting habits change, so older ones count for less.
_HALF_LIFE = 10
# Of a series' own revisions, as many as this count as much as what all series share.
_OWN_PRIOR = 2.5
# The vintages at which half the usual revision is believed; and the most series that count in one, all late together.
_SHARED_PRIOR, _MOST_A_VINTAGE = 0.5, 10
# In mean absolute departures: a revision beyond this counts as no more than this.
_ACCIDENT, _STEPS = 0.5, 8
# The cases with which a revision has half its weight.
_TELLING = 20


def usual_revisions(earlier: Floats, periods: Ints, latest: Floats) -> tuple[Floats, Floats]:
    """By series and age, the newest period first: the middle and the SD of the logarithm of final over present counts.

    `earlier` holds the last counts of past vintages, by vintage, series and age, and `periods` the position of each
    vintage's last period in `latest`. The older ages are settled first, since they complete what the newer are set
    against."""
    series, ages = len(latest), earlier.shape[2]
    means, sds, final = np.zeros((series, ages)), np.zeros((series, ages)), latest.copy()
    recency = 0.5 ** (np.arange(len(periods))[::-1, None] / _HALF_LIFE)
    for age in reversed(range(min(ages, latest.shape[1]))):
        then, now = earlier[:, :, age], final[:, np.maximum(periods - age, 0)].T
        change = np.log((now + 1) / (then + 1))
        size = known(np.maximum(now, then))
        weight = np.where(np.isnan(change), 0.0, recency * size / (size + _TELLING))
        means[:, age], sds[:, age] = _steadied(known(change), weight)
        final[:, -1 - age] *= np.exp(means[:, age])
    return means, sds


def _steadied(changes: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Each series' usual change and its SD, drawn towards those of all."""
    pooled = weights / np.maximum(weights.sum(axis=1, keepdims=True) / _MOST_A_VINTAGE, 1)

    def drawn(values: Floats) -> Floats:
        shared = (pooled * values).sum() / (pooled.sum() + 1e-9)
        own: Floats = ((weights * values).sum(axis=0) + _OWN_PRIOR * shared) / (weights.sum(axis=0) + _OWN_PRIOR)
        return own

    # Most revisions are small and a few are huge. A forecast's median needs their median, which these steps approach.
    usual = np.zeros(changes.shape[1])
    for _ in range(_STEPS):
        reach = _ACCIDENT * drawn(np.abs(changes - usual))
        usual = drawn(np.clip(changes, usual - reach, usual + reach))
    vintages = np.minimum(weights.sum(axis=1), 1).sum()
    return usual * vintages / (vintages + _SHARED_PRIOR), np.sqrt(np.pi / 2) * drawn(np.abs(changes - usual))
