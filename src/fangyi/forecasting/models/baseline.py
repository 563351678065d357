"""The forecast hubs' baseline: the last count, with past changes, up or down alike, as noise."""

import numpy as np

from fangyi.epi.arrays import Floats, Ints
from fangyi.forecasting.models.history import History
from fangyi.forecasting.models.model import ForecastModel
from fangyi.forecasting.models.quantiles import LEVELS, MEDIAN

_DRAWS = 500


class Baseline(ForecastModel):
    name = "baseline"

    def project(self, history: History, origins: Ints, horizon: int) -> Floats:
        # The hubs take the last count as it was published.
        values = history.values if history.raised is None else history.values / history.raised
        changes = np.abs(np.diff(values, axis=1))
        rng = np.random.default_rng(0)
        # Every step uses each quantile of the changes once, so there is little of chance in the result.
        orders = np.array([rng.permutation(_DRAWS) for _ in range(horizon)])
        signs = np.array([np.random.default_rng(step).choice([-1.0, 1.0], _DRAWS) for step in range(horizon)])
        shares = (np.arange(_DRAWS) + 0.5) / _DRAWS
        ranks = np.minimum((np.abs(2 * LEVELS - 1) * _DRAWS).astype(np.int64), _DRAWS - 1)
        sides = np.sign(np.arange(len(LEVELS)) - MEDIAN)

        quantiles = np.full((len(origins), len(changes), horizon, len(LEVELS)), np.nan)
        for at, origin in enumerate(np.maximum(origins, 1)):
            ordered = np.sort(changes[:, :origin], axis=1)
            sizes = np.count_nonzero(~np.isnan(ordered), axis=1)[:, None]
            sample = np.take_along_axis(ordered, (shares * sizes).astype(np.int64), axis=1)
            distances = np.sort(np.abs(np.cumsum(sample[:, orders] * signs, axis=1)), axis=2)
            quantiles[at] = values[:, origin, None, None] + sides * distances[:, :, ranks]
        is_share = history.scale is not None and history.scale.is_share
        return history.as_counts(np.minimum(quantiles, 1) if is_share else quantiles)
