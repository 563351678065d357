"""Small neural networks that have learnt, from simulated and real epidemics, what tends to follow a given past.

`weights/manifest.json` says what they were trained on, and how.
"""

import os
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fangyi.core.notes import Refusal
from fangyi.epi.arrays import Floats, Ints
from fangyi.forecasting.models.familiar import is_unfamiliar
from fangyi.forecasting.models.features import Features
from fangyi.forecasting.models.history import History
from fangyi.forecasting.models.model import ForecastModel
from fangyi.forecasting.models.quantiles import LEVELS, MEDIAN
from fangyi.forecasting.models.turn_features import turn_features_of
from fangyi.forecasting.models.zeros import with_zeros

WEIGHTS = Path(__file__).parent / "weights"
Singles = NDArray[np.float32]
# Forecasts that go through the networks together, which bounds the memory that they take.
_AT_ONCE = 4000


class Neural(ForecastModel):
    """It makes no forecast of a series that is unlike any that it has learnt from."""

    name = "neural"

    def project(self, history: History, origins: Ints, horizon: int) -> Floats:
        networks = _networks(Path(os.environ.get("FANGYI_WEIGHTS") or WEIGHTS) / f"{history.step}.npz")
        features, steps = Features(turn_features_of(history), origins), range(1, horizon + 1)
        state = _rows(features.state)
        parts = [slice(start, start + _AT_ONCE) for start in range(0, len(state), _AT_ONCE)]
        trunks = [networks.trunk(state[part]) for part in parts]
        quantiles = np.empty((len(origins), len(history.counts), horizon, len(LEVELS)))
        for step in steps:
            (centre, scale), ahead = features.centre_and_scale(step), _rows(features.ahead(step))
            scores = np.vstack([networks.scores(trunk, ahead[part]) for trunk, part in zip(trunks, parts, strict=True)])
            logs = centre[..., None] + scale[..., None] * scores.reshape(*centre.shape, -1)
            quantiles[:, :, step - 1] = np.expm1(np.minimum(logs, 40)).swapaxes(0, 1)
        return np.where(
            is_unfamiliar(history, origins)[..., None, None], np.nan, with_zeros(history, origins, quantiles)
        )


class Networks:
    """Several trainings of one design. A layer is, for each of them, a matrix with the biases as its last row."""

    def __init__(self, arrays: dict[str, Singles]) -> None:
        self._arrays = arrays

    def trunk(self, state: Singles) -> Singles:
        """By network and row: what every step ahead starts from."""
        *hidden, last = sorted(name for name in self._arrays if name.startswith("trunk"))
        for name in hidden:
            state = np.maximum(self._layer(name, state), 0)
        return self._layer(last, state)

    def scores(self, trunk: Singles, ahead: Singles) -> Singles:
        """By row and level: the mean of the networks' quantiles."""
        values = trunk + self._layer("ahead", ahead)
        for name in ("head0", "head1"):
            values = self._layer(name, np.maximum(values, 0, out=values))
        # The outputs are the median and the gaps between quantiles, so quantiles cannot cross.
        gaps = np.maximum(values[..., 1:], 0) + np.log1p(np.exp(-np.abs(values[..., 1:])))
        ladder = np.pad(np.cumsum(gaps.mean(axis=0), axis=1), ((0, 0), (1, 0)))
        scores: Singles = values[..., :1].mean(axis=0) + ladder - ladder[:, MEDIAN, None]
        return scores

    def _layer(self, name: str, values: Singles) -> Singles:
        matrices = self._arrays[name]
        outputs = values @ matrices[:, :-1]
        outputs += matrices[:, -1:]
        return outputs


def _rows(features: Floats) -> Singles:
    return features.reshape(-1, features.shape[-1]).astype(np.float32)


@cache
def _networks(path: Path) -> Networks:
    if not path.is_file():
        raise Refusal("error.no_weights", path=str(path))
    with np.load(path) as stored:
        return Networks({name: stored[name].astype(np.float32) for name in stored})
