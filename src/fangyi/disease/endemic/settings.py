"""The options of `fangyi endemic`."""

from fangyi.core.settings import CommandSettings, Maybe, Option, Several, Value, level_option
from fangyi.data.settings import SeriesSettings


class EndemicSettings(SeriesSettings, CommandSettings):
    """Ask whether a disease has settled round a steady level: `endemic("weekly.csv")`.

    Saving to `.nc` writes the posterior draws for ArviZ.

    Tables:
        estimates, verdicts, curve: each series' persistence and level; whether it has settled; its smoothed counts.
        autocorrelations, descriptions: with a year of counts, those by lag; simple models of the series, compared.
        lags, checks: the lag model's orders, compared by LOO; whether its fit can be trusted.
    """

    extensions = (".nc",)

    max_lags: Value[int] = Option("N", 6, (1, 26))
    events: Several[str] = Option("COL")
    nested: Value[bool] = Option()
    population: Option[str | int, str | None] = Option("COL")
    period: Maybe[str] = Option("COL")
    covariate: Several[str] = Option("COL")
    level: Value[float] = level_option()
