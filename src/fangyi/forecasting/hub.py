"""Forecasts in the hubverse's model-output format."""

import numpy as np
import polars as pl

from fangyi.data.calendar import Days, weekday
from fangyi.epi.arrays import Floats, Ints
from fangyi.forecasting.models.quantiles import LEVELS
from fangyi.forecasting.panels import Panel
from fangyi.forecasting.scoring import counts_of

_TARGETS = {"day": "day inc cases", "week": "wk inc cases", "month": "month inc cases"}
_SATURDAY = 5


def end_dates(panel: Panel, ahead: int) -> Days:
    """Each period's last day. Weeks that a file dates by a Saturday are a hub's own, and keep that date."""
    dates = panel.dates(ahead + 1)
    return dates[:-1] if panel.step == "week" and weekday(dates)[0] == _SATURDAY else dates[1:] - 1


def hub_table(panel: Panel, origins: Ints, quantiles: Floats, target: str | None) -> pl.DataFrame:
    """As in FluSight, the reference date ends the first period that is forecast, whose horizon is 0."""
    at, series, step, level = np.indices(quantiles.shape, np.int32).reshape(4, -1)
    ends = end_dates(panel, quantiles.shape[2]).astype("datetime64[D]")
    return (
        pl.DataFrame({"reference_date": ends[origins[at] + 1]})
        .with_columns(
            target=pl.lit(target or _TARGETS[panel.step]),
            horizon=pl.Series(step),
            location=pl.Series(panel.names).gather(series),
            target_end_date=pl.Series(ends[origins[at] + 1 + step]),
            output_type=pl.lit("quantile"),
            output_type_id=pl.Series(LEVELS[level]),
            value=counts_of(quantiles),
        )
        .drop_nulls("value")
    )
