"""The rolling window of Du 2020: in each, a Poisson regression of imports on time, with offset log travellers."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from fangyi.epi.arrays import Floats
from fangyi.importation.models.record import Record, Trend

# An upper limit this many times the window's own rate says only that the fit has all but diverged.
_ABSURD = 1000


def by_window(record: Record, window: int, is_real_time: bool, level: float) -> Trend:
    """Each day's window is centred on it, or in real time ends with it. It is cut short at the ends of the record."""
    score = special.ndtri((1 + level) / 2)
    times = np.arange(window, dtype=np.float64) - (window - 1 if is_real_time else window // 2)
    times = times[np.abs(times) < record.size]
    rate, lower, upper = np.full((3, *record.imports.shape), np.nan)
    for at in range(len(rate)):
        imports, travellers = (_windows(values[at], times) for values in (record.imports, record.travellers))
        total = imports.sum(axis=1)
        centre = imports @ times / np.maximum(total, 1e-300)
        is_open = travellers > 0
        first, last = times[is_open.argmax(axis=1)], times[::-1][is_open[:, ::-1].argmax(axis=1)]
        days = np.flatnonzero((total > 0) & (centre > first + 1e-9) & (centre < last - 1e-9))
        log_rate, variance = _fit(travellers[days], times, total[days], centre[days])
        top = np.log(_ABSURD * total[days] / travellers[days].sum(axis=1))
        reach = np.where(log_rate + score * np.sqrt(variance) < top, score * np.sqrt(variance), np.nan)
        log_rate = np.where(log_rate < top, log_rate, np.nan)
        rate[at, days], lower[at, days], upper[at, days] = np.exp([log_rate, log_rate - reach, log_rate + reach])
    return Trend(rate, lower, upper)


def crude_rate(record: Record, window: int, is_real_time: bool) -> Floats:
    """Each window's imports over its travellers."""
    last = np.arange(record.size) + (0 if is_real_time else (window - 1) // 2) + 1
    imports, travellers = (
        running[:, np.minimum(last, record.size)] - running[:, np.maximum(last - window, 0)]
        for running in np.cumsum(np.pad([record.imports, record.travellers], ((0, 0), (0, 0), (1, 0))), axis=2)
    )
    rate: Floats = imports / np.where(travellers > 0, travellers, np.inf)
    return rate


def _windows(values: Floats, times: Floats) -> Floats:
    return sliding_window_view(np.pad(values, (int(-times[0]), int(times[-1]))), len(times))


def _fit(travellers: Floats, times: Floats, total: Floats, centre: Floats) -> tuple[Floats, Floats]:
    """The log rate at time 0 and its variance. The slope is that at which the imports' mean time is as expected."""
    log_travellers = np.log(travellers, out=np.full(travellers.shape, -np.inf), where=travellers > 0)
    slope, log_sum, spread = np.zeros((3, len(total)))
    low, high, active = np.full(len(total), -60.0), np.full(len(total), 60.0), np.arange(len(total))
    for _ in range(200):
        terms = log_travellers[active] + slope[active, None] * times
        largest = terms.max(axis=1, initial=-np.inf)
        weights = np.exp(terms - largest[:, None])
        size, first, second = (weights @ times[:, None] ** np.arange(3)).T
        log_sum[active], spread[active] = np.log(size) + largest, np.maximum(second / size - (first / size) ** 2, 1e-12)
        step = (centre[active] - first / size) / spread[active]
        is_moving = np.abs(step) * len(times) > 1e-9
        active, step = active[is_moving], step[is_moving]
        if len(active) == 0:
            break
        # Newton's step, unless it leaves the bracket that the earlier steps have set.
        low[active], high[active] = np.where(step > 0, (slope[active], high[active]), (low[active], slope[active]))
        tried = slope[active] + step
        is_inside = (low[active] < tried) & (tried < high[active])
        slope[active] = np.where(is_inside, tried, (low[active] + high[active]) / 2)
    return np.log(total) - log_sum, (1 + centre**2 / spread) / total
