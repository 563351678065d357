"""How the result of `progression` looks."""

from pathlib import PurePath

import polars as pl

from fangyi.core.notes import Note
from fangyi.core.percent import percent
from fangyi.core.wording import Wording
from fangyi.disease import checks_view as checks
from fangyi.disease.progression.analysis import ProgressionFindings
from fangyi.present.estimates import across, cell, comparison_columns, estimates_grid, figure
from fangyi.present.verdicts import Row
from fangyi.present.view import Block, Chart, Figure, Grid, Heading, Paragraph, Section, Stack, Text, View

_COURSE = ("asymptomatic_share", "median_onset_days", "quarantine_95_days", "quarantine_99_days")
_RATIOS = ("infection_rate_ratio", "symptom_odds_ratio", "onset_time_ratio")
_MOST_PROFILES = 6
_FEW_ONSETS = 30


class Progression(ProgressionFindings):
    def row(self, quantity: str) -> Row | None:
        return next(self.tables["estimates"].filter(quantity=quantity).iter_rows(named=True), None)

    def said(self, quantity: str) -> Text:
        return cell(row) if (row := self.row(quantity)) else ""

    @property
    def verdict(self) -> Note:
        code = "verdict.course" if self.row("asymptomatic_share") else "verdict.onset_only"
        return Note(code, share=self.said("asymptomatic_share"), days=self.said("median_onset_days"))

    @property
    def remarks(self) -> list[Note]:
        remarks = [
            Note("verdict.quarantine", most=self.said("quarantine_95_days"), all=self.said("quarantine_99_days"))
        ]
        naive, share = 1 - self.onsets / self.cases, self.row("asymptomatic_share")
        if share is None:
            remarks.append(Note("verdict.all_symptomatic"))
        elif naive > share["estimate"] + 0.02:
            remarks.append(Note("verdict.naive_share", n=self.cases - self.onsets, cases=self.cases, share=naive))
        # Families that the data cannot tell apart may still disagree about what was not seen.
        rivals = self.tables["distributions"].filter(
            pl.col("chosen") | (pl.col("behind_best") <= (2 * pl.col("standard_error")).clip(2))
        )
        for quantity, factor, gap in (("quarantine_99_days", 1.2, 0), ("asymptomatic_share", 1, 0.03)):
            if (
                quantity in rivals.columns
                and (ends := rivals[quantity].sort().gather([0, -1]))[1] > factor * ends[0] + gap
            ):
                remarks.append(
                    Note(f"verdict.rival_{quantity}", low=figure(quantity, ends[0]), high=figure(quantity, ends[1]))
                )
        return [*remarks, *([Note("verdict.few_onsets", n=self.onsets)] if self.onsets < _FEW_ONSETS else [])]

    def chart(self, wording: Wording) -> Chart:
        from fangyi.disease.progression import charts as progression_charts

        marks = {f"{share}%": row["estimate"] for share in (95, 99) if (row := self.row(f"quarantine_{share}_days"))}
        return progression_charts.onsets(self.tables["onset"], self.kaplan_meier, marks, wording)

    def sections(self, wording: Wording) -> list[Section]:
        caption = Note(
            "explain.onsets", level=100 * self.level, dots=Note("explain.dots" if self.kaplan_meier else "hint.none")
        )
        first = Section(
            Note("section.onset"), [Figure(Note("figure.onsets"), self.chart(wording), caption), self.overall()]
        )
        parts = [first, *self._effects(wording), self._profiles(wording), self._families()]
        return checks.with_checks(parts, self.tables["checks"], self.graph, wording)

    def overall(self) -> Grid:
        return estimates_grid(self.tables["estimates"].filter(group="all"), self.level, label=_label)

    def _effects(self, wording: Wording) -> list[Section]:
        from fangyi.present import charts, forest

        rows = self.tables["estimates"].filter(pl.col("quantity").is_in(_RATIOS))
        if rows.is_empty():
            return []
        kinds = {ratio: wording.say(f"quantity.{ratio}") for ratio in _RATIOS if ratio in rows["quantity"]}
        lines = rows.with_columns(label="group", kind=pl.col("quantity").replace(kinds))
        chart = forest.forest(lines, list(kinds.values()), charts.PALETTE, wording.say("chart.ratio"), is_ratio=True)
        references = [f"{name} {value}" for name, value in self.typical_case.items() if isinstance(value, str)]
        blocks: list[Block] = [
            Figure(Note("figure.effects"), chart, Note("explain.ratios")),
            across(rows, _RATIOS, Note("column.covariate")),
        ]
        if references:
            blocks.append(Paragraph(Note("explain.references", names=references)))
        return [Section(Note("section.covariates"), blocks)]

    def _profiles(self, wording: Wording) -> Section:
        from fangyi.disease.progression import charts as progression_charts

        blocks: list[Block] = []
        if self.typical_case:
            values = [
                f"{name} {value if isinstance(value, str) else f'{value:.3g}'}"
                for name, value in self.typical_case.items()
            ]
            blocks += [
                across(self.tables["profiles"], _COURSE, Note("column.profile"), _label),
                Paragraph(Note("explain.profiles", names=values)),
            ]
        for rows in self.tables["states"].partition_by("profile")[:_MOST_PROFILES]:
            caption = None
            if self.exposure_days is not None:
                infected = 1 - rows.filter(state="uninfected")["probability"][-1]
                caption = Note(
                    "explain.infected",
                    share=f"{100 * infected:.2g}%" if infected < 0.1 else percent(infected),
                    n=round(self.exposure_days, 1),
                )
            chart = progression_charts.states(rows, self.exposure_days is not None, wording)
            blocks.append(Figure(Note("figure.named", name=_label(rows["profile"][0])), chart, caption))
        return Section(Note("section.states"), blocks)

    def _families(self) -> Section:
        table = self.tables["distributions"]
        quantities = [quantity for quantity in _COURSE if quantity in table.columns]
        headings, scores = comparison_columns(table)
        headings = [Heading(Note("column.distribution"), is_number=False), *headings]
        headings += [
            Heading(Note(f"quantity.{quantity}"), is_minor=quantity == "quarantine_95_days") for quantity in quantities
        ]
        rows = [
            [
                Note("cell.used", name=name) if row["chosen"] else name,
                *score,
                *(figure(quantity, row[quantity]) for quantity in quantities),
            ]
            for row, score in zip(table.iter_rows(named=True), scores, strict=True)
            for name in [Note(f"family.{row['distribution']}")]
        ]
        return Section(Note("section.families"), [Grid(headings, rows), Paragraph(Note("explain.families"))])


def _label(group: str) -> Text:
    return Note(f"cell.{group}_cases") if group in ("all", "typical") else group


def view(findings: ProgressionFindings) -> View:
    progression = Progression(**vars(findings))

    assumptions = [
        Note("assume.onset_family", family=Note(f"family.{progression.family}")),
        Note("assume.censoring"),
        Note("assume.testing"),
        *progression.known_before,
    ]
    page = View(
        Note("page.progression"),
        Note(
            "page.cases" if progression.exposure_days is None else "page.contacts",
            source=PurePath(progression.source).name,
            n=progression.contacts,
            cases=progression.cases,
        ),
        progression.verdict,
        lambda: estimates_grid(progression.tables["estimates"], progression.level, label=_label),
        Stack(lambda wording: [progression.chart(wording)]),
        progression.sections,
        "steady",
        [*progression.remarks, *progression.credit[:1]],
        assumptions=[*assumptions, *([Note("assume.infection")] if progression.exposure_days is not None else [])],
        files=checks.draws_file(progression.draws),
    )
    return checks.failures_first(page, progression.tables["checks"], "progression")
