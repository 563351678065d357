"""Run the renewal equation on from the smooth estimate of R, which drifts, and returns towards 1."""

from collections.abc import Callable

import numpy as np

from fangyi.epi.arrays import Floats, Ints
from fangyi.epi.delay import Delay
from fangyi.epi.renewal import BACKGROUND, Transmission
from fangyi.epi.reports import Reports
from fangyi.forecasting.models.history import History
from fangyi.forecasting.models.model import LARGEST, PathModel
from fangyi.forecasting.models.turn_features import turn_features_of

Estimator = Callable[[Reports, Delay, int, np.random.Generator], Transmission | None]

_WINDOW = {"day": 70, "week": 20, "month": 8}
_DRAWS = 1000
# Growth does not last: log R falls to half in this many serial intervals, or days if that is longer.
_HALF_LIFE, _LEAST_HALF_LIFE = 1.5, 10
_MOST_KEPT = 600


class Renewal(PathModel):
    name = "renewal"

    def __init__(self, seed: int, interval: Delay, estimator: Estimator) -> None:
        super().__init__(seed)
        self._interval, self._estimator = interval, estimator
        # Histories that differ only in their last days ask for the same earlier forecasts.
        self._done: dict[tuple[bytes, ...], Floats | None] = {}

    def least_periods(self, history: History) -> int:
        return 10 if history.step == "day" else 4

    def simulate(self, history: History, series: int, origin: int, horizon: int) -> Floats | None:
        signs = turn_features_of(history)
        periods = np.arange(max(0, origin + 1 - _WINDOW[history.step]), origin + 1)
        periods = periods[~np.isnan(history.counts[series, periods])]
        if len(periods) < self.least_periods(history):
            return None
        edges = history.edges(horizon)
        edges = edges - edges[periods[0]]
        factors = signs.reporting.factors(np.full(1, origin), np.arange(periods[0] - origin, horizon + 1))[series]
        if history.step == "month":
            # The length of a month is in its days already.
            factors = np.ones(len(factors))
        counts = history.counts[series, periods] / factors[periods - periods[0]]
        reports = Reports(counts, edges[periods], edges[periods + 1] - 1, int(edges[origin + 1]))
        key = (
            counts.tobytes(),
            reports.first.tobytes(),
            factors.tobytes(),
            edges[origin : origin + horizon + 2].tobytes(),
        )
        if key not in self._done:
            if len(self._done) > _MOST_KEPT:
                self._done.clear()
            self._done[key] = self._run(reports, edges[origin + 1 : origin + horizon + 2], factors[-horizon:])
        return self._done[key]

    def _run(self, reports: Reports, edges: Ints, factors: Floats) -> Floats | None:
        # Each use has its own stream, so that a longer horizon changes no earlier step.
        fitting, spreading, reporting, counting = self.generator().spawn(4)
        present = self._estimator(reports, self._interval, _DRAWS, fitting)
        if present is None:
            return None
        infections = self._infections(present, int(edges[-1]) - reports.days, spreading)
        expected = np.add.reduceat(infections, edges[:-1] - reports.days) * factors[:, None]
        noise = np.maximum(present.overdispersion, 1e-6)
        rates = np.minimum(expected * reporting.gamma(1 / noise, noise, expected.shape), LARGEST)
        return np.array(counting.poisson(rates), np.float64)

    def _infections(self, present: Transmission, days: int, rng: np.random.Generator) -> Floats:
        weights = self._interval.trimmed(0.02).probabilities[:0:-1]
        past = np.pad(present.infections, ((len(weights), 0), (0, 0)), mode="edge")[-len(weights) :]
        curve = np.vstack([past, np.zeros((days, _DRAWS))])
        log_r, damping = present.log_r, 0.5 ** (1 / max(_HALF_LIFE * self._interval.mean, _LEAST_HALF_LIFE))
        for day in range(days):
            log_r = log_r * damping + present.roughness * rng.standard_normal(_DRAWS)
            pressure = weights @ curve[day : day + len(weights)] + BACKGROUND
            curve[day + len(weights)] = rng.gamma(np.minimum(np.exp(log_r) * pressure, LARGEST))
        return curve[len(weights) :]
