"""Compare models by leave-one-out cross-validation (LOO), with the deviance information criterion (DIC) beside it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import special

from fangyi.core.notes import Note
from fangyi.epi.arrays import Floats

MOST_PARETO_K = 0.7
# The shape is estimated from a few hundred draws, so one observation in a hundred can pass that limit by chance.
_MOST_UNRELIABLE = 0.01
# Where no draw has this many times the mean weight there is no tail, and fitting one would be most of the work.
_EVEN_WEIGHTS = 3


@dataclass(frozen=True, eq=False)
class Score:
    pointwise: Floats
    """Each observation's log predictive density when it is left out."""
    weights: Floats
    """How many observations each stands for."""
    dic: float
    pareto_k: Floats
    """The shape of the tail of each observation's importance weights."""

    @classmethod
    def of(cls, log_likelihood: Floats, weights: Floats) -> "Score":
        """From a row for the posterior's centre and then one for each draw, by Pareto-smoothed importance sampling
        (Vehtari, Gelman and Gabry 2017)."""
        from arviz_stats.base import array_stats

        centre, draws = log_likelihood[0], log_likelihood[1:]
        log_weights, pareto_k = special.log_softmax(-draws, axis=0), np.zeros(len(weights))
        is_uneven = (log_weights.max(axis=0) > np.log(_EVEN_WEIGHTS / len(draws))) & (weights > 0)
        for observation in np.flatnonzero(is_uneven):
            # ArviZ refuses a tail whose weights are all equal, which needs no smoothing.
            with suppress(ValueError), np.errstate(all="ignore"):
                log_weights[:, observation], pareto_k[observation] = array_stats.psislw(draws[:, observation])
        pointwise = special.logsumexp(draws + log_weights, axis=0)
        return cls(pointwise, weights, float((2 * centre - 4 * draws.mean(axis=0)) @ weights), pareto_k)

    @property
    def unreliable(self) -> float:
        """The share of observations that are too influential for their LOO density to be trusted."""
        return float(np.average(~(self.pareto_k <= MOST_PARETO_K), weights=self.weights))

    @property
    def elpd(self) -> float:
        return float(self.pointwise @ self.weights)

    def behind(self, other: "Score") -> tuple[float, float]:
        """How much worse it predicts, and the standard error of that."""
        gaps = other.pointwise - self.pointwise
        return other.elpd - self.elpd, float(
            np.sqrt((gaps - np.average(gaps, weights=self.weights)) ** 2 @ self.weights)
        )


def first_adequate(scores: Sequence[Score], errors: float) -> int:
    """The first that is not behind the best by more than so many standard errors."""
    best = max(scores, key=lambda score: score.elpd)
    return next(
        at for at, (gap, error) in enumerate(score.behind(best) for score in scores) if gap <= max(errors * error, 2)
    )


def loo_warnings(table: pl.DataFrame) -> list[Note]:
    """From a table of compared models, whose `high_pareto_k` is each one's `unreliable`."""
    share = table.filter(pl.col("chosen") | (pl.col("behind_best") == 0))["high_pareto_k"].to_numpy().max()
    return [Note("warning.pareto_k", share=share, limit=MOST_PARETO_K)] if share > _MOST_UNRELIABLE else []
