"""Compare options run with common random numbers. Arrays have a row for each option and a column for each run."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from fangyi.epi.arrays import Floats

# With fewer, one option can take off in every run and another die out in every run, by chance alone.
FEWEST_RUNS = 4
_POWER = 0.8


@dataclass(frozen=True)
class Gap:
    """The mean of a difference between paired runs, with its confidence limits."""

    mean: float
    lower: float | None
    upper: float | None
    is_separated: bool
    is_identical: bool
    runs_needed: int | None
    """To separate a gap of this size four times in five, if it is not separated yet."""


def gap(differences: Floats, level: float) -> Gap:
    runs, mean, is_identical = len(differences), float(differences.mean()), not differences.any()
    if runs == 1:
        return Gap(mean, None, None, False, is_identical, None)
    spread, tail = float(differences.std(ddof=1)), (1 + level) / 2
    margin = float(special.stdtrit(runs - 1, tail)) * spread / math.sqrt(runs)
    is_separated = runs >= FEWEST_RUNS and abs(mean) > margin
    needed = None
    if mean and not is_separated:
        needed = max(math.ceil((special.ndtri([tail, _POWER]).sum() * spread / mean) ** 2), 2 * runs, FEWEST_RUNS)
    return Gap(mean, mean - margin, mean + margin, is_separated, is_identical, needed)


def chance_of_lowest(values: Floats) -> Floats:
    """The share of runs that each option wins. A tie is shared."""
    wins = values == values.min(0)
    shares: Floats = (wins / wins.sum(0)).mean(1)
    return shares


def beaten_by(harms: Floats, costs: Floats, level: float) -> list[int | None]:
    """For each option, the least harmful other that is clearly better on one count, and no worse on the other."""

    def beats(first: int, other: int) -> bool:
        gaps = [gap(values[first] - values[other], level) for values in (harms, costs)]
        return all(difference.mean <= 0 for difference in gaps) and any(difference.is_separated for difference in gaps)

    order = np.argsort(harms.mean(1), kind="stable").tolist()
    return [next((rival for rival in order if beats(rival, other)), None) for other in range(len(harms))]
