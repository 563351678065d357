"""Correct a forecast by another stream, as far as doing so has helped before.

The forecast's own past errors are regressed on what the signal had just done, in all series together. Each correction
uses only the outcomes that were known by then, so the corrections have an honest record, and that decides whether the
next is made.
"""

import numpy as np

from fangyi.epi.arrays import Floats, Ints
from fangyi.forecasting.models.history import DEFAULT_HORIZON, STRIDE, History
from fangyi.forecasting.models.quantiles import MEDIAN
from fangyi.forecasting.models.turn_features import turn_features_of
from fangyi.forecasting.models.windows import known, lagged, mean

# The periods between the origins that are learnt from.
_SPACING = {"day": 2}
# In periods: the latest changes in the signal that are looked at.
_LAGS = {"day": (0, 3, 7, 10, 14, 21), "week": (0, 1, 2, 3, 4)}
_LONG_LAGS = (0, 1, 2)
# In strides: the stretches over which the usual ratio of the signal to the series is taken.
_USUAL_RATIOS = (5, 20)
# The prior SD of a coefficient, and the correlation of the errors of series in the same period.
_PRIOR_SD, _CORRELATION = 0.3, 0.2
# In SDs of the forecast: errors beyond this count linearly.
_HUBER = 2.0
# The t statistic of the gain at which the correction begins to be made, and is made in full.
_NOTICED, _HEEDED = 1.5, 2.5
_LEAST_GAIN, _LEAST_STRIDES = 0.01, 10
# Intervals narrow as the errors have, but to no less than this share.
_NARROWEST = 0.4


def lessons(history: History, origins: Ints) -> Ints:
    """The origins whose forecasts are needed: those asked for, and those to learn from."""
    return np.union1d(origins, np.arange(0, origins.max(), _SPACING.get(history.step, 1)))


def summarised(quantiles: Floats) -> Floats:
    """The median and the SD of the logarithm of counts plus one, along the last axis."""
    low, median, high = np.moveaxis(np.log1p(quantiles[..., [MEDIAN - 7, MEDIAN, MEDIAN + 7]]), -1, 0)
    return np.stack([median, np.hypot((high - low) / 2.07, 0.02)], axis=-1)


def following_signal(history: History, origins: Ints, quantiles: Floats, earlier: Floats) -> tuple[Floats, Floats]:
    """The corrected quantiles, and by origin and series the share of the correction that was made.

    `earlier` is the summarised forecast at each of the `lessons`, for the default horizon at least."""
    times, horizon = lessons(history, origins), earlier.shape[2]
    medians, sds = earlier[..., 0], earlier[..., 1]
    errors = np.log1p(history.outcomes(times, horizon)) - medians
    # With a few cases, a logarithm's error is chance, which no signal foretells.
    sds = np.hypot(sds, np.exp(-medians) / 2)
    errors[times % _SPACING.get(history.step, 1) > 0] = np.nan
    own, other = (np.stack(terms, axis=2)[:, times].swapaxes(0, 1) for terms in _terms(history))
    has_signal = ~np.isnan(other[..., 0])
    errors[~has_signal] = np.nan

    level = np.log1p(turn_features_of(history).count[:, times].T)
    shifts, controls = np.empty(errors.shape), np.empty(errors.shape)
    for step in range(horizon):
        alone = np.dstack([own, medians[..., step] - level])
        for into, terms in ((controls, alone), (shifts, np.dstack([alone, other]))):
            into[..., step] = _foretold(history, times, known(terms), errors[..., step], sds[..., step], step + 1)

    def so_far(sizes: Floats) -> Floats:
        return _known_by(times, np.nansum(np.abs(sizes) / sds, axis=1))

    asked = np.searchsorted(times, origins)
    # The series' own past may explain some of the errors. The signal gets no credit for that.
    heed = np.minimum(*(_heed(history, times, rival, errors - shifts, sds) for rival in (errors, errors - controls)))
    heed = heed[asked, None] * has_signal[asked]
    prior = _LEAST_STRIDES * len(history.counts) / 2
    narrowing = np.clip((so_far(errors - shifts) + prior) / (so_far(errors) + prior), _NARROWEST, 1)[asked, None]

    steps, logs = quantiles.shape[2], np.log1p(quantiles)
    median, share = logs[..., MEDIAN, None], heed[..., None, None]
    spread = 1 + share * (narrowing[..., :steps, None] - 1)
    logs = median + share * shifts[asked, :, :steps, None] + spread * (logs - median)
    is_moved = (share > 0) & (quantiles[..., -1:] > 0)
    return np.where(is_moved, history.rounded(np.maximum(np.expm1(logs), 0)), quantiles), heed


