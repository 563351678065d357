"""The regression of events in NumPyro, for `effectiveness` and for the lag model of `endemic`."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

import jax.numpy as jnp
import numpy as np
import numpyro
from jax.nn import log_sigmoid
from numpyro import distributions
from scipy import special

from fangyi.disease.models.regression import (
    RANDOM,
    Cells,
    Likelihood,
    Term,
    coefficients_of,
    gaps_of,
    logits_of,
    predictor,
    replicates,
    risks_of,
    standardising,
)
from fangyi.epi.arrays import Floats
from fangyi.epi.bayes.approximation import Approximator, Normal
from fangyi.epi.bayes.comparison import Score
from fangyi.epi.bayes.diagnostics import Check, Graph, Posterior, coverage_check
from fangyi.epi.bayes.sampler import Sampler

_POSITIVE = ("overdispersion", *RANDOM.values())
_USUAL_LOG_NOISE = np.log(0.2)
_MOST_CHECKED = 2000


class Binomial(distributions.BinomialLogits):  # type: ignore[misc]
    """From the log chances of success and of failure, which are at hand. Constant factorials are left out."""

    def __init__(self, success: Any, failure: Any, trials: Any) -> None:
        super().__init__(success - failure, trials, validate_args=False)
        self._success, self._failure = success, failure

    def log_prob(self, value: Any) -> Any:
        return value * self._success + (self.total_count - value) * self._failure


def _usual_spread(outcomes: int) -> Floats:
    """Outcomes move together, so the gaps between them vary less than the first does."""
    return np.array([0.5, *[0.15] * (outcomes - 1)])


def _fixed_sd(term: Term, outcomes: int) -> Any:
    return term.prior * np.array([1, *[0.5] * (outcomes - 1)])


def _parameters(likelihood: Likelihood, cells: Cells) -> dict[str, Any]:
    outcomes, values = cells.events.shape[1], {}
    for name, term in cells.terms.items():
        if name in RANDOM:
            prior = distributions.LogNormal(np.log(_usual_spread(outcomes)), 1).to_event()
            sd = values[RANDOM[name]] = numpyro.sample(RANDOM[name], prior)
            centre, scale = standardising(term, sd)
            prior = distributions.Normal(-centre / scale, sd / scale, validate_args=False)
        else:
            prior = distributions.Normal(0, _fixed_sd(term, outcomes), validate_args=False)
        values[name] = numpyro.sample(name, prior.to_event())
    if likelihood.is_overdispersed:
        prior = distributions.LogNormal(_USUAL_LOG_NOISE, 1).expand([outcomes]).to_event()
        values["overdispersion"] = numpyro.sample("overdispersion", prior)
    return values


def _model(likelihood: Likelihood, cells: Cells) -> None:
    values = _parameters(likelihood, cells)
    linear = numpyro.deterministic("risk", predictor(cells, coefficients_of(cells, values)))
    size = 1 / (values.get("overdispersion", 0) ** 2 + 1e-6)
    law: Any
    if likelihood.is_logit:
        # A multinomial is a chain of binomials: of those with each outcome or worse, how many went further.
        logits = logits_of(linear, jnp)
        reached = log_sigmoid(logits)
        further = jnp.diff(reached, axis=1, prepend=0)
        stayed = reached - logits + jnp.pad(jnp.log(-jnp.expm1(-gaps_of(linear, jnp))), ((0, 0), (1, 0)))
        at_risk = jnp.column_stack([cells.people, cells.events[:, :-1]])
        if likelihood.is_overdispersed:
            shapes = size * jnp.exp(-jnp.maximum(stayed, -25)), size * jnp.exp(-jnp.maximum(further, -25))
            law = distributions.BetaBinomial(*shapes, at_risk, validate_args=False)
        else:
            law = Binomial(further, stayed, at_risk)
    else:
        mean = cells.people[:, None] * jnp.exp(linear) + 1e-12
        if likelihood.is_overdispersed:
            law = distributions.NegativeBinomial2(mean, size, validate_args=False)
        else:
            law = distributions.Poisson(mean, validate_args=False)
    numpyro.sample("events", law.to_event(1), obs=cells.events)


def _flat(values: Mapping[str, Any], xp: Any = np) -> Any:
    """Everything but the spreads, in order of name."""
    names = sorted(values.keys() - RANDOM.values())
    return xp.concatenate([xp.ravel(xp.log(values[name]) if name in _POSITIVE else values[name]) for name in names])


def _quadratic_model(likelihood: Likelihood, data: tuple[Cells, Floats, Floats, Floats]) -> None:
    cells, centre, slope, curvature = data
    values = _parameters(likelihood, cells)
    away = _flat(values | coefficients_of(cells, values), jnp) - centre
    numpyro.factor("events", away @ (slope - curvature @ away / 2))


@lru_cache
def _engines(likelihood: Likelihood) -> tuple[Approximator, Sampler, Sampler]:
    model = partial(_model, likelihood)
    return Approximator(model, "events"), Sampler(model), Sampler(partial(_quadratic_model, likelihood))


@dataclass(frozen=True, eq=False)
class Regression:
    """A model at its mode."""

    cells: Cells
    likelihood: Likelihood
    normal: Normal

    @classmethod
    def of(cls, cells: Cells, likelihood: Likelihood, like: "Regression | None" = None) -> "Regression":
        """`like` is a fit of the same shape to start from."""
        outcomes, random = cells.events.shape[1], [name for name in cells.terms if name in RANDOM]
        start = like.values if like else _start(cells, random)
        noise = start.pop("overdispersion", np.full(outcomes, 0.3))
        start |= {"overdispersion": noise} if likelihood.is_overdispersed else {}
        evidence = {name: np.zeros((len(cells.terms[name].prior), outcomes, 2)) for name in random}
        for _ in range(1 if not random else 2 if like else 3):
            terms = {name: cells.terms[name]._replace(prior=sd) for name, sd in evidence.items()}
            cells = cells._replace(terms=cells.terms | terms)
            for name in random:
                centre, scale = standardising(terms[name], start[RANDOM[name]])
                start[name] = (start[name] - centre) / scale
            fit = cls(cells, likelihood, _engines(likelihood)[0].fit(cells, start, _POSITIVE, RANDOM.values()))
            start = fit.values
            for name in random:
                start[RANDOM[name]], evidence[name] = fit._spread(name)
        return fit

    @property
    def values(self) -> dict[str, Any]:
        """At the mode, with the random terms' coefficients on their own scale."""
        return self.normal.values() | coefficients_of(self.cells, self.normal.values())

    def _spread(self, name: str) -> tuple[Floats, Floats]:
        """A random term's median spread for each outcome, with its effects integrated out; and their evidence."""
        normal, values = self.normal, self.values
        places = normal.named(np.arange(len(normal.centre), dtype=np.float64))[name].astype(int)
        scales = standardising(self.cells.terms[name], values[RANDOM[name]])[1]
        spreads, evidence, scores = [], [], np.linspace(-6, 4, 201)
        for outcome, (at, scale, usual) in enumerate(
            zip(places.T, scales.T, _usual_spread(places.shape[1]), strict=True)
        ):
            precision = np.linalg.inv(normal.covariance[np.ix_(at, at)]) / np.outer(scale, scale)
            information = precision - np.eye(len(at)) / values[RANDOM[name]][outcome] ** 2
            sizes, directions = np.linalg.eigh(information)
            effects, grid = values[name][:, outcome], usual * np.exp(scores)
            shrunk = 1 + np.outer(grid**2, np.maximum(sizes, 0))
            density = (np.outer(grid, directions.T @ precision @ effects) ** 2 / shrunk - np.log(shrunk)).sum(axis=1)
            spreads.append(grid[np.searchsorted(np.cumsum(special.softmax((density - scores**2) / 2)), 0.5)])
            own = np.maximum(np.diag(information), 0)
            evidence.append(np.column_stack([own, effects * (own + values[RANDOM[name]][outcome] ** -2)]))
        return np.array(spreads), np.stack(evidence, axis=1)

    def is_overdispersed(self) -> bool:
        """Whether the counts stray from this fit by more than chance allows, by Pearson's statistic."""
        cells = self.cells
        risks = risks_of(predictor(cells, self.values), self.likelihood.is_logit)
        at_risk = np.column_stack([cells.people, cells.events[:, :-1]])
        chance = risks / np.column_stack([np.ones(len(risks)), risks[:, :-1]])
        mean = at_risk * chance
        variance = mean * (1 - chance * self.likelihood.is_logit)
        is_large = variance > 2
        free = sum(term.prior.shape[0] for term in cells.terms.values()) * risks.shape[1]
        freedom = is_large.sum() - min(free, is_large.sum() - 1 if is_large.sum() > 2 else free)
        pearson = ((cells.events - mean)[is_large] ** 2 / variance[is_large]).sum()
        return bool(freedom > 0 and special.chdtrc(freedom, pearson) < 0.01)

    def score(self, seed: int) -> Score:
        normal = self.normal
        draws = normal.values(np.vstack([normal.centre, normal.draws(200, seed)]))
        # The spreads have no curvature of their own here, and drawing them would blur the effects that they scale.
        for name in RANDOM.values() & draws.keys():
            draws[name] = np.broadcast_to(draws[name][0], draws[name].shape)
        pointwise = _engines(self.likelihood)[0].log_likelihood(self.cells, draws)
        return Score.of(pointwise, (self.cells.people > 0).astype(np.float64))

    def sample(self, seed: int, is_quadratic: bool = False) -> Posterior:
        """With the random terms' coefficients on their own scale. `is_quadratic` replaces the likelihood, though not
        the priors, by its expansion about the mode, which is far faster and as good where counts are many."""
        _, exact, quadratic = _engines(self.likelihood)
        sampler, data = (quadratic, self._expansion()) if is_quadratic else (exact, self.cells)
        posterior = sampler.sample(data, self.normal.values(), seed, self.normal.covariance)
        return replace(posterior, draws=posterior.draws | coefficients_of(self.cells, posterior.draws))

    def _expansion(self) -> tuple[Cells, Floats, Floats, Floats]:
        """What is left of the approximation when the priors are taken out of it."""
        normal, values, outcomes = self.normal, self.values, self.cells.events.shape[1]
        is_free = np.concatenate([np.full(values[name].size, name not in RANDOM.values()) for name in normal.shapes])
        ones = {name: np.ones(shape) for name, shape in normal.shapes.items()}
        noise = {"overdispersion": np.exp(np.ones(outcomes))} if self.likelihood.is_overdispersed else {}
        scales = {
            name: standardising(self.cells.terms[name], values[RANDOM[name]])[1] for name in RANDOM.keys() & ones.keys()
        }
        unit = _flat(ones | scales | noise)
        sds = {
            name: ones[name] * values[RANDOM[name]] if name in RANDOM else _fixed_sd(term, outcomes)
            for name, term in self.cells.terms.items()
        }
        prior = _flat(sds | noise) ** -2
        means = _flat(
            {name: 0 * sd for name, sd in sds.items()}
            | {name: level**_USUAL_LOG_NOISE for name, level in noise.items()}
        )
        precision = np.linalg.inv(normal.covariance[np.ix_(is_free, is_free)]) / np.outer(unit, unit)
        sizes, directions = np.linalg.eigh(precision - np.diag(prior))
        centre = _flat(values)
        return (
            self.cells.rows(np.arange(1)),
            centre,
            prior * (centre - means),
            directions * np.maximum(sizes, 0) @ directions.T,
        )

    def widened(self, posterior: Posterior, terms: Collection[str], seed: int) -> Posterior:
        """A Poisson posterior, with the doubt added to some terms that the counts' extra noise implies (a sandwich).

        A negative binomial would weight small strata as much as large ones, and so mislead where the effect varies.
        """
        cells, values, rng = self.cells, self.values, np.random.default_rng(seed)
        noisy = Regression.of(cells, Likelihood(False, True), self).normal
        design = np.hstack([term.times(np.eye(len(term.prior))) for term in cells.terms.values()])
        names = np.repeat(list(cells.terms), [len(term.prior) for term in cells.terms.values()])
        sds = np.concatenate(
            [
                values[RANDOM[key]].repeat(len(term.prior)) if key in RANDOM else term.prior[:, 0]
                for key, term in cells.terms.items()
            ]
        )
        mean = cells.people * np.exp(predictor(cells, values)[:, 0])
        pull = np.linalg.solve(design.T * mean @ design + np.diag(sds**-2), design.T * mean)[
            np.isin(names, list(terms))
        ]
        # A spread estimated together with many coefficients comes out too small.
        count, shape = np.count_nonzero(cells.people), posterior.diverged.shape
        noise = noisy.values(rng.multivariate_normal(noisy.centre, noisy.covariance, shape, method="eigh"))[
            "overdispersion"
        ]
        noise *= np.sqrt(count / max(count - len(names), count / 4))
        extra = rng.multivariate_normal(np.zeros(len(pull)), pull @ pull.T, shape, method="eigh") * noise
        kept = names[np.isin(names, list(terms))]
        wider = {name: posterior.draws[name] + extra[..., kept == name, None] for name in cells.terms if name in terms}
        return replace(posterior, draws=posterior.draws | wider | {"overdispersion": noise})

    def check(self, posterior: Posterior, seed: int) -> Check:
        real = np.flatnonzero(self.cells.people > 0)
        rng = np.random.default_rng(seed)
        cells = self.cells.rows(rng.permutation(real)[:_MOST_CHECKED])
        draws = {name: values[..., ::10] for name, values in posterior.pooled.items()}
        risks = risks_of(predictor(cells, draws), self.likelihood.is_logit)
        counts = replicates(cells, risks, draws.get("overdispersion"), self.likelihood.is_logit, rng)
        return coverage_check(cells.events.ravel(), counts.reshape(cells.events.size, -1))

    def graph(self) -> Graph:
        return _engines(self.likelihood)[1].graph(self.cells)


def _start(cells: Cells, random: list[str]) -> dict[str, Any]:
    outcomes = cells.events.shape[1]
    start = {name: np.zeros((len(term.prior), outcomes)) for name, term in cells.terms.items()}
    logs = np.log((cells.events.sum(axis=0) + 0.5) / (cells.people.sum() + 1))
    start["intercept"] += [logs[0], *np.maximum(-np.diff(logs), 0.1)]
    return start | {RANDOM[name]: 2 * _usual_spread(outcomes) for name in random}
