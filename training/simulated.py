"""Simulated surveillance files: epidemic curves as they would be counted and reported. No real counts are used."""

import numpy as np
from curves import (
    YEAR,
    between,
    burning_out,
    cycles,
    drifting_growth,
    emergence,
    outbreak,
    related_wander,
    seasonal_waves,
    slow_epidemic,
    steady,
    surge,
    waning_immunity,
    winter_viruses,
)
from scipy import special

from fangyi.data.calendar import MEAN_DAYS, period_start
from fangyi.forecasting.models.feasts import CHRISTMAS, LUNAR_NEW_YEAR, shares_of
from fangyi.forecasting.models.history import History

_LENGTHS = {"day": (40, 1200), "week": (20, 750), "month": (18, 300), "quarter": (8, 120), "year": (6, 60)}
# The days, from 1970, between which a file begins.
_FIRST_DAYS = (7000, 19000)
_STEPS = ("day", "week", "month", "quarter", "year")
# The odds of each kind, by step.
_KINDS = {
    seasonal_waves: (8, 20, 26, 22, 10),
    winter_viruses: (6, 18, 8, 6, 2),
    waning_immunity: (12, 13, 13, 8, 3),
    drifting_growth: (17, 17, 24, 22, 22),
    outbreak: (19, 10, 2, 0, 0),
    burning_out: (12, 3, 0, 0, 0),
    steady: (9, 8, 13, 12, 13),
    emergence: (11, 8, 4, 0, 0),
    surge: (6, 3, 0, 0, 0),
    slow_epidemic: (0, 0, 5, 18, 38),
    cycles: (0, 0, 5, 12, 12),
}


def simulate(rng, step):
    size = 1 if rng.random() < 0.4 else round(between(rng, 2, 30))
    history = _panel(rng, step, size)
    if rng.random() < 0.15:
        # A file may hold unrelated diseases, some of them rare or absent.
        rows = [history.counts]
        for _ in range(rng.integers(1, 4)):
            other = _panel(rng, step, 1).counts[:, -history.size :]
            rows.append(np.pad(other, ((0, 0), (history.size - other.shape[1], 0)), constant_values=np.nan))
        rows.append(_rare(rng, history.size))
        return History(step, history.start, np.vstack(rows))
    return history


def _rare(rng, periods):
    rates = between(rng, 1e-4, 3, (rng.integers(1, 6), 1))
    return rng.poisson(rates, (len(rates), periods))


def _panel(rng, step, size):
    odds = np.array([odds[_STEPS.index(step)] for odds in _KINDS.values()])
    kind = list(_KINDS)[rng.choice(len(odds), p=odds / odds.sum())]
    period = MEAN_DAYS[step] / 7
    periods = round(between(rng, *_LENGTHS[step]) if rng.random() < 0.6 else rng.uniform(*_LENGTHS[step]))
    if kind is outbreak:
        periods = max(round(between(rng, 12, 70) / period), 12)
    elif kind is burning_out:
        periods = round(between(rng, 10, 32) / period)
    elif kind is surge:
        periods = round(between(rng, 30, 160))
    start = int(period_start(rng.integers(*_FIRST_DAYS, 1), step, rng.choice(["iso", "mmwr"]))[0])
    # Seasons peak where the time is a whole number of years. Most surveillance is of northern winters.
    season = 0 if kind is winter_viruses and rng.random() < 0.75 else rng.uniform(0, YEAR)
    season = rng.normal(3, 5) if kind in (seasonal_waves, waning_immunity) and rng.random() < 0.2 else season
    time = (start / 7 - season) % YEAR + (np.arange(periods) + 0.5) * period
    likeness = 1 - between(rng, 0.01, 1)
    curve = _over_periods(kind, rng, time, size, likeness)
    if kind is not steady:
        calm = rng.uniform(0, 1) if kind in (winter_viruses, burning_out, slow_epidemic) else 1
        curve = curve * np.exp(rng.normal(0, 0.1, (size, 1))) + calm * _disturbances(rng, time, size, likeness)

    reference = curve.max(axis=1) - 1.5 if kind is outbreak else special.logsumexp(curve, axis=1) - np.log(periods)
    sizes = between(rng, 0.15, 20000) if rng.random() < 0.4 else between(rng, 10, 3000)
    sizes = sizes * min(period, 1) ** 0.5 * np.exp(rng.normal(0, rng.uniform(0.2, 1.4), size))
    if kind in (emergence, surge, burning_out):
        reference, sizes = np.zeros(size), between(rng, 30, 20000) * min(period, 1) * np.exp(rng.normal(0, 0.8, size))
    elif kind is steady and rng.random() < 0.4:
        return History(step, start, rng.poisson(np.exp(curve - reference[:, None]) * sizes[:, None]).astype(float))
    expected = np.exp(curve + (np.log(sizes) - reference)[:, None])
    edges = History(step, start, expected).edges()
    return History(step, start, _observed(rng, expected * _reporting(rng, time, edges, size, step), step))


def _over_periods(kind, rng, time, size, likeness):
    """A quarter or a year may hold a whole wave, so it is summed from its months."""
    months = round((time[1] - time[0]) / YEAR * 12)
    if months < 2:
        return kind(rng, time, size, likeness)
    fine = (time[:, None] + (np.arange(months) - (months - 1) / 2) * YEAR / 12).ravel()
    return special.logsumexp(kind(rng, fine, size, likeness).reshape(size, len(time), months), axis=2)


