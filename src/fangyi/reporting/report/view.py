"""How a report looks: first pages that stand alone, and then an annex with a part for each analysis."""

from dataclasses import replace

import polars as pl

from fangyi.core.notes import Note
from fangyi.core.wording import Wording
from fangyi.forecasting import ForecastFindings, forecast_part
from fangyi.growth import growth_view
from fangyi.present.series_view import subtitle
from fangyi.present.view import Bullets, Chart, Figure, Grid, Part, Section, Stack, View
from fangyi.reporting.changes.view import Changes
from fangyi.reporting.report import age_view, place_view
from fangyi.reporting.report.agreement import explanations
from fangyi.reporting.report.analysis import ReportFindings
from fangyi.reporting.report.headlines import Headlines
from fangyi.reporting.report.routine import Routine
from fangyi.reporting.report.situation import Situation
from fangyi.warning import AlertsFindings, SeasonPage, alerts_part, season_view


def view(findings: ReportFindings) -> View:
    page, reasons = _analyses(findings)
    if findings.situation is not None:
        page = _with_front(page, findings, findings.situation, reasons)
    if "changes" in findings.tables:
        page = _with_changes(page, findings)
    return replace(page, title=Note("figure.named", name=findings.title)) if findings.title else page


def _analyses(findings: ReportFindings) -> tuple[View, list[Note]]:
    """The page of growth with the other parts; and why the forecast and the trend differ, if they seem to."""
    lead, parts, reasons = findings.situation.lead.name if findings.situation else None, list[Part](), list[Note]()
    for other in findings.others:
        if isinstance(other, ForecastFindings) and other.tables:
            part = forecast_part(other)
            if findings.growth:
                tables = findings.growth.tables["latest"], other.tables["totals"], other.tables["forecast"]
                reasons = explanations(*tables, lead)
            parts.append(replace(part, remarks=[part.remarks[0], *reasons, *part.remarks[1:]]))
        elif isinstance(other, AlertsFindings):
            parts.append(alerts_part(other, lead))
    page = growth_view(findings.growth) if findings.growth else _plain_page(findings)
    if findings.seasons and lead is None:
        page = _led_by(season_view(findings.seasons), page if findings.growth else None)
    return page.with_parts(*parts), reasons


def _plain_page(findings: ReportFindings) -> View:
    """For series that have no R. Whatever else they have takes the place of its verdict."""
    from fangyi.reporting.report.latest_values import latest_values

    grid, chart = latest_values(findings.all_series, findings.tables["values"])
    verdict = Note("routine.several", n=len(findings.all_series))
    sections = [] if findings.situation else [Section(Note("section.each"), [grid])]
    return View(Note("title.of_any"), subtitle(findings.dataset), verdict, lambda: grid, chart, lambda _: sections)


def _led_by(seasons: View, growth: View | None) -> View:
    if growth is None:
        return seasons
    return replace(
        seasons,
        remarks=[*seasons.remarks, growth.verdict, *growth.remarks],
        sections=lambda wording: [*seasons.sections(wording), *growth.sections(wording)],
        details=lambda wording: [*seasons.details(wording), *growth.details(wording)],
        assumptions=[*seasons.assumptions, *growth.assumptions],
    )


def _with_changes(page: View, findings: ReportFindings) -> View:
    dataset, named = findings.dataset, {series.name: series for series in findings.all_series}
    lead = findings.situation.lead if findings.situation else None
    changes = Changes(findings.tables["changes"], dataset.earlier[-1], named, lead, dataset.as_of is not None)
    at, sentences = page.leading_remarks, changes.sentences()

    def sections(wording: Wording) -> list[Section]:
        first, *others = page.sections(wording)
        return [first, changes.section(), *others]

    return replace(
        page,
        remarks=[*page.remarks[:at], *sentences, *([] if at is None else page.remarks[at:])],
        leading_remarks=None if at is None else at + len(sentences),
        sections=sections,
    )


