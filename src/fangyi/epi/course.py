"""The course of an epidemic curve: its level, and how fast it is rising, from the counts up to each period.

The logarithm of the curve has a level and a slope, and the slope drifts: slowly, briskly or wildly, as the counts show.
Any count may be a fault of reporting, which leaves the curve where it was, or a break, which moves it. Both are kept
until later counts decide (Harrison and Stevens 1976). No serial interval is needed.

This is a filter, so one pass gives the state as it was known at every period. Arrays have a row for each series.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from fangyi.epi.arrays import Floats, fading_sums


@dataclass(frozen=True)
class Mood:
    """What a curve does in one period, on the log scale."""

    drift: float
    """The SD of the slope's change."""
    wander: float
    """The SD of the level's own change."""
    fading: float
    """The share of the slope that is lost."""
    is_calm: bool = False
    """Whether all the counts' roughness is then noise."""


@dataclass(frozen=True)
class Habits:
    """Of curves with one length of period. They were fitted to simulated epidemics and to public surveillance files."""

    moods: tuple[Mood, ...]
    """Steady, trending, restless, wild, and growing or falling at an even pace."""
    switching: float
    faults: float
    breaks: float
    """The chances, in a period, of a change of mood, of a fault and of a break."""
    noise: float
    """The share of the counts' roughness that is ordinary noise."""
    memory: float
    """The periods over which that roughness is judged."""
    first_slope: float
    """Its SD at the start."""
    ahead: float
    """What the coming week may add to the slope's variance, in periods of drift."""
    stride: int
    """The periods in the week before, or after; a single week or month is its own."""
    surer: float = 0.0
    """The share by which a trending curve's slope is less in doubt than its moods imply: outbreaks keep their way."""

    @property
    def reach(self) -> int:
        """To the middle of that week."""
        return (self.stride + 1) // 2


HABITS = {
    "day": Habits(
        (
            Mood(0.006, 0.006, 0.15),
            Mood(0.01, 0.02, 0.01),
            Mood(0.03, 0.12, 0.1),
            Mood(0.08, 0.1, 0.03),
            Mood(0.002, 0.003, 0),
        ),
        switching=0.005,
        faults=0.2,
        breaks=0.002,
        noise=0.85,
        memory=20,
        first_slope=0.1,
        ahead=0.22,
        surer=0.5,
        stride=7,
    ),
    "week": Habits(
        (
            Mood(0.02, 0.01, 0.6, True),
            Mood(0.1, 0.02, 0.08),
            Mood(0.12, 0.16, 0.7),
            Mood(0.25, 0.2, 0.15),
            Mood(0.015, 0.01, 0, True),
        ),
        switching=0.05,
        faults=0.02,
        breaks=0.01,
        noise=0.28,
        memory=30,
        first_slope=0.25,
        ahead=0.45,
        stride=1,
    ),
    "month": Habits(
        (
            Mood(0.04, 0.02, 0.8, True),
            Mood(0.2, 0.05, 0.15),
            Mood(0.5, 0.12, 0.75),
            Mood(0.7, 0.2, 0.6),
            Mood(0.03, 0.02, 0, True),
        ),
        switching=0.03,
        faults=0.015,
        breaks=0.01,
        noise=0.2,
        memory=24,
        first_slope=0.35,
        ahead=0.25,
        stride=1,
    ),
}
_MOOD_SHARES = np.array([0.29, 0.37, 0.25, 0.05, 0.04])
_TRENDING, _WILD = 1, 3
# What may befall a count: nothing, a modest fault, a huge one, a take-off, or a leap. A fault adds variance to the
# count. The other two are breaks, which add it to the level, to its covariance with the slope, and to the slope.
_FAULTS = np.array([0, 0.3, 4, 0, 0])[:, None, None]
_BREAKS = np.array([[0, 0, 0, 0.3, 4], [0, 0, 0, 0.17, 0], [0, 0, 0, 0.15, 0.04]])[..., None, None]
_FAULT_SHARES, _BREAK_SHARES = np.array([0.9, 0.1]), np.array([0.6, 0.4])
_FIRST_BREAK = 3
# A holiday or a backlog often spoils several counts running: after a fault, the odds of another rise by this much.
_FAULT_RUNS = 5
_LOWEST, _WIDEST = -5.0, 6.0
# Real curves turn without warning more often than any model of them, so a chance has heavy tails and is never sure.
_TAILS, _NEVER_SURE = 5, 0.004


