"""The compartment model in NumPyro."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro import distributions
from scipy import linalg

from fangyi.disease.models.compartments import Amount, first_state, next_step, periods_by_day
from fangyi.disease.models.optimiser import Mode, Problem
from fangyi.disease.models.outbreak import BY_PERIOD, STRAY, Design, Outbreak, size_of
from fangyi.epi.bayes.diagnostics import Graph, Posterior
from fangyi.epi.bayes.sampler import Sampler, distribution_of


class Padded(NamedTuple):
    """An outbreak in arrays of the size that all regions share."""

    counts: Amount
    after: Amount
    until: Amount
    worth: Amount
    is_counted: Amount
    period: Amount
    population: Amount


def _model(design: Design, periods: int, steps: int, data: Padded) -> None:
    values: dict[str, Amount] = dict(design.fixed)
    for name, prior in design.priors:
        shape = [periods] if name in BY_PERIOD else []
        values[name] = numpyro.sample(name, distribution_of(prior).expand(shape).to_event())
    rates = design.rates(values)
    first = first_state(rates, jnp.asarray(values["initial"]), data.population, design.is_under_way)

    def day(state: Any, transmission: Amount) -> tuple[Any, Amount]:
        state = jax.lax.fori_loop(
            0, steps, lambda _, now: next_step(now, transmission, rates, data.population, 1 / steps), state
        )
        return state, state.cases

    cases = jax.lax.scan(day, first, rates.transmission[data.period])[1]
    running = jnp.concatenate([first.cases[None], cases, jnp.zeros(1)])
    expected = numpyro.deterministic(
        "expected_cases", jnp.maximum(running[data.until] - running[data.after], 0) + STRAY
    )
    if design.is_cumulative:
        counts = distributions.Poisson(jnp.cumsum(expected), validate_args=False)
        numpyro.sample("cumulative_cases", counts.mask(data.is_counted), obs=jnp.cumsum(data.counts))
    else:
        size = data.worth * size_of(numpyro.sample("overdispersion", distributions.HalfNormal(1.0)))
        counts = distributions.NegativeBinomial2(expected, size, validate_args=False)
        numpyro.sample("new_cases", counts.mask(data.is_counted), obs=data.counts)


@lru_cache(maxsize=8)
def sampler_for(design: Design, periods: int, steps: int) -> Sampler:
    return Sampler(partial(_model, design, periods, steps))


class Regions:
    """Outbreaks padded to one shape, so that they compile once."""

    def __init__(self, outbreaks: Sequence[Outbreak], modes: Sequence[Mode], design: Design) -> None:
        self._outbreaks, self._modes, self._design = outbreaks, modes, design
        self._periods = max(len(outbreak.breaks) for outbreak in outbreaks) + 1
        self._days, self._counts = (
            max(outbreak.days for outbreak in outbreaks),
            max(len(outbreak.counts) for outbreak in outbreaks),
        )
        steps = max(
            Problem(outbreak, design).steps_at(mode.point) for outbreak, mode in zip(outbreaks, modes, strict=True)
        )
        self.sampler = sampler_for(design, self._periods, steps)

    def graph(self) -> Graph:
        return self.sampler.graph(self._padded(self._outbreaks[0]))

    def posteriors(self, seed: int) -> Iterator[Posterior]:
        for outbreak, mode in zip(self._outbreaks, self._modes, strict=True):
            start, covariance = self._start(outbreak, mode)
            posterior = self.sampler.sample(self._padded(outbreak), start, seed, covariance)
            used = len(outbreak.breaks) + 1
            draws = {
                name: values[..., :used] if name in BY_PERIOD else values for name, values in posterior.draws.items()
            }
            yield replace(posterior, draws=draws)

    def _padded(self, outbreak: Outbreak) -> Padded:
        spare = self._counts - len(outbreak.counts)
        return Padded(
            np.pad(outbreak.counts, (0, spare)),
            np.pad(outbreak.after, (0, spare)),
            np.pad(outbreak.until, (0, spare)),
            np.pad(outbreak.worth, (0, spare), constant_values=1.0),
            np.arange(self._counts) < len(outbreak.counts),
            periods_by_day(outbreak.breaks, self._days),
            np.float64(outbreak.population),
        )

    def _start(self, outbreak: Outbreak, mode: Mode) -> tuple[dict[str, Any], Any]:
        """Spare periods have only their prior."""
        problem, priors = Problem(outbreak, self._design), dict(self._design.priors)
        stepped, spare = problem.names[problem.is_by_period.argmax()], self._periods - len(outbreak.breaks) - 1
        centre, spread = priors[stepped].log_shape
        names, point, variances = (
            [*problem.names, *[stepped] * spare],
            [*mode.point, *[centre] * spare],
            [spread**2] * spare,
        )
        if not self._design.is_cumulative:
            names, point = [*names, "overdispersion"], [*point, np.log(max(mode.overdispersion, 0.05))]
            variances.append(2 / len(outbreak.counts))
        order = np.argsort(names, kind="stable")
        covariance = linalg.block_diag(mode.covariance, np.diag(np.array(variances, np.float64)))[np.ix_(order, order)]
        start = {}
        for name in sorted(set(names)):
            values = np.exp(point)[np.equal(names, name)]
            if name in priors and priors[name].family == "uniform":
                values = np.clip(values, *priors[name].quantiles(np.array([0.02, 0.98])))
            start[name] = values if name in BY_PERIOD else values[0]
        return start, covariance