def _with_front(page: View, findings: ReportFindings, situation: Situation, reasons: list[Note]) -> View:
    lead, is_hiding, growth = situation.lead.name, bool(situation.hide_below), findings.growth
    tables = {name: table for part in (growth or findings, *findings.others) for name, table in part.tables.items()}
    own = {name: table.filter(series=lead) for name, table in tables.items() if "series" in table.columns}
    seasons, routine = SeasonPage(findings.seasons) if findings.seasons else None, None
    if seasons or not growth:
        routine = Routine(situation, own, findings.dataset, seasons, situation.parts)
    headlines = routine or Headlines(situation, own, findings.dataset)
    sentences = headlines.sentences()
    # The annex's own sentences have counts that were not checked against the hidden ones.
    more = [*(seasons.record(lead) if seasons else []), *([page.verdict] if growth else []), *page.remarks]
    more = [note for note in more if note not in sentences and note.code != "verdict.ahead"]
    if headlines.says_trend:
        more = headlines.without_repeats(more, page.verdict)
    more = [note for note in more if not is_hiding or note.code.startswith("verdict.record")]

    def curves(wording: Wording) -> list[Figure]:
        from fangyi.reporting.report.curve import curve_figure

        curve = curve_figure(situation, own, [note for note in reasons if note.code != "verdict.opposed"], wording)
        season = routine.season_figure(wording) if routine else None
        return [season, curve] if season else [curve]

    def sections(wording: Wording) -> list[Section]:
        where = routine.where(wording) if routine else place_view.sections(situation, wording)
        return [Section(Note("section.when"), curves(wording)), *where, *age_view.sections(situation, wording)]

    def details(wording: Wording) -> list[Section]:
        summary = [Section(Note("section.in_detail"), [Bullets(more)])] if more else []
        of_cases = [*place_view.details(situation), *age_view.details(situation)] if growth else []
        if is_hiding:
            return [*summary, _r_section(situation, own["rt"], wording), *of_cases]
        if routine and growth:
            summary += [
                replace(part, title=Note("section.growing")) for part in place_view.sections(situation, wording)
            ]
        past = seasons.past(lead, wording) if seasons else []
        return [*summary, *past, *page.sections(wording), *of_cases, *page.details(wording)]

    def charts(wording: Wording) -> list[Chart]:
        """Each under a title, since a picture has no page around it."""
        first, *others = curves(wording)
        shaded = routine.map_figure(wording) if routine else place_view.map_figure(situation, wording)
        figures, looks = (replace(first, title=headlines.title()), *others, shaded), {"anchor": "start", "fontSize": 12}
        return [figure.chart.properties(title={"text": wording(figure.title), **looks}) for figure in figures if figure]

    def brief() -> Grid:
        return (
            routine.grid() if routine else place_view.brief(situation) if situation.atlas or is_hiding else page.brief()
        )

    return replace(
        page,
        title=headlines.title(),
        subtitle=headlines.subtitle(),
        verdict=headlines.verdict(),
        tone=routine.tone if routine else page.tone,
        remarks=[*sentences, *more],
        leading_remarks=len(sentences),
        facts=headlines.facts(),
        brief=brief,
        chart=Stack(charts),
        sections=sections,
        annex=Note("page.annex"),
        details=details,
        assumptions=[
            *(findings.seasons.assumptions if findings.seasons else []),
            *page.assumptions,
            *(place_view.assumptions(situation) if growth else []),
        ],
    )


def _r_section(situation: Situation, rt: pl.DataFrame, wording: Wording) -> Section:
    from fangyi.present import charts

    rows = rt.tail(365)
    chart = charts.r_band(rows, situation.lead.step, charts.span_of(rows, situation.lead.step), wording)
    caption = Note("explain.r", level=100 * situation.level, soft=Note("explain.soft"), gaps=Note("explain.gaps"))
    return Section(Note("section.curve"), [Figure(Note("figure.r"), chart, caption)])
