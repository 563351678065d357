"""How the result of `severity` looks."""

from collections.abc import Iterator
from pathlib import PurePath

import polars as pl

from fangyi.core.notes import Note
from fangyi.core.wording import Wording
from fangyi.disease.estimates_view import groups_grid, overall, said
from fangyi.disease.groups import ALL
from fangyi.disease.severity.analysis import SeverityFindings
from fangyi.present.estimates import cell, figure
from fangyi.present.view import Figure, Grid, Section, Stack, View

# With fewer outcomes, only the interval says anything.
_FEWEST_OUTCOMES = 5


def _sentences(findings: SeverityFindings) -> Iterator[Note]:
    estimates = findings.tables["estimates"]
    rows, shown = overall(estimates), said(estimates)
    counts = {"what": Note(f"severe.{findings.outcome}"), "n": findings.outcomes, "cases": findings.cases}
    counts["event"] = Note(f"event.{findings.outcome}")
    crude = Note("severe.crude", **counts, crude=figure("risk", rows["crude_risk"]["estimate"]))
    if rows["risk"]["estimate"] is None:
        yield from (Note("severe.too_few" if findings.delay is None else "severe.too_early", **counts), crude)
        return
    limits = {key: figure("risk", rows["risk"][key]) for key in ("lower", "upper")}
    is_few = findings.outcomes < _FEWEST_OUTCOMES
    yield Note("severe.few" if is_few else "severe.risk", **counts, **limits, risk=shown["risk"])
    to_come = round(rows["outcomes_to_come"]["estimate"])
    yield Note("join.sentences", first=crude, other=Note("severe.to_come", n=to_come)) if to_come else crude
    yield Note("severe.missed")
    if findings.has_changed:
        yield Note("severe.changed")
    groups = estimates.filter(pl.col("group") != ALL, quantity="risk").drop_nulls("estimate").sort("lower")
    if len(groups) > 1 and groups["lower"][-1] > groups.select(pl.col("upper").min()).item():
        high, low = groups.row(-1, named=True), groups.sort("upper").row(0, named=True)
        yield Note("severe.groups", highest=high["group"], lowest=low["group"], high=cell(high), low=cell(low))
    if len(beds := findings.tables.get("beds", pl.DataFrame())):
        yield Note("severe.beds", now=beds["beds"][0], **beds.row(-1, named=True))
    assert findings.delay is not None
    yield findings.delay


def view(findings: SeverityFindings) -> View:
    estimates, over_time, level = findings.tables["estimates"], findings.tables["over_time"], 100 * findings.level
    (verdict, *remarks), risk = _sentences(findings), overall(estimates)["risk"]["estimate"]

    def grid() -> Grid:
        return groups_grid(estimates, ("risk", "crude_risk", "outcomes_to_come"))

    def figures(wording: Wording) -> Iterator[Figure]:
        from fangyi.disease.severity import charts as own_charts
        from fangyi.present import charts, forest

        kinds = {quantity: wording.say(f"quantity.{quantity}") for quantity in ("crude_risk", "risk")}
        label = pl.col("group").replace(ALL, wording.say("cell.all_cases"))
        rows = estimates.filter(pl.col("quantity").is_in(kinds)).drop_nulls("estimate")
        rows = rows.with_columns(label=label, kind=pl.col("quantity").replace(kinds))
        title, palette = wording.say(f"chart.risk_of_{findings.outcome}"), [charts.GREY, charts.BLUE]
        chart = forest.forest(rows, list(kinds.values()), palette, title, is_ratio=False, ends_at_one=False)
        yield Figure(Note(f"chart.risk_of_{findings.outcome}"), chart, Note("explain.intervals", level=level))
        if findings.last and risk is not None and over_time["risk"].count() > 1:
            chart = own_charts.risk_over_time(over_time, risk, wording)
            yield Figure(Note("figure.risk_over_time"), chart, Note("explain.risk_over_time", level=level))
        if findings.last and len(beds := findings.tables.get("beds", pl.DataFrame())):
            yield Figure(Note("chart.beds"), own_charts.beds(beds, wording), Note("explain.beds", level=level))

    def sections(wording: Wording) -> list[Section]:
        first, *others = figures(wording)
        return [Section(Note("section.severity"), [first, grid(), *others])]

    when = Note("page.up_to", last=findings.last) if findings.last else Note("hint.none")
    return View(
        Note("page.severity"),
        Note("page.severity_of", source=PurePath(findings.source).name, n=findings.cases, when=when, level=level),
        verdict,
        grid,
        Stack(lambda wording: [own.chart for own in figures(wording)]),
        sections,
        remarks=[*remarks, *findings.credit[:1]],
        assumptions=[Note("assume.severity"), *([Note("assume.beds")] if "beds" in findings.tables else [])],
        files=findings.kept.files,
    )
