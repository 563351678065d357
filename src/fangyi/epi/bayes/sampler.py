"""Sample any NumPyro model by NUTS. A sampler compiles once, and then serves all data of the same shape."""

import os
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree
from numpyro import distributions, handlers, primitives
from numpyro.infer import hmc, inspect, util

from fangyi.epi.arrays import Floats
from fangyi.epi.bayes.compiler import compiled
from fangyi.epi.bayes.diagnostics import ENOUGH_ESS, MOST_R_HAT, Graph, Posterior, convergence
from fangyi.epi.bayes.priors import Prior

NumPyroModel = Callable[[Any], None]
"""It takes its data as one tree of arrays."""

CHAINS, _WARMUP, _DRAWS = 4, 400, 1000
# The warm-up is too short to learn the correlations of more parameters than this.
_MOST_DENSE = 12
# A second try takes smaller steps, and keeps only every third draw.
_TRIES = ((0.85, 1), (0.97, 3))


def distribution_of(prior: Prior) -> Any:
    if prior.family == "normal":
        return distributions.TruncatedNormal(*prior.values, low=0.0)
    name = {"gamma": "Gamma", "lognormal": "LogNormal", "uniform": "Uniform", "exponential": "Exponential"}[
        prior.family
    ]
    return getattr(distributions, name)(*prior.values)


class _Unweighted(primitives.Messenger):  # type: ignore[misc]
    """NumPyro's tracer gives JAX a site's weights as metadata, which it cannot compare with an earlier model's."""

    def process_message(self, message: dict[str, Any]) -> None:
        if message["type"] == "sample":
            message["scale"] = None
            message.pop("plate_to_scale", None)


class Sampler:
    def __init__(self, model: NumPyroModel) -> None:
        self._model = model
        self._chain = compiled(self._run_chain)

    def sample(self, data: Any, start: Mapping[str, Floats], seed: int, covariance: Floats | None = None) -> Posterior:
        """`start` has a plausible value for each parameter. `covariance` is a guess at that of their unconstrained
        values, in order of name; a good one shortens the warm-up, and spreads the chains' starts twice as wide."""
        size = sum(np.size(value) for value in start.values())
        root = 0.3 * np.eye(size) if covariance is None else np.linalg.cholesky(covariance)
        rng = np.random.default_rng(seed)
        for acceptance, thinning in _TRIES:
            tasks = [
                (
                    rng.integers(2**31),
                    2 * np.clip(rng.standard_normal(size), -1.5, 1.5),
                    root,
                    dict(start),
                    data,
                    acceptance,
                    thinning,
                )
                for _ in range(CHAINS)
            ]
            with ThreadPoolExecutor(min(CHAINS, os.cpu_count() or 1)) as pool:
                chains = list(pool.map(self._run, tasks))
            draws = {name: np.array([values[name] for values, _ in chains]) for name in start}
            posterior = Posterior(draws, np.array([diverged for _, diverged in chains]))
            r_hat, ess = convergence(posterior.columns)
            if r_hat.max() < MOST_R_HAT and ess.min() >= ENOUGH_ESS and not posterior.diverged.any():
                break
        return posterior

    def _run(self, task: tuple[Any, ...]) -> Any:
        # The setting is the thread's own, so a caller's other JAX work keeps its precision.
        with jax.enable_x64(True):
            return jax.device_get(self._chain(*task))

    def _run_chain(
        self, seed: Any, first: Any, root: Any, start: Any, data: Any, acceptance: Any, thinning: Any
    ) -> Any:
        centre, unravel = ravel_pytree(util.unconstrain_fn(self._model, (data,), {}, start))

        def potential(position: Any) -> Any:
            return util.potential_energy(self._model, (data,), {}, unravel(centre + root @ position))

        begin, advance = hmc.hmc(potential)
        state = begin(
            first,
            _WARMUP,
            step_size=0.5,
            dense_mass=len(first) <= _MOST_DENSE,
            target_accept_prob=acceptance,
            rng_key=jax.random.key(seed),
        )

        def step(at: Any, carried: Any) -> Any:
            state, positions, diverged = carried
            state, slot = advance(state), jnp.maximum(at - _WARMUP, 0) // thinning
            return state, positions.at[slot].set(state.z), diverged.at[slot].max(state.diverging & (at >= _WARMUP))

        empty = state, jnp.zeros((_DRAWS, len(first))), jnp.zeros(_DRAWS, bool)
        _, positions, diverged = jax.lax.fori_loop(0, _WARMUP + thinning * _DRAWS, step, empty)
        sites = handlers.trace(handlers.substitute(self._model, start)).get_trace(data)
        free = jax.vmap(lambda position: unravel(centre + root @ position))(positions)
        return {name: distributions.biject_to(sites[name]["fn"].support)(free[name]) for name in free}, diverged

    def graph(self, data: Any) -> Graph:
        """As NumPyro traces it from the model itself."""
        with jax.enable_x64(True):
            relations = inspect.get_model_relations(_Unweighted(self._model), (data,))
        return Graph(relations["sample_sample"], relations["sample_dist"], relations["observed"])
