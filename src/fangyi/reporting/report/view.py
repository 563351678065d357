"""How a report looks: first pages that stand alone, and then an annex with a part for each analysis."""

from dataclasses import replace

import polars as pl

from fangyi.core.notes import Note
from fangyi.core.wording import Wording
from fangyi.forecasting import ForecastFindings, forecast_part
from fangyi.growth import growth_view
from fangyi.present.view import Bullets, Chart, Figure, Part, Section, Stack, View
from fangyi.reporting.report import age_view, place_view
from fangyi.reporting.report.agreement import explanations
from fangyi.reporting.report.analysis import ReportFindings
from fangyi.reporting.report.headlines import Headlines
from fangyi.reporting.report.situation import Situation
from fangyi.warning import AlertsFindings, alerts_part


def view(findings: ReportFindings) -> View:
    page, reasons = _analyses(findings)
    if findings.situation is not None:
        page = _with_front(page, findings, findings.situation, reasons)
    return replace(page, title=Note("figure.named", name=findings.title)) if findings.title else page


def _analyses(findings: ReportFindings) -> tuple[View, list[Note]]:
    """The page of growth with the other parts; and why the forecast and the trend differ, if they seem to."""
    total, parts, reasons = findings.growth.total, list[Part](), list[Note]()
    for other in findings.others:
        if isinstance(other, ForecastFindings) and other.tables:
            part, lead = forecast_part(other), findings.situation.lead.name if findings.situation else None
            tables = findings.growth.tables["latest"], other.tables["totals"], other.tables["forecast"]
            reasons = explanations(*tables, lead)
            parts.append(replace(part, remarks=[part.remarks[0], *reasons, *part.remarks[1:]]))
        elif isinstance(other, AlertsFindings):
            parts.append(alerts_part(other, total.name if total else None))
    return growth_view(findings.growth).with_parts(*parts), reasons


def _with_front(page: View, findings: ReportFindings, situation: Situation, reasons: list[Note]) -> View:
    lead, is_hiding = situation.lead.name, bool(situation.hide_below)
    own = {
        name: table.filter(series=lead)
        for part in (findings.growth, *findings.others)
        for name, table in part.tables.items()
        if "series" in table.columns
    }
    headlines = Headlines(situation, own, findings.dataset)
    sentences = headlines.sentences()
    # The annex's own sentences have counts that were not checked against the hidden ones.
    more = [note for note in (page.verdict, *page.remarks) if note not in sentences and note.code != "verdict.ahead"]
    more = [note for note in more if not is_hiding or note.code.startswith("verdict.record")]

    def curve(wording: Wording) -> Figure:
        from fangyi.reporting.report.curve import curve_figure

        return curve_figure(situation, own, [note for note in reasons if note.code != "verdict.opposed"], wording)

    def sections(wording: Wording) -> list[Section]:
        when = Section(Note("section.when"), [curve(wording)])
        return [when, *place_view.sections(situation, wording), *age_view.sections(situation, wording)]

    def details(wording: Wording) -> list[Section]:
        summary = [Section(Note("section.in_detail"), [Bullets(more)])] if more else []
        tables = [*place_view.details(situation), *age_view.details(situation)]
        if is_hiding:
            return [*summary, _r_section(situation, own["rt"], wording), *tables]
        return [*summary, *page.sections(wording), *tables, *page.details(wording)]

    def charts(wording: Wording) -> list[Chart]:
        """Each under a title, since a picture has no page around it."""
        figures = replace(curve(wording), title=headlines.title()), place_view.map_figure(situation, wording)
        looks = {"anchor": "start", "fontSize": 12}
        return [figure.chart.properties(title={"text": wording(figure.title), **looks}) for figure in figures if figure]

    return replace(
        page,
        title=headlines.title(),
        subtitle=headlines.subtitle(),
        verdict=headlines.verdict(),
        remarks=[*sentences, *more],
        leading_remarks=len(sentences),
        facts=headlines.facts(),
        brief=(lambda: place_view.brief(situation)) if situation.atlas or is_hiding else page.brief,
        chart=Stack(charts),
        sections=sections,
        annex=Note("page.annex"),
        details=details,
        assumptions=[*page.assumptions, *place_view.assumptions(situation)],
    )


def _r_section(situation: Situation, rt: pl.DataFrame, wording: Wording) -> Section:
    from fangyi.present import charts

    rows = rt.tail(365)
    chart = charts.r_band(rows, situation.lead.step, charts.span_of(rows, situation.lead.step), wording)
    caption = Note("explain.r", level=100 * situation.level, soft=Note("explain.soft"), gaps=Note("explain.gaps"))
    return Section(Note("section.curve"), [Figure(Note("figure.r"), chart, caption)])
