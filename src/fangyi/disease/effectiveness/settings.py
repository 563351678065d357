"""The options of `fangyi effectiveness`."""

from dataclasses import field
from typing import Literal

from fangyi.core.settings import CommandSettings, Day, Maybe, Option, Several, Value, level_option
from fangyi.data.settings import FileSettings, TableSource


class EffectivenessSettings(FileSettings, CommandSettings):
    """Estimate a vaccine's effectiveness: `effectiveness("strata.csv", exposure=..., events=..., population=...)`.

    Saving to `.nc` writes the posterior draws for ArviZ.

    Tables:
        estimates: crude and adjusted effectiveness, by group and outcome.
        counts, checks: the events and people in each group; whether the fit can be trusted.
    """

    extensions = (".nc",)

    source: TableSource = field(kw_only=False)
    exposure: Maybe[str] = Option("COL")
    reference: Maybe[str] = Option("LEVEL")
    events: Several[str] = Option("COL")
    nested: Value[bool] = Option()
    population: Several[str] = Option("COL")
    adjust: Several[str] = Option("COL")
    period: Maybe[str] = Option("COL")
    measures: Maybe[str] = Option("COL")
    change: Maybe[Day] = Option("DATE")
    by: Several[str] = Option("COL", panel="series")
    likelihood: Maybe[Literal["poisson", "negative-binomial", "cumulative-logit"]] = Option()
    level: Value[float] = level_option()
