"""Best fits of a compartment model, many at once: for a sampler's start, for least squares, and to choose breaks."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from fangyi.disease.models.outbreak import BY_PERIOD, Design, Outbreak, noisy, size_of
from fangyi.epi.arrays import Floats, Ints

Residuals = Callable[[Floats], Floats]
"""From expected counts, by count, variant and trial, to residuals in that shape."""

_FIRST_R = np.array([0.8, 1.1, 1.5, 2.2, 3.5, 6, 12])
_OVERDISPERSIONS = np.geomspace(0.02, 3, 40)
_NUDGE = 1e-6
_DAMPINGS = np.array([1e-7, 1e-3, 0.1, 10])
_RESAMPLES = 400


@dataclass(frozen=True, eq=False)
class Mode:
    point: Floats
    """The logarithm of each parameter, in the order of the design's priors."""
    covariance: Floats
    overdispersion: float
    log_likelihood: float


class Problem:
    """Points have a row for each parameter and a column for each trial."""

    def __init__(self, outbreak: Outbreak, design: Design, breaks: Ints | None = None, steps: int = 2) -> None:
        """`breaks` has a column for each trial, where they differ."""
        self.outbreak, self.design, self.steps = outbreak, design, steps
        self._breaks = outbreak.breaks[:, None] if breaks is None else breaks
        self.names = [
            name for name, _ in design.priors for _ in range(len(self._breaks) + 1 if name in BY_PERIOD else 1)
        ]
        self.centre, self.spread = np.array([dict(design.priors)[name].log_shape for name in self.names]).T[..., None]
        self.is_by_period = np.isin(self.names, BY_PERIOD)

    def values(self, points: Floats) -> dict[str, Floats]:
        by_name = {name: np.exp(points[np.equal(self.names, name)]) for name, _ in self.design.priors}
        return {name: rows if name in BY_PERIOD else rows[0] for name, rows in by_name.items()}

    def expected(self, points: Floats) -> Floats:
        """From points by parameter, variant and trial."""
        outbreak, values = self.outbreak, self.values(points.reshape(len(points), -1))
        breaks = self._breaks if self._breaks.shape[1] == 1 else np.tile(self._breaks, points.shape[1])
        transmission = self.design.daily_transmission(values, breaks, outbreak.days)
        cases = self.design.course(values, outbreak.population, transmission, self.steps).cases
        return outbreak.expected(cases).reshape(-1, *points.shape[1:])

    def minimised(
        self, points: Floats, residuals: Residuals, tolerance: float, prior: float = 1.0
    ) -> tuple[Floats, Floats, Floats]:
        """By Levenberg–Marquardt: the points, their costs and their curvatures. `prior` is the weight of the priors."""

        def all_residuals(tried: Floats) -> Floats:
            stepped = np.concatenate(
                [residuals(self.expected(tried)), prior * (tried - self.centre[:, None]) / self.spread[:, None]]
            )
            finite: Floats = np.clip(np.nan_to_num(stepped, nan=1e30), -1e30, 1e30)
            return finite

        size, trials = points.shape
        nudges, each = _NUDGE * np.eye(size + 1, size, -1).T[..., None], np.arange(trials)
        with np.errstate(all="ignore"):
            for _ in range(40):
                nudged = all_residuals(points[:, None] + nudges)
                slopes, cost = (nudged[:, 1:] - nudged[:, :1]).T / _NUDGE, (nudged[:, 0] ** 2).sum(axis=0)
                curvature = slopes @ slopes.transpose(0, 2, 1)
                damped = curvature + _DAMPINGS[:, None, None, None] * (curvature + 1e-6) * np.eye(size)
                moves = np.linalg.solve(damped, -slopes @ nudged[:, 0].T[..., None])[..., 0].transpose(2, 0, 1)
                moves = np.concatenate([moves, moves[:, :2] / 4], axis=1)
                tried = points[:, None] + moves / np.maximum(np.abs(moves).max(axis=0), 1)
                costs = (all_residuals(tried) ** 2).sum(axis=0)
                best = costs.argmin(axis=0)
                gain = np.maximum(cost - costs[best, each], 0)
                points, cost = np.where(gain > 0, tried[:, best, each], points), cost - gain
                # Trials that are far behind need not finish.
                if (gain <= tolerance * (1 + cost))[cost <= 3 * np.median(cost) + 1].all():
                    break
        return points, cost, curvature

    def first_points(self) -> Floats:
        """A spread of guesses, each improved on the log scale, where the problem is nearly linear."""
        outbreak, points = self.outbreak, np.repeat(self.centre, len(_FIRST_R), axis=1)
        removal = np.broadcast_to(self.design.rates(self.values(points)).removal, _FIRST_R.shape)
        points[self.is_by_period] = np.log(_FIRST_R * (1 if "r" in self.names else removal))
        daily = outbreak.counts[:7].sum() / (outbreak.until[:7][-1] - outbreak.after[0])
        points[np.equal(self.names, "initial")] = np.log(
            np.minimum((daily + 0.2) / _FIRST_R / removal, outbreak.population / 20)
        )
        counts = outbreak.counts[:, None, None]
        points, cost, _ = self.minimised(points, lambda expected: np.log((expected + 1) / (counts + 1)), 0.02)
        return points[:, [cost.argmin()]]

    def mode(self, point: Floats) -> Mode:
        """Under the negative binomial, whose overdispersion is fitted in turn."""
        for _ in range(2):
            point, _, curvature = self.minimised(point, self.deviance(self.noise(point)[0]), 1e-3)
        return Mode(point[:, 0], np.linalg.inv(curvature[0]).astype(np.float64), *self.noise(point))

    def deviance(self, overdispersion: float) -> Residuals:
        counts, size = self.outbreak.counts[:, None, None], self.outbreak.worth[:, None, None] * size_of(overdispersion)
        return lambda expected: _deviance(counts, expected, size)

    def noise(self, point: Floats) -> tuple[float, float]:
        """The likeliest overdispersion at one point, and its log likelihood."""
        counts, size = self.outbreak.counts[:, None], self.outbreak.worth[:, None] * size_of(_OVERDISPERSIONS)
        with np.errstate(all="ignore"):
            expected = np.nan_to_num(self.expected(point[:, None])[:, 0], nan=1e30, posinf=1e30)
        terms = special.gammaln(counts + size) - special.gammaln(size) + counts * np.log(expected / size)
        likelihood = (terms - (counts + size) * np.log1p(expected / size)).sum(axis=0)
        return float(_OVERDISPERSIONS[likelihood.argmax()]), float(likelihood.max())

    def steps_at(self, point: Floats) -> int:
        return self.design.rates(self.values(point[:, None])).steps


