"""Classical descriptions of a series: autocorrelations, ARMA fits, and a count autoregression (Liao 2023, 3.3)."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize, signal, special

from fangyi.epi.arrays import Floats, fill_gaps


def autocorrelations(values: Floats, lags: int) -> tuple[Floats, Floats]:
    """Plain and partial, from lag 1. A gap counts as the mean."""
    centred = np.nan_to_num(values - np.nanmean(values))
    plain = np.correlate(centred, centred, "full")[len(values) - 1 :][: lags + 1] / max(centred @ centred, 1e-300)
    plain[0] = 1
    partial = [linalg.solve_toeplitz(plain[:lag], plain[1 : lag + 1])[-1] for lag in range(1, lags + 1)]
    return plain[1:], np.array(partial)


@dataclass(frozen=True, eq=False)
class Estimated:
    coefficients: Floats
    covariance: Floats
    bic: float

    def limits(self, weights: Floats, level: float) -> Floats:
        """Of a weighted sum of the coefficients."""
        error = np.sqrt(max(float(weights @ self.covariance @ weights), 0)) * special.ndtri((1 + level) / 2)
        return np.asarray(weights @ self.coefficients + np.array([0, -error, error]))


def arma(values: Floats, own: int, shocks: int, skipped: int) -> Estimated:
    """On `own` past values and past `shocks`, by least squares on all but the first few, so that orders compare."""
    centred = fill_gaps(values - np.nanmean(values))

    def errors(coefficients: Floats) -> Floats:
        innovations = signal.lfilter(np.append(1, -coefficients[:own]), np.append(1, coefficients[own:]), centred)
        return np.asarray(np.nan_to_num(innovations[skipped:], nan=1e6).clip(-1e6, 1e6))

    solution = optimize.least_squares(errors, np.zeros(own + shocks))
    count, slopes = len(solution.fun), np.asarray(solution.jac)
    variance = max(2 * solution.cost / count, 1e-300)
    bic = count * np.log(2 * np.pi * np.e * variance) + (own + shocks + 2) * np.log(count)
    return Estimated(solution.x, variance * np.linalg.pinv(slopes.T @ slopes), float(bic))


def count_regression(counts: Floats, design: Floats, offset: Floats) -> Estimated:
    """A negative binomial with a log link. The design's first column is the intercept."""
    coefficients, size = np.linalg.lstsq(design, np.log(counts + 0.5) - offset)[0], 10.0

    def cost(log_size: float, mean: Floats) -> float:
        size = np.exp(log_size)
        terms = special.gammaln(counts + size) - special.gammaln(size) - special.gammaln(counts + 1)
        return float(-(terms + counts * np.log(mean / size) - (counts + size) * np.log1p(mean / size)).sum())

    for _ in range(100):
        mean = np.exp(np.clip(design @ coefficients + offset, -30, 30))
        best = optimize.minimize_scalar(cost, bounds=(-5, 14), args=(mean,), method="bounded")
        size = np.exp(best.x)
        covariance = np.linalg.pinv(design.T * (mean / (1 + mean / size)) @ design)
        step = covariance @ design.T @ ((counts - mean) / (1 + mean / size))
        coefficients += step / max(1, np.abs(design @ step).max())
        if np.abs(design @ step).max() < 1e-6:
            break
    return Estimated(
        np.asarray(coefficients, np.float64),
        covariance,
        float(2 * best.fun + (design.shape[1] + 1) * np.log(len(counts))),
    )
