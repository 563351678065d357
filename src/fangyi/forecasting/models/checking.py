"""Test a user's forecast model, above all for using what it could not have known."""

import copy
from contextlib import suppress

import numpy as np

from fangyi.core.errors import worded_errors
from fangyi.core.notes import Refusal
from fangyi.core.wording import Wording
from fangyi.data.calendar import MEAN_DAYS, Step
from fangyi.epi.arrays import Floats, Ints
from fangyi.forecasting.models.history import History
from fangyi.forecasting.models.model import ForecastModel
from fangyi.forecasting.models.quantiles import LEVELS

# Long enough for a model that needs several years.
_PERIODS = {"day": 800, "week": 330, "month": 100, "quarter": 60, "year": 40}
_SERIES, _HORIZON, _LAST_ORIGINS = 3, 3, (13, 6)


def check_forecast_model(model: ForecastModel, step: Step = "week", covariates: int = 0) -> None:
    """Raise a `FangyiError` unless the model gives quantiles of the right shape, repeatably, from the past alone.

    It is run on invented counts of that `step`, with that many `covariates`, whose future is then changed and cut off.
    `forecast` and `backtest` make this check themselves. It cannot see a model that reads the future from elsewhere.
    """
    with worded_errors(Wording()):
        if step not in _PERIODS:
            raise Refusal("error.choice", option="step", value=str(step), choices=tuple(_PERIODS))
        check_model(as_model(model), step, covariates)


def as_model(model: object) -> ForecastModel:
    if isinstance(model, type) and issubclass(model, ForecastModel):
        with suppress(TypeError):
            return model()
    if not isinstance(model, ForecastModel):
        raise Refusal("error.not_a_model", value=repr(model)[:60])
    return model


class Guarded(ForecastModel):
    """A user's model, whose faults are laid to it on any counts."""

    def __init__(self, model: ForecastModel) -> None:
        self.name, self._model = model.name, model

    def least_periods(self, history: History) -> int:
        return self._model.least_periods(history)

    def project(self, history: History, origins: Ints, horizon: int) -> Floats:
        try:
            quantiles = np.asarray(self._model.project(history, origins, horizon), np.float64)
        except Refusal:
            raise
        except Exception as error:
            raise Refusal("error.model_failed", name=self.name, reason=repr(error)[:200]) from error
        if quantiles.shape != (wanted := (len(origins), len(history.counts), horizon, len(LEVELS))):
            raise Refusal("error.model_shape", name=self.name, shape=str(quantiles.shape), wanted=str(wanted))
        if np.isinf(quantiles).any():
            raise Refusal("error.model_quantiles", name=self.name)
        return np.where(np.isnan(quantiles).any(axis=(2, 3), keepdims=True), np.nan, quantiles)


def _copy_of(model: ForecastModel) -> ForecastModel:
    """So that it remembers nothing of one trial in the next, or in the real forecast."""
    try:
        return copy.deepcopy(model)
    except TypeError:
        return copy.copy(model)


def check_model(model: ForecastModel, step: Step, covariates: int, periods: int = 0) -> None:
    rng, size = np.random.default_rng(0), max(_PERIODS[step], periods + max(_LAST_ORIGINS))
    waves = 1.2 + np.sin(np.arange(size) * MEAN_DAYS[step] / 58 + np.arange(_SERIES)[:, None])
    values = np.concatenate([[rng.poisson(40 * waves)], rng.gamma(20, 1, (covariates, _SERIES, size))])
    origins = size - np.array(_LAST_ORIGINS)

    def projected(values: Floats, origins: Ints) -> Floats:
        given = values.copy()
        history = History(step, 0, given[0], given[1:] if covariates else None)
        quantiles = Guarded(_copy_of(model)).project(history, origins, _HORIZON)
        if not np.array_equal(given, values):
            raise Refusal("error.model_writes", name=model.name)
        return quantiles

    def differ(first: Floats, second: Floats) -> bool:
        return not np.allclose(first, second, rtol=1e-6, atol=1e-6, equal_nan=True)

    whole = projected(values, origins)
    if not np.isfinite(whole).all(axis=(2, 3)).any() or (np.diff(whole) < -1e-6).any():
        raise Refusal("error.model_quantiles", name=model.name)
    if differ(whole, projected(values, origins)):
        raise Refusal("error.model_random", name=model.name)
    for position, origin in enumerate(origins):
        changed = np.where(np.arange(size) > origin, 5 * values + 50, values)
        known = projected(values[..., : origin + 1], origins[: position + 1])[position]
        if differ(whole[position], projected(changed, origins)[position]) or differ(whole[position], known):
            raise Refusal("error.model_leaks", name=model.name)