def _deviance(counts: Floats, expected: Floats, size: Floats | float) -> Floats:
    half = special.xlogy(counts, counts / expected) - (counts + size) * np.log1p(
        (counts - expected) / (expected + size)
    )
    signed: Floats = np.sign(expected - counts) * np.sqrt(2 * np.maximum(half, 0))
    return signed


def best_fit(outbreak: Outbreak, design: Design) -> Mode:
    problem = Problem(outbreak, design)
    usual = design.rates(problem.values(problem.centre))
    problem.steps = usual._replace(transmission=usual.removal).steps
    points = problem.first_points()
    problem.steps = problem.steps_at(points[:, 0])
    mode = problem.mode(points)
    if not design.is_cumulative:
        return mode
    totals = np.cumsum(outbreak.counts)[:, None, None]
    points, _, curvature = problem.minimised(
        mode.point[:, None], lambda expected: _deviance(totals, np.cumsum(expected, axis=0), 1e9), 1e-6
    )
    return replace(mode, point=points[:, 0], covariance=np.linalg.inv(curvature[0]))


def least_squares(outbreak: Outbreak, design: Design, rng: np.random.Generator) -> dict[str, Floats]:
    """The classical fit to the running total, first; then refits to counts simulated round it.

    The textbook interval would take each running total's error as independent, which it is not."""
    start = best_fit(outbreak, design).point
    problem = Problem(outbreak, design)
    problem.steps = problem.steps_at(start)

    def fitted(counts: Floats, points: Floats) -> Floats:
        totals, scale = np.cumsum(counts, axis=0)[:, None], np.sqrt(outbreak.counts.sum())
        # The priors keep a trace of weight, so that a period without cases has a finite answer.
        return problem.minimised(points, lambda expected: (np.cumsum(expected, axis=0) - totals) / scale, 1e-5, 1e-3)[0]

    point = fitted(outbreak.counts[:, None], start[:, None])
    overdispersion = problem.noise(point)[0]
    expected = np.repeat(problem.expected(point[:, None])[:, 0], _RESAMPLES, axis=1)
    counts = noisy(expected, outbreak.worth[:, None] * size_of(overdispersion), rng)
    points = np.hstack([point, fitted(counts, np.repeat(point, _RESAMPLES, axis=1))])
    return problem.values(points) | {"overdispersion": np.full(_RESAMPLES + 1, overdispersion)}
