"""How the result of `imports` looks."""

from datetime import timedelta
from pathlib import PurePath

import polars as pl

from fangyi.core.notes import Note
from fangyi.core.wording import Wording
from fangyi.forecasting import has_beaten, skill
from fangyi.importation.imports import agreement_view as agreement
from fangyi.importation.imports.analysis import ImportsFindings
from fangyi.importation.imports.settings import EXAMPLE
from fangyi.present.series_view import left_undrawn
from fangyi.present.verdicts import Row, chance_of
from fangyi.present.view import Badge, Block, Chart, Figure, Gallery, Grid, Heading, Paragraph, Section, Text, View

_TONES = {"rising": "rising", "falling": "falling", "unclear": "steady", "few_cases": "unknown"}
_SHOWN = timedelta(3 * 365)
_MOST_FIGURES, _MOST_BARS = 8, 15
_LEAST_FORECASTS = 10
# Imports at this many times a source's average rate are worth a word.
_HIGH = 2
_MONTH, _FEWEST_FOR_SURGE = 30, 4


class Imports(ImportsFindings):
    @property
    def risk(self) -> pl.DataFrame:
        return self.tables["risk"]

    @property
    def span(self) -> Note:
        return Note("span.day", n=(self.risk["last"][0] - self.risk["first"][0]).days + 1)

    def sentence(self) -> Note:
        rows = self.risk.head(3).rows(named=True)
        values = {"span": self.span, "first": rows[0]["first"], "expected": _amount(float(self.risk["expected"].sum()))}
        if len(self.risk) == 1:
            limits = {key: rows[0][key] for key in ("lower", "upper")}
            return Note(
                "verdict.imports_one", **values, **limits, chance=chance_of(rows[0]["p_any"]), level=100 * self.level
            )
        places = [Note("place.expected", name=row["series"], expected=_amount(row["expected"])) for row in rows]
        return Note("verdict.imports", **values, n=len(self.risk), places=places)

    def remarks(self) -> list[Note]:
        rising = self.risk.filter(direction="rising")["series"].to_list()
        measure = Note("measure.per_traveller" if self.has_travel else "measure.imports")
        if len(self.risk) == 1:
            remarks = [Note(f"verdict.source_{self.risk['direction'][0]}", measure=measure)]
        else:
            remarks = [
                Note("verdict.sources_rising" if rising else "verdict.none_rising", names=rising, measure=measure)
            ]
        high = self.risk.filter(pl.col("expected") > _HIGH * pl.col("usual"), pl.col("direction") != "few_cases")
        if len(high):
            remarks.append(Note("verdict.above_usual", names=high["series"].to_list(), measure=measure))
        if surging := self._surging():
            remarks.append(Note("verdict.imports_surge", names=surging))
        if self.skipped:
            skipped = {"n": len(self.skipped), "total": sum(self.skipped.values()), "name": next(iter(self.skipped))}
            remarks.append(Note("verdict.not_ranked", **skipped))
        clusters = self.risk.filter(pl.col("cluster") > 0).select("series", "cluster").rows()
        remarks += [Note("verdict.cluster", name=name, n=size) for name, size in clusters[:3]]
        if closed := self.risk.filter(travellers=0)["series"].to_list():
            remarks.append(Note("verdict.closed", names=closed))
        remarks += [*self.cautions, *([Note("verdict.no_travel")] if not self.has_travel else [])]
        remarks.append(self._record())
        if "agreement" in self.tables:
            remarks.append(agreement.sentence(self.tables["agreement"], self.method))
        return remarks

    def _surging(self) -> list[str]:
        """The sources that have just sent far more than in any month of the half year before."""
        monthly = pl.col("imports").fill_null(0).rolling_sum(_MONTH, min_samples=1)
        months = self.daily.group_by("series").agg(
            now=monthly.last(), before=monthly.shift(_MONTH).tail(6 * _MONTH).max()
        )
        surges = months.filter(pl.col("now") >= _FEWEST_FOR_SURGE, pl.col("now") >= _HIGH * pl.col("before"))
        rows = self.risk.filter(pl.col("series").is_in(surges["series"].to_list()), pl.col("direction") != "falling")
        return rows["series"].to_list()

    def _record(self) -> Note:
        past = self.tables["past_risk"]
        if len(past) < _LEAST_FORECASTS:
            return Note("verdict.no_record")
        ours, usual = past.select((pl.col("expected", "usual") - pl.col("observed")).abs().sum()).row(0)
        code = "verdict.risk_record" if has_beaten(ours / usual) else "verdict.risk_record_poor"
        return Note(code, n=len(past), skill=skill(ours / usual))

    def grid(self) -> Grid:
        headings = [
            Heading(Note("column.source"), is_number=False),
            Heading(Note("column.trend"), is_number=False),
            Heading(Note("column.with_interval", name=Note("column.expected_imports"), level=100 * self.level)),
            Heading(Note("column.p_any")),
            Heading(Note("column.days_to_next"), is_minor=True),
            Heading(Note("column.recent", span=self.span), is_minor=True),
            Heading(Note("column.against_usual"), is_minor=True),
            *([Heading(Note("column.per_travellers"), is_minor=True)] if self.has_travel else []),
        ]
        rows: list[list[Text | Badge]] = [
            [
                row["series"],
                Badge(Note(f"direction.{row['direction']}"), _TONES[row["direction"]]),
                Note("cell.count", estimate=_amount(row["expected"]), lower=row["lower"], upper=row["upper"]),
                chance_of(row["p_any"]),
                str(row["days_to_next"] or "") or Note("cell.beyond_horizon", n=(row["last"] - row["first"]).days + 1),
                f"{row['recent']:,}",
                f"{row['expected'] / row['usual']:.1f}×" if row["usual"] else "",
                *(
                    [_amount(1e5 * row["expected"] / row["travellers"]) if row["travellers"] else ""]
                    if self.has_travel
                    else []
                ),
            ]
            for row in self.risk.iter_rows(named=True)
        ]
        return Grid(headings, rows)

    def change_grid(self) -> Grid:
        def cell(row: Row) -> Note:
            return Note("cell.risk", expected=_amount(row["expected"]), chance=chance_of(row["p_any"]))

        rows = [*self.tables["travel_change"].iter_rows(named=True), *self.risk.iter_rows(named=True)]
        cells = {(row["series"], row.get("change_percent", 0.0)): cell(row) for row in rows}
        changes = sorted({change for _, change in cells})
        headings = [
            Heading(Note("column.travel_change" if change else "column.travel_same", change=change))
            for change in changes
        ]
        return Grid(
            [Heading(Note("column.source"), is_number=False), *headings],
            [[name, *(cells[name, change] for change in changes)] for name in self.risk["series"]],
        )

    def chart(self, name: str, wording: Wording, height: int = 190) -> Chart:
        from fangyi.importation.imports import charts as import_charts

        rows = self.daily.filter(series=name).filter(pl.col("date") > pl.col("date").max() - _SHOWN)
        return import_charts.trend(rows, self.has_travel, wording, height)

    def sections(self, wording: Wording) -> list[Section]:
        from fangyi.importation.imports import charts as import_charts

        ranking: list[Block] = [self.grid(), Paragraph(Note("explain.risk"))]
        if len(self.risk) > 1:
            chart = import_charts.ranking(self.risk.head(_MOST_BARS), wording)
            ranking += [
                *left_undrawn(_MOST_BARS, len(self.risk)),
                Figure(Note("figure.risk", span=self.span), chart, Note("explain.risk_bars", level=100 * self.level)),
            ]
        names = self.risk["series"].head(_MOST_FIGURES)
        trends: list[Block] = [Paragraph(Note("explain.import_trend", level=100 * self.level))]
        trends += left_undrawn(_MOST_FIGURES, len(self.risk))
        trends += [Figure(Note("figure.named", name=name), self.chart(name, wording)) for name in names]
        return [
            Section(Note("section.risk", span=self.span), ranking),
            Section(Note("section.travel_change"), [self.change_grid(), Paragraph(Note("explain.travel_change"))]),
            Section(Note("section.source_trends"), trends),
        ]


