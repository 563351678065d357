"""How alerts look, on their own and in a report."""

from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property, partial

import polars as pl

from fangyi.core.notes import Note
from fangyi.core.wording import Wording
from fangyi.present.numbers import value_of
from fangyi.present.series_view import left_undrawn, subtitle
from fangyi.present.verdicts import Row
from fangyi.present.view import Block, Chart, Figure, Gallery, Grid, Heading, Paragraph, Part, Section, View
from fangyi.warning.alerts.analysis import AlertsFindings
from fangyi.warning.alerts.standing import CURRENT, Standing

_YEARS_SHOWN = {"day": 1, "week": 4, "month": 12, "quarter": 30, "year": 100}
_MOST_FIGURES, _MOST_ROWS = 6, 500


@dataclass(frozen=True)
class Alerts(Standing):
    def _note(self, code: str, row: Row, **more: object) -> Note:
        """Counts are called cases, and the other kinds have words of their own."""
        if {*self._kinds.values()} == {"count"}:
            return Note(f"verdict.{code}", **row, **more)
        values = {key: value_of(self._kinds[row["series"]], row.get(key)) for key in ("count", "threshold", "now")}
        return Note(f"verdict.{code}_measured", **{**row, **values, **more})

    @cached_property
    def ranked(self) -> list[str]:
        judged = self.table.drop_nulls("expected").group_by("series", maintain_order=True)
        others = judged.agg(last=pl.col("date").filter("alert").max(), size=pl.col("count").sum())
        others = others.sort("last", "size", descending=True, nulls_last=True, maintain_order=True)
        return list(dict.fromkeys([*self.current["series"], *self.still_high["series"], *others["series"]]))

    def sentence(self) -> Note:
        step = next(iter(self.steps.values()))
        span = Note(f"span.{step}", n=CURRENT[step])
        names = self.current["series"].unique(maintain_order=True).to_list()
        if not names and len(high := self.still_high):
            code = "still_high" if len(self.steps) == 1 else "some_still_high"
            return self._note(code, high.row(0, named=True), span=span, names=high["series"].to_list())
        if not names:
            unjudged = self._recent["expected"].null_count()
            code = "unjudged_all" if unjudged == len(self._recent) else "no_alert_so_far" if unjudged else "no_alert"
            return Note(f"verdict.{code}", span=span, n=unjudged)
        if len(self.steps) == 1:
            return self._note(
                "alert", self.current.row(0, named=True), when=Note(f"when.{step}", date=self.current["date"][0])
            )
        return self._note("alerts", self.current.row(0, named=True), n=len(names), names=names, span=span)

    def lasting(self) -> list[Note]:
        """Beside new alerts, the older ones that are still open. A project counts both."""
        names = [name for name in self.still_high["series"] if name not in self.current["series"]]
        return [Note("verdict.also_still_high", n=len(names), names=names)] if names and len(self.current) else []

    def chart(self, name: str, wording: Wording, height: int = 230) -> Chart:
        from fangyi.present import charts
        from fangyi.warning import charts as warning_charts

        step = self.steps[name]
        rows = self.table.filter(series=name).filter(
            pl.col("date") > pl.col("date").max() - timedelta(365 * _YEARS_SHOWN[step])
        )
        return warning_charts.alerts(rows, step, charts.span_of(rows, step), wording, height, self._kinds[name])

    def figure(self, name: str, wording: Wording) -> Figure:
        return Figure(Note("figure.named", name=name), self.chart(name, wording), Note("explain.alerts"))

    def grid(self, rows: pl.DataFrame | None = None) -> Grid:
        """By default every alert, newest first."""
        rows = (
            self.table.filter("alert").sort("date", "count", descending=True, maintain_order=True)
            if rows is None
            else rows
        )
        names = ("series", "date", "count", "expected", "threshold")
        titles = {"count": "count" if {*self._kinds.values()} == {"count"} else "observed_value"}
        return Grid(
            [
                Heading(Note(f"column.{titles.get(name, name)}"), is_number=name not in ("series", "date"))
                for name in names
            ],
            [
                [
                    name,
                    day.isoformat(),
                    *map(partial(value_of, self._kinds[name]), values, (0, int(values[1] < 100), 0)),
                ]
                for name, day, *values in rows.select(names).head(_MOST_ROWS).iter_rows()
            ],
        )


def view(findings: AlertsFindings) -> View:
    dataset, table = findings.dataset, findings.tables["alerts"]
    alerts = Alerts(table, dataset)
    verdict = alerts.sentence()
    code = "alert_tally" if all(series.kind == "count" for series in dataset) else "alert_tally_measured"
    tally = Note(
        f"verdict.{code}", n=int(table["alert"].sum()), judged=table["expected"].count(), first=table["date"].min()
    )

    def sections(wording: Wording) -> list[Section]:
        figures = [alerts.figure(name, wording) for name in alerts.ranked[:_MOST_FIGURES]]
        drawn = Section(Note("section.curve"), [*left_undrawn(_MOST_FIGURES, len(alerts.ranked)), *figures])
        listed: list[Block] = [*left_undrawn(_MOST_ROWS, int(table["alert"].sum())), alerts.grid()]
        return [drawn, *([Section(Note("section.alert_list"), listed)] if table["alert"].any() else [])]

    tone = "rising" if len(alerts.current) or len(alerts.still_high) else "steady"
    return View(
        Note("page.alerts"),
        subtitle(dataset),
        verdict,
        alerts.grid,
        Gallery(alerts.ranked, alerts.chart),
        sections,
        tone,
        [*alerts.lasting(), tally],
        assumptions=findings.methods,
    )


def alerts_part(findings: AlertsFindings, lead: str | None) -> Part:
    dataset = findings.dataset
    alerts = Alerts(findings.tables["alerts"], dataset)

    def section(wording: Wording) -> Section:
        blocks: list[Block] = [Paragraph(note) for note in (alerts.sentence(), *alerts.lasting())]
        if dataset.as_of is None and dataset.series[0].provisional[-1]:
            blocks.append(Paragraph(Note("explain.alerts_late")))
        if len(alerts.current):
            blocks.append(alerts.grid(alerts.current))
        name = lead if lead in alerts.ranked else alerts.ranked[0]
        return Section(Note("section.alerts"), [*blocks, alerts.figure(name, wording)])

    return Part(section, [alerts.sentence(), *alerts.lasting()] if len(alerts.current) else [], findings.methods)
