"""The kernel of Liang's scale-free epidemic models (2006, eq. 16–19)."""

import numpy as np

from fangyi.epi.arrays import Floats, Ints


def connectivity(cohort: Floats | float, age: Floats | Ints | int, invalid_rate: Floats | float) -> Floats:
    """`k`: the links that a cohort of `m` cases has made by an age of 1, 2, … periods. It rises with `p`.

    k = (A + m + 1) × age ^ (m / (2m + 1 - p)) - A - 1, where A = p × (2m / (1 - p) + 1)
    """
    attraction = invalid_rate * (2 * cohort / (1 - invalid_rate) + 1)
    links: Floats = (attraction + cohort + 1) * np.power(age, cohort / (2 * cohort + 1 - invalid_rate)) - attraction - 1
    return links


def new_links(cohort: Floats, age: Ints | int, invalid_rate: Floats | float) -> Floats:
    """`k` is a running total, so a cohort's new cases at an age are in proportion to its increase."""
    return connectivity(cohort, age + 1, invalid_rate) - connectivity(cohort, age, invalid_rate)


def literal_total(cases: Floats, intensity: Floats, invalid_rate: float) -> Floats:
    """Cumulative cases by eq. 19 as printed, which sums `H × k` over cohorts and ages. It is not used to forecast."""
    added = np.zeros(len(cases) + len(intensity))
    for age, level in enumerate(intensity, 1):
        added[age - 1 : age - 1 + len(cases)] += level * connectivity(cases, age, invalid_rate)
    return np.cumsum(added)[: len(cases)]
