"""What the counts up to each period show of an epidemic's course: level, growth, noise and season.

Arrays have a row for each series and a column for each period, and hold differences of logarithms unless they say
otherwise. No value depends on a later period.
"""

from functools import cached_property, lru_cache

import numpy as np

from fangyi.data.calendar import YEAR_DAYS
from fangyi.epi.arrays import Floats, Ints
from fangyi.forecasting.models import windows
from fangyi.forecasting.models.history import STRIDE, History
from fangyi.forecasting.models.reporting import Reporting
from fangyi.forecasting.models.windows import EVER, carried, known, lagged, mean, ratio, total

_PER_YEAR = {"day": YEAR_DAYS, "week": 52.18, "month": 12.0, "quarter": 4.0, "year": 1.0}
# Half the width of the mean that smooths a past season.
_SEASON_REACH = {"day": 14, "week": 2, "month": 1, "quarter": 0, "year": 0}
_YEARS_REMEMBERED = 10
_LEAST_YEAR = 4


class TurnFeatures:
    def __init__(self, history: History) -> None:
        self.history = history
        self.stride = STRIDE[history.step]
        self.year = max(round(_PER_YEAR[history.step]), _LEAST_YEAR)
        """The periods in a year, as the length of a look back."""
        self.reporting = Reporting(history)
        self.exposure = np.where(np.isnan(history.counts), np.nan, self.reporting.factors(np.arange(history.size), 0))
        # Added before taking logarithms: about half a case in a stride.
        self.floor = 0.5 / self.stride**0.7
        self._means: dict[int, Floats] = {}

        latest, longer = carried(self.mean_count(self.stride)), carried(self.mean_count(3 * self.stride))
        trust = self.stride * longer / (self.stride * longer + 5)
        self.count: Floats = trust * latest + (1 - trust) * longer
        """The present count per period, steadied where counts are small."""
        self.level: Floats = np.log(self.count + self.floor)
        self.reliability: Floats = self.stride * self.count / (self.stride * self.count + 10)
        """From 0, where chance rules the counts, to 1."""

    def mean_count(self, window: int) -> Floats:
        if window not in self._means:
            self._means[window] = ratio(total(self.history.counts, window), total(self.exposure, window))
        return self._means[window]

    def log_mean(self, window: int, lag: int = 0) -> Floats:
        return lagged(np.log(np.maximum(self.mean_count(window), 0) + self.floor), lag)

    def pooled(self, values: Floats) -> Floats:
        return windows.pooled(values, self.reliability)

    @cached_property
    def curve(self) -> Floats:
        return self.log_mean(self.stride)

    def change(self, strides: int = 1) -> Floats:
        return self.curve - lagged(self.curve, strides * self.stride)

    def typical(self, values: Floats, strides: int, prior: Floats | float) -> Floats:
        """The mean of recent values, which leans on `prior` where there are few."""
        window = strides * self.stride
        return (total(values, window) + self.stride * prior) / (total(1.0 * ~np.isnan(values), window) + self.stride)

    @cached_property
    def chance(self) -> Floats:
        """The SD that Poisson chance alone gives the curve."""
        return np.sqrt(1 / (self.stride * self.count + 1))

    @cached_property
    def volatility(self) -> Floats:
        """The usual size of a stride's change."""
        return np.hypot(self.typical(np.abs(self.change()), 12, 0.2), 0.5 * self.chance) + 0.005

    @cached_property
    def jitter(self) -> Floats:
        """The SD of a single count's noise, beyond Poisson chance."""
        single = self.log_mean(1)
        bend = self.typical(np.abs(single - 2 * lagged(single, 1) + lagged(single, 2)), 12, 0.2)
        return np.sqrt(np.maximum(bend**2 * np.pi / 12 - 1 / (self.count + 1), 0))

    @cached_property
    def above_mean(self) -> Floats:
        return self.level - mean(self.curve, 3 * self.year)

    def below_peak(self, periods: int = EVER) -> Floats:
        return windows.highest(self.log_mean(2 * self.stride), periods) - self.level

    def above_trough(self, periods: int) -> Floats:
        return self.level + windows.highest(-self.log_mean(3 * self.stride), periods)

    @cached_property
    def _past_curves(self) -> dict[int, Floats]:
        """Centred means, by their reach. Only those of a year ago or more are used."""
        curves = {}
        for reach in (self.stride // 2, _SEASON_REACH[self.history.step]):
            curves[reach] = np.full(self.level.shape, np.nan)
            curves[reach][:, : max(self.history.size - reach, 0)] = self.log_mean(2 * reach + 1)[:, reach:]
        return curves

    def past_years(self, periods: Ints, step: int, is_sharp: bool = False) -> tuple[Floats, Floats]:
        """By year ago, series and period: the curve at this time of year, and `step` periods on.

        Both are NaN for a year that lacks either."""
        reach = self.stride // 2 if is_sharp else _SEASON_REACH[self.history.step]
        lags = np.rint(np.arange(1, _YEARS_REMEMBERED + 1) * _PER_YEAR[self.history.step]).astype(np.int64)
        lags = lags[(lags >= step + reach) & (lags < self.history.size)]
        then = periods - lags[:, None]
        curve = self._past_curves[reach]
        start, end = (curve[:, np.maximum(then + ahead, 0)].transpose(1, 0, 2) for ahead in (0, step))
        is_lacking = (np.minimum(then, then + step) < 0)[:, None] | np.isnan(start + end)
        return np.where(is_lacking, np.nan, start), np.where(is_lacking, np.nan, end)

    def seasonal_change(self, periods: Ints, step: int, is_sharp: bool = False) -> Floats:
        """The mean change over the next `step` periods in past years, shrunk where there are few."""
        start, end = self.past_years(periods, step, is_sharp)
        return over_years(end - start)

    @cached_property
    def above_season(self) -> Floats:
        return over_years(self.level - self.past_years(np.arange(self.history.size), 0)[0])


def over_years(values: Floats) -> Floats:
    shrunk: Floats = known(values).sum(axis=0) / ((~np.isnan(values)).sum(axis=0) + 0.5)
    return shrunk


@lru_cache(maxsize=1)
def turn_features_of(history: History) -> TurnFeatures:
    """Shared by the models that forecast from one history."""
    return TurnFeatures(history)
