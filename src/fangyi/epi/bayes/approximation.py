"""The normal approximation at a posterior's mode. It starts the sampler, and compares models without sampling each."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np
from jax.flatten_util import ravel_pytree
from numpyro import handlers
from numpyro.infer import util
from scipy import special

from fangyi.epi.arrays import Bools, Floats
from fangyi.epi.bayes.compiler import compiled
from fangyi.epi.bayes.sampler import NumPyroModel

_MOST_STEPS, _MOST_AGE, _LONGEST_STEP, _NUDGE = 200, 4, 4.0, 1e-5


@dataclass(frozen=True, eq=False)
class Normal:
    """Over unconstrained values in order of name. Parameters are real, or positive and then taken as logarithms."""

    centre: Floats
    covariance: Floats
    shapes: Mapping[str, tuple[int, ...]]
    positive: Collection[str]

    def named(self, points: Floats) -> dict[str, Floats]:
        """Split the last axis among the parameters."""
        ends = np.cumsum([int(np.prod(shape)) for shape in self.shapes.values()])
        return {
            name: part.reshape(points.shape[:-1] + shape)
            for (name, shape), part in zip(self.shapes.items(), np.split(points, ends[:-1], -1), strict=True)
        }

    def values(self, points: Floats | None = None) -> dict[str, Floats]:
        named = self.named(self.centre if points is None else points)
        return {name: np.exp(part) if name in self.positive else part for name, part in named.items()}

    def draws(self, count: int, seed: int) -> Floats:
        """In mirrored pairs with just the right covariance, so that chance hardly enters a comparison."""
        half = np.random.default_rng(seed).standard_normal((max(count // 2, len(self.centre)), len(self.centre)))
        half = np.linalg.qr(half)[0] * np.sqrt(len(half))
        return np.asarray(self.centre + np.vstack([half, -half]) @ np.linalg.cholesky(self.covariance).T)


class Approximator:
    """Like a sampler, it compiles once for all data of one shape."""

    def __init__(self, model: NumPyroModel, observed: str) -> None:
        def potential(point: Any, like: Any, data: Any) -> Any:
            return util.potential_energy(model, (data,), {}, ravel_pytree(like)[1](point))

        def pointwise(values: Any, data: Any) -> Any:
            site = handlers.trace(handlers.substitute(model, values)).get_trace(data)[observed]
            return site["fn"].log_prob(site["value"])

        self._slope = compiled(jax.value_and_grad(potential))
        self._pointwise = compiled(lambda draws, data: jax.lax.map(lambda values: pointwise(values, data), draws))

    def fit(
        self, data: Any, start: Mapping[str, Floats], positive: Collection[str], held: Collection[str] = ()
    ) -> Normal:
        """Newton's method. Those `held` stay at their start: a spread's joint mode with its effects is useless."""
        start = {name: np.asarray(start[name], np.float64) for name in sorted(start)}
        point = np.concatenate(
            [np.ravel(np.log(value) if name in positive else value) for name, value in start.items()]
        )
        is_free: Bools = np.concatenate([np.full(value.size, name not in held) for name, value in start.items()])
        with jax.enable_x64(True):
            data, like = jax.device_put(data), jax.device_put(start)

            def slope(at: Floats) -> tuple[float, Floats]:
                value, gradient = self._slope(at, like, data)
                return float(value), np.asarray(gradient)[is_free]

            value, gradient = slope(point)
            age = _MOST_AGE
            for _ in range(_MOST_STEPS):
                # The curvature costs a gradient for each parameter, so it serves for a few steps.
                if age >= _MOST_AGE:
                    curvature = np.array([slope(point + step)[1] for step in _NUDGE * np.eye(len(point))[is_free]])
                    inverse, age = _inverse((curvature - gradient) / _NUDGE), 0
                step = np.zeros(len(point))
                step[is_free] = -inverse @ gradient
                better = None
                if -step[is_free] @ gradient > 1e-4:
                    step *= min(1, _LONGEST_STEP / np.abs(step).max())
                    tries = ((share, *slope(point + share * step)) for share in 0.5 ** np.arange(25))
                    better = next((attempt for attempt in tries if attempt[1] < value), None)
                if better:
                    point, value, gradient, age = point + better[0] * step, better[1], better[2], age + 1
                elif age:
                    age = _MOST_AGE
                else:
                    break
        covariance = np.diag(np.where(is_free, 0.0, 0.3**2))
        covariance[np.ix_(is_free, is_free)] = inverse
        return Normal(point, covariance, {name: value.shape for name, value in start.items()}, positive)

    def corrected(self, normal: Normal, data: Any, count: int, seed: int) -> Floats:
        """Draws from the approximation, resampled by importance toward the posterior. For a few parameters only."""
        away = 1.2 * (normal.draws(4 * count, seed) - normal.centre)
        with jax.enable_x64(True):
            data, like = jax.device_put(data), jax.device_put(normal.values())
            energies = np.array([float(self._slope(normal.centre + point, like, data)[0]) for point in away])
        logs = (away @ np.linalg.inv(1.2**2 * normal.covariance) * away).sum(axis=1) / 2 - np.nan_to_num(
            energies, nan=np.inf
        )
        weights = np.minimum(special.softmax(logs), len(logs) ** -0.5)
        return np.asarray(
            normal.centre + away[np.searchsorted(np.cumsum(weights), (np.arange(count) + 0.5) / count * weights.sum())]
        )

    def log_likelihood(self, data: Any, draws: Mapping[str, Floats]) -> Floats:
        """By draw and observation."""
        with jax.enable_x64(True):
            return np.asarray(self._pointwise(dict(draws), data))


def _inverse(curvature: Floats) -> Floats:
    """Always positive definite, so that a step leads downhill even far from the mode."""
    scale = np.sqrt(np.abs(np.diag(curvature)) + 1e-2)
    sizes, directions = np.linalg.eigh((curvature + curvature.T) / 2 / np.outer(scale, scale))
    directions /= scale[:, None]
    inverse: Floats = directions / np.maximum(np.abs(sizes), 1e-10) @ directions.T
    return inverse
