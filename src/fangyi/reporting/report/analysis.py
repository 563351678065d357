"""`fangyi report`."""

from dataclasses import replace
from typing import Unpack

from fangyi.core.checking import level_of, seed_of
from fangyi.core.notes import Note
from fangyi.core.options import ReportOptions
from fangyi.data.dataset import Dataset
from fangyi.data.series.series import Series
from fangyi.data.tables import summary_table
from fangyi.data.totals import total_of
from fangyi.forecasting.forecast.outlook import look_ahead
from fangyi.forecasting.forecast.tables import outlook_notes, outlook_tables, presented
from fangyi.forecasting.lineup import Lineup
from fangyi.growth.latest import is_current
from fangyi.growth.plan import make_plans
from fangyi.growth.rt.analysis import Analysis, analyse, read_cases
from fangyi.present.command import command
from fangyi.present.result import Result
from fangyi.warning.alerts.analysis import DEFAULT_ALPHA, find_alerts
from fangyi.warning.alerts.view import Alerts

_ALERT_DAYS = {"day": 90, "week": 364, "month": 3 * 365}


@command
def report(source: object, **options: Unpack[ReportOptions]) -> Result:
    """Say on one page whether it is growing and where it is going: `report("cases.csv", disease="dengue")`.

    It takes the arguments of `rt`, and adds the total of the series, recent alerts and a forecast of `horizon` periods.
    The tables are those of `rt` and `forecast`, with `summary` and `alerts`.
    """
    plans = make_plans(source, options)
    dataset = read_cases(source, options)
    models = Lineup(seed_of(options), options.get("horizon"))
    for step in {one.step for one in dataset.series} if models.horizon else ():
        models.horizon_for(step)
    total = _total(dataset)
    found = analyse(dataset, total, plans, options)
    summary = summary_table(found.series)
    found = replace(found, tables={"rt": found.tables["rt"], **found.tables, "summary": summary})
    if models.horizon != 0:
        found = _with_forecast(found, dataset, total, models, options)
    found = _with_alerts(found, dataset, total, options)
    return Result(found.tables, found.notes, found.view)


def _with_forecast(
    found: Analysis, dataset: Dataset, total: Series | None, models: Lineup, options: ReportOptions
) -> Analysis:
    level, added = level_of(options.get("level")), None if total in dataset.series else total
    outlooks = look_ahead(dataset, added, "ensemble", models, options.get("holidays"), level)
    notes = [*found.notes, *outlook_notes(outlooks, "ensemble")]
    if not any(one.forecast for one in outlooks):
        return replace(found, notes=notes)
    tables = outlook_tables(outlooks, "ensemble", level, models.seed)
    forecasts = presented(outlooks, tables, "ensemble", level)
    view = found.view.extended(
        forecasts.report_section, forecasts.sentence(), *forecasts.record_sentences(), assumptions=forecasts.assumptions
    )
    return replace(found, tables=found.tables | tables, notes=notes, view=view)


def _with_alerts(found: Analysis, dataset: Dataset, total: Series | None, options: ReportOptions) -> Analysis:
    series = found.series
    since = max(int(one.edges[-1]) for one in series) - max(_ALERT_DAYS[one.step] for one in series)
    table, methods = find_alerts(series, since, DEFAULT_ALPHA, options.get("holidays"))
    if table["expected"].is_null().all():
        return replace(found, notes=[*found.notes, Note("note.no_alerts")])
    alerts = Alerts(table, {one.name: one.step for one in series})
    is_incomplete = dataset.as_of is not None or series[0].provisional[-1]
    view = found.view.extended(
        lambda wording: alerts.report_section(total.name if total else None, is_incomplete, wording),
        *[alerts.sentence()] * bool(len(alerts.current)),
        assumptions=methods,
    )
    return replace(found, tables=found.tables | {"alerts": table}, view=view)


def _total(dataset: Dataset) -> Series | None:
    """The file's own total where it has one, else the sum of its series; None where there is nothing to add up."""
    if len(dataset.series) == 1 or not dataset.additive:
        return None
    totals = [series for series in dataset.series if series.is_total]
    parts = [series for series in dataset.series if not series.is_total]
    if len(totals) == 1 or not parts:
        return max(totals, key=lambda series: series.total)
    name = "Total"
    while any(series.name == name for series in dataset.series):
        name += "*"
    total = total_of(parts, name)
    # Once a large part has stopped reporting, the sum is unknown, and cannot lead.
    return total if is_current(total, int(total.edges[-1])) else None
