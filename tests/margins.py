"""Limits for tests of random results.

A correct model should fail a test less than once in a thousand seeds. A test has several assertions, so each is given
one chance in ten thousand, which is about four standard errors.
"""

import numpy as np
import polars as pl
from scipy import stats

RARELY = 1e-4
MOST_ERRORS = 4


def fewest(trials, chance):
    """The fewest successes that luck can explain."""
    return stats.binom.ppf(RARELY, trials, chance)


def most(trials, chance):
    """The most successes that luck can explain."""
    return stats.binom.isf(RARELY, trials, chance)


def standard_errors(rows, truth, estimate="estimate", level=0.95):
    """How far each estimate is above the truth. Of a lopsided interval, the side towards the truth counts."""
    centre, lower, upper = (np.asarray(rows[name], float) for name in (estimate, "lower", "upper"))
    reach = np.where(truth < centre, centre - lower, upper - centre)
    return (centre - truth) / reach * stats.norm.ppf((1 + level) / 2)


def assert_within_error(rows, truth, estimate="estimate", level=0.95):
    """In place of asking that a 95% interval hold the truth, which a correct model fails one time in twenty."""
    worst = np.abs(standard_errors(rows, truth, estimate, level)).max()
    assert worst < MOST_ERRORS, f"off by {worst:.1f} standard errors"


def assert_calibrated(rows, truth, level=0.95):
    """Estimates from independent data sets are unbiased, and their intervals neither too narrow nor too wide.

    The sizes of the errors say more than a count of the intervals that miss. With 40 data sets, intervals of half the
    right width fail 97 times in 100, and so does a bias of 1.2 standard errors.
    """
    errors = standard_errors(pl.DataFrame(rows), truth, level=level)
    count, spread = len(errors), np.sqrt(np.mean(errors**2))
    low, high = np.sqrt(stats.chi2.ppf([RARELY, 1 - RARELY], count) / count)
    # Posteriors are not quite normal, and priors pull a little. Hence the allowances beyond chance.
    assert abs(errors.mean()) < 0.25 + MOST_ERRORS / np.sqrt(count), f"biased by {errors.mean():.2f} standard errors"
    assert 0.8 * low < spread < 1.1 * high, f"errors are {spread:.2f} times as large as stated"
