"""The options of `fangyi report`."""

from fangyi.core.settings import Maybe, Option
from fangyi.growth import TransmissionSettings


class ReportSettings(TransmissionSettings):
    """Say on one page whether it is growing and where it is going: `report("cases.csv", disease="dengue")`.

    Tables:
        rt, latest, r_summary, serial_interval, nowcast, unreported: as `rt` gives them, with the total of the series.
        summary: each series' span and total.
        forecast, totals, record, past_forecasts, weights: as `forecast` gives them.
        alerts: those of recent periods.
    """

    default_output = "report.html"

    horizon: Maybe[int] = Option("STEPS")
