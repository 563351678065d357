"""The neural model's inputs. Any change here needs the network trained again: see `training/`."""

import numpy as np

from fangyi.data.calendar import YEAR_DAYS
from fangyi.epi.arrays import Floats, Ints
from fangyi.forecasting.models.history import History
from fangyi.forecasting.models.turn_features import TurnFeatures, over_years
from fangyi.forecasting.models.windows import EVER, carried, highest, known, lagged, mean, pooled, total

# The stretches of the recent past that are compared with the present level, as (length, periods ago).
_COARSE = ((1, 0), (1, 1), (1, 2), (1, 3), (1, 4), (2, 5), (3, 7), (5, 10), (10, 15))
_STRETCHES = {
    "day": ((1, 0), (2, 1), (4, 3), (3, 7), (4, 10), (7, 14), (7, 21), (14, 28), (28, 42), (70, 70)),
    "week": _COARSE,
    "month": _COARSE,
    "quarter": _COARSE,
    "year": _COARSE,
}
# In strides: how long ago a peak must be to belong to an earlier wave.
_EARLIER_WAVE = 20
# In weeks from Christmas: the middles of the spells that schools' holidays and travel set apart.
_FESTIVE_WEEKS = (-4.3, -2, -1, 0, 1, 2, 3, 5)


class Features:
    """For forecasts from `origins`. Changes are in units of each series' volatility, so that size matters little."""

    def __init__(self, signs: TurnFeatures, origins: Ints) -> None:
        self._signs, self._origins = signs, origins
        self._unit = signs.volatility[:, origins]
        self._weights = signs.reliability[:, origins]
        columns = [
            values[:, origins] for part in (_course, _noise, _position, _wave, _season) for values in part(signs)
        ]
        self.state = self._stacked([*columns, *_neighbours(signs, origins), *_calendar(signs.history, origins)])
        """By series, origin and feature: what is the same for every step ahead."""

    def ahead(self, step: int) -> Floats:
        """By series, origin and feature: what is known of the period that is forecast."""
        signs, origins = self._signs, self._origins
        start, end = signs.past_years(origins, step)
        change, years = over_years(end - start), (~np.isnan(start)).sum(axis=0)
        sharp = signs.seasonal_change(origins, step, is_sharp=True)
        disagreement = over_years(np.abs(end - start - change))
        changes = [change, sharp - change, disagreement]
        changes += [self._pooled(values) for values in changes]
        scale = self._unit * np.sqrt(max(step / signs.stride, 1))
        to_usual = over_years(end - signs.level[:, origins])
        return self._stacked(
            [
                *(np.arcsinh(values / scale) for values in changes),
                np.arcsinh(to_usual),
                np.arcsinh(self._pooled(to_usual)),
                years / (years + 2),
                np.arcsinh(np.log(signs.reporting.factors(origins, step)) / 0.2),
                np.full((1, 1), np.log(step)),
                np.full((1, 1), 1 / step),
                *_calendar(signs.history, origins + step),
            ]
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
        np.arcsinh(np.log(signs.exposure) / 0.2),
        np.arcsinh(np.log(lagged(signs.exposure, 1)) / 0.2),
    ]


def _wave(signs: TurnFeatures) -> list[Floats]:
    """How far the present wave has gone, against those before it."""
    stride, year, counts = signs.stride, signs.year, signs.history.counts
    steady = signs.log_mean(2 * stride)
    earlier = lagged(highest(steady, 4 * year), _EARLIER_WAVE * stride)
    latest = total(counts, _EARLIER_WAVE * stride) + 1
    largest = lagged(highest(latest, 4 * year), _EARLIER_WAVE * stride)
    changes = [signs.change(), lagged(signs.change(), stride), lagged(signs.change(2), 2 * stride) / 2]
    marks = [
        signs.level - earlier,
        np.log(latest / largest),
        np.log(latest / (stride * signs.count + 1)) - 2,
        signs.above_trough(12 * stride),
        signs.below_peak(6 * stride),
        *(change / 0.2 for change in changes),
    ]
    change = signs.change(2)
    return [
        *map(np.arcsinh, marks),
        *(np.arcsinh(signs.pooled(mark)) for mark in marks),
        1.0 * np.isnan(earlier),
        signs.pooled(np.sign(change)),
        np.log(signs.pooled(np.abs(change - signs.pooled(change))) + 0.03),
        # Large places have the clearest counts, and often turn first.
        *(np.arcsinh(pooled(change, np.sqrt(signs.count)) / 0.2) for change in changes),
    ]


