"""The noise of shares and levels, which is not that of counts.

For a threshold, the mean is fitted as for counts, with a share's denominator as its exposure. A value varies by the
binomial noise of any denominator, and by a multiple of its mean or of its mean squared, whichever fits the past better.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from fangyi.epi.arrays import Bools, Floats
from fangyi.warning.models.quasi_poisson import History, regress

# Rates made from few cases vary as their mean does, and concentrations as its square.
_POWERS = (1, 2)
_ROUNDS = 4
# Of the usual denominator.
_ENOUGH_SIZE = 0.25
_TINY = 1e-14


@dataclass(frozen=True, eq=False)
class Usual:
    """What each regression expects of the value to be judged."""

    mean: Floats
    variance: Floats
    """Of the value about the estimated mean."""
    freedom: Floats


def usual_value(history: History, sizes: Floats | None, with_trend: bool, outbreak: float) -> Usual:
    """`sizes` are the denominators of the shares to be judged. Past values over `outbreak` SDs high count for less."""
    is_used, is_share = history.exposure > 0, sizes is not None
    exposure = np.where(is_used, history.exposure, 1.0)
    values, weights = history.counts / exposure, is_used.astype(np.float64)

    def scale(means: Floats) -> Floats:
        return np.maximum(means * (1 - means) if is_share else means, 0)

    for is_last in (False, True):
        fit = regress(history, weights, with_trend)
        means = fit.fitted / exposure
        sampling = scale(means) / exposure if is_share else np.zeros_like(means)
        # A season of zeros says nothing of noise.
        informative = weights * (scale(means) > 0)
        squares = (values - means) ** 2 / np.maximum(1 - fit.leverage, 0.05)
        excess, power = _excess(squares, sampling, scale(means), informative * (fit.leverage < 0.999))
        variances = np.maximum(sampling + excess * scale(means) ** power, _TINY**2)
        if not is_last:
            # Cube roots make skewed noise nearly normal.
            scores = 3 * means ** (2 / 3) * (np.cbrt(values) - np.cbrt(means)) / np.sqrt(variances)
            weights = is_used / np.where(scores > outbreak, scores, 1.0) ** 2

    peers = np.maximum(history.by_group(weights * history.exposure)[:, 0], _TINY)
    doubt = history.by_group((weights * history.exposure) ** 2 * variances)[:, 0] / peers**2
    # Half the least that can be seen keeps a baseline of zeros from making every trace an alert.
    least = np.ones(len(peers)) if is_share else _least_step(values, is_used)
    mean = np.minimum(fit.expected + 0.5 * least / peers, 1 - 1e-9 if is_share else np.inf)
    floor = least * mean if sizes is None else scale(mean) / sizes
    variance = excess[:, 0] * scale(mean) ** power[:, 0] + doubt
    return Usual(mean, variance + floor if is_share else np.maximum(variance, floor), fit.freedom)


def _excess(squares: Floats, sampling: Floats, scale: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The multiple and the power, for each row, that best explain the squared residuals beyond sampling noise."""

    def total(terms: Floats) -> Floats:
        sums: Floats = (weights * terms).sum(axis=1, keepdims=True)
        return sums

    multiples, losses = [], []
    for power in _POWERS:
        shape = scale**power
        variances = np.maximum(sampling + shape, _TINY)
        for _ in range(_ROUNDS):
            information = np.maximum(total((shape / variances) ** 2), _TINY)
            multiple = np.maximum(total((squares - sampling) * shape / variances**2) / information, 0)
            variances = np.maximum(sampling + multiple * shape, _TINY)
        multiples.append(multiple)
        losses.append(total(np.log(variances) + squares / variances))
    # Where the mean hardly varies the two fit alike, and the square is the safer beyond it.
    is_square = losses[1] <= losses[0] + 1
    return np.where(is_square, multiples[1], multiples[0]), np.where(is_square, *_POWERS[::-1])


def _least_step(values: Floats, is_used: Bools) -> Floats:
    """The least level above zero, in a past that has zeros; otherwise nothing."""
    least = np.where(is_used & (values > 0), values, np.inf).min(axis=1)
    return np.where((is_used & (values == 0)).any(axis=1) & np.isfinite(least), least, 0.0)


def upper_limit(usual: Usual, sizes: Floats | None, alpha: float) -> Floats:
    """Of a gamma for a level, and a beta for a share. Student's t widens it, for the doubt about the variance."""
    tail = special.ndtr(special.stdtrit(np.maximum(usual.freedom, 1), alpha))
    mean = np.maximum(usual.mean, _TINY)
    variance = np.maximum(usual.variance, (1e-6 * mean) ** 2)
    if sizes is None:
        # After nothing but zeros, any trace is news.
        return np.where(usual.mean > 0, special.gammainccinv(mean**2 / variance, tail) * variance / mean, 0.0)
    concentration = np.maximum(mean * (1 - mean) / variance - 1, 0.01)
    share = special.betainccinv(mean * concentration, (1 - mean) * concentration, tail)
    return np.asarray(np.clip(np.ceil(share * sizes - 0.5), 0, sizes) / sizes, np.float64)


def steadied(shares: Floats, sizes: Floats) -> Floats:
    """A share of unusually few is drawn towards those beside it, so that one positive test in two makes no peak."""
    is_known = ~np.isnan(shares)
    sizes = np.where(is_known, sizes, 0.0)
    if not is_known.any():
        return shares
    parts, wholes = (np.convolve(values, np.ones(5))[2:-2] for values in (np.nan_to_num(shares) * sizes, sizes))
    borrowed = np.maximum(_ENOUGH_SIZE * np.median(sizes[is_known]) - sizes, 0)
    pooled = parts / np.maximum(wholes, 1)
    return np.where(borrowed > 0, (shares * sizes + pooled * borrowed) / np.maximum(sizes + borrowed, _TINY), shares)


def stabilised(values: Floats, is_share: bool) -> Floats:
    """On a scale where noise does not grow with the value: the arcsine's for a share, and the log for a level."""
    if is_share:
        return np.arcsin(np.sqrt(np.clip(values, 0, 1)))
    positive = values[values > 0]
    return np.log(values + (0.1 * np.median(positive) if len(positive) else 1))


def noise_of(values: Floats, sizes: Floats | None) -> Floats:
    """The SD of each value: the scatter about its neighbours, in proportion to it, and at least a share's binomial."""
    middle = (values[:-2] + values[2:]) / 2
    scatter = np.abs(values[1:-1] - middle) / np.where(middle > 0, middle, np.nan)
    scatter = scatter[~np.isnan(scatter)]
    # The median of a normal's size is 0.674 of its SD, and this difference has 1.5 times a value's variance.
    noise = values * (np.median(scatter) / 0.674 / 1.5**0.5 if len(scatter) else 0)
    return np.asarray(noise if sizes is None else np.maximum(noise, np.sqrt(values * (1 - values) / sizes)), np.float64)
