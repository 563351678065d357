"""Daily counts without their weekly rhythm, which would otherwise line up any two series at multiples of seven days."""

import numpy as np

from fangyi.epi.arrays import Floats, local_mean, trailing_sum


def centred_week(counts: Floats) -> Floats:
    """The mean of each day and the three either side; NaN unless all seven are known."""
    means = np.full(len(counts), np.nan)
    if len(counts) >= 7:
        means[3:-3] = trailing_sum(counts, 7)[6:] / 7
    return means


def without_weekdays(counts: Floats) -> Floats:
    """Counts over their weekday's usual share of a week, smoothed so lightly that a peak keeps its day."""
    week = centred_week(counts)
    factors = np.ones(7)
    for weekday in range(7):
        own, usual = counts[weekday::7], week[weekday::7]
        is_busy = usual >= 3
        if is_busy.sum() >= 4:
            factors[weekday] = np.median(own[is_busy] / usual[is_busy])
    factor = np.resize(factors, len(counts))
    level = local_mean(np.where(np.isnan(counts), np.nan, factor), 3)
    smooth: Floats = np.divide(local_mean(counts, 3), level, out=np.full(len(counts), np.nan), where=level > 0)
    return np.where(np.isnan(counts), np.nan, smooth)
