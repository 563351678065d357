"""Posterior draws, and the checks that every fit gets (Vehtari et al. 2021)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from fangyi.epi.arrays import Bools, Floats

MOST_R_HAT = 1.01
ENOUGH_ESS = 400
LEAST_COVERAGE = 0.85
MOST_AUTOCORRELATION = 0.4


@dataclass(frozen=True, eq=False)
class Posterior:
    draws: dict[str, Floats]
    """By chain and draw, then by element."""
    diverged: Bools

    @property
    def pooled(self) -> dict[str, Floats]:
        """By element, then by draw, with the chains end to end."""
        return {name: np.moveaxis(np.concatenate(values), 0, -1) for name, values in self.draws.items()}

    @property
    def columns(self) -> Floats:
        """By chain, draw and parameter."""
        return np.concatenate([values.reshape(*self.diverged.shape, -1) for values in self.draws.values()], axis=2)


@dataclass(frozen=True)
class Graph:
    parents: Mapping[str, Sequence[str]]
    distributions: Mapping[str, str]
    observed: Sequence[str]


@dataclass(frozen=True)
class Check:
    name: str
    value: float
    limit: float
    passed: bool


def convergence(draws: Floats) -> tuple[Floats, Floats]:
    """From draws by chain, draw and quantity: the rank-normalised split R-hat, and the bulk effective sample size."""
    from arviz_stats.base import array_stats

    with np.errstate(all="ignore"):
        return array_stats.rhat(draws, 0, 1), array_stats.ess(draws, 0, 1)


def sampling_checks(posterior: Posterior) -> list[Check]:
    r_hat, ess = convergence(posterior.columns)
    # A chain that never moved has no R-hat at all.
    worst, least = float(np.nan_to_num(r_hat, nan=99, posinf=99).max()), float(np.nan_to_num(ess).min())
    diverged = int(posterior.diverged.sum())
    return [
        Check("r_hat", worst, MOST_R_HAT, worst < MOST_R_HAT),
        Check("ess", least, ENOUGH_ESS, least >= ENOUGH_ESS),
        Check("divergences", diverged, 0, diverged == 0),
    ]


def coverage_check(observed: Floats, replicates: Floats) -> Check:
    """From counts, and draws of each. No check fails on what chance could well give."""
    lower, upper = np.quantile(replicates, [0.025, 0.975], axis=1, method="inverted_cdf")
    inside, size = int(((lower <= observed) & (observed <= upper)).sum()), len(observed)
    is_covered = inside >= LEAST_COVERAGE * size or special.bdtr(inside, size, 0.95) > 0.01
    return Check("coverage", inside / size, LEAST_COVERAGE, bool(is_covered))


def predictive_checks(observed: Floats, replicates: Floats) -> list[Check]:
    """From counts in order of time, and draws of each."""
    # A wrong curve can hide behind wide noise, but its errors then come in runs.
    share = ((replicates < observed[:, None]).mean(axis=1) + (replicates <= observed[:, None]).mean(axis=1)) / 2
    errors = special.ndtri(np.clip(share, 0.002, 0.998))
    runs = float(errors[1:] @ errors[:-1] / (errors @ errors + 1e-9))
    is_random = runs < max(MOST_AUTOCORRELATION, 2.5 / np.sqrt(len(observed)))
    return [coverage_check(observed, replicates), Check("autocorrelation", runs, MOST_AUTOCORRELATION, bool(is_random))]
