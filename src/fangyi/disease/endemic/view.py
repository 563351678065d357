"""How the result of `endemic` looks."""

from functools import cached_property

import polars as pl

from fangyi.core.notes import Note
from fangyi.core.wording import Wording
from fangyi.disease import checks_view as checks
from fangyi.disease.endemic.analysis import EndemicFindings
from fangyi.disease.sampled import warnings_of
from fangyi.present.estimates import cell, comparison_columns, estimates_grid
from fangyi.present.series_view import subtitle
from fangyi.present.verdicts import Row, chance_of
from fangyi.present.view import Badge, Block, Chart, Figure, Gallery, Grid, Heading, Paragraph, Section, Text, View

_MOST_SHOWN = 4
_TONES = {"stationary": "falling", "unsettled": "rising", "unclear": "steady"}
_OF_SERIES = "^(p_|share_)"


class Endemic(EndemicFindings):
    @cached_property
    def verdicts(self) -> dict[str, Row]:
        """The largest series first."""
        rows = self.tables["verdicts"].iter_rows(named=True)
        return {row["series"]: row for row in sorted(rows, key=lambda row: -self.series[row["series"]].total)}

    @cached_property
    def growing(self) -> dict[str, Text]:
        rows = self.tables["estimates"].filter(quantity="share_r_above_one")
        return {row["group"]: cell(row) for row in rows.iter_rows(named=True)}

    def sentence(self, name: str) -> Note:
        row = self.verdicts[name]
        chance = _chance(row)
        return Note(f"settled.{row['verdict']}", chance=chance, n=round(12 * row["years"]), years=self.years_needed)

    @property
    def verdict(self) -> Note:
        kinds = [row["verdict"] for row in self.verdicts.values()]
        if len(kinds) == 1 or set(kinds) == {"too_short"}:
            return self.sentence(max(self.verdicts, key=lambda name: self.verdicts[name]["years"]))
        if set(kinds) in ({"stationary"}, {"unsettled"}):
            return Note(f"settled.all_{kinds[0]}", n=len(kinds))
        parts = [
            Note(f"tally.{kind}", n=kinds.count(kind)) for kind in (*_TONES, "too_short", "few_cases") if kind in kinds
        ]
        return Note("settled.several", n=len(kinds), parts=parts)

    @property
    def remarks(self) -> list[Note]:
        return (
            [Note("settled.not_mild")] if any(row["verdict"] == "stationary" for row in self.verdicts.values()) else []
        )

    def grid(self) -> Grid:
        headings = [Heading(Note(f"column.{name}"), is_number=False) for name in ("series", "settled")]
        headings += [Heading(Note("quantity.p_stationary")), Heading(Note("quantity.share_r_above_one"))]
        rows: list[list[Text | Badge]] = [
            [
                name,
                Badge(Note(f"badge.{row['verdict']}"), _TONES.get(row["verdict"], "unknown")),
                _chance(row),
                self.growing.get(name, ""),
            ]
            for name, row in self.verdicts.items()
        ]
        return Grid(headings, rows)

    def chart(self, name: str, wording: Wording, height: int = 220) -> Chart:
        from fangyi.disease.endemic import charts as endemic_charts

        return endemic_charts.levels(self.tables["curve"].filter(series=name), self.series[name].step, wording, height)

    def sections(self, wording: Wording) -> list[Section]:
        names = list(self.verdicts)
        cut = (
            [Paragraph(Note("explain.first_charted", shown=_MOST_SHOWN, n=len(names)))]
            if len(names) > _MOST_SHOWN
            else []
        )
        parts = [Section(Note("section.summary"), [self.grid(), *cut])] if len(names) > 1 else []
        parts += [self._section(name, wording) for name in names[:_MOST_SHOWN]]
        if self.graph is None:
            return parts
        return checks.with_checks([*parts, self._lag_model()], self.tables["checks"], self.graph, wording)

    def _section(self, name: str, wording: Wording) -> Section:
        from fangyi.disease.endemic import charts as endemic_charts

        has_several, is_described = len(self.verdicts) > 1, name in self.growing
        caption = Note("explain.levels", level=100 * self.level) if is_described else None
        blocks: list[Block] = [Paragraph(self.sentence(name))] if has_several else []
        blocks.append(Figure(Note("figure.levels"), self.chart(name, wording), caption))
        if is_described:
            chart = endemic_charts.correlogram(
                self.tables["autocorrelations"].filter(series=name), self.series[name].step, wording
            )
            blocks.append(Figure(Note("figure.correlogram"), chart, Note("explain.correlogram")))
        if is_described and not has_several:
            chain = self.tables["estimates"].filter(pl.col("quantity").str.contains("growing|above_one"))
            blocks += [estimates_grid(chain, self.level), Paragraph(Note("explain.descriptions")), self._descriptions()]
        return Section(Note("figure.named", name=name) if has_several else Note("section.curve"), blocks)

    def _descriptions(self) -> Grid:
        headings = [Heading(Note(f"column.{name}"), is_number=False) for name in ("model", "term")]
        headings.append(Heading(Note("column.with_interval", name=Note("column.estimate"), level=100 * self.level)))
        rows: list[list[Text]] = [
            [
                Note("cell.count_model") if row["model"] == "counts" else row["model"],
                row["term"],
                cell(row | {"quantity": ""}),
            ]
            for row in self.tables["descriptions"].iter_rows(named=True)
        ]
        return Grid(headings, rows)

    def _lag_model(self) -> Section:
        table = self.tables["lags"]
        headings, scores = comparison_columns(table)
        rows = [
            [Note("cell.chosen", name=row["lags"]) if row["chosen"] else str(row["lags"]), *score, f"{row['dic']:,.0f}"]
            for row, score in zip(table.iter_rows(named=True), scores, strict=True)
        ]
        choice = Grid([Heading(Note("quantity.lags"), is_number=False), *headings, Heading(Note("column.dic"))], rows)
        estimates = self.tables["estimates"].filter(
            ~pl.col("quantity").str.contains(_OF_SERIES), pl.col("quantity") != "lags"
        )
        words = Note("explain.lag_model", unit=Note("explain.per_head" if self.has_population else "explain.per_mean"))
        return Section(Note("section.lag_model"), [Paragraph(words), choice, estimates_grid(estimates, self.level)])


def view(findings: EndemicFindings) -> View:
    endemic = Endemic(**vars(findings))

    kinds = {row["verdict"] for row in endemic.verdicts.values()}
    # The verdict does not rest on the lag model, so a failed check does not replace it.
    failed = warnings_of(endemic.tables["checks"], "endemic") if endemic.graph else []
    return View(
        Note("page.endemic"),
        subtitle(endemic.dataset),
        endemic.verdict,
        endemic.grid,
        Gallery(list(endemic.verdicts), endemic.chart),
        endemic.sections,
        _TONES.get(kinds.pop(), "unknown") if len(kinds) == 1 else "steady",
        [*failed, *endemic.remarks, *endemic.credit[:1]],
        assumptions=[Note("assume.settling"), Note("assume.steady_record"), Note("assume.growth_chain")],
        files=checks.draws_file(endemic.draws),
    )


def _chance(row: Row) -> str:
    """Never rounded up to the 95% that it has not reached."""
    share = row["p_stationary"]
    return "" if share is None else chance_of(min(share, 0.94) if row["verdict"] == "unclear" else share)
