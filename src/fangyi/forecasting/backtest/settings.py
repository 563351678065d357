"""The options of `fangyi backtest`."""

from fangyi.core.settings import Day, Maybe, Option, Several
from fangyi.data.settings import Source
from fangyi.forecasting.settings import MODELS, ModelSettings, ModelSource


class BacktestSettings(ModelSettings):
    """Forecast from each past date with what was known then, and score the forecasts against a baseline.

    Tables:
        scores: by model and horizon, the weighted interval score, its ratio to the baseline's, and coverage.
        by_series: the same by model and series.
        forecasts: each forecast beside what followed.
        hub: with `format` or `output_type`, the forecasts in the hubs' columns. It comes first.
    """

    model: Several[ModelSource] = Option("NAME", names=(*MODELS, "all"))
    since: Maybe[Day] = Option("DATE")
    truth: Maybe[Source] = Option("FILE")
    scheduler: Maybe[str] = Option("ADDRESS", panel="running")
