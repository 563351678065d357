"""The one interface that every forecast model has."""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import lru_cache
from typing import ClassVar

import numpy as np
from scipy import special

from fangyi.core.notes import Refusal
from fangyi.epi.arrays import Floats, Ints
from fangyi.forecasting.models.history import LEAST_PERIODS, LONGEST_GAP, STRIDE, History
from fangyi.forecasting.models.quantiles import LEVELS, at_scores, of_draws
from fangyi.forecasting.models.turn_features import turn_features_of
from fangyi.forecasting.models.windows import EVER, highest, total

# Keeps a runaway path within what a random number generator takes.
LARGEST = 1e13
_PATHS = 2000
_SCORES = special.ndtri((np.arange(_PATHS) + 0.5) / _PATHS)
_MOST_MULTIPLE = 1000
# The least and the most of a step's variance that it shares with others, and how fast near and far steps part.
_LEAST_SHARED, _MOST_SHARED, _PARTING = 0.3, 0.95, 0.12


class ForecastModel:
    """Subclass this, and give an instance to `forecast` or `backtest` as `model`, or as a `member` of the ensemble.

    Implement `predict`, which sees one series up to one date. To pool series, use covariates or work on many dates at
    once, implement `project` instead, and take care to use nothing that follows each origin.
    """

    name = "ForecastModel"
    """In tables. By default, the class's."""
    levels: ClassVar[Floats] = LEVELS
    """Those of the 23 quantiles, from 0.01 to 0.99."""
    learning: int = 0
    """The strides of history with which a model that learns from the file has half its weight in an ensemble."""

    def __init_subclass__(cls) -> None:
        cls.name = vars(cls).get("name", cls.__name__)

    def least_periods(self, history: History) -> int:
        """The known counts that a series needs."""
        return LEAST_PERIODS

    def predict(self, counts: Floats, horizon: int) -> Floats | None:
        """Quantiles by step ahead and level, or None to make no forecast. Any count but the last may be NaN."""
        raise NotImplementedError

    def project(self, history: History, origins: Ints, horizon: int) -> Floats:
        """Quantiles by origin, series, step ahead and level. A series with no count at the origin may have any."""
        quantiles = np.full((len(origins), len(history.counts), horizon, len(LEVELS)), np.nan)
        is_wanted = (history.gaps(origins) == 0) & history.has_counts(origins, self.least_periods(history))
        for position, series in np.argwhere(is_wanted).tolist():
            if (predicted := self._predict_at(history, series, int(origins[position]), horizon)) is not None:
                if np.shape(predicted) != (wanted := (horizon, len(LEVELS))):
                    raise Refusal(
                        "error.model_shape", name=self.name, shape=str(np.shape(predicted)), wanted=str(wanted)
                    )
                quantiles[position, series] = predicted
        return quantiles

    def _predict_at(self, history: History, series: int, origin: int, horizon: int) -> Floats | None:
        counts = history.counts[series, : origin + 1]
        return self.predict(counts[np.argmax(~np.isnan(counts)) :].copy(), horizon)

    def forecast(self, history: History, origins: Ints, horizon: int) -> Floats:
        """As `project`, in whole counts, and from a series' last known count. NaN where there is no forecast."""
        gaps = history.gaps(origins)
        is_possible = (gaps <= LONGEST_GAP[history.step]) & history.has_counts(origins, self.least_periods(history))
        quantiles = np.full((*gaps.shape, horizon, len(LEVELS)), np.nan)
        if not is_possible.any():
            return quantiles
        at, series = np.nonzero(is_possible)
        gaps = gaps[at, series]
        starts, which = np.unique(origins[at] - gaps, return_inverse=True)
        projected = self.project(history, starts, horizon + int(gaps.max()))
        projected = projected[which[:, None], series[:, None], gaps[:, None] + np.arange(horizon)]
        ceiling = self.ceilings(history)[series, starts[which]]
        quantiles[at, series] = history.rounded(np.clip(np.sort(projected, axis=-1), 0, ceiling[:, None, None]))
        return quantiles

    def paths(self, history: History, series: int, quantiles: Floats, rng: np.random.Generator) -> Floats:
        """Possible futures from the last period, one to a column, that have the given quantiles at each step.

        The part of a step's spread that is noise is its own, and the rest is shared more with near steps than far."""
        steps = np.arange(1, len(quantiles) + 1) + history.size - 1 - history.last_known(series)
        low, middle, high = np.sqrt(quantiles[:, np.isin(LEVELS, [0.05, 0.5, 0.95])]).T
        spread = (high - low) / 3.29
        noise = 0.25 + (turn_features_of(history).jitter[series, -1] * middle / 2) ** 2
        lasting = np.sqrt(np.clip(1 - noise / (spread**2 + 0.05), _LEAST_SHARED, _MOST_SHARED))
        correlation = (
            np.outer(lasting, lasting) * (np.minimum.outer(steps, steps) / np.maximum.outer(steps, steps)) ** _PARTING
        )
        np.fill_diagonal(correlation, 1.0)
        scores = np.linalg.cholesky(correlation) @ rng.standard_normal((len(steps), _PATHS))
        # Each step takes every rank once, so that the paths agree with its quantiles.
        np.put_along_axis(scores, np.argsort(scores, axis=1), history.rounded(at_scores(quantiles, _SCORES)), axis=1)
        return np.minimum(scores, float(self.ceilings(history)[series, -1]))

    def ceilings(self, history: History) -> Floats:
        """By series and origin, the most that is forecast: a few recent cases cannot support very many."""
        return _ceilings(history)


def paths_of(model: ForecastModel, history: History, series: int, quantiles: Floats, seed: int) -> Floats:
    """By step ahead and draw. They and the series' `quantiles` are in the file's own unit."""
    rng = np.random.default_rng(seed)
    if history.scale is None:
        return model.paths(history, series, quantiles, rng)
    scale = replace(history.scale, units=history.scale.units[[series]])
    paths: Floats = scale.values(model.paths(history, series, scale.counts(quantiles[None])[0], rng)[None])[0]
    return paths


@lru_cache(maxsize=1)
def _ceilings(history: History) -> Floats:
    recent = total(history.counts, 4 * STRIDE[history.step])
    return np.rint((np.nan_to_num(highest(history.counts, EVER)) + 5) * np.minimum(3 + recent, _MOST_MULTIPLE))


class PathModel(ForecastModel, ABC):
    """A model that simulates its futures, one series and origin at a time."""

    def __init__(self, seed: int) -> None:
        self.seed = seed

    @abstractmethod
    def simulate(self, history: History, series: int, origin: int, horizon: int) -> Floats | None:
        """Counts by step ahead and draw; None where the model cannot be fitted."""

    def parameters(self, history: History, series: int) -> dict[str, Floats]:
        """Draws of those worth showing, as fitted at the series' last count."""
        return {}

    def generator(self) -> np.random.Generator:
        """The same for every forecast, so that none depends on which others are made."""
        return np.random.default_rng(self.seed)

    def _predict_at(self, history: History, series: int, origin: int, horizon: int) -> Floats | None:
        draws = self.simulate(history, series, origin, horizon)
        return None if draws is None else of_draws(draws)

    def paths(self, history: History, series: int, quantiles: Floats, rng: np.random.Generator) -> Floats:
        gap = history.size - 1 - history.last_known(series)
        draws = self.simulate(history, series, history.last_known(series), gap + len(quantiles))
        assert draws is not None
        return np.minimum(draws[gap:], float(self.ceilings(history)[series, -1]))
