"""Variations on a real file. Real waves are few, and a network that saw each in one form would learn it by heart."""

import numpy as np
from curves import between, smooth_wander
from scipy import ndimage

from fangyi.data.calendar import MEAN_DAYS, periods_later
from fangyi.forecasting.models.history import STRIDE, History


def varied(rng, history, source):
    step, counts, start = history.step, _other_places(rng, history.counts, source.adds_up), history.start
    if rng.random() < 0.7:
        # Most users have a shorter record.
        length = int(between(rng, min(280 / MEAN_DAYS[step] + 6, counts.shape[1] / 2), counts.shape[1] + 1))
        first = int(
            np.clip(rng.integers(-length // 3, counts.shape[1] - 2 * length // 3 + 1), 0, counts.shape[1] - length)
        )
        counts, start = counts[:, first : first + length], int(periods_later(np.array([start]), step, first)[0])
    counts = counts[np.count_nonzero(~np.isnan(counts), axis=1) > 5]
    if not len(counts):
        return varied(rng, history, source)
    if rng.random() < 0.75:
        counts = _other_disease(rng, counts, step, source.is_diluted)
    if step == "week" and rng.random() < 0.25:
        # An earlier or later season, or the other hemisphere's.
        start += 7 * int(rng.integers(-5, 6) if rng.random() < 0.6 else rng.integers(52))
    return History(step, start, counts)


def _other_places(rng, counts, adds_up):
    """Some of them, or regions made of several."""
    counts, draw = counts[rng.permutation(len(counts))], rng.random()
    if adds_up and draw < 0.35 and len(counts) > 3:
        counts = counts[np.isnan(counts).mean(axis=1) <= np.quantile(np.isnan(counts).mean(axis=1), 0.6)]
        counts = counts[: int(between(rng, min(3, len(counts)), len(counts) + 1))]
        regions = 1 if draw < 0.2 else int(between(rng, 1, max(len(counts) // 2, 1) + 1))
        return np.array([part.sum(axis=0) for part in np.array_split(counts, regions)])
    return counts if draw > 0.7 else counts[: int(between(rng, 1, len(counts) + 1))]


def _other_disease(rng, counts, step, is_diluted):
    """With higher or lower waves, other numbers of cases, and a slow drift in how many are found."""
    is_known, stride = ~np.isnan(counts), STRIDE[step]
    usual = np.nanmean(counts, axis=1, keepdims=True) + 1e-9

    def smoothed(width):
        sums, sizes = (
            ndimage.gaussian_filter1d(part, width * stride) for part in (np.nan_to_num(counts), 1.0 * is_known)
        )
        return sums / (sizes + 1e-9) + 0.02 * usual + 0.2

    curve = np.log(smoothed(0.8))
    power = rng.normal(1, 0.15)
    if is_diluted and rng.random() < 0.6:
        # Confirmed cases rise by as much again as the share of tests that is positive.
        power = rng.uniform(1.3, 2.4)
    drift = between(rng, 0.02, 0.3) * smooth_wander(rng, (1, counts.shape[1]), 60 * stride, 4 * stride)
    expected = np.nan_to_num(counts) * np.exp((power - 1) * (curve - np.log(usual + 0.2)) + drift)
    expected *= usual / (expected.mean(axis=1, keepdims=True) + 1e-9) * between(rng, 0.05, 5)
    # Counts that are thinned keep only a part of their chance variation, so the rest is made up.
    kept = np.clip(expected / np.maximum(np.nan_to_num(counts), 1e-9), 0, 1)
    return np.where(
        is_known, np.floor(kept * expected + rng.random(counts.shape)) + rng.poisson((1 - kept) * expected), np.nan
    )
