"""A regression of the coming change in log counts on lags, season, trend and covariates (after Liao 2023, eq. 3-36).

Each step ahead has its own regression, shared by all series. It starts from the coefficients of a damped trend, and
moves away from them as outcomes become known. Its spread is that of its own past errors.
"""

import numpy as np

from fangyi.epi.arrays import Floats, Ints
from fangyi.forecasting.models.history import History
from fangyi.forecasting.models.model import ForecastModel
from fangyi.forecasting.models.spread import count_quantiles, error_variance
from fangyi.forecasting.models.terms import Terms
from fangyi.forecasting.models.turn_features import TurnFeatures, turn_features_of
from fangyi.forecasting.models.windows import known, lagged, mean
from fangyi.forecasting.models.zeros import with_zeros

# The SD of a stride's change in log incidence, by which outcomes are weighted against chance.
_USUAL_CHANGE = 0.1
# Errors beyond this many SDs count linearly, so that one faulty count does not decide a coefficient.
_HUBER = 1.5
# Of the errors of series in the same period.
_CORRELATION = 0.6
# The SD of a stride's error, before any error is known.
_FIRST_ERROR = 0.4


class Autoregressive(ForecastModel):
    name = "autoregressive"

    def __init__(self, learning: int = 15) -> None:
        self.learning = learning

    def least_periods(self, history: History) -> int:
        return 14 if history.step == "day" else 5

    def project(self, history: History, origins: Ints, horizon: int) -> Floats:
        signs = turn_features_of(history)
        terms = Terms(signs)
        # Busy periods matter most, to users and to scores in cases.
        busy = known((signs.count + 1) / (mean(signs.count, 3 * signs.year) + 1))
        steps = [_quantiles(signs, terms, busy, origins, step) for step in range(1, horizon + 1)]
        return with_zeros(history, origins, np.stack(steps, axis=2).transpose(1, 0, 2, 3))


def _quantiles(signs: TurnFeatures, terms: Terms, busy: Floats, origins: Ints, step: int) -> Floats:
    counts = signs.history.counts
    factor = signs.reporting.factors(np.arange(signs.history.size), step)
    offset = np.maximum(signs.floor, 0.5 / factor)
    later = np.full(counts.shape, np.nan)
    later[:, :-step] = counts[:, step:]
    outcome = np.where(np.isnan(counts), np.nan, np.log((later / factor + offset) / (signs.count + offset)))

    reach = terms.growth_reach(step)
    variance = (_USUAL_CHANGE * reach) ** 2 + 1 / (signs.count * factor + 1) + signs.chance**2
    # Forecasts that overlap share their errors, so rows are worth less than their number.
    worth = busy**0.3 / (signs.stride * np.sqrt(terms.strides(step)))
    change = np.clip(_running_fit(*terms.design(step), outcome, variance, worth, step), -20, 20)

    # The offset must not take a small count all the way to zero.
    least = 0.3 * signs.count * np.exp(np.minimum(change, 0))
    expected = np.maximum((signs.count + offset) * np.exp(change) - offset, least) * factor
    weight = (known(signs.reliability) + 0.01) * np.sqrt(busy)
    errors = (lagged(values, step) for values in (outcome - change, 1 / (expected + 1), weight))
    spread = error_variance(*errors, stride=signs.stride, first=(_FIRST_ERROR * reach) ** 2) + signs.chance**2 / 2
    return count_quantiles(expected[:, origins], spread[:, origins])


def _running_fit(
    design: Floats, prior: Floats, prior_sd: Floats, outcome: Floats, variance: Floats, worth: Floats, step: int
) -> Floats:
    """By series and period, the prediction of a regression on the outcomes that were known by then."""
    surprise = outcome - (design @ prior).T
    weight = known(worth / variance / np.maximum(1, np.abs(surprise) / np.sqrt(variance) / _HUBER))
    weight /= 1 + _CORRELATION * np.maximum((weight > 0).sum(axis=0) - 1, 0)
    weighted = (design * weight.T[..., None]).transpose(0, 2, 1)
    information = np.cumsum(weighted @ design, axis=0) + np.diag(prior_sd**-2)
    shift = np.linalg.solve(information, np.cumsum(weighted @ known(surprise).T[..., None], axis=0))[..., 0]
    coefficients = prior + lagged(np.asarray(shift.T, np.float64), step, 0.0).T
    predicted: Floats = (design @ coefficients[..., None])[..., 0].T
    return predicted
