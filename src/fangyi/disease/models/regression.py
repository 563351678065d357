"""Regression of events among people at risk: one outcome by its log rate, or ordered ones by a cumulative logit."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from fangyi.epi.arrays import Floats, Ints

# The terms whose coefficients are drawn from a common distribution, and the name of its standard deviation.
RANDOM = {"region_intercepts": "region_sd", "period_intercepts": "period_sd", "period_slopes": "slope_sd"}
# Fewer levels say too little about their spread.
LEAST_RANDOM = 4
_SHARPNESS = 5.0


class Term(NamedTuple):
    """Part of a linear predictor: in each cell, the sum of some coefficients, each times a value."""

    at: Ints | None
    """By cell, which coefficients; None for all of them."""
    values: Floats
    prior: Floats
    """Each coefficient's standard deviation. A fit gives a random term instead, by outcome, the precision of the
    data's own estimate of each, and that estimate times its precision."""

    @classmethod
    def of_levels(cls, levels: Ints, size: int, sd: float) -> "Term":
        """A level below 0 is the reference."""
        values = (levels >= 0).astype(np.float64)
        return cls(np.maximum(levels, 0)[:, None], values[:, None], np.full((size, 1), sd))

    @classmethod
    def of_random(cls, levels: Ints, values: Floats | float = 1.0) -> "Term":
        """Effects that sum to zero. Their mean could not be told from the intercept, and would hamper the sampler."""
        return cls.of_columns((linalg.helmert(int(levels.max()) + 1)[:, levels] * values).T, 1)

    @classmethod
    def of_columns(cls, values: Floats, sd: float) -> "Term":
        return cls(None, values, np.full((values.shape[1], 1), sd))

    @classmethod
    def joined(cls, terms: "list[Term]") -> "Term":
        starts = np.cumsum([0, *(len(term.prior) for term in terms)])
        places = [np.indices(term.values.shape)[1] if term.at is None else term.at for term in terms]
        at = np.hstack([place + start for place, start in zip(places, starts, strict=False)])
        return cls(at, np.hstack([term.values for term in terms]), np.vstack([term.prior for term in terms]))

    def rows(self, chosen: Ints) -> "Term":
        return Term(None if self.at is None else self.at[chosen], self.values[chosen], self.prior)

    def times(self, coefficients: Any) -> Any:
        """Coefficients are by element and outcome, and perhaps then by draw."""
        flat = coefficients.reshape(len(coefficients), -1)
        if self.at is None:
            sums = self.values @ flat
        else:
            sums = sum(self.values[:, [place]] * flat[self.at[:, place]] for place in range(self.at.shape[1]))
        return sums.reshape(-1, *coefficients.shape[1:])


class Cells(NamedTuple):
    people: Floats
    events: Floats
    """By cell and outcome: those with that outcome or a worse one."""
    terms: dict[str, Term]

    def rows(self, chosen: Ints, size: int = 0) -> "Cells":
        """Those cells, and then empty ones up to `size`, so that subgroups share a shape."""
        at = np.pad(chosen, (0, max(size - len(chosen), 0)))
        is_real = np.arange(len(at)) < len(chosen)
        terms = {name: term.rows(at) for name, term in self.terms.items()}
        return Cells(self.people[at] * is_real, self.events[at] * is_real[:, None], terms)


class Likelihood(NamedTuple):
    is_logit: bool
    is_overdispersed: bool


def standardising(term: Term, sd: Any) -> tuple[Any, Any]:
    """About what mean and standard deviation a random term's coefficients have, given their spread. They are sampled
    as scores on that scale, which spares the sampler a funnel whether the data pin them down or not."""
    variance = 1 / (sd[..., None, :] ** -2 + term.prior[..., 0])
    return variance * term.prior[..., 1], variance**0.5


def coefficients_of(cells: Cells, values: Mapping[str, Any]) -> dict[str, Any]:
    """From the sampled values. Any draws come first."""
    coefficients = {name: values[name] for name in cells.terms}
    for name in sorted(RANDOM.keys() & cells.terms.keys()):
        centre, scale = standardising(cells.terms[name], values[RANDOM[name]])
        coefficients[name] = centre + scale * values[name]
    return coefficients


def predictor(cells: Cells, coefficients: Mapping[str, Any]) -> Any:
    """By cell and outcome. The first is the log rate or log odds of any event; each other is its fall from the last."""
    return sum(term.times(coefficients[name]) for name, term in cells.terms.items())


def gaps_of(linear: Any, xp: Any = np) -> Any:
    """A fall is linear until it nears zero, which it cannot pass, so a worse outcome is never the likelier."""
    return xp.logaddexp(0, _SHARPNESS * linear[:, 1:]) / _SHARPNESS


def logits_of(linear: Any, xp: Any = np) -> Any:
    return xp.concatenate([linear[:, :1], linear[:, :1] - xp.cumsum(gaps_of(linear, xp), axis=1)], axis=1)


def risks_of(linear: Floats, is_logit: bool) -> Floats:
    logs = np.clip(logits_of(linear), -300, 300)
    return np.asarray(1 / (1 + np.exp(-logs)) if is_logit else np.exp(logs))


def replicates(cells: Cells, risks: Floats, noise: Floats | None, is_logit: bool, rng: np.random.Generator) -> Floats:
    """Counts like the observed, by cell, outcome and draw: each outcome's from those who had the one before."""
    if not is_logit:
        factor = 1 if noise is None else rng.gamma(noise**-2, noise**2, risks.shape)
        return rng.poisson(np.minimum(risks * factor * cells.people[:, None, None], 1e15)).astype(np.float64)
    chance = np.clip(risks / np.concatenate([np.ones_like(risks[:, :1]), risks[:, :-1]], axis=1), 1e-15, 1 - 1e-15)
    if noise is not None:
        chance = rng.beta(noise**-2 / (1 - chance), noise**-2 / chance)
    at_risk = np.column_stack([cells.people, cells.events[:, :-1]]).round().astype(np.int64)
    return rng.binomial(at_risk[..., None], chance).astype(np.float64)
