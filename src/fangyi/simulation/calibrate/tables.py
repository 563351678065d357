"""The tables of a calibration, and the warnings that they call for."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from fangyi.core.notes import Note
from fangyi.core.wording import catalogue
from fangyi.data.series.series import Series
from fangyi.epi.arrays import Floats
from fangyi.epi.estimates import SCHEMA, Summary
from fangyi.simulation.calibrate.identifiability import findings
from fangyi.simulation.calibrate.observed import Observed
from fangyi.simulation.calibrate.plan import CASES, DAY, REGION
from fangyi.simulation.calibrate.sampler import Prior
from fangyi.simulation.calibrate.search import Fitted
from fangyi.simulation.models.draws import PROBABILITY, R0, SHARE, draws_of
from fangyi.simulation.models.setup import Setup

GRAVE = ("warning.poor_fit", "warning.off_today", "warning.few_matches")


SERIOUS = ("warning.r0_below_growth", "warning.high_start", "warning.immunity")
_HIGH_START = 0.25
_FEW_MATCHES, _POOR_FIT, _OFF_TODAY, _MUCH_IMMUNITY = 25, 0.3, 1.5, 0.1


def calibration_tables(
    setup: Setup, fitted: Fitted, observed: Observed, curves: Floats, scale: float, level: float
) -> dict[str, pl.DataFrame]:
    """Counts are on the scale of the observed, of whom each is `scale` simulated people."""
    draws, summary = pl.DataFrame(draws_of(setup.scenario), infer_schema_length=None), Summary(level)
    numbers = {key: draws[key].to_numpy() / (scale if key == CASES else 1) for key in fitted.priors}
    numbers[PROBABILITY] = draws[PROBABILITY].to_numpy()
    infections = draws["infections"].to_numpy()
    numbers |= {"infections": infections / scale, "infected_share": infections / setup.country.size}
    numbers["misfit"] = fitted.tolerances
    groups = {DAY: str(setup.scenario.start_date)}
    rows: list[tuple[object, ...]] = [
        (key, groups.get(key), *summary.limits(values), None, fitted.matches) for key, values in numbers.items()
    ]
    for region, count in Counter(draws[REGION] if REGION in draws.columns else []).most_common():
        rows.append((REGION, region or None, count / len(draws), None, None, None, fitted.matches))
    parts = [(setup.country.regions[at], series) for at, series in observed.parts.items()]
    fits = [_fit(parts[0][0] if len(parts) == 1 else "total", observed.total, observed, curves.sum(2), summary)]
    fits += [
        _fit(name, series, observed, curves[..., at], summary) for at, (name, series) in enumerate(parts) if parts[1:]
    ]
    return {
        "estimates": pl.DataFrame(rows, SCHEMA, orient="row"),
        "fit": pl.concat(fits),
        "regions": _regions(parts, observed, curves, summary),
        "identifiability": _identifiability(draws, fitted.priors, scale),
        "draws": draws,
    }


def _fit(name: str, series: Series, observed: Observed, curves: Floats, summary: Summary) -> pl.DataFrame:
    used = observed.used(series)
    expected = observed.cover(series) @ curves.T
    # The mean, since most scaled-down runs have no case at all on a quiet day.
    estimate, (_, lower, upper) = expected.mean(1), summary.limits(expected)
    dates, counts = series.dates[used].astype("datetime64[D]"), series.counts[used].astype(np.int64)
    columns = {"date": dates, "days": series.days[used].astype(np.int64), "count": counts}
    names = pl.Series([name] * len(dates), dtype=pl.String)
    return pl.DataFrame({"series": names} | columns | {"estimate": estimate, "lower": lower, "upper": upper})


def _regions(parts: list[tuple[str, Series]], observed: Observed, curves: Floats, summary: Summary) -> pl.DataFrame:
    rows = [
        (
            name,
            int(series.counts[observed.used(series)].sum()),
            *summary.limits(curves[..., at] @ observed.cover(series).sum(0)),
        )
        for at, (name, series) in enumerate(parts)
    ]
    schema = {"region": pl.String, "count": pl.Int64, **dict.fromkeys(("estimate", "lower", "upper"), pl.Float64)}
    return pl.DataFrame(rows, schema, orient="row")


def _identifiability(draws: pl.DataFrame, priors: Mapping[str, Prior], scale: float) -> pl.DataFrame:
    keys = list(priors)
    shares = np.array([priors[key].share_below(draws[key].to_numpy().astype(np.float64)) for key in keys]).T
    rows = [
        (
            key,
            *(limit / (scale if key == CASES else 1) for limit in (priors[key].low, priors[key].high)),
            finding.spread,
            "unmoved" if finding.is_unmoved else "entangled" if finding.rivals else "settled",
            " ".join(keys[at] for at in finding.rivals) or None,
            finding.leans_on,
        )
        for key, finding in zip(keys, findings(shares) if keys else [], strict=True)
    ]
    numbers = dict.fromkeys(("prior_lower", "prior_upper", "relative_spread"), pl.Float64)
    schema = {"key": pl.String, **numbers, **dict.fromkeys(("status", "trades_with", "leans_on"), pl.String)}
    return pl.DataFrame(rows, schema, orient="row")


def cautions(tables: Mapping[str, pl.DataFrame], fitted: Fitted) -> list[Note]:
    """The gravest first."""
    estimates = dict(tables["estimates"].select("quantity", "estimate").iter_rows())
    total = tables["fit"].filter(pl.col("series") == pl.col("series").first())
    latest = total.filter(pl.col("days").cum_sum(reverse=True) - pl.col("days") < 7).sum()
    seen, lower, estimate, upper = latest.select("count", "lower", "estimate", "upper").row(0)
    notes = [Note("warning.poor_fit", misfit=np.expm1(estimates["misfit"]))] if estimates["misfit"] > _POOR_FIT else []
    if (
        not 1 / _OFF_TODAY < (estimate + 10) / (seen + 10) < _OFF_TODAY
        or not lower / 1.1 - 5 <= seen <= 1.1 * upper + 5
    ):
        notes.append(Note("warning.off_today", seen=seen, fitted=estimate))
    if fitted.matches < _FEW_MATCHES:
        notes.append(Note("warning.few_matches", matches=fitted.matches, n=fitted.trials))
    for key, side, high in tables["identifiability"].select("key", "leans_on", "prior_upper").iter_rows():
        # One first case, and a share of all or none, are natural limits.
        is_natural = (key, side) == (CASES, "low") or (side == "high" and high == 1) or key == DAY
        if side and not is_natural:
            notes.append(Note("warning.at_prior_limit", name=key_name(key), key=key))
    if estimates["infected_share"] > _MUCH_IMMUNITY and SHARE in fitted.priors:
        notes.append(Note("warning.immunity", share=estimates["infected_share"]))
    daily = (total["count"] / total["days"]).drop_nulls().drop_nans()
    if daily[: max(len(daily) // 8, 1)].to_numpy().mean() > _HIGH_START * daily.to_numpy().max():
        notes.append(Note("warning.high_start"))
    if estimates.get(R0, 1) < 1 < (fitted.smooth_r or 0):
        notes.append(Note("warning.r0_below_growth", r=fitted.smooth_r))
    return notes


def prior_notes(priors: Mapping[str, Prior], scale: float) -> list[Note]:
    return [
        Note(
            "assume.peaked" if prior.peak else "assume.log_flat" if prior.is_log else "assume.flat",
            key=key,
            peak=prior.peak,
            low=prior.low / (scale if key == CASES else 1),
            high=prior.high / (scale if key == CASES else 1),
        )
        for key, prior in priors.items()
    ]


def key_name(key: str) -> Note | str:
    code = f"fitted.{key.replace('.', '_')}"
    return Note(code) if code in catalogue("en") else key


def quality_of(warnings: Sequence[Note]) -> str:
    grave = {note.code for note in warnings}.intersection(GRAVE)
    return "good" if not grave else "rough" if grave == {"warning.few_matches"} else "poor"
