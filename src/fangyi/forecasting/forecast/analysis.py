"""`fangyi forecast`."""

from typing import Unpack

import numpy as np
import polars as pl

from fangyi.core.checking import check_count, level_of
from fangyi.core.notes import Refusal, concerning
from fangyi.core.options import ForecastOptions
from fangyi.data.settings import read_series, report_dates
from fangyi.forecasting.forecast.covariates import covariate_notes
from fangyi.forecasting.forecast.outlook import look_ahead
from fangyi.forecasting.forecast.tables import outlook_notes, outlook_tables, presented
from fangyi.forecasting.forecast.view import forecast_view
from fangyi.forecasting.forecast.what_ifs import measures_of, parameter_table, what_if_table
from fangyi.forecasting.hub import hub_table
from fangyi.forecasting.lineup import lineup_of
from fangyi.forecasting.models.history import LEAST_PERIODS
from fangyi.growth.closed_periods import new_year_warning
from fangyi.present.command import command
from fangyi.present.result import Result


@command
def forecast(source: object, **options: Unpack[ForecastOptions]) -> Result:
    """Forecast the coming days, weeks or months: `forecast("cases.csv", horizon=4, threshold=500)`.

    The keywords are the options of `fangyi forecast --help`. The tables are `forecast`, `totals`, `record` and
    `past_forecasts`, and where they apply `hub`, `weights`, `parameters` and `what_if`.
    """
    name, level = options.get("model", "ensemble"), level_of(options.get("level"))
    models, notes = lineup_of(source, options, [name])
    threshold, goal = options.get("threshold"), options.get("goal")
    for key, value in (("threshold", threshold), ("goal", goal)):
        check_count(key, value or 0, 0, 10**12)
    asked = [measures_of(text, models.form.duration) for text in options.get("what_if") or ()]

    dataset = read_series(source, options, covariates=models.covariates, holds_back_late=True, **report_dates(options))
    with concerning(dataset.sources[0]):
        outlooks = look_ahead(dataset, None, name, models, options.get("holidays"), level)
        if not any(one.forecast for one in outlooks):
            most = max(np.count_nonzero(~np.isnan(one.history.counts), axis=1).max() for one in outlooks)
            code = "error.forecast_short" if most < LEAST_PERIODS else "error.forecast_stale"
            raise Refusal(code, n=int(most), least=LEAST_PERIODS)
    tables = outlook_tables(outlooks, name, level, models.seed, threshold)
    extra = {
        "parameters": parameter_table(outlooks, level),
        "what_if": what_if_table(outlooks, asked, goal, level) if asked or goal is not None else None,
    }
    tables |= {key: table for key, table in extra.items() if table is not None}
    if options.get("format") == "hub":
        hub = pl.concat(
            hub_table(one.panel, np.array([one.history.size - 1]), one.quantiles[None], options.get("target"))
            for one in outlooks
        )
        tables = {"hub": hub, **tables}
    notes += [*outlook_notes(outlooks, name), *covariate_notes(outlooks, dataset.series, models.covariates)]
    notes += new_year_warning(dataset.series, options.get("holidays"))
    found = presented(outlooks, tables, name, level, threshold, goal)
    return Result(tables, [*dataset.notes, *notes], forecast_view(dataset, found))
