"""What the data could not settle."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from fangyi.epi.arrays import Floats

_UNMOVED, _ENTANGLED = 0.7, 0.45
# Draws lean on a limit when this many lie in that part of the prior's range beside it.
_LEANING, _EDGE = 0.5, 0.15


@dataclass(frozen=True)
class Finding:
    spread: float
    """The draws' SD over the prior's."""
    rivals: list[int]
    """The parameters that can make up for a change in this one."""
    leans_on: str | None
    """`low` or `high`."""

    @property
    def is_unmoved(self) -> bool:
        return self.spread > _UNMOVED


def findings(shares: Floats) -> list[Finding]:
    """From draws as shares of their priors, with a column for each parameter.

    Rivals are found by partial rank correlation, since three parameters can trade off with no two much correlated.
    """
    ranks = stats.rankdata(shares, axis=0)
    ranks = (ranks - ranks.mean(0)) / np.maximum(ranks.std(0), 1e-9)
    precision = np.linalg.inv(ranks.T @ ranks / len(ranks) + 1e-3 * np.eye(shares.shape[1]))
    partial = np.abs(precision) / np.sqrt(np.outer(np.diag(precision), np.diag(precision)))
    return [
        Finding(
            float(column.std() * np.sqrt(12)),
            [other for other in np.flatnonzero(partial[at] > _ENTANGLED).tolist() if other != at],
            "low" if np.mean(column < _EDGE) > _LEANING else "high" if np.mean(column > 1 - _EDGE) > _LEANING else None,
        )
        for at, column in enumerate(shares.T)
    ]
