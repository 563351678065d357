"""The case reproduction number of Wallinga and Teunis 2004, from daily counts as in Lin 2010."""

import numpy as np

from fangyi.epi.arrays import Floats, trailing_sum
from fangyi.epi.delay import Delay
from fangyi.epi.renewal import infection_pressure
from fangyi.epi.serial import SerialInterval
from fangyi.growth.models.estimate import ENOUGH_CASES, Epidemic, Estimate, Status, gamma_estimate

# Of a window's offspring, the share that must have had time to appear for R to be settled, and to be given at all.
_SETTLED = 0.95
_VISIBLE = 0.1


def offspring_per_case(local: Floats, cases: Floats, interval: Delay) -> Floats:
    """For a case on each day, the later cases it explains: Σ w(lag) × local(day + lag) / pressure(day + lag)."""
    pressure = infection_pressure(cases, interval)
    per_pressure = np.divide(local, pressure, out=np.zeros(len(cases)), where=pressure > 0)
    return infection_pressure(per_pressure[::-1], interval)[::-1]


def as_published(epidemic: Epidemic, interval: Delay, window: int) -> tuple[Floats, Floats]:
    """Lin 2010's daily R, which is 0 on a day without cases, and its plain mean over `window` days."""
    local = epidemic.daily_local()
    cases = local + epidemic.imported
    daily = offspring_per_case(local, cases, interval) * (cases > 0)
    mean = trailing_sum(daily, window) / window
    mean[: window - 1] = np.nan
    return daily[epidemic.last], mean[epidemic.last]


def wallinga_teunis(epidemic: Epidemic, interval: SerialInterval, window: int, level: float) -> Estimate:
    """Offspring per case in the `window` days up to each period's last.

    Each case counts only for the share of its offspring that has had time to appear (Cauchemez et al. 2006), so R
    does not fall to zero at the end. The interval takes the number of offspring as Poisson.
    """
    local, last = epidemic.daily_local(), epidemic.last
    cases = local + epidemic.imported
    parents = trailing_sum(cases, window)[last]

    def offspring_and_exposure(serial: Delay) -> tuple[Floats, Floats]:
        seen = infection_pressure(np.ones(len(cases)), serial)[::-1]
        offspring = cases * offspring_per_case(local, cases, serial)
        return trailing_sum(offspring, window)[last], trailing_sum(cases * seen, window)[last]

    def r_under(serial: Delay) -> Floats:
        return _ratio(*offspring_and_exposure(serial))

    offspring, exposure = offspring_and_exposure(interval.central)
    r = _ratio(offspring, exposure)
    _, lower, upper, p_growing = gamma_estimate(
        offspring + 0.5, np.where(exposure > 0, exposure, np.nan), interval.log_variance(r_under), level
    )
    early = last + 1 < window
    status = np.select(
        [early, parents < ENOUGH_CASES - 1e-9, exposure < _SETTLED * parents],
        [Status.TOO_EARLY, Status.FEW_CASES, Status.PROVISIONAL],
        Status.OK,
    )
    extra = {"r_uncorrected": np.where(early, np.nan, _ratio(offspring, parents))}
    hidden = early | (exposure <= _VISIBLE * parents)
    return Estimate(r, np.fmin(lower, r), upper, p_growing, status, extra).without(hidden)


def _ratio(top: Floats, bottom: Floats) -> Floats:
    ratio: Floats = np.divide(top, bottom, out=np.full(len(top), np.nan), where=bottom > 0)
    return ratio
