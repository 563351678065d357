"""How weekdays, holidays and the length of a month scale a count, as learnt from the counts before it."""

from functools import cached_property

import numpy as np

from fangyi.data.calendar import MEAN_DAYS
from fangyi.epi.arrays import Floats, Ints
from fangyi.forecasting.models.feasts import CHRISTMAS, LUNAR_NEW_YEAR, Feast, feast_effects, shares_of
from fangyi.forecasting.models.history import History
from fangyi.forecasting.models.windows import known, lagged, mean, pooled, ratio, total

_WEEKS_REMEMBERED = 12
# Prior variances of a weekday's ratio to its week: shared by the series, and a series' own departure from that.
_SHARED_VARIANCE, _OWN_VARIANCE = 0.08, 0.03
_LEAST_FACTOR = 0.03
# Periods either side that show what a closed one would have had.
_CLOSURE_REACH = {"day": 7, "week": 2, "month": 1, "quarter": 1, "year": 1}
_CLOSURE_PRIOR = 0.3
_YEAR_OF_WEEKS = 53


class Reporting:
    def __init__(self, history: History) -> None:
        self._history = history

    def factors(self, origins: Ints, step: Ints | int) -> Floats:
        """By series and origin: a count `step` periods later, over what an average period would have."""
        history = self._history
        origins, step = np.broadcast_arrays(origins, step)
        factors = np.ones((len(history.counts), len(origins)))
        if history.step in ("month", "quarter"):
            factors *= np.diff(history.edges(int(step.max())))[origins + step] / MEAN_DAYS[history.step]
        if history.step == "day":
            factors *= self._weekdays[(origins + step) % 7, :, origins].T
        if history.closures is not None:
            factors *= np.exp((self._closure_effects[origins] * history.closures[origins + step]).sum(axis=1))
        for shares, effects in self._feasts:
            factors *= np.exp((effects[:, origins] * shares[origins + step]).sum(axis=2))
        return factors

    @cached_property
    def _feasts(self) -> list[tuple[Floats, Floats]]:
        history = self._history
        if history.step != "week":
            return []
        closures = history.closures
        # Where the days of a feast are known to be closed, they say more than its date does.
        feasts = [feast for feast in (CHRISTMAS, LUNAR_NEW_YEAR) if closures is None or not _is_closed(feast, history)]
        return [feast_effects(history, feast) for feast in feasts]

    @cached_property
    def _weekdays(self) -> Floats:
        """By weekday, series and origin. They average 1 over the week."""
        counts, closures = self._history.counts, self._history.closures
        size, window = self._history.size, 7 * _WEEKS_REMEMBERED
        if closures is not None:
            counts = np.where(closures[:size].any(axis=1), np.nan, counts)
        # A day is set against the week around it, so its ratio is known three days later.
        usual = np.where(total(1.0 * ~np.isnan(counts), 7) == 7, mean(counts, 7), np.nan)
        departure = ratio(lagged(counts, 3), usual) - 1
        weight = np.where(np.isnan(departure), 0.0, usual / (1 + 0.05 * usual))
        is_weekday = ((np.arange(size) - 3) % 7 == np.arange(7)[:, None])[:, None]
        sums, weights = (total(values * is_weekday, window) for values in (known(departure) * weight, weight))
        days = total((weight > 0).astype(np.float64), window)
        within = total(departure**2 * weight, window) - known(ratio(sums**2, weights)).sum(axis=0)
        noise = (np.maximum(within, 0) + 3) / (np.maximum(days - 7, 0) + 3)
        sums, weights = sums / noise, weights / noise
        discount = 1 / (1 + _OWN_VARIANCE * weights)
        shared = (sums * discount).sum(axis=1) / ((weights * discount).sum(axis=1) + 1 / _SHARED_VARIANCE)
        own = (sums + shared[:, None] / _OWN_VARIANCE) / (weights + 1 / _OWN_VARIANCE)
        factors = np.maximum(1 + own, _LEAST_FACTOR)
        normalised: Floats = factors / factors.mean(axis=0)
        return normalised

    @cached_property
    def _closure_effects(self) -> Floats:
        """By origin and kind of closure, on the log scale, for all series alike."""
        history, reach = self._history, _CLOSURE_REACH[self._history.step]
        assert history.closures is not None
        closures = history.closures[: history.size]
        counts = history.counts / (self._weekdays_then() if history.step == "day" else 1.0)
        usual = mean(np.where(closures.sum(axis=1) > 0.3, np.nan, counts), 2 * reach + 1)
        departure = pooled(np.log((lagged(counts, reach) + 0.5) / (usual + 0.5)), usual / (usual + 10))[0]
        design = lagged(closures.T, reach, 0.0).T * ~np.isnan(departure)[:, None]
        information = np.cumsum(design[:, :, None] * design[:, None], axis=0) + _CLOSURE_PRIOR * np.eye(3)
        return np.linalg.solve(information, np.cumsum(design * known(departure)[:, None], axis=0)[..., None])[..., 0]

    def _weekdays_then(self) -> Floats:
        positions = np.arange(self._history.size)
        return self._weekdays[positions % 7, :, positions].T


def _is_closed(feast: Feast, history: History) -> bool:
    """Whether long closures usually fall on it. The calendar's first year decides, so that no later count can."""
    assert history.closures is not None
    on_feast = shares_of(feast, history.edges(_YEAR_OF_WEEKS)[: _YEAR_OF_WEEKS + 1]).any(axis=1)
    return bool(history.closures[:_YEAR_OF_WEEKS][on_feast, 1].any())