@dataclass(frozen=True, eq=False)
class Counts:
    """By series and period."""

    cases: Floats
    """NaN where unknown."""
    exposure: Floats
    """A count is the curve times this: the weekday's factor, and the periods that a batch covers."""
    doubt: Floats
    """Any further variance of its logarithm, as on a holiday."""
    lag: Floats
    """How many periods back the middle of a batch lies."""

    @classmethod
    def plain(cls, cases: Floats, exposure: Floats) -> "Counts":
        return cls(cases, exposure, np.zeros(cases.shape), np.zeros(cases.shape))


@dataclass(frozen=True, eq=False)
class Course:
    """By series and period. The slope is the growth of the logarithm in a period."""

    habits: Habits
    mean: Floats
    """The level and the slope, along a last axis."""
    covariance: Floats
    drift: Floats
    """The variance of the slope's next change."""
    lasting: Floats
    """The share of the slope that is kept to the next period."""
    trending: Floats
    """The chance of that mood."""
    noise: Floats
    """The variance of a count's logarithm, beyond Poisson chance."""
    surprise: Floats
    """The chance, as it seemed then, that the period's count was a fault or a break."""
    _prior_mean: Floats
    _prior_covariance: Floats

    def slopes(self) -> tuple[Floats, Floats]:
        """In hindsight, the mean and variance of the slope from the week before each period to the week after.

        Near the end, part of that is still to come. The smoother is that of Rauch, Tung and Striebel 1965."""
        mean, covariance, gains = self.mean.copy(), self.covariance.copy(), self._gains()
        periods, reach = np.arange(mean.shape[1]), self.habits.reach
        for at in periods[-2::-1].tolist():
            gain = gains[:, at]
            mean[:, at] += (gain @ (mean[:, at + 1] - self._prior_mean[:, at + 1])[..., None])[..., 0]
            change = covariance[:, at + 1] - self._prior_covariance[:, at + 1]
            covariance[:, at] += gain @ change @ gain.transpose(0, 2, 1)

        first, last = np.maximum(periods - reach, 0), np.minimum(periods + reach, periods[-1])
        to_come, length = periods + reach - last, periods + reach - first
        ending = np.stack(np.broadcast_arrays(1.0, to_come * self.lasting[:, last] ** ((to_come + 1) / 4)), axis=2)
        across = covariance[:, last] @ ending[..., None]
        variance = covariance[:, first, 0, 0] + (across[..., 0] * ending).sum(axis=2)
        for back in range(1, 2 * reach + 1):
            within = last - back >= first
            across[:, within] = gains[:, last[within] - back] @ across[:, within]
        variance = np.maximum(variance - 2 * across[..., 0, 0], 1e-10) / length**2
        rise = (mean[:, last] * ending).sum(axis=2) - mean[:, first, 0]
        variance += self.habits.ahead * self.drift[:, last] * (to_come / reach) ** 3
        return rise / length, variance * (1 - self.habits.surer * self.trending[:, last] * (to_come > 0))

    def _gains(self) -> Floats:
        lasting = self.lasting[:, :-1]
        steps = np.zeros((*lasting.shape, 2, 2))
        steps[..., 0, 0], steps[..., 1, 0], steps[..., 1, 1] = 1, (1 + lasting) / 2, lasting
        gains: Floats = self.covariance[:, :-1] @ steps @ np.linalg.inv(self._prior_covariance[:, 1:])
        return gains


def chance_rising(slope: Floats, variance: Floats) -> Floats:
    chance: Floats = special.stdtr(_TAILS, slope / np.sqrt(variance * (_TAILS - 2) / _TAILS))
    return _NEVER_SURE + (1 - 2 * _NEVER_SURE) * chance


