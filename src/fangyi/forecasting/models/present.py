"""Start a forecast from the curve as it stands now.

The members of the ensemble read the level from the last week's counts. That is steady, but a backlog raises it and a
surge outruns it. `epi.course` knows both for what they are. Where it is sure that the level is elsewhere, the forecast
moves to its own; and where the last count is in doubt, the intervals reach to both readings.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from fangyi.epi.arrays import Bools, Floats, Ints
from fangyi.epi.course import HABITS, Counts
from fangyi.epi.spoiled import readings_of
from fangyi.forecasting.models.history import STRIDE, History
from fangyi.forecasting.models.quantiles import LEVELS, MEDIAN, NORMAL_SCORES
from fangyi.forecasting.models.spread import count_quantiles
from fangyi.forecasting.models.turn_features import turn_features_of

_FOLLOWED = {"day": 56, "week": 30, "month": 30}
_AT_ONCE = 500
# In SDs of the curve's level: the disagreement at which the forecast begins to move, and has moved all the way.
_NOTICED, _HEEDED = 3.0, 5.0
# On the log scale: a disagreement this small is the members' to judge.
_SLIGHT = 0.1
# The share of growth that lasts a stride, and the growth in a stride beyond which it fades faster.
_LASTING, _STEEP = 0.8, 2.0
# Growth in a stride, at which the curve's own forecast begins to be a floor, and is one.
_SURGE, _BUILDING = (0.5, 0.9), (0.15, 0.35)
# In years of counts: where a series begins to be, and is, known to the members through its seasons.
_SEASONED = (2.5, 4.0)
# The median of a busy daily series goes this share of the way to the curve's.
_DAILY_PULL = 0.4
# The cases in a week at which a series gets half that pull.
_BUSY = 20
# The SD of a stride's change in the slope.
_TURNING = 0.15
# A weekday with under this share of the usual count is closed.
_CLOSED = 0.15


@dataclass(frozen=True, eq=False)
class _Present:
    """By origin and series, on the log scale."""

    level: Floats
    slope: Floats
    level_variance: Floats
    slope_variance: Floats
    noise: Floats
    leap: Floats
    """From the level to that of the other reading, where the last counts are in doubt; otherwise 0."""
    is_upset: Bools
    """Whether spoiled counts lie in the stretch from which the members read the level."""
    earlier_slope: Floats
    """As it seemed a period before."""


def from_the_present(history: History, origins: Ints, quantiles: Floats) -> Floats:
    """`quantiles` is by origin, series, step ahead and level. The work is done on the logarithms of counts plus one."""
    if history.step not in _FOLLOWED:
        # A quarter or a year is too long for a backlog to move cases out of it, or for growth to carry on from it.
        return history.rounded(np.maximum(np.expm1(_with_late_reports(history, origins, np.log1p(quantiles))), 0))
    present, stride = _present(history, origins), STRIDE[history.step]
    own, unslowed = _curves_own(history, origins, present, quantiles.shape[2])
    logs, is_current = np.log1p(quantiles), history.gaps(origins) == 0

    gap = np.abs(own - logs)[:, :, 0, MEDIAN]
    doubt = np.sqrt(present.level_variance + present.slope_variance + _SLIGHT**2 + np.exp(-own[:, :, 0, MEDIAN]))
    weight = np.maximum(_ramp(gap / doubt, _NOTICED, _HEEDED), present.is_upset * _ramp(gap, _SLIGHT / 5, _SLIGHT))
    logs += (weight * is_current)[..., None, None] * (own - logs)

    # With some years behind them, the members know the seasons and their holidays, which the curve does not.
    years = np.cumsum(~np.isnan(history.counts), axis=1)[:, origins].T / turn_features_of(history).year
    is_young = 1 - _ramp(years, *_SEASONED)
    pace = (present.slope - np.sqrt(present.slope_variance) / 2) * stride
    surge = _ramp(pace * (0.6 + 0.4 * is_young), *_SURGE) * is_current
    # One high count, as in a holiday week, is no surge.
    surge *= _ramp(present.earlier_slope * stride, *_BUILDING)
    logs += surge[..., None, None] * np.maximum(unslowed - logs, 0)

    if history.step == "day":
        is_busy = np.nan_to_num(special.expit(present.level + np.log(stride / _BUSY)))
        pull = _DAILY_PULL * is_young * is_busy
        shift = pull[..., None, None] * (own - logs)[..., MEDIAN, None]
        # The tail that it moves away from stays where it is, since the members may be right.
        logs = np.maximum(logs + shift * np.clip(1 + np.sign(shift) * NORMAL_SCORES / 2, 0, 1), 0)

    # The outermost quantiles stand for the other reading.
    other = logs[..., MEDIAN, None] + present.leap[..., None, None]
    logs[..., :2], logs[..., -2:] = np.minimum(logs[..., :2], other), np.maximum(logs[..., -2:], other)
    moved = history.rounded(np.maximum(np.expm1(_with_late_reports(history, origins, logs)), 0))
    # A closed weekday, or a disease long absent, stays at zero.
    return np.where(quantiles[..., -1:] == 0, 0.0, moved)


def _curves_own(history: History, origins: Ints, present: _Present, horizon: int) -> tuple[Floats, Floats]:
    """The curve run on as its slope fades; and the same, with upper quantiles in which growth does not slow."""
    steps, stride = np.arange(1, horizon + 1), STRIDE[history.step]
    factors = np.stack([turn_features_of(history).reporting.factors(origins, int(step)).T for step in steps], axis=2)
    slope = np.nan_to_num(present.slope)[..., None]
    lasting = (_LASTING / (1 + np.abs(slope) * stride / _STEEP) ** 2) ** (1 / stride)
    reach = np.cumsum(lasting ** (steps - 0.5), axis=2)
    median = np.exp(np.minimum(present.level[..., None] + slope * reach, 28)) * factors
    variance = (
        (present.level_variance + present.noise)[..., None]
        + (present.slope_variance[..., None] + (slope / 2) ** 2) * reach**2
        + (_TURNING * steps / stride) ** 2
    )
    own = np.log1p(np.maximum(np.nan_to_num(count_quantiles(median, np.minimum(variance, 4))), 0))
    forgone = np.clip(slope * (steps - reach), 0, 3)[..., None]
    return own, np.where(LEVELS > 0.5, np.maximum(own, own[..., MEDIAN, None] + forgone * 0.75 * NORMAL_SCORES), own)


def _ramp(values: Floats, start: float, end: float) -> Floats:
    """From 0 to 1."""
    shares: Floats = np.nan_to_num(np.clip((values - start) / (end - start), 0, 1))
    return shares


def _with_late_reports(history: History, origins: Ints, logs: Floats) -> Floats:
    """Wider, by the doubt in a nowcast or in the revisions of the last stride."""
    if history.lateness is None:
        return logs
    arms = logs - logs[..., MEDIAN, None]
    strides = np.arange(1, logs.shape[2] + 1) / STRIDE[history.step]
    # In a nowcast, a level that is too low is a slope that is too low as well. Revisions, the networks half expect.
    growth = 1.2 if history.raised is None else 0.0
    sd = history.lateness[:, origins].T[..., None] * (1 + growth * np.minimum(strides, 3))
    widened: Floats = logs[..., MEDIAN, None] + np.sign(LEVELS - 0.5) * np.hypot(arms, sd[..., None] * NORMAL_SCORES)
    return widened


def _present(history: History, origins: Ints) -> _Present:
    """Each origin has its own stretch of the counts before it, since a later count can clear an earlier one."""
    length, habits = _FOLLOWED[history.step], HABITS[history.step]
    exposure = turn_features_of(history).exposure
    cases = np.where(exposure < _CLOSED, np.nan, history.counts)
    cases, exposure = (
        sliding_window_view(np.pad(values, ((0, 0), (length - 1, 0)), constant_values=np.nan), length, axis=1)[
            :, origins
        ]
        .transpose(1, 0, 2)
        .reshape(-1, length)
        for values in (cases, exposure)
    )
    parts: list[dict[str, Any]] = []
    for start in range(0, len(cases), _AT_ONCE):
        some = slice(start, start + _AT_ONCE)
        readings = readings_of(Counts.plain(cases[some], exposure[some]), habits)
        course = readings.main
        parts.append(
            {
                "level": course.mean[:, -1, 0],
                "slope": course.mean[:, -1, 1],
                "level_variance": course.covariance[:, -1, 0, 0],
                "slope_variance": course.covariance[:, -1, 1, 1],
                "noise": course.noise[:, -1],
                "leap": readings.other,
                "is_upset": readings.spoiled.any(axis=1),
                "earlier_slope": course.mean[:, -2, 1],
            }
        )
    joined: dict[str, Any] = {
        name: np.hstack([part[name] for part in parts]).reshape(len(origins), -1) for name in parts[0]
    }
    return _Present(**joined)
