"""The time from infection to onset. Each family has a `scale`, at or near its median, and a `spread`, at or near the
standard deviation of log time, so that they share their priors and covariates."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from fangyi.epi.arrays import Floats, Ints

FAMILIES = ("log-logistic", "log-normal", "gamma", "weibull")
LOGISTIC_SHAPE, WEIBULL_SHAPE = np.pi / np.sqrt(3), np.pi / np.sqrt(6)
_ORDER, _GROWTH, _MOST_BINS = 4, 1.6, 24


def gamma_terms(spread: Any) -> tuple[Any, Any]:
    """The shape, and the rate when the scale is 1."""
    shape = 0.5 + spread**-2
    return shape, shape - 1 / 3 + 0.02 / shape


def survival(family: str, times: Floats, scale: Floats, spread: Floats) -> Floats:
    """The chance that onset has not come yet."""
    ratio = np.maximum(times, 1e-300) / scale
    if family == "gamma":
        shape, rate = gamma_terms(spread)
        return np.asarray(special.gammaincc(shape, rate * ratio))
    score = np.clip(np.log(ratio) / spread, -500, 500)
    if family == "weibull":
        return np.asarray(np.exp2(-np.exp(WEIBULL_SHAPE * score)))
    return np.asarray(special.ndtr(-score) if family == "log-normal" else special.expit(-LOGISTIC_SHAPE * score))


def quantile(family: str, share: float, spread: Floats) -> Floats:
    """When the scale is 1."""
    if family == "gamma":
        shape, rate = gamma_terms(spread)
        return np.asarray(special.gammaincinv(shape, share) / rate)
    scores = {
        "log-logistic": special.logit(share) / LOGISTIC_SHAPE,
        "log-normal": special.ndtri(share),
        "weibull": np.log(-np.log2(1 - share)) / WEIBULL_SHAPE,
    }
    return np.asarray(np.exp(spread * scores[family]))


@dataclass(frozen=True, eq=False)
class Mixture:
    """The onsets of people who differ. `scales` and `shares` are by kind of person and draw."""

    family: str
    scales: Floats
    shares: Floats
    spread: Floats

    @classmethod
    def of(cls, family: str, scales: Floats, weights: Floats, spread: Floats) -> "Mixture":
        shares = weights / weights.sum(axis=0)
        if len(scales) > _MOST_BINS:
            # Neighbours in scale are merged, draw by draw.
            logs, size = np.log(scales), _MOST_BINS * len(spread)
            place = (logs - logs.min(axis=0)) / (np.ptp(logs, axis=0) + 1e-9)
            bins = ((place * _MOST_BINS).astype(np.int64) * len(spread) + np.arange(len(spread))).ravel()
            logs, shares = (
                np.bincount(bins, weights.ravel(), size).reshape(_MOST_BINS, -1) for weights in (logs * shares, shares)
            )
            scales = np.where(shares > 0, np.exp(logs / np.maximum(shares, 1e-300)), scales[0])
        return cls(family, scales, shares, spread)

    def survival(self, time: Floats) -> Floats:
        return np.asarray((self.shares * survival(self.family, time, self.scales, self.spread)).sum(axis=0))

    def quantile(self, share: float) -> Floats:
        unit = quantile(self.family, share, self.spread)
        low, high = unit * self.scales.min(axis=0), unit * self.scales.max(axis=0)
        for _ in range(16 if len(self.scales) > 1 else 0):
            middle = np.sqrt(low * high)
            is_early = self.survival(middle) > 1 - share
            low, high = np.where(is_early, middle, low), np.where(is_early, high, middle)
        return np.asarray(np.sqrt(low * high))


def infection_times(exposed_to: Floats, after: Floats, until: Floats, detail: float) -> tuple[Ints, Floats, Floats]:
    """Nodes for integrating over each case's window of exposure: the case, the time, and its share of the window.

    The integrand has a corner where infection passes a limit of onset and varies fastest just before it, so the
    window is cut at each limit, into pieces that lengthen going back from it. No piece is much under `detail`.
    """
    bend = np.clip(after, 0, exposed_to)
    starts, ends = np.concatenate([np.zeros(len(bend)), bend]), np.concatenate([bend, np.minimum(until, exposed_to)])
    anchors = np.concatenate([after, np.where(np.isfinite(until), until, exposed_to)]) + detail
    is_used = ends > starts
    cases = np.tile(np.arange(len(bend)), 2)[is_used]
    anchors, near, far = anchors[is_used], (anchors - ends)[is_used], (anchors - starts)[is_used]
    counts = np.maximum(np.ceil(np.log(far / near) / np.log(_GROWTH)), 1).astype(np.int64)
    stretch = np.repeat(np.arange(len(counts)), counts)
    piece = np.arange(len(stretch)) - np.repeat(np.cumsum(counts) - counts, counts)
    low, high = (near[stretch] * (far / near)[stretch] ** ((piece + side) / counts[stretch]) for side in (0, 1))
    places, weights = np.polynomial.legendre.leggauss(_ORDER)
    times = anchors[stretch, None] - low[:, None] - np.outer(high - low, (places + 1) / 2)
    shares = np.outer((high - low) / exposed_to[cases[stretch]], weights / 2)
    order = np.argsort(owners := np.repeat(cases[stretch], _ORDER), kind="stable")
    return owners[order], times.ravel()[order], shares.ravel()[order]
