"""How alerts look, on their own and in a report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property

import polars as pl

from fangyi.core.notes import Note
from fangyi.core.wording import Wording
from fangyi.data.calendar import Step
from fangyi.data.dataset import Dataset
from fangyi.present.series_view import subtitle
from fangyi.present.view import Block, Chart, Figure, Grid, Heading, Paragraph, Section, View

# An alert this recent is news.
_CURRENT = {"day": 7, "week": 2, "month": 1}
_REMEMBERED = {"day": 63, "week": 98, "month": 365}
_SHOWN = {"day": timedelta(365), "week": timedelta(4 * 365), "month": timedelta(12 * 365)}
_MOST_FIGURES, _MOST_ROWS = 6, 500


@dataclass(frozen=True)
class Alerts:
    table: pl.DataFrame
    steps: Mapping[str, Step]

    @cached_property
    def _recent(self) -> pl.DataFrame:
        days = {name: _CURRENT[step] * {"day": 1, "week": 7, "month": 28}[step] for name, step in self.steps.items()}
        age = (pl.col("date").max() - pl.col("date")).dt.total_days()
        return self.table.filter(age < pl.col("series").replace_strict(days, return_dtype=pl.Int64))

    @cached_property
    def current(self) -> pl.DataFrame:
        """The alerts of the last few periods, furthest above their threshold first."""
        found = self._recent.filter("alert")
        return found.sort(pl.col("count") / (pl.col("threshold") + 1), descending=True, maintain_order=True)

    @cached_property
    def still_high(self) -> pl.DataFrame:
        """A short baseline rises with an outbreak. Each series' last alert whose threshold is still exceeded."""
        age = (pl.col("date").max() - pl.col("date")).dt.total_days()
        days = pl.col("series").replace_strict({name: _REMEMBERED[step] for name, step in self.steps.items()})
        earlier = self.table.filter("alert", age <= days, method="short_baseline")
        now = self._recent.drop_nulls("expected").group_by("series").agg(now=pl.col("count").mean())
        high = earlier.join(now, "series", maintain_order="left").filter(pl.col("now") > pl.col("threshold"))
        latest = high.unique("series", keep="last", maintain_order=True)
        return latest.sort("now", descending=True, maintain_order=True)

    @cached_property
    def ranked(self) -> list[str]:
        judged = self.table.drop_nulls("expected").group_by("series", maintain_order=True)
        others = judged.agg(last=pl.col("date").filter("alert").max(), size=pl.col("count").sum())
        others = others.sort("last", "size", descending=True, nulls_last=True, maintain_order=True)
        return list(dict.fromkeys([*self.current["series"], *self.still_high["series"], *others["series"]]))

    def sentence(self) -> Note:
        step = next(iter(self.steps.values()))
        span = Note(f"span.{step}", n=_CURRENT[step])
        names = self.current["series"].unique(maintain_order=True).to_list()
        if not names and len(high := self.still_high):
            code = "verdict.still_high" if len(self.steps) == 1 else "verdict.some_still_high"
            return Note(code, span=span, names=high["series"].to_list(), **high.row(0, named=True))
        if not names:
            unjudged = self._recent["expected"].null_count()
            code = "unjudged_all" if unjudged == len(self._recent) else "no_alert_so_far" if unjudged else "no_alert"
            return Note(f"verdict.{code}", span=span, n=unjudged)
        if len(self.steps) == 1:
            return Note(
                "verdict.alert",
                when=Note(f"when.{step}", date=self.current["date"][0]),
                **self.current.row(0, named=True),
            )
        return Note("verdict.alerts", n=len(names), names=names, span=span)

    def chart(self, name: str, wording: Wording, height: int = 230) -> Chart:
        from fangyi.present import charts
        from fangyi.warning import charts as warning_charts

        step = self.steps[name]
        rows = self.table.filter(series=name).filter(pl.col("date") > pl.col("date").max() - _SHOWN[step])
        return warning_charts.alerts(rows, step, charts.span_of(rows, step), wording, height)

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
        return Grid(
            [Heading(Note(f"column.{name}"), is_number=name not in ("series", "date")) for name in names],
            [
                [name, day.isoformat(), f"{count:,}", f"{expected:,.{int(expected < 100)}f}", f"{threshold:,}"]
                for name, day, count, expected, threshold in rows.select(names).head(_MOST_ROWS).iter_rows()
            ],
        )

    def report_section(self, lead: str | None, is_incomplete: bool, wording: Wording) -> Section:
        blocks: list[Block] = [
            Paragraph(self.sentence()),
            *[Paragraph(Note("explain.alerts_late"))] * bool(is_incomplete),
        ]
        if len(self.current):
            blocks.append(self.grid(self.current))
        name = lead if lead in self.ranked else self.ranked[0]
        return Section(Note("section.alerts"), [*blocks, self.figure(name, wording)])


def alerts_view(dataset: Dataset, table: pl.DataFrame, methods: Sequence[Note]) -> View:
    found = Alerts(table, {series.name: series.step for series in dataset.series})
    verdict = found.sentence()
    tally = Note(
        "verdict.alert_tally", n=int(table["alert"].sum()), judged=table["expected"].count(), first=table["date"].min()
    )

    def chart(wording: Wording) -> Chart:
        from fangyi.present import charts

        return charts.gallery(
            found.ranked, lambda name, height: found.chart(name, wording, height), wording(verdict), wording
        )

    def sections(wording: Wording) -> list[Section]:
        figures = Section(Note("section.curve"), [found.figure(name, wording) for name in found.ranked[:_MOST_FIGURES]])
        return [figures, *[Section(Note("section.alert_list"), [found.grid()])] * bool(table["alert"].any())]

    tone = "rising" if len(found.current) or len(found.still_high) else "steady"
    return View(
        Note("page.alerts"),
        subtitle(dataset),
        verdict,
        found.grid,
        chart,
        sections,
        tone,
        [tally],
        assumptions=methods,
    )