def _disturbances(rng, time, size, likeness):
    """Slow changes in testing, quicker local ones, and now and then a lasting break."""
    periods, period = len(time), time[1] - time[0]
    slow = between(rng, 0.03, 0.6) * related_wander(rng, size, likeness * 0.7, periods, 80 / period, 3 / period)
    memory, momentum = between(rng, 1, 10) / period, between(rng, 0.2, 2.5) / period
    quick = between(rng, 0.02, 0.3) * related_wander(rng, size, rng.uniform(0, 0.7), periods, memory, momentum, 4)
    start = rng.uniform(time[0], time[0] + 900)
    spell = special.expit((time - start) / between(rng, 0.3, 3)) * special.expit(
        (start + between(rng, 8, 150) - time) / 4
    )
    return slow + quick + rng.normal(-0.6, 1) * spell


def _reporting(rng, time, edges, size, step):
    """Weekdays, yearly holidays, and shocks that all series share."""
    periods, period = len(time), time[1] - time[0]
    effect = between(rng, 0.005, 0.08) * rng.standard_t(4, periods) * (rng.random() < 0.6) + np.zeros((size, 1))
    if period > 1:
        return np.exp(effect) * np.diff(edges) / MEAN_DAYS[step]
    for feast, chance, sd in ((CHRISTMAS, 0.45, 0.2), (LUNAR_NEW_YEAR, 0.1, 0.6)) if step == "week" else ():
        if rng.random() < chance:
            heights = sd * (rng.normal(-0.3, 1) * np.array([1, 1, -0.1]) + rng.normal(0, 0.4, 3))
            yearly = rng.normal(1, 0.25, periods // 26 + 1).repeat(26)[:periods]
            effect += shares_of(feast, edges) @ heights * yearly * rng.normal(1, rng.uniform(0.1, 0.6), (size, 1))
    for _ in range(rng.choice(3, p=[0.7, 0.2, 0.1] if step == "week" else [0.5, 0.3, 0.2])):
        height, wobble, width = rng.normal(0.05, 0.35), rng.choice([0.3, 1.5]), between(rng, 0.35, 1.2)
        days = np.arange(rng.uniform(0, YEAR), time[-1] + YEAR, YEAR)
        days += wobble * rng.standard_normal(len(days))
        bumps = np.exp(-0.5 * ((time - days[:, None]) / width) ** 2) * rng.uniform(0.5, 1.5, (len(days), 1))
        effect += height * bumps.sum(axis=0) * rng.uniform(0.5, 1.5, (size, 1))
    if period < 1 and rng.random() < 0.7:
        weekend = np.roll([0, 0, 0, 0, 0, 0.7, 1], rng.integers(7)) * rng.choice([-1, -1, -1, 0.4])
        pattern = between(rng, 0.05, 1.2) * (weekend + 0.25 * rng.standard_normal(7))
        pattern = pattern * rng.uniform(0.6, 1.4, (size, 1)) + between(rng, 0.005, 0.2) * rng.standard_normal((size, 7))
        effect += pattern[:, np.arange(periods) % 7]
    return np.exp(effect)


def _lapses(rng, shape, step):
    """Backlogs entered all at once, and dips that last a holiday or are a period saved half-way."""
    factors, is_shared = np.ones(shape), rng.random() < 0.5
    for _ in range(rng.poisson(shape[1] * between(rng, 0.004, 0.025))):
        rows, start = slice(None) if is_shared else rng.integers(shape[0]), rng.integers(shape[1])
        if rng.random() < 0.4:
            factors[rows, start] *= between(rng, 2, 50)
        else:
            length = int(between(rng, 1, 10 if step == "day" else 2.5))
            factors[rows, start : start + length] *= rng.uniform(0.1, 0.85)
    return factors


def _observed(rng, expected, step):
    shape = expected.shape
    noise = between(rng, 0.01, 0.7 if step == "day" else 0.35) * np.exp(rng.normal(0, 0.3, (len(expected), 1)))
    clustering = between(rng, 0.02, 5) * (rng.random() < 0.6)
    variance = noise**2 + clustering / np.maximum(expected, 1)
    expected = expected * rng.gamma(1 / variance, variance)
    is_faulty = rng.random(shape) < between(rng, 0.002, 0.04) * (rng.random() < 0.3)
    if step in ("day", "week") and rng.random() < 0.25:
        expected = expected * _lapses(rng, shape, step)
    counts = rng.poisson(np.minimum(expected * np.exp(is_faulty * rng.normal(-0.2, 0.7, shape)), 1e9)).astype(float)
    if step == "day" and rng.random() < 0.2:
        # Batches, shared among their days.
        batch = np.cumsum(rng.random(shape) > rng.uniform(0.1, 0.7), axis=1) + np.arange(shape[0])[:, None] * (
            shape[1] + 1
        )
        counts = (np.bincount(batch.ravel(), counts.ravel()) / np.maximum(np.bincount(batch.ravel()), 1))[batch]
    if rng.random() < 0.2:
        counts[rng.random(shape) < between(rng, 0.01, 0.25)] = np.nan
    if rng.random() < 0.15:
        counts[np.arange(shape[1]) < rng.exponential(0.1 * shape[1], (shape[0], 1))] = np.nan
    return counts
