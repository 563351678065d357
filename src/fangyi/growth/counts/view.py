"""How the result of `counts` looks."""

import polars as pl

from fangyi.core.notes import Note
from fangyi.core.wording import Wording
from fangyi.data.calendar import to_date
from fangyi.data.dataset import Dataset
from fangyi.present.pictures import small_picture
from fangyi.present.series_view import MOST_CARDS, by_series, cards_section, subtitle
from fangyi.present.view import Card, Chart, Figure, Grid, Heading, Section, View


def counts_view(dataset: Dataset, table: pl.DataFrame, summary: pl.DataFrame) -> View:
    series = sorted(dataset.series, key=lambda one: -one.total)
    totals = [one for one in series if one.is_total]
    total = totals[0].total if len(totals) == 1 else sum(one.total for one in series if not one.is_total)
    span = to_date(min(one.dates[0] for one in series)), to_date(max(one.edges[-1] for one in series))
    dates = {"first": span[0], "last": to_date(max(one.dates[-1] for one in series))}
    verdict = Note("verdict.counts" if dataset.additive else "verdict.series", n=total, series=len(series), **dates)

    def bars() -> dict[str, pl.DataFrame]:
        return by_series(table.rename({"count": "cases"}).with_columns(provisional=pl.col("status") == "provisional"))

    def chart(wording: Wording) -> Chart:
        from fangyi.present import charts

        rows, steps = bars(), {one.name: one.step for one in series}

        def draw(name: str, height: int) -> Chart:
            return charts.curve(rows[name], steps[name], span, wording, height)

        return charts.gallery(list(steps), draw, wording(verdict), wording)

    def sections(wording: Wording) -> list[Section]:
        from fangyi.present import charts

        rows = bars()
        if len(series) == 1:
            curve = charts.curve(rows[series[0].name], series[0].step, span, wording, 260)
            pictures = Section(Note("section.curve"), [Figure(Note("figure.cases"), curve)])
        else:
            cards = [
                Card(one.name, None, Note("card.total", n=one.total), small_picture(rows[one.name], span))
                for one in series[:MOST_CARDS]
            ]
            pictures = cards_section(cards, len(series))
        return [pictures, Section(Note("section.summary"), [_summary_grid(summary)])]

    return View(Note("page.counts"), subtitle(dataset), verdict, lambda: _summary_grid(summary), chart, sections)


def _summary_grid(summary: pl.DataFrame) -> Grid:
    def figure(value: float | None) -> str:
        return "" if value is None else f"{value:,.0f}" if value >= 100 else f"{value:.1f}"

    headings = [
        Heading(Note(f"column.{name}"), is_number=name not in ("series", "first", "last"), is_minor=name == "unknown")
        for name in ("series", "first", "last", "total", "mean", "sd", "median", "range", "unknown")
    ]
    rows = [
        [
            row["series"],
            row["first"].isoformat(),
            row["last"].isoformat(),
            f"{row['total']:,}",
            *(figure(row[name]) for name in ("mean", "sd", "median")),
            "" if row["min"] is None else f"{row['min']:,}–{row['max']:,}",
            f"{row['unknown']:,}",
        ]
        for row in summary.iter_rows(named=True)
    ]
    return Grid(headings, rows)
