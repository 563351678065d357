"""`fangyi report`."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from fangyi.core.findings import Findings
from fangyi.core.notes import Note, Refusal, concerning, distinct
from fangyi.core.settings import flag
from fangyi.core.wording import Wording
from fangyi.data.dataset import Dataset, SeriesFindings, with_total
from fangyi.data.located import read_located, with_city_example
from fangyi.data.series.series import Series
from fangyi.data.tables import summary_table
from fangyi.data.totals import total_of
from fangyi.forecasting import Lineup, default_forecast
from fangyi.growth import RtFindings, growth_of, is_current, late_reports, make_plans
from fangyi.reporting.report.privacy import discreet, without_counts
from fangyi.reporting.report.settings import ReportSettings
from fangyi.reporting.report.situation import Situation, situation_of
from fangyi.warning import DEFAULT_ALPHA, AlertsFindings, find_alerts

if TYPE_CHECKING:
    from fangyi.growth import Late

_ALERT_DAYS = {"day": 90, "week": 364, "month": 3 * 365}
_NEED_A_TOTAL = ("place", "age", "sex", "x", "hide_below")


@dataclass(frozen=True, eq=False)
class ReportFindings(SeriesFindings):
    growth: RtFindings
    """It gives the verdict."""
    others: list[Findings]
    situation: Situation | None
    """Where the series add up."""
    title: str | None


@dataclass(frozen=True, eq=False)
class _Subject:
    dataset: Dataset
    total: Series | None
    late: "list[Late] | None"
    """Of the total and the series."""

    @property
    def all_series(self) -> list[Series]:
        return with_total(self.dataset, self.total)


def analyse(settings: ReportSettings) -> ReportFindings:
    settings = with_city_example(settings)
    plans = make_plans(settings.source, settings)
    located = read_located(settings, Wording(settings.lang).lang, holds_back_late=True)
    dataset = replace(located.dataset, details=None)
    for step in {series.step for series in dataset} if settings.horizon else ():
        Lineup(horizon=settings.horizon).horizon_for(step)
    total = _total(dataset)
    lead = total or (dataset.series[0] if len(dataset) == 1 else None)
    if lead is None and (asked := [key for key in _NEED_A_TOTAL if key in settings.given]):
        raise Refusal("error.no_total", option=flag(asked[0]))
    # One nowcast serves every part of the page, so that they agree.
    late, late_notes = late_reports(dataset, with_total(dataset, total), settings)
    growth = growth_of(dataset, total, plans, settings, (late, late_notes))
    situation = None
    if lead:
        with concerning(" + ".join(dataset.sources)):
            reports = dict(zip(with_total(dataset, total), late or (), strict=False))
            situation = situation_of(located, lead, reports, growth.tables["latest"], settings)
    others = [analysis(_Subject(dataset, total, late), settings) for analysis in ANALYSES]
    tables = {name: table for part in (growth, *others) for name, table in part.tables.items()}
    notes = distinct([note for part in (growth, *others, situation) if part for note in part.notes])
    if total:
        notes = [_of_the_whole(note, total.name) for note in notes]
    if lead and settings.hide_below:
        tables, notes = without_counts(tables, lead.name), discreet(notes, settings.hide_below)
    tables = {"rt": tables["rt"], **tables, **(situation.tables if situation else {})}
    return ReportFindings(
        growth, others, situation, settings.title, tables=tables, notes=notes, inputs=located.inputs, dataset=dataset
    )


def _of_the_whole(note: Note, total: str) -> Note:
    """A surge in the total needs no list of places in the report's first lines."""
    names = note.values.get("names")
    is_surge = note.code == "warning.breaking_out" and isinstance(names, list) and total in names
    return Note("warning.surge_in_all") if is_surge else note


def _summary(subject: _Subject, settings: ReportSettings) -> Findings:
    return Findings(tables={"summary": summary_table(subject.all_series)}, notes=[])


def _forecast(subject: _Subject, settings: ReportSettings) -> Findings:
    if settings.horizon == 0:
        return Findings(tables={}, notes=[])
    if settings.place and subject.total not in (None, *subject.dataset):
        # The report shows no place's own forecast, and replaying theirs would take half of its time.
        alone = replace(subject.dataset, series=[])
        return default_forecast(alone, subject.total, settings.horizon, settings, subject.late and subject.late[:1])
    return default_forecast(subject.dataset, subject.total, settings.horizon, settings, subject.late)


def _alerts(subject: _Subject, settings: ReportSettings) -> Findings:
    dataset, all_series = subject.dataset, subject.all_series
    since = max(int(series.edges[-1]) for series in all_series) - max(_ALERT_DAYS[series.step] for series in all_series)
    table, methods = find_alerts(all_series, since, DEFAULT_ALPHA, settings.holidays, subject.late)
    if table["expected"].is_null().all():
        return Findings(tables={}, notes=[Note("note.no_alerts")])
    return AlertsFindings(methods, tables={"alerts": table}, notes=[], dataset=replace(dataset, series=all_series))


ANALYSES = (_summary, _forecast, _alerts)
"""Those that follow growth, in the order of the page."""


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