def follow(counts: Counts, habits: Habits) -> Course:
    """A state is the level, the slope, the level's variance, their covariance and the slope's variance.

    There is one for each mood and series."""
    series, periods = counts.cases.shape
    is_known = ~np.isnan(counts.cases)
    cases, exposure = np.where(is_known, counts.cases, 0.0), np.where(is_known, counts.exposure, 1.0)
    noise = _noise(np.where(counts.doubt > 0.05, np.nan, counts.cases), exposure, habits)
    # An unknown count is one whose noise is endless.
    doubt, log_exposure = np.where(is_known, counts.doubt, 1e8), np.log(exposure)
    drifts, wanders, lasting, loudness = np.array(
        [
            (mood.drift**2, mood.wander**2, 1 - mood.fading, 1 / habits.noise if mood.is_calm else 1)
            for mood in habits.moods
        ]
    ).T[..., None]
    switches = (1 - habits.switching) * np.eye(len(drifts)) + habits.switching * _MOOD_SHARES[:, None]
    chances = [1 - habits.faults - habits.breaks, *habits.faults * _FAULT_SHARES, *habits.breaks * _BREAK_SHARES]
    events = np.log(chances)[:, None, None]

    first = np.zeros((5, len(drifts), series))
    first[0] = np.log((cases + 0.5) / exposure)[np.arange(series), is_known.argmax(axis=1)]
    first[2], first[4] = _WIDEST, habits.first_slope**2
    weights, was_fault = _MOOD_SHARES[:, None] + np.zeros(series), np.zeros(series)
    moments, has_begun = _raw(first) * weights, np.logical_or.accumulate(is_known, axis=1)
    priors, posteriors = np.empty((2, periods, 5, series))
    moods, surprise = np.empty((periods, series, len(drifts))), np.empty((periods, series))
    for at in range(periods):
        weights = switches @ weights
        state = _a_period_on(_central(switches @ moments / weights), drifts, wanders, lasting)
        if not has_begun[:, at].all():
            state = np.where(has_begun[:, at], state, first)
        spread = doubt[:, at] + loudness * noise[:, at]
        updated, evidence = _after_count(state, cases[:, at], log_exposure[:, at], spread, counts.lag[:, at])
        joint = events + (_FAULTS > 0) * np.log1p(_FAULT_RUNS * was_fault) + evidence * is_known[:, at]
        joint = np.exp(joint - joint.max(axis=(0, 1))) * weights + 1e-30
        joint /= joint.sum(axis=(0, 1))

        befell = joint.sum(axis=1)
        was_fault = befell[1:_FIRST_BREAK].sum(axis=0) ** 2
        priors[at] = (_raw(state) * weights).sum(axis=1)
        priors[at, 2:] += _BREAKS[..., 0, 0] @ befell
        moments, weights = _by_mood(_raw(updated) * joint), _by_mood(joint)
        posteriors[at], moods[at], surprise[at] = moments.sum(axis=1), weights.T, 1 - befell[0]
    drift, kept = np.exp(moods @ np.log(drifts[:, 0])).T, (moods @ lasting[:, 0]).T
    trending = moods[..., _TRENDING].T
    return Course(habits, *_matrices(posteriors), drift, kept, trending, noise, surprise.T, *_matrices(priors))


def _a_period_on(state: Floats, drifts: Floats, wanders: Floats, lasting: Floats) -> Floats:
    level, slope, level_variance, shared, slope_variance = state
    reach = (1 + lasting) / 2
    level = level + reach * slope
    level_variance = level_variance + reach * (2 * shared + reach * slope_variance) + wanders + drifts / 3
    shared = lasting * (shared + reach * slope_variance) + drifts / 2
    # Through a long silence the curve must not sink, nor its doubt grow, without end.
    narrowing = np.minimum(_WIDEST / level_variance, 1)
    return np.array(
        [
            np.maximum(level, _LOWEST),
            np.where(level < _LOWEST, 0.0, lasting * slope),
            level_variance * narrowing,
            shared * np.sqrt(narrowing),
            lasting**2 * slope_variance + drifts,
        ]
    )