def _amount(value: float) -> str:
    if value < 0.005:
        return "0"
    return f"{value:,.0f}" if value >= 10 else f"{value:.1f}" if value >= 0.1 else f"{value:.2f}"


def view(findings: ImportsFindings) -> View:
    imports, is_experiment = Imports(**vars(findings)), findings.source == EXAMPLE
    verdict, dates = imports.sentence(), imports.daily.drop_nulls("imports")["date"]

    remarks = imports.remarks()
    if is_experiment:
        verdict, remarks = remarks[-1], [verdict, *remarks[:-1]]

    def sections(wording: Wording) -> list[Section]:
        own = imports.sections(wording)
        scores = agreement.sections(imports.tables, wording) if "agreement" in imports.tables else []
        return [*scores, *own] if is_experiment else [*own, *scores]

    timing = Note("assume.real_time" if imports.is_real_time else "assume.hindsight")
    return View(
        Note("page.imports"),
        Note("page.subtitle", source=[PurePath(imports.source).name], first=dates.min(), last=dates.max()),
        verdict,
        imports.grid,
        Gallery(imports.risk["series"].to_list(), imports.chart),
        sections,
        "rising" if "rising" in imports.risk["direction"] else "steady",
        remarks,
        assumptions=[
            Note("assume.sample"),
            Note(f"assume.imports_{imports.method}", n=imports.window, timing=timing),
            Note("assume.risk"),
            *([Note("assume.imports_late")] if imports.may_be_late else []),
        ],
    )
