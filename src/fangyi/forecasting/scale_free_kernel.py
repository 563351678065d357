"""The formulas of Liang 2006 as they were printed, for trying the published settings."""

import numpy as np
from numpy.typing import ArrayLike

from fangyi.core.errors import worded_errors
from fangyi.core.notes import Refusal
from fangyi.core.wording import Wording
from fangyi.epi.arrays import Floats
from fangyi.forecasting.models.connectivity import connectivity, literal_total


def scale_free_connectivity(cohort: ArrayLike, age: ArrayLike, invalid_rate: float) -> Floats:
    """`k`: the links that a cohort of this many cases has made by an age of 1, 2, … periods."""
    return connectivity(*_checked(invalid_rate, cohort, age), invalid_rate)


def scale_free_total(cases: ArrayLike, intensity: ArrayLike, invalid_rate: float) -> Floats:
    """Cumulative cases by the printed eq. 19, from the new cases of each period and the intensity `H` at each age.

    It counts each link at every age, and so is several times too high. Forecasts do not use it."""
    counts, levels = map(np.ravel, _checked(invalid_rate, cases, intensity))
    return literal_total(counts, levels, invalid_rate)


def _checked(invalid_rate: float, first: ArrayLike, other: ArrayLike) -> tuple[Floats, Floats]:
    arrays = np.asarray(first, np.float64), np.asarray(other, np.float64)
    with worded_errors(Wording()):
        if not 0 <= invalid_rate < 1 or not all((values >= 0).all() for values in arrays):
            raise Refusal("error.kernel_range")
    return arrays
