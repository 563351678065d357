"""Forecast from many histories, each as it stood at its own origin."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from fangyi.epi.arrays import Floats
from fangyi.forecasting.models.ensemble import Ensemble
from fangyi.forecasting.models.history import History
from fangyi.forecasting.models.model import ForecastModel
from fangyi.forecasting.models.quantiles import LEVELS


@dataclass(frozen=True, eq=False)
class Rolled:
    """Keyed by model, an ensemble's members included."""

    quantiles: dict[str, Floats] = field(default_factory=dict)
    """By history, series, step ahead and level."""
    weights: dict[str, Floats] = field(default_factory=dict)
    """By history and series."""
    heed: Floats | None = None
    """By history and series, from 0 to 1: how far the ensemble followed the signal."""


def forecast_each(models: Sequence[ForecastModel], histories: Sequence[History], horizon: int) -> Rolled:
    """From the last period of each history. They hold the same series, and come in order of length."""
    shape = (len(histories), len(histories[0].counts))
    rolled = Rolled(heed=None if histories[-1].signal is None else np.zeros(shape))
    for longest, positions in _nested(histories):
        origins = np.array([histories[at].size - 1 for at in positions])
        forecasts: dict[str, Floats] = {}
        for model in sorted(models, key=lambda model: not isinstance(model, Ensemble)):
            if isinstance(model, Ensemble):
                blend = model.blend(longest, origins, horizon)
                forecasts |= {model.name: blend.quantiles, **blend.members}
                for name, weights in blend.weights.items():
                    rolled.weights.setdefault(name, np.zeros(shape))[positions] = weights
                if rolled.heed is not None:
                    rolled.heed[positions] = blend.heed
            elif model.name not in forecasts:
                forecasts[model.name] = model.forecast(longest, origins, horizon)
        for name, quantiles in forecasts.items():
            rolled.quantiles.setdefault(name, np.empty((*shape, horizon, len(LEVELS))))[positions] = longest.as_values(
                quantiles
            )
    return rolled


def _nested(histories: Sequence[History]) -> list[tuple[History, list[int]]]:
    """No model looks past an origin, so one pass over a history serves all those that are just its beginning."""
    groups: list[tuple[History, list[int]]] = []
    for at in reversed(range(len(histories))):
        for longest, positions in groups:
            if longest.foresight == 0 and longest.begins_with(histories[at]):
                positions.append(at)
                break
        else:
            groups.append((histories[at], [at]))
    return groups
