"""The hierarchical lag model of Liao 2023 (eq. 3-38) over regions, periods and ordered outcomes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from fangyi.core.notes import Note
from fangyi.core.progress import tracked
from fangyi.disease.endemic.outcomes import Place
from fangyi.disease.models.regression import LEAST_RANDOM, RANDOM, Cells, Likelihood, Term, logits_of
from fangyi.epi.arrays import Floats
from fangyi.epi.bayes.comparison import first_adequate
from fangyi.epi.bayes.diagnostics import Check, Graph, Posterior, sampling_checks
from fangyi.epi.estimates import Quantity

# With no population, a region is taken to have this many times its mean count, which makes the logit a log.
_NOMINAL = 1e4


@dataclass(frozen=True, eq=False)
class LagModel:
    lags: int
    comparison: pl.DataFrame
    quantities: list[Quantity]
    posterior: Posterior
    checks: list[Check]
    graph: Graph


def lagged(values: Floats, lags: int) -> Floats:
    """A column for each lag from 1; NaN before the start."""
    return np.lib.stride_tricks.sliding_window_view(np.append(np.full(lags, np.nan), values[:-1]), lags)[:, ::-1]


def lag_model(places: Sequence[Place], outcomes: Sequence[str], most: int, seed: int) -> LagModel | None:
    """None if too few counts have all their lags."""
    from fangyi.disease.models.regression_model import Regression

    has_people = places[0].people is not None
    people = np.concatenate(
        [
            np.full(len(place.events), _NOMINAL * np.nanmean(place.events[:, 0]))
            if place.people is None
            else place.people
            for place in places
        ]
    )
    events, regions = (
        np.vstack([place.events for place in places]),
        np.repeat([place.name for place in places], [len(place.events) for place in places]),
    )
    incidence = events[:, 0] / people
    past = np.vstack([lagged(incidence[regions == place.name], most) for place in places])
    used = np.flatnonzero(~np.isnan(past).any(axis=1) & ~np.isnan(events).any(axis=1))
    if len(used) < 4 * (most + 2):
        return None
    centre, spread = float(incidence[used].mean()), max(float(past[used].std()), 1e-12)
    terms = {"intercept": Term.of_columns(np.ones((len(used), 1)), 10)}
    periods = np.concatenate(
        [place.periods for place in places if place.periods is not None] or [np.full(len(people), "")]
    )
    fixed = []
    for name, labels in (("region_intercepts", regions), ("period_intercepts", periods)):
        levels, codes = np.unique(labels[used], return_inverse=True)
        if len(levels) >= LEAST_RANDOM:
            terms[name] = Term.of_random(codes)
        elif len(levels) > 1:
            fixed.append(Term.of_levels(codes - 1, len(levels) - 1, 3))
    terms |= {"adjustment": Term.joined(fixed)} if fixed else {}

    def fits() -> Iterator[Regression]:
        fit = None
        for lags in range(most + 1):
            # Spare lags stay as columns of zeros, so that every order shares one compilation.
            columns = Term.of_columns((past[used] - centre) / spread * (np.arange(most) < lags), 2)
            fit = Regression.of(
                Cells(people[used], events[used], terms | {"lag_effects": columns}), Likelihood(True, True), fit
            )
            yield fit

    orders = list(tracked(fits(), most + 1, Note("progress.fit")))
    scores = [fit.score(seed) for fit in orders]
    lags, best = first_adequate(scores, 0), max(scores, key=lambda score: score.elpd)
    rows = [
        (at, at == lags, score.elpd, *score.behind(best), score.dic, score.unreliable)
        for at, score in enumerate(scores)
    ]
    comparison = pl.DataFrame(
        rows, ["lags", "chosen", "elpd_loo", "behind_best", "standard_error", "dic", "high_pareto_k"], orient="row"
    )
    # Lags are so alike that a real one, dropped for being weak, would bias its neighbours far beyond their intervals.
    full = orders[-1]
    posterior = full.sample(seed, is_quadratic=True)
    quantities = list(_quantities(posterior.pooled, outcomes, centre, spread, has_people))
    checks = [*sampling_checks(posterior), full.check(posterior, seed)]
    return LagModel(lags, comparison, quantities, posterior, checks, full.graph())


def _quantities(
    draws: dict[str, Floats], outcomes: Sequence[str], centre: float, spread: float, has_people: bool
) -> Iterator[Quantity]:
    """On each outcome's own logit. A gap between outcomes is not quite linear, so slopes are those at the mean."""
    middle, nudge = logits_of(draws["intercept"]), 1e-6
    slopes = (logits_of(draws["intercept"] + nudge * draws["lag_effects"]) - middle) / nudge / spread
    for at, outcome in enumerate(outcomes):
        if has_people:
            yield "intercept", outcome, middle[0, at] - centre * slopes[:, at].sum(axis=0)
        coefficients = slopes[:, at] / (1 if has_people else _NOMINAL)
        yield "lag_sum", outcome, coefficients.sum(axis=0)
        yield from (
            ("lag_coefficient", f"{outcome} / {lag}", coefficient) for lag, coefficient in enumerate(coefficients, 1)
        )
    for name in (*RANDOM.values(), "overdispersion"):
        yield from (
            (name, outcome, outcome_draws)
            for outcome, outcome_draws in zip(outcomes, draws.get(name, ()), strict=False)
        )
