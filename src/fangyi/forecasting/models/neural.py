"""A small neural network that has learnt, from simulated epidemics alone, what tends to follow a given past."""

from functools import cache
from pathlib import Path

import numpy as np

from fangyi.epi.arrays import Floats, Ints
from fangyi.forecasting.models.features import Features
from fangyi.forecasting.models.history import History
from fangyi.forecasting.models.model import ForecastModel
from fangyi.forecasting.models.quantiles import MEDIAN
from fangyi.forecasting.models.turn_features import turn_features_of
from fangyi.forecasting.models.zeros import with_zeros

WEIGHTS = Path(__file__).parent / "weights"


class Neural(ForecastModel):
    name = "neural"

    def project(self, history: History, origins: Ints, horizon: int) -> Floats:
        features, steps = Features(turn_features_of(history), origins), []
        for step in range(1, horizon + 1):
            centre, scale = features.centre_and_scale(step)
            scores = _network(features.ahead(step), history.step)
            steps.append(np.expm1(np.minimum(centre[..., None] + scale[..., None] * scores, 40)))
        return with_zeros(history, origins, np.stack(steps, axis=2).transpose(1, 0, 2, 3))


def _network(inputs: Floats, step: str) -> Floats:
    *hidden, output = _layers(step)
    values = inputs.reshape(-1, inputs.shape[-1])
    for layer in hidden:
        values = np.maximum(values @ layer[:-1] + layer[-1], 0)
    values = values @ output[:-1] + output[-1]
    # The outputs are the median and the gaps between quantiles, so quantiles cannot cross.
    ladder = np.cumsum(np.logaddexp(0, values[:, 1:]), axis=1)
    ladder = np.column_stack([np.zeros(len(ladder)), ladder])
    scores: Floats = values[:, :1] + ladder - ladder[:, MEDIAN, None]
    return scores.reshape(*inputs.shape[:-1], -1)


@cache
def _layers(step: str) -> list[Floats]:
    """Each is a matrix of weights with the biases as its last row."""
    with np.load(WEIGHTS / f"{step}.npz") as stored:
        return [stored[name].astype(np.float64) for name in sorted(stored)]
