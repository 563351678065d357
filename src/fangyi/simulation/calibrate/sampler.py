"""Adaptive multiple importance sampling (Cornuet et al. 2012), which wastes no run: every round counts at the end.

Each number is handled as its normal score under its prior. There may also be one choice among several.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, special, stats

from fangyi.epi.arrays import Floats, Ints

_TAILS, _WIDENING = 5, 1.3
# The share of the last proposal's spread, and of the prior's choices, that each new proposal keeps.
_KEPT_SPREAD, _KEPT_CHOICES = 0.1, 0.15


@dataclass(frozen=True)
class Prior:
    """Flat between its limits, or flat in the logarithm. With a `peak`, it is log-normal about that, with SD 1."""

    low: float
    high: float
    is_log: bool = False
    is_whole: bool = False
    peak: float | None = None

    def at(self, shares: Floats) -> Floats:
        low, high = self._ends
        values = low + shares * (high - low)
        values = self.peak * np.exp(special.ndtri(values)) if self.peak else np.exp(values) if self.is_log else values
        return np.clip(np.rint(values), self.low, self.high) if self.is_whole else values

    def share_below(self, values: Floats) -> Floats:
        low, high = self._ends
        return (self._evened(values) - low) / (high - low)

    def _evened(self, values: Floats) -> Floats:
        """On the scale on which the prior is flat."""
        evened: Floats = (
            special.ndtr(np.log(values / self.peak)) if self.peak else np.log(values) if self.is_log else values
        )
        return evened

    @property
    def _ends(self) -> tuple[float, float]:
        low, high = self._evened(np.array([self.low - self.is_whole / 2, self.high + self.is_whole / 2]))
        return low, high


class Sampler:
    def __init__(self, centre: Floats, spread: Floats, choices: Floats, likely_choices: Floats, seed: int) -> None:
        """`centre` and `spread` say where to look first, and `choices` is the prior of the choice."""
        self._rng = np.random.default_rng(seed)
        self._prior_choices = choices
        self._centre, self._shape, self._choices = centre, np.diag(spread**2), self._with_prior(likely_choices)
        self._rounds: list[tuple[Any, Floats, int]] = []
        self._scores = np.empty((0, len(centre)))
        self._chosen = np.empty(0, np.int64)
        self._log_weights = self._log_likelihoods = np.empty(0)

    def ask(self, count: int) -> tuple[Floats, Ints]:
        """For each new trial, its numbers as shares of their priors, and its choice."""
        proposal = stats.multivariate_t(self._centre, self._shape, df=_TAILS)
        scores = np.reshape(proposal.rvs(count, random_state=self._rng), (count, -1))
        chosen = self._rng.choice(len(self._choices), count, p=self._choices)
        self._rounds.append((proposal, self._choices, count))
        self._scores, self._chosen = np.vstack([self._scores, scores]), np.concatenate([self._chosen, chosen])
        return special.ndtr(scores.clip(-8, 8)), chosen

    def tell(self, log_likelihoods: Floats) -> None:
        """Of the trials last asked for."""
        self._log_likelihoods = np.concatenate([self._log_likelihoods, log_likelihoods])
        proposed = [
            np.log(count * choices[self._chosen]) + proposal.logpdf(self._scores)
            for proposal, choices, count in self._rounds
        ]
        prior = np.log(self._prior_choices[self._chosen]) - (self._scores**2).sum(1) / 2
        self._log_weights = self._log_likelihoods + prior - special.logsumexp(proposed, axis=0)
        weights = _flattened(self._log_weights, min(10 + 4 * len(self._centre), len(prior) / 2))
        self._centre = weights @ self._scores
        apart = self._scores - self._centre
        self._shape = _KEPT_SPREAD * self._shape + _WIDENING * (weights * apart.T) @ apart
        self._choices = self._with_prior(np.bincount(self._chosen, weights, len(self._choices)).astype(np.float64))

    @property
    def weights(self) -> Floats:
        return special.softmax(self._log_weights)

    def _with_prior(self, choices: Floats) -> Floats:
        mixed: Floats = (1 - _KEPT_CHOICES) * choices / choices.sum() + _KEPT_CHOICES * self._prior_choices
        return mixed


def effective_size(weights: Floats) -> float:
    return float(1 / (weights**2).sum())


def resampled(weights: Floats, by: Floats, count: int) -> Ints:
    """`count` positions, spread evenly through the weights in order of `by`, as is any run of them from the first."""
    order = np.argsort(by, kind="stable")
    turns = np.argsort(np.argsort((0.5 + np.arange(count) * (np.sqrt(5) - 1) / 2) % 1))
    return order[np.minimum(np.searchsorted(np.cumsum(weights[order]), (turns + 0.5) / count), len(order) - 1)]


def _flattened(log_weights: Floats, least_size: float) -> Floats:
    """Raised to a power, where need be, so that a few lucky trials do not decide where to look next."""

    def shortfall(power: float) -> float:
        return least_size - effective_size(special.softmax(power * log_weights))

    return special.softmax(log_weights * (1 if shortfall(1) <= 0 else optimize.brentq(shortfall, 0, 1, xtol=1e-6)))
