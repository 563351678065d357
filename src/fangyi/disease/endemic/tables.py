"""What is said of each series by itself: whether it has settled, and how it depends on its past."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import special

from fangyi.data.calendar import MEAN_DAYS, YEAR_DAYS
from fangyi.disease.endemic.lag_model import lagged
from fangyi.disease.endemic.outcomes import Place
from fangyi.disease.models.descriptions import arma, autocorrelations, count_regression
from fangyi.disease.models.settling import Logs, growth_chain, season_columns, settling
from fangyi.epi.arrays import Floats
from fangyi.epi.estimates import SCHEMA, Summary

# A season cannot be told from a trend until it has come twice.
YEARS_FOR_VERDICT = 2
_LEAST_COUNTS, _SLACK_DAYS = 20, 21
SETTLED, UNSETTLED = 0.95, 0.2
_TERMS = {"model": pl.String, "term": pl.String, **dict.fromkeys(("estimate", "lower", "upper", "bic"), pl.Float64)}


@dataclass(frozen=True)
class Asked:
    most_lags: int
    covariates: Sequence[str]
    level: float
    seed: int


def described(place: Place, asked: Asked) -> dict[str, pl.DataFrame]:
    """Its rows of `verdicts`, `estimates` and `curve`; and if it is long enough, of the descriptions."""
    counts, days = place.events[:, 0], place.series.middles.astype(np.float64)
    known = counts[~np.isnan(counts)]
    span = len(known) * MEAN_DAYS[place.step] + _SLACK_DAYS
    is_sparse, has_seasons = np.count_nonzero(known) < len(known) / 2, span >= 365 * YEARS_FOR_VERDICT
    verdict = {"verdict": "too_short", "p_stationary": None, "years": len(known) * MEAN_DAYS[place.step] / YEAR_DAYS}
    rows = [("p_stationary", place.name, *[None] * 5)]
    curve = pl.DataFrame({"date": place.series.dates.astype("datetime64[D]"), "count": counts})
    tables, limits = {}, np.full((3, len(counts)), np.nan)
    estimates = pl.DataFrame(rows, SCHEMA, orient="row")
    if span >= 365 and len(known) >= _LEAST_COUNTS and is_sparse:
        verdict["verdict"] = "few_cases"
    elif span >= 365 and len(known) >= _LEAST_COUNTS:
        size, rng = place.length * (1 if place.people is None else place.people), np.random.default_rng(asked.seed)
        harmonics = has_seasons * (3 if place.step == "week" else 2)
        logs = Logs.of(counts, size, days, harmonics)
        settled, summary = settling(logs, asked.most_lags, rng), Summary(asked.level)
        chance = verdict["p_stationary"] = settled.p_stationary
        if has_seasons:
            verdict["verdict"] = "stationary" if chance >= SETTLED else "unsettled" if chance < UNSETTLED else "unclear"
        start, go_on, share = growth_chain(settled.levels, rng)
        chain = {"share_r_above_one": share, "p_start_growing": start, "p_keep_growing": go_on}
        estimates = pl.concat(
            [
                estimates.with_columns(estimate=chance),
                summary.table((name, place.name, chain_draws) for name, chain_draws in chain.items()),
            ]
        )
        limits = np.maximum(np.exp(summary.limits(settled.curve)) * size - 0.5, 0)
        most = min(asked.most_lags, len(known) // 8)
        tables["autocorrelations"] = _autocorrelations(logs.without_season, place, asked.level)
        terms = [*_arma(logs.without_season, most, asked.level), *_count_model(place, size, harmonics, most, asked)]
        tables["descriptions"] = pl.DataFrame(terms, _TERMS, orient="row")
    tables["curve"] = curve.with_columns(**dict(zip(("expected", "lower", "upper"), limits, strict=True))).fill_nan(
        None
    )
    tables["verdicts"] = pl.DataFrame([verdict], schema_overrides={"p_stationary": pl.Float64})
    named = {name: table.select(pl.lit(place.name).alias("series"), pl.all()) for name, table in tables.items()}
    return {"estimates": estimates} | named


def _autocorrelations(values: Floats, place: Place, level: float) -> pl.DataFrame:
    count = int((~np.isnan(values)).sum())
    plain, partial = autocorrelations(values, min(count // 4, 26 if place.step == "week" else 12))
    columns = {"lag": np.arange(len(plain)) + 1, "autocorrelation": plain, "partial": partial}
    return pl.DataFrame(columns).with_columns(chance_limit=special.ndtri((1 + level) / 2) / np.sqrt(count))


def _arma(values: Floats, most: int, level: float) -> Iterator[tuple[object, ...]]:
    """The best autoregression and moving average by BIC, and the simplest mixture of the two."""
    orders = range(1, most + 1)
    for choices in ([(order, 0) for order in orders], [(0, order) for order in orders], [(1, 1)]):
        fits = {choice: arma(values, *choice, most) for choice in choices}
        own, shocks = min(fits, key=lambda choice: fits[choice].bic)
        name = "ARMA(1,1)" if own and shocks else f"AR({own})" if own else f"MA({shocks})"
        terms = [*(f"ar{lag + 1}" for lag in range(own)), *(f"ma{lag + 1}" for lag in range(shocks))]
        for term, weights in zip(terms, np.eye(len(terms)), strict=True):
            yield name, term, *fits[own, shocks].limits(weights, level), fits[own, shocks].bic


def _count_model(place: Place, size: Floats, harmonics: int, most: int, asked: Asked) -> Iterator[tuple[object, ...]]:
    """Eq. 3-36 with past counts as logarithms, since raw ones make it explode. A covariate acts through its mean
    over the lags."""
    counts, days = place.events[:, 0], place.series.middles.astype(np.float64)
    past = lagged(np.log((counts + 0.5) / size), most)
    others = {"trend_per_year": (days - days.mean()) / YEAR_DAYS}
    others |= {
        name: lagged(row, most).mean(axis=1) for name, row in zip(asked.covariates, place.covariates, strict=True)
    }
    shared = np.column_stack([np.ones(len(days)), season_columns(days, harmonics), *others.values()])
    used = ~np.isnan(np.column_stack([counts, shared, past])).any(axis=1)
    if used.sum() < 2 * (shared.shape[1] + most):
        return
    designs = (np.column_stack([shared, past[:, :lags]])[used] for lags in range(1, most + 1))
    fit = min(
        (count_regression(counts[used], design, np.log(size[used])) for design in designs),
        key=lambda columns: columns.bic,
    )
    names = [*others, *(f"lag{lag + 1}" for lag in range(len(fit.coefficients) - shared.shape[1]))]
    for name, weights in zip(names, np.eye(len(fit.coefficients))[-len(names) :], strict=True):
        yield "counts", name, *fit.limits(weights, asked.level), fit.bic
