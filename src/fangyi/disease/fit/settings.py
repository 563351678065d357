"""The options of `fangyi fit`."""

from collections.abc import Sequence
from typing import Literal

from fangyi.core.settings import CommandSettings, Day, Maybe, Option, Several, Value, level_option
from fangyi.data.settings import SeriesSettings
from fangyi.epi.settings import DiseaseSource


class FitSettings(SeriesSettings, CommandSettings):
    """Fit an SIR or SEIR model, and ask what measures achieved: `fit("cases.csv", infectious_days=7, break_=...)`.

    Saving to `.nc` writes the posterior draws for ArviZ.

    Tables:
        estimates: R in each period, the other parameters, and the effect of each what-if.
        curve, what_if: the fitted and projected counts; those under each what-if.
        control: when R fell below 1, and the chance that cases are growing.
        checks, priors: whether the fit can be trusted; each prior beside its posterior.
    """

    extensions = (".nc",)

    model: Maybe[Literal["sir", "seir"]] = Option()
    population: Option[str | float | Sequence[str], tuple[str, ...]] = Option("N")
    start: Maybe[Day] = Option("DATE")
    initial: Maybe[float] = Option("N")
    break_: Several[Day] = Option("DATE")
    latent_days: Option[str | float, str | None] = Option("DAYS")
    infectious_days: Option[str | float, str | None] = Option("DAYS")
    disease: Maybe[DiseaseSource] = Option("NAME")
    prior: Several[str] = Option("NAME=PRIOR")
    likelihood: Maybe[Literal["negative-binomial", "cumulative-poisson"]] = Option()
    method: Value[Literal["bayes", "least-squares"]] = Option(default="bayes")
    what_if: Several[str] = Option("SCENARIO")
    horizon: Value[int] = Option("DAYS", 14, (0, 730))
    efficacy: Value[float] = Option("SHARE", 1.0, (0.01, 1))
    level: Value[float] = level_option()
