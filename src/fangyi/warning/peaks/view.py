"""How the result of `peaks` looks."""

import polars as pl

from fangyi.core.notes import Note
from fangyi.core.wording import Wording
from fangyi.data.dataset import Dataset
from fangyi.present.series_view import subtitle
from fangyi.present.view import Chart, Figure, Grid, Heading, Section, View

_MOST_ROWS, _MOST_SERIES = 1000, 40


def peaks_view(dataset: Dataset, table: pl.DataFrame, on: str, per: str) -> View:
    inside = table.filter(~pl.col("at_edge"))
    rows = inside if len(inside) else table
    leads = (
        rows.drop_nulls("lead_days").group_by("series", maintain_order=True).agg(pl.col("lead_days").median(), pl.len())
    )
    leads = leads.sort("lead_days", descending=True, maintain_order=True)
    if leads.is_empty():
        highest = table.sort("value", descending=True, maintain_order=True).row(0, named=True)
        verdict = Note(f"verdict.highest_{on}", **highest)
    elif leads["lead_days"][0] <= max(1, rows.select(pl.col("doubt_days").median()).item() / leads["len"][0] ** 0.5):
        verdict = Note("verdict.peaks_together")
    else:
        verdict = Note("verdict.peaks_first", name=leads["series"][0], days=leads["lead_days"][0], n=leads["len"][0])

    def grid() -> Grid:
        names = ("series", "period", "date", "value", "lead_days")
        newest = table.sort("period", "date", descending=[True, False], maintain_order=True).head(_MOST_ROWS)
        return Grid(
            [Heading(Note(f"column.{name}"), is_number=name in names[3:]) for name in names],
            [
                [
                    name,
                    period,
                    f"{day}{' *' * at_edge}",
                    f"{value:,.{2 * (on == 'r')}f}",
                    "" if lead is None else f"{lead:+g}",
                ]
                for name, period, day, value, lead, at_edge in newest.select(*names, "at_edge").iter_rows()
            ],
        )

    def dots(wording: Wording) -> Chart:
        from fangyi.warning import charts as warning_charts

        if leads.is_empty():
            return warning_charts.peak_heights(table, wording.say("chart.r" if on == "r" else "column.count"))
        names = leads["series"].head(_MOST_SERIES).to_list()
        return warning_charts.peak_leads(table.filter(pl.col("series").is_in(names)), names, wording)

    def chart(wording: Wording) -> Chart:
        from fangyi.present import charts

        return charts.column([dots(wording)], wording(verdict))

    def sections(wording: Wording) -> list[Section]:
        caption = None if leads.is_empty() else Note("explain.peak_leads")
        figure = Figure(
            Note("figure.peak_heights" if leads.is_empty() else "figure.peak_leads"), dots(wording), caption
        )
        return [Section(Note("section.peaks", per=Note(f"step.{per}")), [figure, grid()])]

    remarks = [Note("verdict.edges", n=len(table) - len(inside))] * (len(inside) < len(table))
    return View(
        Note("page.peaks"),
        subtitle(dataset),
        verdict,
        grid,
        chart,
        sections,
        "steady",
        remarks,
        assumptions=[Note("assume.peaks")],
    )
