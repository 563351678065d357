"""Compare models by leave-one-out cross-validation (LOO), with the deviance information criterion (DIC) beside it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from fangyi.epi.arrays import Floats


@dataclass(frozen=True, eq=False)
class Score:
    pointwise: Floats
    """Each observation's log predictive density when it is left out."""
    weights: Floats
    """How many observations each stands for."""
    dic: float

    @classmethod
    def of(cls, log_likelihood: Floats, weights: Floats) -> "Score":
        """From a row for the posterior's centre and then one for each draw, by truncated importance sampling
        (Ionides 2008)."""
        centre, draws = log_likelihood[0], log_likelihood[1:]
        ratios = np.minimum(-draws, special.logsumexp(-draws, axis=0) - np.log(len(draws)) / 2)
        pointwise = special.logsumexp(draws + ratios, axis=0) - special.logsumexp(ratios, axis=0)
        return cls(pointwise, weights, float((2 * centre - 4 * draws.mean(axis=0)) @ weights))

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
        at for at, (gap, error) in enumerate(one.behind(best) for one in scores) if gap <= max(errors * error, 2)
    )
