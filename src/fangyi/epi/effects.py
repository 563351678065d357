"""What changes reporting from day to day without changing the epidemic: weekdays, closures and late reports."""

from dataclasses import dataclass

import numpy as np

from fangyi.data.holidays import closed_days
from fangyi.data.series.series import runs
from fangyi.epi.arrays import Bools, Floats, Ints

# Orthonormal contrasts, so that the seven effects sum to zero and share one prior.
_WEEKDAY_CONTRASTS = np.linalg.svd(np.eye(7) - 1 / 7)[0][:, :6]
_LONG_CLOSURE = 5
_MARGIN = 21
# Clinics may all but stop, and emergency rooms may triple.
_CLOSURE_SD = 1.5
# How much one day differs from others of its kind: in a short closure, in a long one, and just after either.
_CLOSURE_NOISE = np.array([0.45, 0.6, 0.6])


@dataclass(frozen=True, eq=False)
class Effects:
    """A day's expected count is the curve times exp(offset + design × coefficients). Rows are days."""

    design: Floats
    prior_sd: Floats
    """Of each coefficient; NaN where it is learnt from the counts."""
    offset: Floats
    noise: Floats
    """The SD of each day's own further deviation, on the log scale."""

    @classmethod
    def none(cls, days: int) -> "Effects":
        return cls(np.zeros((days, 0)), np.zeros(0), np.zeros(days), np.zeros(days))

    @classmethod
    def weekdays(cls, days: int) -> "Effects":
        return cls(_WEEKDAY_CONTRASTS[np.arange(days) % 7], np.full(6, np.nan), np.zeros(days), np.zeros(days))

    @classmethod
    def closures(cls, closed: Bools) -> "Effects":
        """`closed` has the columns of `closure_days`."""
        kinds = closed.astype(np.float64)
        design = kinds[:, kinds.any(axis=0)]
        return cls(design, np.full(design.shape[1], _CLOSURE_SD), np.zeros(len(closed)), kinds @ _CLOSURE_NOISE)

    def __add__(self, other: "Effects") -> "Effects":
        return Effects(
            np.hstack([self.design, other.design]),
            np.concatenate([self.prior_sd, other.prior_sd]),
            self.offset + other.offset,
            np.hypot(self.noise, other.noise),
        )

    def at(self, rows: Ints) -> "Effects":
        """The effects of the given rows; a negative row has none."""
        known, rows = rows >= 0, np.maximum(rows, 0)
        return Effects(
            self.design[rows] * known[:, None], self.prior_sd, self.offset[rows] * known, self.noise[rows] * known
        )

    def precision(self, learnt_sd: float) -> Floats:
        return np.where(np.isnan(self.prior_sd), learnt_sd, self.prior_sd) ** -2.0


def closure_days(place: str, first: int, last: int) -> Bools:
    """Three columns: the days of short closures, those of long ones, and the days of catching up after either."""
    # A closure that has only just begun is already known to be a long one.
    closed = closed_days(place, first - _MARGIN, last + _MARGIN)
    kinds = np.zeros((len(closed), 3), bool)
    for start, stop in runs(closed):
        kinds[start:stop, int(stop - start >= _LONG_CLOSURE)] = True
        kinds[stop : stop + min(1 + (stop - start) // 3, 5), 2] = True
    kinds[closed, 2] = False
    return kinds[_MARGIN:-_MARGIN]