def _after_count(
    state: Floats, cases: Floats, log_exposure: Floats, spread: Floats, lag: Floats
) -> tuple[Floats, Floats]:
    """The state and the log evidence, for each thing that may have befallen the count."""
    (level, slope), (level_variance, shared, slope_variance) = state[:2], state[2:, None] + _BREAKS
    by_level, by_slope = level_variance - lag * shared, shared - lag * slope_variance
    variance = by_level - lag * by_slope + spread + _FAULTS
    score, information, evidence = _weigh(cases, level - lag * slope + log_exposure, variance)
    updated = [
        level + by_level * score,
        slope + by_slope * score,
        level_variance - by_level**2 * information,
        shared - by_level * by_slope * information,
        slope_variance - by_slope**2 * information,
    ]
    return np.array(updated), evidence


def _by_mood(values: Floats) -> Floats:
    """Summed over what befell the count. A break turns the mood wild, which keeps it apart from the other readings."""
    sums: Floats = values[..., :_FIRST_BREAK, :, :].sum(axis=-3)
    sums[..., _WILD, :] += values[..., _FIRST_BREAK:, :, :].sum(axis=(-3, -2))
    return sums


def _raw(state: Floats) -> Floats:
    """Moments about zero, which can be averaged."""
    moments = state.copy()
    moments[2:4] += state[0] * state[:2]
    moments[4] += state[1] ** 2
    return moments


def _central(moments: Floats) -> Floats:
    moments[2:4] -= moments[0] * moments[:2]
    moments[4] -= moments[1] ** 2
    return moments


def _matrices(moments: Floats) -> tuple[Floats, Floats]:
    state = _central(moments.transpose(1, 2, 0)).transpose(1, 2, 0)
    return state[..., :2], state[..., [[2, 3], [3, 4]]]


def _weigh(cases: Floats, expected: Floats, variance: Floats) -> tuple[Floats, Floats, Floats]:
    """A Poisson count whose log mean is normal: the slope and curvature of its log evidence, and that evidence."""
    mode = (expected / variance + (cases + 0.5) * np.log(cases + 0.5)) / (1 / variance + cases + 0.5)
    for _ in range(2):
        mean = np.exp(mode)
        precision = 1 / variance + mean
        mode += np.minimum((cases - mean - (mode - expected) / variance) / precision, 1)
    mean = np.exp(mode)
    precision = 1 / variance + mean
    evidence = cases * mode - mean - 0.5 * ((mode - expected) ** 2 / variance + np.log(variance * precision))
    # The posterior is skewed, so its mean lies below its mode.
    shift = mode - expected - np.minimum(0.5 * mean / precision**2, 1)
    return shift / variance, mean / (variance * precision), evidence


def _noise(cases: Floats, exposure: Floats, habits: Habits) -> Floats:
    """From how far each recent count lay from the line between its neighbours. A few wild ones count for little."""
    logs, chance = np.log((cases + 0.5) / exposure), 1 / (cases + 1)
    bends, by_chance = np.full((2, *cases.shape), np.nan)
    for row, (values, chances) in enumerate(zip(logs, chance, strict=True)):
        if len(known := np.flatnonzero(~np.isnan(values))) > 2:
            bends[row, known[2:]] = np.abs(np.diff(values[known], 2)) / np.sqrt(6)
            by_chance[row, known[2:]] = np.convolve(chances[known], [1 / 6, 4 / 6, 1 / 6], "valid")
    weight = np.nan_to_num(1 / (1 + 20 * by_chance) ** 2)

    def lately(values: Floats, prior: float) -> Floats:
        """Up to the period before, so that a wild count does not excuse itself."""
        total, size = fading_sums(np.array([np.nan_to_num(values) * weight, weight]), 1 - 1 / habits.memory)
        mean: Floats = (total + 0.5 * prior) / (size + 0.5)
        return mean

    # 0.822 is the mean square root of the size of a standard normal value.
    whole = (lately(np.sqrt(bends), 0.35) / 0.822) ** 4
    return habits.noise * np.maximum(whole - lately(np.nan_to_num(by_chance) ** 0.25, 0) ** 4, 0.05 * whole)
