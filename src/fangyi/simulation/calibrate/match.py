"""How well one simulated curve matches the observed counts, at every age and reporting share that it could have.

Counts are compared in blocks of whole weeks, which cancels weekday effects, on a log scale. Beyond chance, a block may
be off by a tolerance that is itself unknown, so a model that fits badly gives wide intervals.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from fangyi.epi.arrays import Floats, Ints

_WEEK, _MOST_BLOCKS, _FEW_CASES = 7, 10, 5
# No real reporting is steadier than the first of these, and a run could not follow it if it were.
_TOLERANCES = np.geomspace(0.05, 1.2, 9)
_TOLERANCE_PRIOR = special.log_softmax(-(np.log(_TOLERANCES / 0.08) ** 2) / 2)
# A scaled-down run reaches regions more erratically than the real outbreak did. Without more tolerance for that, the
# largest runs would match best, and the reporting share would come out too low.
_LEAST_REGIONAL, _LEAST_REGIONAL_SCALED, _MOST_REGIONAL = 0.3, 1.0, 4
# Neighbours are reached together, so many regions are not as many independent facts.
_MOST_REGIONAL_FACTS = 3
_AGES_TRIED = 60


@dataclass(frozen=True, eq=False)
class Target:
    """Counts are in simulated people. Each row of a cover marks its days, among those that lead up to day 0."""

    counts: Floats
    cover: Floats
    regional_counts: Floats
    regional_cover: Floats
    """These two are by phase and region: the first cases, which show where it began, and then the rest."""
    scale: float
    """Simulated people for each observed one."""

    @property
    def span(self) -> int:
        return int(self.cover.shape[1])


@dataclass(frozen=True, eq=False)
class Match:
    log_likelihood: float
    """Averaged over the ages and shares."""
    ages: Ints
    shares: Floats
    tolerances: Floats
    """Draws of the three, given this curve."""


def in_blocks(counts: Floats, cover: Floats) -> tuple[Floats, Floats]:
    """Join periods into blocks, counting back from the last. The first, with next to no cases, become one."""
    lengths = cover.sum(1)
    length = _WEEK * np.ceil(lengths.sum() / (_WEEK * _MOST_BLOCKS))
    later = np.cumsum(lengths[::-1])[::-1] - lengths
    block = np.unique(-(later // length), return_inverse=True)[1]
    block = np.maximum(block - max(int(np.sum(np.cumsum(np.bincount(block, counts)) < _FEW_CASES)) - 1, 0), 0)
    members = np.arange(block.max() + 1)[:, None] == block
    return members @ counts, members @ cover


def match(target: Target, cases: Floats, ages: Ints, shares: Floats, rng: np.random.Generator, draws: int) -> Match:
    """`cases` are by day and observed region, as if all were reported. An age is how many of those days precede day 0.

    The ages and the shares are each equally likely beforehand. Ages beyond the curve's end do not match.
    """
    cells, ages = len(ages) * len(shares), ages[ages <= len(cases)]
    padded = np.concatenate([np.zeros((target.span, cases.shape[1])), cases])
    blocks = sliding_window_view(padded.sum(1), target.span)[ages] @ target.cover.T
    nearest = np.clip(target.counts.sum() / (blocks.sum(1) + 1e-9), shares.min(), shares.max())
    rough = (_residuals(target.counts, blocks * nearest[:, None]) ** 2 / (0.1 + _chance(target.counts, target))).sum(1)
    tried = np.argsort(rough, kind="stable")[:_AGES_TRIED]
    ages, blocks = ages[tried], blocks[tried]
    variances = _TOLERANCES[:, None] ** 2 + _chance(target.counts, target)
    scores = _log_normal(_residuals(target.counts, blocks[:, None] * shares[:, None]), variances) + _TOLERANCE_PRIOR
    if cases.shape[1] > 1:
        windows = sliding_window_view(padded, target.span, axis=0)[ages]
        for counts, cover in zip(target.regional_counts, target.regional_cover, strict=True):
            scores += _regional_scores(target, counts, np.einsum("ars,rs->ar", windows, cover))[:, None, None]
    weights = np.exp(scores - scores.max()).ravel()
    age, share, tolerance = np.unravel_index(rng.choice(len(weights), draws, p=weights / weights.sum()), scores.shape)
    return Match(scores.max() + np.log(weights.sum() / cells), ages[age], shares[share], _TOLERANCES[tolerance])


def _regional_scores(target: Target, counts: Floats, totals: Floats) -> Floats:
    """Of how the cases are divided, whatever their number."""
    expected = counts.sum() * totals / (totals.sum(1, keepdims=True) + 1e-9)
    least = np.interp(target.scale, [0, 1], [_LEAST_REGIONAL_SCALED, _LEAST_REGIONAL])
    variances = np.geomspace(least, _MOST_REGIONAL, 8)[:, None] ** 2 + _chance(counts, target)
    scores = min(_MOST_REGIONAL_FACTS / len(counts), 1) * _log_normal(_residuals(counts, expected), variances)
    best = scores.max(1)
    log_totals: Floats = best + np.log(np.exp(scores - best[:, None]).sum(1))
    return log_totals


def _residuals(counts: Floats, expected: Floats) -> Floats:
    return np.log1p(counts) - np.log1p(expected)


def _chance(counts: Floats, target: Target) -> Floats:
    """The variance of a residual from counting alone, in the run and in the observed."""
    return (1 + target.scale) / (counts + 1)


def _log_normal(residuals: Floats, variances: Floats) -> Floats:
    """Summed over the last axis, for each row of `variances`."""
    scores: Floats = -(residuals**2 @ (1 / variances).T + np.log(variances).sum(1)) / 2
    return scores
