"""The three estimators behind one call."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import special

from fangyi.epi.arrays import Floats, trailing_sum
from fangyi.epi.delay import Delay
from fangyi.epi.serial import SerialInterval
from fangyi.growth.models.cori import cori
from fangyi.growth.models.estimate import Epidemic, Estimate, Status, widened
from fangyi.growth.models.wallinga_teunis import wallinga_teunis


@dataclass(frozen=True)
class Method:
    name: Literal["smooth", "cori", "wallinga-teunis"]
    interval: SerialInterval
    window: int | None
    """By default a week, or a month for monthly counts."""
    delay: Delay | None
    level: float


def estimate_r(epidemic: Epidemic, method: Method) -> Estimate | None:
    """None where the arithmetic breaks down, so that one strange series does not stop the others."""
    estimate = _estimate(epidemic, method)
    if estimate is None or epidemic.closed is None or epidemic.last[0] > epidemic.first[0]:
        return estimate
    # Until a closure is over, and has left any window, the last counts say little about R.
    reach = 1 if method.name == "smooth" else _window(epidemic, method)
    is_disturbed = trailing_sum(epidemic.closed.sum(axis=1, dtype=np.float64), reach)[epidemic.last] > 0
    is_ongoing = np.logical_and.accumulate(is_disturbed[::-1])[::-1] & (estimate.status == Status.OK)
    return replace(estimate, status=np.where(is_ongoing, Status.PROVISIONAL, estimate.status))


def _window(epidemic: Epidemic, method: Method) -> int:
    return method.window or (30 if epidemic.last[0] - epidemic.first[0] > 20 else 7)


def _estimate(epidemic: Epidemic, method: Method) -> Estimate | None:
    if method.name != "smooth":
        return (
            _classical(epidemic, method)
            if epidemic.unreported is None
            else _completed(epidemic, epidemic.unreported, method)
        )
    from fangyi.growth.models.smooth import smooth  # Its linear algebra is slow to import.

    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            return smooth(epidemic, method.interval, method.delay, method.level)
    except (np.linalg.LinAlgError, FloatingPointError):
        return None


def _classical(epidemic: Epidemic, method: Method) -> Estimate:
    window = _window(epidemic, method)
    return (cori if method.name == "cori" else wallinga_teunis)(epidemic, method.interval, window, method.level)


def _completed(epidemic: Epidemic, unreported: Floats, method: Method) -> Estimate:
    """Multiple imputation: the estimate from the median nowcast, widened by how it varies between draws."""

    def with_cases(missing: Floats) -> Estimate:
        local = epidemic.local
        added = np.cumsum(np.concatenate([[0.0], missing]))
        counts = local.counts + added[local.last + 1] - added[local.first]
        return _classical(replace(epidemic, local=replace(local, counts=counts)), method)

    central = with_cases(np.median(unreported, axis=0))
    with np.errstate(divide="ignore", invalid="ignore"):
        doubt = np.nan_to_num(np.log([with_cases(draw).r for draw in unreported]).var(axis=0))
        lower, upper = widened(central.r, central.lower, central.upper, doubt, method.level)
        sd = np.log(upper / lower) / (2 * special.ndtri((1 + method.level) / 2))
        p_growing = special.ndtr(np.log(central.r) / sd)
    moved = doubt > 1e-12
    return replace(
        central,
        lower=np.where(moved, lower, central.lower),
        upper=np.where(moved, upper, central.upper),
        p_growing=np.where(moved, p_growing, central.p_growing),
    )
