"""The instantaneous R of Cori et al. 2013, equal to EpiEstim's with its default prior."""

import numpy as np

from fangyi.epi.arrays import Floats, trailing_sum
from fangyi.epi.delay import Delay
from fangyi.epi.renewal import infection_pressure
from fangyi.epi.serial import SerialInterval
from fangyi.growth.models.estimate import ENOUGH_CASES, Epidemic, Estimate, Status, gamma_estimate

# A gamma prior of mean 5 and SD 5.
_PRIOR_SHAPE = 1.0
_PRIOR_RATE = 0.2


def cori(epidemic: Epidemic, interval: SerialInterval, window: int, level: float) -> Estimate:
    """R over the `window` days up to each period's last: gamma with shape 1 + cases and rate 0.2 + pressure."""
    local, last = epidemic.daily_local(), epidemic.last
    cases = local + epidemic.imported

    def rate_under(serial: Delay) -> Floats:
        return _PRIOR_RATE + trailing_sum(infection_pressure(cases, serial), window)[last]

    shape, rate = _PRIOR_SHAPE + trailing_sum(local, window)[last], rate_under(interval.central)
    doubt = interval.log_variance(rate_under)
    r, lower, upper, p_growing = gamma_estimate(shape, rate, doubt, level)
    mean = shape / rate
    sd = mean * np.sqrt(1 / shape + doubt)

    early = (last < window) | (last + 1 <= interval.central.mean)
    # With less infection pressure than the prior is worth, the result would be mostly the prior.
    prior_rules = rate < 2 * _PRIOR_RATE
    unreported = trailing_sum(1.0 * ~np.isnan(epidemic.local.daily()), window)[last] == 0
    few = (trailing_sum(cases, window)[last] < ENOUGH_CASES - 1e-9) | unreported
    status = np.where(early | (prior_rules & ~few), Status.TOO_EARLY, np.where(few, Status.FEW_CASES, Status.OK))
    hidden = early | prior_rules | unreported
    extra = {"mean": np.where(hidden, np.nan, mean), "sd": np.where(hidden, np.nan, sd)}
    return Estimate(r, lower, upper, p_growing, status, extra).without(hidden)