def _terms(history: History) -> tuple[list[Floats], list[Floats]]:
    """By series and period: those from the series themselves, and those from the signal."""
    assert history.signal is not None
    signs, stride = turn_features_of(history), STRIDE[history.step]
    signal = np.where(np.isnan(history.signal), np.nan, mean(history.signal, stride))
    floor = 0.03 * mean(signal, signs.year)
    curve = np.log(np.where(floor > 0, signal + floor, np.nan))
    change, ratio = curve - lagged(curve, stride), curve - signs.curve
    other = [lagged(change, lag) for lag in _LAGS.get(history.step, _LONG_LAGS)]
    other += [ratio - mean(ratio, strides * stride) for strides in _USUAL_RATIOS]
    own = [signs.change(), lagged(signs.change(), stride)]
    own += [signs.curve - mean(signs.curve, strides * stride) for strides in _USUAL_RATIOS]
    if len(history.counts) > 1:
        own, other = (
            [*terms, *(np.broadcast_to(signs.pooled(term), term.shape) for term in terms[:2])] for terms in (own, other)
        )
    return own, other


def _foretold(history: History, times: Ints, terms: Floats, errors: Floats, sds: Floats, step: int) -> Floats:
    """By origin and series: the error that a ridge regression on those known by then expects."""
    weight = known(sds**-2 / np.maximum(1, np.abs(errors) / sds / _HUBER))
    # Series err together, and so do forecasts that overlap.
    overlap = np.sqrt(max(step, STRIDE[history.step]) / _SPACING.get(history.step, 1))
    weight /= (1 + _CORRELATION * np.maximum((weight > 0).sum(axis=1, keepdims=True) - 1, 0)) * overlap
    weighted, seen = (terms * weight[..., None]).swapaxes(1, 2), np.searchsorted(times, times - step, "right")
    information, sums = (_cumulated(weighted @ values)[seen] for values in (terms, known(errors)[..., None]))
    coefficients = np.linalg.solve(information + np.eye(terms.shape[2]) / _PRIOR_SD**2, sums)
    foretold: Floats = np.clip((terms @ coefficients)[..., 0], -3 * sds, 3 * sds)
    return foretold


def _heed(history: History, times: Ints, without: Floats, with_signal: Floats, sds: Floats) -> Floats:
    """By origin, from 0 to 1: how sure the record is that errors are smaller with the signal."""
    judged, stride = DEFAULT_HORIZON[history.step], STRIDE[history.step]
    before, after = (np.nansum(np.abs(errors / sds)[..., :judged], axis=(1, 2)) for errors in (without, with_signal))
    seen = np.searchsorted(times, times - judged, "right")
    gains = before - after
    size, whole, gain, squares = (_cumulated(values)[seen] for values in (1.0 * (before > 0), before, gains, gains**2))
    # Neighbouring origins share their outcomes, and so their luck.
    a_stride = stride / _SPACING.get(history.step, 1)
    variance = np.maximum(squares - gain**2 / np.maximum(size, 1), 0) * 1.5 * a_stride
    heed = np.clip((gain / np.sqrt(variance + 1e-9) - _NOTICED) / (_HEEDED - _NOTICED), 0, 1)
    return np.where((size >= _LEAST_STRIDES * a_stride) & (gain > _LEAST_GAIN * whole), heed, 0.0)


def _known_by(times: Ints, values: Floats) -> Floats:
    """By origin and step ahead: the sum over the earlier origins whose outcome at that step was known."""
    steps = np.arange(values.shape[1])
    return _cumulated(values)[np.searchsorted(times, times[:, None] - steps - 1, "right"), steps]


def _cumulated(values: Floats) -> Floats:
    """Position n holds the sum of the first n."""
    return np.concatenate([np.zeros((1, *values.shape[1:])), np.cumsum(values, axis=0)])
