"""Pairwise relative skill, as in R's scoringutils, which compares models that did not all make the same forecasts."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from fangyi.epi.arrays import Floats

# The share of the forecasts that a model must have made to be ranked, as in FluSight's evaluations.
ENOUGH = 0.75


def ranking_of(scored: pl.DataFrame, keys: Sequence[str], baseline: str | None, models: pl.Series) -> pl.DataFrame:
    """`model, relative_skill, share, is_ranked`, the best first.

    The share is of the baseline's forecasts or, without one, of those of the model that made the most."""
    scores = _by_model(scored, keys, models)
    is_made = ~np.isnan(scores)
    whole = is_made.sum(axis=0).argmax() if baseline is None else models.index_of(baseline)
    shares = is_made[is_made[:, whole]].mean(axis=0)
    table = pl.DataFrame({"model": models, "relative_skill": _skill(scores, models, baseline), "share": shares})
    table = table.fill_nan(None).with_columns(is_ranked=pl.col("share") >= ENOUGH)
    return table.sort(~pl.col("is_ranked"), "relative_skill", "model", nulls_last=True)


def with_skill(
    table: pl.DataFrame, scored: pl.DataFrame, keys: Sequence[str], baseline: str | None, ranking: pl.DataFrame
) -> pl.DataFrame:
    """The table of scores in the order of the ranking. A model with nothing scored has a row too."""
    models = ranking["model"]
    skills = [ranking.select("model", "relative_skill", horizon=pl.lit("all"))]
    for (horizon,), rows in scored.group_by("horizon") if "horizon" in keys else ():
        skill = pl.Series(_skill(_by_model(rows, keys, models), models, baseline), nan_to_null=True)
        skills.append(ranking.select("model", relative_skill=skill, horizon=pl.lit(str(horizon).removesuffix(".0"))))
    unscored = ranking.join(table, on="model", how="anti").select("model", horizon=pl.lit("all"), n=pl.lit(0, pl.Int64))
    table = ranking.select("model").join(
        pl.concat([table, unscored], how="diagonal"), "model", maintain_order="left_right"
    )
    return table.join(pl.concat(skills), on=["model", "horizon"], how="left", maintain_order="left")


def _by_model(scored: pl.DataFrame, keys: Sequence[str], models: pl.Series) -> Floats:
    """By forecast and model, the score or NaN."""
    cells = scored.drop_nulls("wis").select(
        "wis",
        forecast=pl.struct(keys).rank("dense").cast(pl.Int64) - 1,
        model=pl.col("model").replace_strict(models, range(len(models)), return_dtype=pl.Int64),
    )
    scores = np.full((cells["forecast"].n_unique(), len(models)), np.nan)
    scores[cells["forecast"].to_numpy(), cells["model"].to_numpy()] = cells["wis"].to_numpy()
    return scores


def _skill(scores: Floats, models: pl.Series, baseline: str | None) -> Floats:
    """The geometric mean, over all models, of the ratio of mean scores on shared forecasts; over the baseline's."""
    sums = np.nan_to_num(scores).T @ ~np.isnan(scores)
    is_shared = (sums > 0) & (sums.T > 0)
    logs = np.log(np.where(is_shared, sums, 1.0))
    rivals = is_shared.sum(axis=1)
    skill: Floats = np.exp((logs - logs.T).sum(axis=1) / np.where(rivals > 0, rivals, np.nan))
    # A model that made no error has no ratio, and is best.
    skill[(rivals == 0) & ~np.isnan(scores).all(axis=0)] = 0
    if baseline is None:
        return skill
    unit = skill[models.index_of(baseline)]
    return skill / (unit or np.nan)
