"""What every forecast model is given."""

from dataclasses import dataclass

import numpy as np

from fangyi.data.calendar import Days, Step, periods_later
from fangyi.epi.arrays import Bools, Floats, Ints
from fangyi.forecasting.models.scale import Scale

DEFAULT_HORIZON = {"day": 14, "week": 4, "month": 3, "quarter": 4, "year": 3}
LONGEST_HORIZON = {"day": 90, "week": 52, "month": 24, "quarter": 12, "year": 10}
# A series whose last count is older than this many periods gets no forecast.
LONGEST_GAP = {"day": 21, "week": 4, "month": 3, "quarter": 2, "year": 2}
# Periods from one comparable count to the next: a day is like the same day of the week before.
STRIDE = {"day": 7, "week": 1, "month": 1, "quarter": 1, "year": 1}
LEAST_PERIODS = 3


@dataclass(frozen=True, eq=False)
class History:
    """Series on one calendar. An origin is the position of the last period that a forecast may use."""

    step: Step
    start: int
    """The first day of the first period."""
    counts: Floats
    """A row for each series; NaN where unknown."""
    covariates: Floats | None = None
    """By covariate, series and period. Any periods beyond the counts are known in advance."""
    closures: Floats | None = None
    """By period, on into the future: the share of its days in each column of `closure_days`."""
    lateness: Floats | None = None
    """By series and period: the SD of the logarithm of the stride up to it, from reports that are still to come."""
    raised: Floats | None = None
    """By series and period: the factor by which a count was moved for its usual revisions."""
    scale: Scale | None = None
    """Where the series are shares or levels, which `counts` only stand for."""
    signal: Floats | None = None
    """By series and period: another stream, in any unit, that may move before the series does."""

    @property
    def size(self) -> int:
        return int(self.counts.shape[1])

    @property
    def foresight(self) -> int:
        return 0 if self.covariates is None else int(self.covariates.shape[2]) - self.size

    @property
    def values(self) -> Floats:
        """By series and period, in the file's own unit."""
        return self.scale.values(self.counts) if self.scale else self.counts

    def rounded(self, counts: Floats) -> Floats:
        """Cases come whole; what stands for a share or level does not."""
        return counts if self.scale else np.rint(counts) + 0.0

    def as_values(self, quantiles: Floats) -> Floats:
        """By origin, series, step ahead and level: in the file's own unit."""
        return self.scale.values(quantiles.swapaxes(0, 1)).swapaxes(0, 1) if self.scale else quantiles

    def as_counts(self, values: Floats) -> Floats:
        """The reverse. The second axis is the series."""
        return self.scale.counts(values.swapaxes(0, 1)).swapaxes(0, 1) if self.scale else values

    def edges(self, ahead: int = 0) -> Days:
        """The first day of each period, of `ahead` more, and of the one after."""
        return periods_later(np.array([self.start]), self.step, np.arange(self.size + ahead + 1))

    def has_counts(self, origins: Ints, least: int) -> Bools:
        """By origin and series."""
        return least <= np.cumsum(~np.isnan(self.counts), axis=1)[:, origins].T

    def last_known(self, series: int) -> int:
        return int(np.flatnonzero(~np.isnan(self.counts[series]))[-1])

    def gaps(self, origins: Ints) -> Ints:
        """By origin and series: how many periods ago the last known count was."""
        known = np.where(np.isnan(self.counts), -self.size - LONGEST_GAP[self.step], np.arange(self.size))
        return origins[:, None] - np.maximum.accumulate(known, axis=1)[:, origins].T

    def outcomes(self, origins: Ints, horizon: int) -> Floats:
        """By origin, series and step ahead: the counts that followed."""
        padded = np.pad(self.counts, ((0, 0), (0, horizon)), constant_values=np.nan)
        return padded[:, origins[:, None] + np.arange(1, horizon + 1)].transpose(1, 0, 2)

    def begins_with(self, earlier: "History") -> bool:
        """Whether `earlier` is just this history cut short, with nothing revised since."""
        if (earlier.step, earlier.start, len(earlier.counts)) != (self.step, self.start, len(self.counts)):
            return False
        pairs = [(self.counts, earlier.counts)]
        if earlier.lateness is not None:
            return False
        if self.covariates is not None and earlier.covariates is not None:
            pairs.append((self.covariates, earlier.covariates))
        return all(np.array_equal(whole[..., : part.shape[-1]], part, equal_nan=True) for whole, part in pairs)
