"""How the result of `delays` looks."""

from pathlib import PurePath

import polars as pl

from fangyi.core.notes import Note
from fangyi.core.wording import Wording
from fangyi.disease.delays.analysis import DelaysFindings
from fangyi.disease.estimates_view import groups_grid, overall, said, seen_and_fitted
from fangyi.disease.models.delay_fit import FEWEST_DELAYS
from fangyi.present.estimates import figure
from fangyi.present.numbers import share
from fangyi.present.view import Chart, Figure, Grid, Heading, Paragraph, Section, Stack, Text, View

_QUANTITIES = ("mean", "sd", "median", "percentile_95", "crude_mean")
# An interval is called wide where its upper limit is this many times its lower.
_WIDE, _WORTH_SAYING = 2.0, 0.01


def _sentences(findings: DelaysFindings) -> list[Note]:
    estimates, lags = findings.tables["estimates"], findings.tables["lags"]
    rows, shown, (start, end) = overall(estimates), said(estimates), findings.names
    if (mean := rows["mean"])["estimate"] is None:
        return [Note("delay.too_few", n=findings.delays, least=FEWEST_DELAYS)]
    notes = [Note("delay.mean", start=start, end=end, n=findings.delays, **shown), Note("delay.middle", **shown)]
    if findings.is_corrected:
        is_wide = mean["upper"] > _WIDE * mean["lower"]
        notes += [Note("delay.corrected", **shown), *([Note("delay.too_early")] if is_wide else [])]
    if (negative := lags.filter(pl.col("lag") < 0)["probability"].sum()) >= _WORTH_SAYING:
        notes.append(Note("delay.negative", share=share(float(negative))))
    if lacking := estimates.filter(pl.col("estimate").is_null(), quantity="mean")["group"].to_list():
        notes.append(Note("delay.too_few_in", names=lacking))
    return notes


def view(findings: DelaysFindings) -> View:
    estimates, lags, families = (findings.tables[name] for name in ("estimates", "lags", "families"))
    verdict, *remarks = _sentences(findings)

    def chart(wording: Wording) -> Chart:
        rows = lags.select(value="lag", seen=pl.col("seen") / pl.col("seen").sum(), fitted="probability")
        is_drawn = (pl.col("fitted").fill_null(0).cum_sum() < 0.995) | (pl.col("seen").cum_sum(reverse=True) > 0.005)
        return seen_and_fitted(rows.filter(is_drawn), wording.say("chart.delay_days"), wording)

    def grid() -> Grid:
        return groups_grid(estimates, _QUANTITIES)

    def sections(wording: Wording) -> list[Section]:
        if families.is_empty():
            return []
        caption = Note("explain.delays_corrected" if findings.is_corrected else "explain.delays")
        headings = [Heading(Note("column.distribution"), False), Heading(Note("column.family_weight"))]
        headings += [Heading(Note(f"quantity.{name}")) for name in _QUANTITIES[:4]]
        rows: list[list[Text]] = [
            [Note(f"family.{name}"), share(weight), *map(figure, _QUANTITIES, others)]
            for name, weight, *others in families.rows()
        ]
        return [
            Section(Note("section.delay"), [Figure(Note("figure.delays"), chart(wording), caption), grid()]),
            Section(Note("section.delay_families"), [Paragraph(Note("explain.delay_families")), Grid(headings, rows)]),
        ]

    return View(
        Note("page.delays"),
        Note("page.delays_of", source=PurePath(findings.source).name, n=findings.delays, level=100 * findings.level),
        verdict,
        grid,
        Stack(lambda wording: [chart(wording)]),
        sections,
        remarks=[*remarks, *findings.credit[:1]],
        assumptions=[Note("assume.delay_windows"), Note("assume.delay_steady")],
        files=findings.kept.files,
    )
