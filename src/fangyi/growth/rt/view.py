"""How the result of `rt` looks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property

import polars as pl

from fangyi.core.notes import Note
from fangyi.core.wording import Wording, wrapped
from fangyi.data.calendar import to_date
from fangyi.data.dataset import with_total
from fangyi.data.series.series import Series
from fangyi.growth.nowcast.view import Nowcasts
from fangyi.growth.rt.analysis import RtFindings
from fangyi.growth.rt.sensitivity_view import with_sensitivity
from fangyi.growth.trend import RECENT
from fangyi.present import verdicts
from fangyi.present.pictures import r_reach, small_picture
from fangyi.present.series_view import MOST_CARDS, by_series, cards_section, subtitle
from fangyi.present.verdicts import Row
from fangyi.present.view import Badge, Card, Chart, Figure, Grid, Heading, Paragraph, Part, Section, Text, View

# A longer record is shown by its last year, where the answer lies, and whole in a chart of its own.
_LONG_RECORD = timedelta(550)
_SHOWN = {"day": timedelta(365), "week": timedelta(364), "month": timedelta(3 * 365)}


def growth_view(findings: RtFindings) -> View:
    dataset, tables, total = findings.dataset, findings.tables, findings.total
    page = _r_view(findings)
    all_series = {series.name: series for series in with_total(dataset, total)}
    lead = total or all_series[tables["latest"]["series"][0]]
    if findings.latest_by_setting is not None:
        page = with_sensitivity(page, tables["sensitivity"], findings.latest_by_setting, lead.name, lead.step)
    if dataset.as_of is not None:
        nowcasts = Nowcasts(tables["nowcast"], tables["unreported"], lead.step, dataset.as_of, findings.level)
        page = page.with_parts(nowcasts.part(lead.name, speaks_for_all=total is not None or len(all_series) == 1))
    if "streams" in tables:
        page = page.with_parts(_streams_part(tables["streams"], findings.partings))
    return replace(page, remarks=[*page.remarks, Note("verdict.sas")]) if "sas" in tables else page


view = growth_view


def _streams_part(streams: pl.DataFrame, partings: Sequence[Note]) -> Part:
    def section(wording: Wording) -> Section:
        from fangyi.growth import charts as growth_charts

        figure = Figure(Note("figure.streams"), growth_charts.shares(streams, wording), Note("explain.streams"))
        return Section(Note("section.streams"), [figure])

    return Part(
        section,
        partings or [Note("verdict.streams_agree", names=streams["stream"].unique(maintain_order=True).to_list())],
    )


def _r_view(findings: RtFindings) -> View:
    dataset, total, rt, latest = findings.dataset, findings.total, findings.tables["rt"], findings.tables["latest"]
    lead = total or (dataset.series[0] if len(dataset.series) == 1 else None)
    series = {series.name: series for series in (*dataset.series, *([lead] if lead else []))}
    rows: dict[str, Row] = {row["series"]: row for row in latest.iter_rows(named=True)}
    growth = _Growth(series, lead, rt, rows, findings.level, dataset.as_of is not None)
    remarks = [verdicts.overview(growth.parts)] if growth.parts else []
    if lead:
        row = growth.latest[lead.name]
        verdict, tone = verdicts.sentence(row, growth.recent_span(lead)), verdicts.tone(row)
        when = verdicts.when(row, lead.step)
        if lead not in dataset.series:
            dating = Note("verdict.dating_total", n=len(growth.parts), when=when)
        elif "streams" in findings.tables:
            dating = Note("verdict.dating_joint", when=when)
        elif len(dataset.series) > 1:
            dating = Note("verdict.dating_named", name=lead.name, when=when)
        else:
            dating = Note("verdict.dating", when=when)
        remarks.insert(0, dating)
        if row["status"] == "provisional":
            remarks.insert(1, Note("verdict.provisional"))
        remarks[:0] = [
            *verdicts.where_r_differs(row, lead.imported is not None),
            *verdicts.where_recent_differs(row, growth.recent_span(lead)),
        ]
    else:
        verdict, remarks = remarks[0], []
        tone = "rising" if "names" in verdict.values else "unknown"
    if dataset.by_onset and dataset.as_of is None:
        remarks.append(Note("verdict.by_onset"))
    return View(
        Note("page.growth"),
        subtitle(dataset),
        verdict,
        lambda: growth.ranking([growth.latest[lead.name], *growth.parts] if lead else growth.parts),
        lambda wording: growth.chart(wording, verdict),
        growth.leading,
        tone,
        remarks,
        growth.facts(lead) if lead else (),
        findings.assumptions,
        growth.details,
    )


@dataclass(frozen=True)
class _Growth:
    series: dict[str, Series]
    lead: Series | None
    rt: pl.DataFrame
    latest: dict[str, Row]
    """In order of concern."""
    level: float
    is_nowcast: bool

    @cached_property
    def parts(self) -> list[Row]:
        return [row for name, row in self.latest.items() if self.series[name] is not self.lead]

    @cached_property
    def _rows(self) -> dict[str, pl.DataFrame]:
        return by_series(self.rt)

    @cached_property
    def whole_span(self) -> tuple[date, date]:
        series = self.series.values()
        return to_date(min(shown.edges[0] for shown in series)), to_date(max(shown.edges[-1] for shown in series))

    @cached_property
    def span(self) -> tuple[date, date]:
        first, last = self.whole_span
        shown = max(_SHOWN[series.step] for series in self.series.values())
        return (last - shown if last - first > max(_LONG_RECORD, shown) else first), last

    def rows(self, name: str, span: tuple[date, date]) -> pl.DataFrame:
        rows = self._rows[name].with_columns(provisional=pl.Series(self.series[name].provisional))
        return rows.filter(pl.col("date") >= span[0])

    def recent_span(self, series: Series) -> Note:
        return Note(f"span.{series.step}", n=RECENT[series.step])

    def facts(self, lead: Series) -> list[tuple[Text, Note]]:
        row = self.latest[lead.name]
        facts: list[tuple[Text, Note]] = []
        if verdicts.has_r(row):
            figures = verdicts.r_figures(row)
            facts += [
                (figures["r"], Note("fact.r", level=100 * self.level, **figures)),
                (verdicts.chance(row), Note("fact.chance")),
            ]
        earlier = row["earlier_cases"]
        against = Note("hint.none") if earlier is None else Note("fact.against", n=earlier, span=self.recent_span(lead))
        return [
            *facts,
            (
                f"{row['recent_cases']:,}",
                Note(
                    "fact.recent_nowcast" if self.is_nowcast else "fact.recent",
                    span=self.recent_span(lead),
                    against=against,
                ),
            ),
            (f"{row['total_cases']:,}", Note("fact.total", first=to_date(lead.dates[0]))),
        ]

    def ranking(self, rows: list[Row]) -> Grid:
        steps = {series.step: series for series in self.series.values()}
        span = self.recent_span(*steps.values()) if len(steps) == 1 else Note("span.mixed")
        headings = [
            Heading(Note("column.series"), is_number=False),
            Heading(Note("column.trend"), is_number=False),
            Heading(Note("column.r_interval", level=100 * self.level)),
            Heading(Note("column.p_rising"), is_minor=True),
            Heading(Note("column.pace"), is_minor=True),
            Heading(Note("column.recent", span=span)),
            Heading(Note("column.earlier", span=span), is_minor=True),
            Heading(Note("column.total"), is_minor=True),
        ]

        def cells(row: Row) -> list[Text | Badge]:
            estimate: list[Text] = ["", "", ""]
            if verdicts.has_estimate(row):
                r = Note("cell.r", **verdicts.r_figures(row)) if verdicts.has_r(row) else ""
                estimate = [r, verdicts.chance(row), verdicts.pace(row, "cell")]
            counts = (
                "" if row[name] is None else f"{row[name]:,}"
                for name in ("recent_cases", "earlier_cases", "total_cases")
            )
            return [row["series"], verdicts.badge(row), *estimate, *counts]

        return Grid(headings, [cells(row) for row in rows])

    def chart(self, wording: Wording, verdict: Note) -> Chart:
        from fangyi.present import charts

        names = [self.lead.name] if self.lead else list(self.latest)[: charts.MOST_PANELS]
        width, heights = (720, (170, 220)) if self.lead else (280, (80, 110))
        pairs = []
        for name in names:
            arguments = self.rows(name, self.span), self.series[name].step, self.span, wording
            pair = charts.stacked(charts.curve(*arguments, heights[0]), charts.r_band(*arguments, heights[1]), width)
            pairs.append((name, pair))
        title = wrapped(wording(verdict), 100)
        if not self.lead and len(names) < len(self.latest):
            title.append(wording.say("chart.most_concern", shown=len(names), n=len(self.latest)))
        return charts.panels(pairs, title)

    def leading(self, wording: Wording) -> list[Section]:
        return [self._lead_section(self.lead, wording) if self.lead else self._ranking_section()]

    def _ranking_section(self) -> Section:
        borrowed = [Note("explain.borrowed")] if any(row["borrowed"] for row in self.parts) else []
        return Section(
            Note("section.ranking"), [*map(Paragraph, [Note("explain.ranking"), *borrowed]), self.ranking(self.parts)]
        )

    def details(self, wording: Wording) -> list[Section]:
        sections = [self._ranking_section()] if self.lead and self.parts else []
        if self.parts:
            shown = self.rt.filter(pl.col("date") >= self.span[0], pl.col("status") == "ok")
            reach = r_reach(shown["r"])
            cards = [self._card(row, reach) for row in self.parts[:MOST_CARDS]]
            sections.append(cards_section(cards, len(self.parts), Note("explain.cards", low=1 / reach, high=reach)))
        if self.lead and self.span != self.whole_span:
            from fangyi.present import charts

            rows = self.rows(self.lead.name, self.whole_span)
            curve = charts.curve(rows, self.lead.step, self.whole_span, wording)
            sections.append(Section(Note("section.record"), [Figure(Note("figure.cases"), curve)]))
        return sections

    def _lead_section(self, lead: Series, wording: Wording) -> Section:
        from fangyi.present import charts

        rows = self.rows(lead.name, self.span)
        arguments = rows, lead.step, self.span, wording
        keys = [Note("explain.pale_bars")] if rows["provisional"].any() else []
        if lead.imported is not None:
            keys.append(Note("explain.imported"))
        is_soft = ((rows["status"] != "ok") & rows["r"].is_not_null()).any()
        r_caption = Note(
            "explain.r",
            level=100 * self.level,
            soft=Note("explain.soft" if is_soft else "hint.none"),
            gaps=Note("explain.gaps" if rows["r"].has_nulls() else "hint.none"),
        )
        return Section(
            Note("section.total") if self.parts else Note("section.curve"),
            [
                Figure(
                    Note("figure.cases"), charts.curve(*arguments), Note("explain.keys", keys=keys) if keys else None
                ),
                Figure(Note("figure.r"), charts.r_band(*arguments), r_caption),
            ],
        )

    def _card(self, row: Row, reach: float) -> Card:
        name = row["series"]
        recent = Note("card.recent", n=row["recent_cases"], span=self.recent_span(self.series[name]))
        detail = Note("card.r", recent=recent, **verdicts.r_figures(row)) if verdicts.has_r(row) else recent
        return Card(name, verdicts.badge(row), detail, small_picture(self.rows(name, self.span), self.span, reach))
