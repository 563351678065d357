"""Forecasts beside what followed, and their scores by model and horizon."""

from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl

from fangyi.data.request import Kind
from fangyi.epi.arrays import Floats, Ints
from fangyi.forecasting.models.quantiles import MEDIAN, summary
from fangyi.forecasting.models.scores import covers, weighted_interval_score
from fangyi.forecasting.panels import Panel

KEYS = ("series", "origin", "horizon")
_FIGURES = 6


def forecast_rows(panel: Panel, origins: Ints, horizon: int) -> pl.DataFrame:
    """`series, origin, date, horizon`, in the order of an array by origin, series and step ahead."""
    at, series, step = np.indices((len(origins), len(panel.names), horizon)).reshape(3, -1)
    dates = panel.dates(horizon).astype("datetime64[D]")
    return pl.DataFrame(
        {
            "series": pl.Series(panel.names).gather(series),
            "origin": dates[origins[at]],
            "date": dates[origins[at] + step + 1],
            "horizon": step + 1,
        }
    )


def column_of(values: Floats, kind: Kind) -> pl.Series:
    """Cases are whole numbers."""
    if kind == "count":
        return pl.Series(np.rint(values).ravel(), nan_to_null=True).cast(pl.Int64)
    kept = np.minimum(values, 1) if kind == "share" else values
    return pl.Series(kept.ravel(), nan_to_null=True).round_sig_figs(_FIGURES)


def stacked(tables: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """Where a file has both counts and levels, a column of both has decimals."""
    return pl.concat(tables, how="vertical_relaxed")


def scored_rows(
    rows: pl.DataFrame, model: str, quantiles: Floats, observed: Floats, level: float, kind: Kind
) -> pl.DataFrame:
    """Those that have a forecast. The scores are empty where nothing was observed."""
    median, lower, upper = np.moveaxis(summary(quantiles, level), -1, 0)
    scores = {
        "observed": observed,
        "wis": weighted_interval_score(quantiles, observed),
        "in_50": covers(quantiles[..., MEDIAN - 5], quantiles[..., MEDIAN + 5], observed),
        "in_95": covers(quantiles[..., 1], quantiles[..., -2], observed),
    }
    return rows.select(
        pl.lit(model).alias("model"),
        pl.all(),
        median=column_of(median, kind),
        lower=column_of(lower, kind),
        upper=column_of(upper, kind),
        **{name: pl.Series(values.ravel(), nan_to_null=True) for name, values in scores.items()},
    ).drop_nulls("median")


def paired(scored: pl.DataFrame, baseline: str | None, keys: Sequence[str] = KEYS) -> pl.DataFrame:
    """The scored forecasts that the baseline made too, with its score as `against`."""
    scored = scored.drop_nulls("wis")
    if baseline is None:
        return scored.with_columns(against=pl.lit(None, pl.Float64))
    against = scored.filter(model=baseline).select(*keys, against="wis")
    return scored.join(against, on=keys, maintain_order="left")


def scores_by(pairs: pl.DataFrame, *keys: str) -> pl.DataFrame:
    return pairs.group_by(*keys, maintain_order=True).agg(
        n=pl.len().cast(pl.Int64),
        wis=pl.col("wis").mean(),
        relative_wis=relative_wis("against"),
        mae=(pl.col("median") - pl.col("observed")).abs().mean(),
        coverage_50=pl.col("in_50").mean(),
        coverage_95=pl.col("in_95").mean(),
    )


def score_table(pairs: pl.DataFrame) -> pl.DataFrame:
    """By model and horizon, then over `all` horizons. The best model comes first."""
    overall = scores_by(pairs, "model").sort("relative_wis", "wis", "model", nulls_last=True)
    parts = [overall.with_columns(horizon=pl.lit("all"))]
    if "horizon" in pairs.columns:
        horizon = pl.col("horizon").cast(pl.String).str.strip_suffix(".0")
        parts.insert(0, scores_by(pairs, "model", "horizon").sort("horizon").with_columns(horizon))
    table = pl.concat(parts, how="diagonal").select("model", "horizon", pl.exclude("model", "horizon"))
    return overall.select("model").join(table, on="model", maintain_order="left_right")


def relative_wis(baseline: str) -> pl.Expr:
    against = pl.col(baseline).sum()
    return pl.when(against > 0).then(pl.col("wis").sum() / against)
