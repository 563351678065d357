"""Cases for each 100,000 people: crude, steadied, and standardised by age."""

import numpy as np
from scipy import special

from fangyi.epi.arrays import Floats

PER = 100_000


def crude_rates(cases: Floats, people: Floats, level: float) -> tuple[Floats, Floats, Floats]:
    """With the exact Poisson limits of Garwood 1936."""
    lower = np.where(cases == 0, 0, special.gammaincinv(np.maximum(cases, 1e-9), (1 - level) / 2))
    upper = special.gammaincinv(cases + 1, (1 + level) / 2)
    return PER * cases / people, PER * lower / people, PER * upper / people


def steadied_rates(cases: Floats, people: Floats) -> Floats:
    """Marshall's (1991) empirical Bayes: each is drawn towards the overall rate, as far as chance explains it."""
    is_known = ~np.isnan(cases + people)
    if not cases[is_known].any():
        return cases * people * 0
    rates, mean = cases / people, cases[is_known].sum() / people[is_known].sum()
    spread = np.average((rates[is_known] - mean) ** 2, weights=people[is_known])
    real = max(spread - mean / people[is_known].mean(), 0)
    steadied: Floats = PER * (mean + real / (real + mean / people) * (rates - mean))
    return steadied


def standardised_rates(cases: Floats, people: Floats, standard: Floats, level: float) -> tuple[Floats, Floats, Floats]:
    """From rows of places by age: the rate if each had the `standard` ages, with the limits of Fay and Feuer 1997."""
    weights = standard / standard.sum() / np.where(people > 0, people, np.nan)
    rate, variance, largest = (weights * cases).sum(axis=1), (weights**2 * cases).sum(axis=1), weights.max(axis=1)

    def gamma(mean: Floats, variance: Floats, chance: float) -> Floats:
        quantile: Floats = special.gammaincinv(mean**2 / variance, chance) * variance / mean
        return quantile

    is_zero = rate == 0
    lower = np.where(is_zero, 0, gamma(rate + is_zero, variance + is_zero, (1 - level) / 2))
    return PER * rate, PER * lower, PER * gamma(rate + largest, variance + largest**2, (1 + level) / 2)
