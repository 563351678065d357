"""The options of `fangyi score`."""

from collections.abc import Sequence
from dataclasses import field
from typing import Literal

from fangyi.core.settings import CommandSettings, Maybe, Option, Several, Value
from fangyi.data.settings import Source, TableSource


class ScoreSettings(CommandSettings):
    """Score forecasts in the hubverse format: `score("forecasts.parquet", truth="counts.csv", baseline="flat")`.

    Tables:
        scores: by model and horizon, the weighted interval score, its ratio to the baseline's, coverage, and
            pairwise relative skill.
        by_series: the same by model and location, where forecasts have one.
    """

    takes_several = True

    source: TableSource | Sequence[TableSource] = field(kw_only=False)
    truth: Maybe[Source] = Option("FILE")
    baseline: Maybe[str] = Option("MODEL")
    where: Several[str] = Option("COL=VALUE", panel="series")
    date: Maybe[str] = Option("COL", panel="series")
    count: Maybe[str] = Option("COL", panel="series")
    by: Maybe[str] = Option("COL", panel="series")
    date_format: Maybe[str] = Option("FORMAT", panel="series")
    out_of: Maybe[str] = Option("COL", panel="series")
    kind: Maybe[Literal["count", "level"]] = Option(panel="series")
    log: Value[bool] = Option()
