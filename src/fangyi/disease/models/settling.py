"""Has a series settled? Its log counts are a season, an autoregression, and noise.

The autoregression is written in partial autocorrelations. All its roots are stable when the first, its persistence, is
below 1; at 1 it wanders like a random walk. A continuous prior would give that point no weight, and call half of all
random walks stationary, so it gets half the prior, and the rest is spread by the arcsine law (Berger and Yang 1994).
The mean and the season are integrated out, and the other parameters take their best values at each persistence.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, ndimage, optimize, special

from fangyi.data.calendar import YEAR_DAYS
from fangyi.epi.arrays import Floats, local_mean

# Even in arccos(persistence), and finer toward 1, where the likelihood changes fastest.
_EDGES = np.concatenate([[0], np.geomspace(0.004, 0.9, 17), np.linspace(0.9, 0.95 * np.pi, 7)[1:]])
_PERSISTENCE = np.cos((_EDGES[1:] + _EDGES[:-1]) / 2)
_UNIT = 1 - 1e-8
# A walk with smaller weekly steps than this moves under 15% in a year, which nobody would call unsettled.
_LEAST_STEP = 0.02
_MOST_ORDER = 4
_DRAWS = 1000


def season_columns(days: Floats, harmonics: int) -> Floats:
    angles = 2 * np.pi / YEAR_DAYS * np.outer(days, np.arange(1, harmonics + 1))
    return np.hstack([np.sin(angles), np.cos(angles)])


@dataclass(frozen=True, eq=False)
class Logs:
    values: Floats
    """NaN where unknown."""
    chance: Floats
    """The variance that each has from being a count."""
    season: Floats
    least_step: float

    @classmethod
    def of(cls, counts: Floats, size: Floats, days: Floats, harmonics: int) -> "Logs":
        """`size` is what each count is out of: its days, or its person-days."""
        values = np.log((counts + 0.5) / size)
        steps = np.diff(values[~np.isnan(values)])
        least = min(_LEAST_STEP * np.sqrt(np.diff(days).mean() / 7), steps.std() / 4)
        return cls(values, 1 / (local_mean(counts, 2) + 0.5), season_columns(days, harmonics), max(least, 1e-4))

    @property
    def without_season(self) -> Floats:
        design, known = np.column_stack([np.ones(len(self.values)), self.season]), ~np.isnan(self.values)
        return np.asarray(self.values - design @ np.linalg.lstsq(design[known], self.values[known])[0])


def _precision(partials: Floats, step: float, length: int) -> tuple[Floats, float]:
    """Of the stationary process, in lower banded form, and its log determinant (Durbin–Levinson)."""
    order = len(partials)
    filters, variances, lags = np.zeros((length, order + 1)), np.full(length, step**2), np.zeros(0)
    filters[:, 0] = 1
    for at, partial in enumerate(partials):
        lags = np.append(lags - partial * lags[::-1], partial)
        filters[at + 1 :, 1 : at + 2] = -lags
        variances[: at + 1] /= 1 - partial**2
    filters /= np.sqrt(variances)[:, None]
    bands = np.zeros((order + 1, length))
    for far in range(order + 1):
        bands[: far + 1, : length - far] += (filters[far:, far::-1] * filters[far:, [far]]).T
    return bands, float(-np.log(variances).sum())


@dataclass(frozen=True, eq=False)
class _Solved:
    log_likelihood: float
    root: Floats
    smoothed: Floats
    """The process that each column of the design, and then the data, would imply."""
    design: Floats
    gram: Floats


def _solve(logs: Logs, persistence: float, others: Floats) -> _Solved:
    """`others` are the log step, the log noise, and the further partial autocorrelations through arctanh."""
    known = ~np.isnan(logs.values)
    weights = np.where(known, 1 / (np.nan_to_num(logs.chance, nan=1) + np.exp(2 * others[1])), 0)
    bands, determinant = _precision(np.append(persistence, np.tanh(others[2:])), np.exp(others[0]), len(known))
    # The mean's column goes through the prior's own precision, since near a unit root the usual difference cancels.
    pull = bands.sum(axis=0)
    for far in range(1, len(bands)):
        pull[far:] += bands[far, :-far]
    bands[0] += weights
    root = linalg.cholesky_banded(bands, lower=True, check_finite=False)
    data = np.nan_to_num(logs.values - np.nanmean(logs.values))
    columns = np.column_stack([np.ones(len(known)), logs.season, data])
    smoothed = linalg.cho_solve_banded((root, True), weights[:, None] * columns, check_finite=False)
    gram = columns.T @ (weights[:, None] * (columns - smoothed))
    gram[0] = gram[:, 0] = pull @ smoothed
    sizes = np.diag(np.linalg.cholesky(gram + 1e-9 * np.diag(np.arange(len(gram)) > 0)))
    determinant += np.log(weights[known]).sum() - 2 * np.log(root[0]).sum() - 2 * np.log(sizes[:-1]).sum()
    return _Solved(float(determinant - sizes[-1] ** 2) / 2, root, smoothed, columns[:, :-1], gram)


def _best(logs: Logs, persistence: float, start: Floats, most_log_step: float = 2.0) -> tuple[float, Floats]:
    def cost(others: Floats) -> float:
        try:
            return float((others[2:] ** 2).sum() / 2 - _solve(logs, persistence, others).log_likelihood)
        except np.linalg.LinAlgError:
            return 1e10

    bounds = [(np.log(logs.least_step), most_log_step), (-5.0, 1.5), *[(-2.0, 2.0)] * (len(start) - 2)]
    solution = optimize.minimize(cost, start, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-6, "eps": 1e-4})
    return -float(solution.fun), np.asarray(solution.x, np.float64)


@dataclass(frozen=True, eq=False)
class Settling:
    p_stationary: float
    levels: Floats
    """Draws of the log expected counts, without their noise."""
    curve: Floats
    """The same with the noise, which can hardly be told from a quick autoregression; averaged over three periods."""


def settling(logs: Logs, most_lags: int, rng: np.random.Generator) -> Settling:
    """Averaged over the orders by BIC."""
    count, persistences = int((~np.isnan(logs.values)).sum()), np.append(_UNIT, _PERSISTENCE)
    log_prior = np.log(np.append(1, np.diff(_EDGES) / _EDGES[-1]) / 2)
    rough = np.log(max(np.nanstd(np.diff(logs.values[~np.isnan(logs.values)])) / 2, 2 * logs.least_step))
    fits: list[list[tuple[float, Floats]]] = []
    evidence: list[Floats] = []
    for order in range(1, min(most_lags, _MOST_ORDER) + 1):
        row: list[tuple[float, Floats]] = []
        for persistence in persistences:
            start = row[-1][1].copy() if row else np.append([rough, rough], np.zeros(order - 1))
            # With no noise at all its gradient vanishes, and the search could not bring it back.
            start[1] = max(start[1], start[0] - 1.5)
            is_hopeless = len(row) > 2 and row[-1][0] < min(row[-2][0], max(point[0] for point in row) - 25)
            row.append((row[-1][0] - 25, start) if is_hopeless else _best(logs, persistence, start))
        fits.append(row)
        evidence.append(np.array([point[0] for point in row]) + log_prior - order * np.log(count) / 2)
        if special.logsumexp(evidence[-1]) < special.logsumexp(evidence) - 2:
            break
    chances = np.array(evidence)
    order, at = divmod(int(chances.argmax()), len(persistences))
    # Order 0, noise round the season, has no step to estimate. It takes as much prior as stationarity at another order.
    plain = _best(logs, 0.0, np.array([np.log(logs.least_step), rough]), np.log(logs.least_step))[0] + np.log(1 / 2)
    walks = special.logsumexp(chances[:, 0]) - special.logsumexp(np.append(chances, plain))
    return Settling(float(-np.expm1(walks)), *_levels(logs, persistences[at], fits[order][at][1], rng))


def _levels(logs: Logs, persistence: float, others: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    solved = _solve(logs, persistence, others)
    root = np.linalg.cholesky(solved.gram[:-1, :-1] + 1e-9 * np.eye(len(solved.gram) - 1))
    centre = linalg.cho_solve((root, True), solved.gram[:-1, -1])
    fixed = centre[:, None] + linalg.solve_triangular(root.T, rng.standard_normal((len(root), _DRAWS)))
    noise = linalg.lapack.dtbtrs(solved.root, rng.standard_normal((len(solved.design), _DRAWS)), uplo="L", trans="T")[0]
    levels = (
        np.nanmean(logs.values) + solved.smoothed[:, -1:] + (solved.design - solved.smoothed[:, :-1]) @ fixed + noise
    )
    variance = np.exp(2 * others[1])
    share = np.where(np.isnan(logs.values), 0, variance / (variance + logs.chance))[:, None]
    noisy = levels + share * np.nan_to_num(logs.values[:, None] - levels)
    noisy += np.sqrt((1 - share) * variance) * rng.standard_normal(levels.shape)
    return levels, np.asarray(ndimage.convolve1d(noisy, [0.25, 0.5, 0.25], axis=0, mode="nearest"))


def growth_chain(levels: Floats, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    """R is above 1 when the expected count rises, whatever the serial interval. For that two-state Markov chain, draws
    of the chance of starting to grow, of going on growing, and of the share of time in growth at equilibrium."""
    is_growing = np.diff(levels, axis=0) > 0
    before, after = is_growing[:-1], is_growing[1:]
    start, go_on = (
        rng.beta((state & after).sum(axis=0) + 0.5, (state & ~after).sum(axis=0) + 0.5) for state in (~before, before)
    )
    return start, go_on, start / (start + 1 - go_on)