def _season(signs: TurnFeatures) -> list[Floats]:
    """The yearly swing of the series' own past: its size, and where in it this period lies."""
    history = signs.history
    if history.step == "year":
        return []
    turn = np.exp(2j * np.pi * _year_shares(history, np.arange(history.size)))
    # Whole years only, and not the present wave, which other features describe.
    lag, swings, weight = signs.year // 4, np.zeros(signs.level.shape, complex), np.zeros(signs.level.shape)
    departure = known(signs.curve) * ~np.isnan(signs.curve)
    is_known = 1.0 * ~np.isnan(signs.curve)
    size = total(is_known, signs.year)
    cos, sin = (
        (
            total(departure * part, signs.year)
            - known(mean(signs.curve, signs.year)) * total(is_known * part, signs.year)
        )
        / (size + 1)
        for part in (turn.real, turn.imag)
    )
    is_whole = 1.0 * (size > 0.55 * signs.year) * (np.arange(history.size) >= 0.8 * signs.year)
    strength = np.zeros(signs.level.shape)
    for ago in range(lag, min(history.size, 6 * signs.year), signs.year):
        share = lagged(is_whole, ago, 0.0)
        swing = lagged(cos, ago, 0.0) + 1j * lagged(sin, ago, 0.0)
        swings, weight, strength = swings + share * swing, weight + share, strength + share * np.abs(swing)
    usual = 2 * swings / (weight + 0.3)
    now = usual * turn.conj()
    parts = [now.real, now.imag, np.abs(swings) / (strength + 0.1) * np.sqrt(weight)]
    if history.step == "week":
        parts += [usual.real, usual.imag]
    return [*map(np.arcsinh, parts), *(np.arcsinh(signs.pooled(part)) for part in parts)]


def _neighbours(signs: TurnFeatures, origins: Ints) -> list[Floats]:
    """What the series that have moved most like this one are doing, beyond what all are."""
    stride, unit = signs.stride, signs.volatility[:, origins]
    change = signs.change(3)
    own = known(np.tanh((change - signs.pooled(change)) / (3 * signs.volatility)) * signs.reliability)
    marks = [signs.change(), lagged(signs.change(2), stride), signs.above_mean]
    marks = [known(mark - signs.pooled(mark)) for mark in marks]
    found = np.zeros((len(marks) + 1, *unit.shape))
    for at, origin in enumerate(origins.tolist() if len(own) > 2 else ()):
        past = own[:, max(origin - 150 * stride, 0) : origin + 1]
        products = past @ past.T
        sizes = np.sqrt(np.diag(products) + stride)
        likeness = np.maximum(products / np.outer(sizes, sizes), 0) ** 2 * known(signs.reliability[:, origin])
        np.fill_diagonal(likeness, 0)
        whole = likeness.sum(axis=1) + 0.1
        found[:, :, at] = [*(likeness @ mark[:, origin] / whole for mark in marks), np.log(whole)]
    return [np.arcsinh(found[0] / unit), np.arcsinh(found[1] / unit), np.arcsinh(found[2]), found[3]]


def _year_shares(history: History, periods: Ints) -> Floats:
    """From 1 January to the middle of each period, in years."""
    edges = history.edges(max(int(periods.max()) + 1 - history.size, 0))
    shares: Floats = (edges[periods] + edges[periods + 1]) / 2 / YEAR_DAYS % 1
    return shares


def _calendar(history: History, periods: Ints) -> list[Floats]:
    """Only weekly series are many enough, in the training files, to learn the time of year from."""
    if history.step != "week":
        return []
    shares = _year_shares(history, periods)[None]
    weeks = ((shares + 0.5) % 1 - 0.5) * YEAR_DAYS / 7 + 1
    waves = [wave(2 * np.pi * shares * turns) for turns in (1, 2) for wave in (np.cos, np.sin)]
    return [*waves, *(np.exp(-((weeks - middle) ** 2)) for middle in _FESTIVE_WEEKS)]
