"""The neural model's inputs. Any change here needs the network trained again: see `training/`."""

import numpy as np

from fangyi.epi.arrays import Floats, Ints
from fangyi.forecasting.models.turn_features import TurnFeatures, over_years
from fangyi.forecasting.models.windows import EVER, carried, known, lagged, mean, total

# The stretches of the recent past that are compared with the present level, as (length, periods ago).
_COARSE = ((1, 0), (1, 1), (1, 2), (1, 3), (1, 4), (2, 5), (3, 7), (5, 10), (10, 15))
_STRETCHES = {
    "day": ((1, 0), (2, 1), (4, 3), (3, 7), (4, 10), (7, 14), (7, 21), (14, 28), (28, 42), (70, 70)),
    "week": _COARSE,
    "month": _COARSE,
}


class Features:
    """For forecasts from `origins`. Changes are in units of each series' volatility, so that size matters little."""

    def __init__(self, signs: TurnFeatures, origins: Ints) -> None:
        self._signs, self._origins = signs, origins
        self._unit = signs.volatility[:, origins]
        self._weights = signs.reliability[:, origins]
        self._fixed = self._stacked(
            [values[:, origins] for part in (_course, _noise, _position) for values in part(signs)]
        )

    def ahead(self, step: int) -> Floats:
        """By series, origin and feature."""
        signs, origins = self._signs, self._origins
        start, end = signs.past_years(origins, step)
        change, years = over_years(end - start), (~np.isnan(start)).sum(axis=0)
        sharp = signs.seasonal_change(origins, step, is_sharp=True)
        disagreement = over_years(np.abs(end - start - change))
        changes = [change, sharp - change, disagreement]
        changes += [self._pooled(values) for values in changes]
        scale = self._unit * np.sqrt(max(step / signs.stride, 1))
        return np.concatenate(
            [
                self._fixed,
                self._stacked(
                    [
                        *(np.arcsinh(values / scale) for values in changes),
                        np.arcsinh(over_years(end - signs.level[:, origins])),
                        years / (years + 2),
                        np.log(signs.reporting.factors(origins, step)),
                        np.full((1, 1), np.log(step)),
                        np.full((1, 1), 1 / step),
                    ]
                ),
            ],
            axis=2,
        )

    def centre_and_scale(self, step: int) -> tuple[Floats, Floats]:
        """The network gives quantiles of (log(count + 1) - centre) / scale."""
        signs = self._signs
        count = signs.count[:, self._origins] * signs.reporting.factors(self._origins, step)
        return np.log1p(count), np.hypot(self._unit, 0.03) * (1 + step / signs.stride) ** 0.7

    def _pooled(self, values: Floats) -> Floats:
        weights = known(self._weights)
        pooled: Floats = (values * weights).sum(axis=0, keepdims=True) / (weights.sum(axis=0) + 1e-9)
        return pooled

    def _stacked(self, columns: list[Floats]) -> Floats:
        return np.clip(
            known(np.stack([np.broadcast_to(column, self._unit.shape) for column in columns], axis=2)), -8, 8
        )


def _course(signs: TurnFeatures) -> list[Floats]:
    """The shape of the recent past, in this series and in all of them."""
    columns, past = [], signs.level
    for length, lag in _STRETCHES[signs.history.step]:
        past = known(signs.log_mean(length, lag), past)
        height = past - signs.level
        unit = signs.volatility * np.sqrt(1 + lag / signs.stride)
        columns += [np.arcsinh(height / unit), np.arcsinh(signs.pooled(height) / unit)]
    return columns


def _noise(signs: TurnFeatures) -> list[Floats]:
    """How much of a change is noise, and how well past growth, other series and past years have foretold it."""
    stride, unit = signs.stride, signs.volatility
    change, longer, periods = signs.change(), signs.change(4), np.arange(signs.history.size)
    bend = np.abs(change - lagged(change, stride))
    single = signs.log_mean(1)
    jitter = np.abs(single - 2 * lagged(single, 1) + lagged(single, 2))
    shared = signs.pooled(change)
    weight = signs.reliability

    def agreement(first: Floats, other: Floats, strides: int) -> Floats:
        first, other = (weight * np.tanh(known(values) / (3 * unit)) for values in (first, other))
        products = [total(values, strides * stride) for values in (first * other, first**2, other**2)]
        return products[0] / (np.sqrt(np.abs(products[1] * products[2])) + 0.1 * stride)

    season = -signs.seasonal_change(periods, -4 * stride)
    sharp = -signs.seasonal_change(periods, -stride, is_sharp=True)
    records = [
        agreement(change, lagged(change, stride), 100),
        agreement(longer, lagged(signs.change(2), 4 * stride), 100),
        agreement(longer, season, 200),
        agreement(change, sharp, 200),
    ]
    return [
        np.log(unit),
        signs.chance / unit,
        *(np.log(signs.typical(bend, strides, unit) / unit + 0.05) for strides in (4, 12, 50)),
        np.log(signs.typical(jitter, 4, unit) / unit + 0.05),
        *(np.log(signs.typical(np.abs(longer), strides, 2 * unit) / unit + 0.05) for strides in (12, 100)),
        np.log(signs.typical(np.abs(change - shared), 20, unit) / unit + 0.05),
        np.log(signs.typical(np.abs(shared - lagged(shared, stride)), 20, 0.2) / unit + 0.05),
        agreement(change, lagged(change, stride), 15),
        agreement(longer, signs.pooled(longer), 100),
        *records,
        *map(signs.pooled, records),
        np.arcsinh(season / (2 * unit)),
        np.arcsinh(sharp / unit),
    ]


def _position(signs: TurnFeatures) -> list[Floats]:
    """Where the series stands against its own past, and how much past it has."""
    counts, year = signs.history.counts, signs.year
    is_known = 1.0 * ~np.isnan(counts)
    heights = [
        signs.above_mean,
        signs.above_season,
        signs.below_peak(),
        signs.below_peak(year // 3),
        signs.above_trough(year // 2),
        signs.above_trough(3 * year),
    ]
    heights = [carried(height) for height in heights]
    is_zero = np.where(np.isnan(counts), np.nan, counts == 0)
    return [
        *map(np.arcsinh, heights),
        *(np.arcsinh(signs.pooled(height)) for height in heights),
        np.arcsinh(signs.above_mean / (3 * signs.volatility)),
        np.minimum(signs.level, 9) / 3,
        signs.chance,
        np.log(total(is_known, EVER) + 1) / 2,
        np.log(total(counts, EVER) / (signs.count + 1) + 1) / 2,
        mean(is_known, 6 * signs.stride),
        mean(is_zero, 8 * signs.stride),
        np.log1p(known(signs.reliability).sum(axis=0, keepdims=True)),
        np.log(signs.exposure),
    ]
