"""Sums and means that look only backwards along the last axis, and pass over NaN."""

import numpy as np

from fangyi.epi.arrays import Floats

EVER = 10**6


def lagged(values: Floats, lag: int, fill: float = np.nan) -> Floats:
    """Each value moved `lag` periods later."""
    if lag == 0:
        return values
    moved = np.full(values.shape, fill)
    moved[..., lag:] = values[..., :-lag]
    return moved


def known(values: Floats, otherwise: Floats | float = 0.0) -> Floats:
    return np.where(np.isnan(values), otherwise, values)


def ratio(top: Floats, bottom: Floats) -> Floats:
    """NaN where there is nothing to divide by."""
    return top / np.where(bottom > 1e-9, bottom, np.nan)


def total(values: Floats, window: int) -> Floats:
    """Of each period and the `window - 1` before it."""
    if window == 1:
        return known(values)
    running = np.cumsum(known(values), axis=-1)
    return running - lagged(running, window, 0.0) if window < values.shape[-1] else running


def mean(values: Floats, window: int) -> Floats:
    return ratio(total(values, window), total(1.0 * ~np.isnan(values), window))


def highest(values: Floats, window: int) -> Floats:
    covered = 1
    while covered < min(window, values.shape[-1]):
        lag = min(covered, window - covered)
        values, covered = np.fmax(values, lagged(values, lag)), covered + lag
    return values


def carried(values: Floats) -> Floats:
    """Each NaN replaced by the last known value before it."""
    positions = np.where(np.isnan(values), 0, np.arange(values.shape[-1]))
    return np.take_along_axis(values, np.maximum.accumulate(positions, axis=-1), axis=-1)


def pooled(values: Floats, weights: Floats) -> Floats:
    """The weighted mean over series, which are rows."""
    weights = np.where(np.isnan(values), 0.0, known(weights))
    return ratio((known(values) * weights).sum(axis=0, keepdims=True), weights.sum(axis=0, keepdims=True))
