"""A scenario fitted to observed counts, in words, and its page."""

from datetime import date, timedelta

import polars as pl

from fangyi.core.notes import Note
from fangyi.core.wording import Wording
from fangyi.present.estimates import figure
from fangyi.present.verdicts import Row
from fangyi.present.view import Badge, Block, Chart, Figure, Grid, Heading, Paragraph, Section, Stack, Text, View
from fangyi.simulation.calibrate.analysis import CalibrateFindings
from fangyi.simulation.calibrate.tables import GRAVE, SERIOUS, key_name, quality_of
from fangyi.simulation.scenario.view import settings_grid
from fangyi.simulation.scenario.writing import scenario_file

_TONES = {"settled": "falling", "entangled": "steady", "unmoved": "unknown"}
_LIKELY_REGION = 0.05


def view(findings: CalibrateFindings) -> View:
    tables, level, today, warnings = findings.tables, findings.level, findings.today, findings.warnings
    fitted = findings.fitted
    estimates, fit, known = tables["estimates"], tables["fit"], tables["identifiability"]
    by_quantity = {row["quantity"]: row for row in estimates.iter_rows(named=True)}
    total = fit.filter(pl.col("series") == pl.col("series").first())
    grave = [note for note in warnings if note.code in GRAVE]
    infections, last = _cell(by_quantity["infections"], today), today - timedelta(1)
    if grave:
        verdict = Note("calibrated.unsound" if quality_of(warnings) == "poor" else "calibrated.rough")
    elif "disease.r0" in by_quantity:
        verdict = Note(
            "calibrated.verdict", r0=_cell(by_quantity["disease.r0"], today), infections=infections, last=last
        )
    else:
        verdict = Note("calibrated.without_r0", infections=infections, last=last)
    remarks = [*grave, *_doubts(known), *(note for note in warnings if note.code in SERIOUS)]
    facts: list[tuple[Text, Note]] = [(f"{total['count'].sum():,}", Note("calibrated.cases_fitted"))]
    facts += [
        (_shown(key, by_quantity[key]["estimate"], today), Note(f"calibrated.fact_{key.replace('.', '_')}"))
        for key in ("disease.r0", "infected_share", "detection.share")
        if key in by_quantity and not grave
    ]

    def figures(wording: Wording) -> dict[str, Chart]:
        from fangyi.simulation.calibrate.charts import fit_charts

        return fit_charts(tables, wording)

    def sections(wording: Wording) -> list[Section]:
        drawn = figures(wording)

        def shown(*keys: str) -> list[Figure]:
            return [
                Figure(
                    Note(f"calibrated.{key}_figure"), drawn[key], Note(f"calibrated.{key}_caption", level=100 * level)
                )
                for key in keys
                if key in drawn
            ]

        doubts: list[Block] = [Paragraph(Note("calibrated.doubts_explained")), _identifiability(known), *shown("trade")]
        return [
            Section(Note("calibrated.fit_section"), shown("counts", "growth", "regions")),
            Section(Note("calibrated.estimates_section"), [_estimates(estimates, today, level)]),
            *([Section(Note("calibrated.doubts_section"), doubts)] if len(known) else []),
            Section(Note("section.settings"), [settings_grid(tables["settings"])]),
        ]

    subtitle = Note("calibrated.subtitle", name=fitted.scenario.name or fitted.name, first=total["date"][0], last=last)
    return View(
        Note("page.calibrate"),
        subtitle,
        verdict,
        lambda: _estimates(estimates, today, level),
        Stack(
            lambda wording: [chart for key, chart in figures(wording).items() if key in ("counts", "growth", "regions")]
        ),
        sections,
        remarks=remarks,
        facts=facts,
        assumptions=findings.assumptions,
        files=scenario_file(fitted.scenario, fitted.files),
    )


def _doubts(known: pl.DataFrame) -> list[Note]:
    groups: list[set[str]] = []
    for key, rivals in known.drop_nulls("trades_with").select("key", "trades_with").iter_rows():
        joined = {key, *rivals.split()}
        groups = [group for group in groups if not group & joined] + [joined.union(*(g for g in groups if g & joined))]
    notes = [
        Note("calibrated.entangled", names=[key_name(key) for key in known["key"] if key in group]) for group in groups
    ]
    unmoved = [key_name(key) for key in known.filter(status="unmoved")["key"]]
    return notes + ([Note("calibrated.unmoved", names=unmoved)] if unmoved else [])


def _shown(key: str, value: float, today: date) -> Text:
    if key == "seeding.day":
        return Note("calibrated.date", day=today + timedelta(round(value)))
    if key.endswith("share") or key == "misfit":
        return (
            f"{value:.0%}" if value >= 0.095 else f"{value:.1%}" if value >= 0.00095 else f"{figure('', 100 * value)}%"
        )
    if key in ("infections", "seeding.cases"):
        return f"{float(f'{value:.2g}'):,.0f}"
    return figure("", value)


def _cell(row: Row, today: date) -> Text:
    shown = {name: _shown(row["quantity"], row[name], today) for name in ("estimate", "lower", "upper")}
    return Note("cell.signed" if row["quantity"] == "seeding.day" else "cell.count", **shown)


def _estimates(estimates: pl.DataFrame, today: date, level: float) -> Grid:
    is_region = pl.col("quantity") == "seeding.region"
    rows = [
        [Note("calibrated.row", name=key_name(row["quantity"])), _cell(row, today)]
        for row in estimates.filter(~is_region).iter_rows(named=True)
    ]
    likely = estimates.filter(is_region, (pl.col("estimate") >= _LIKELY_REGION) | is_region.is_first_distinct())
    for region, chance in likely.select("group", "estimate").iter_rows():
        where = Note("calibrated.began_in", name=region) if region else Note("calibrated.began_anywhere")
        rows.append([where, Note("calibrated.chance", chance=chance)])
    return Grid(
        [Heading(Note("calibrated.what"), False), Heading(Note("calibrated.estimate", level=100 * level))], rows
    )


def _identifiability(known: pl.DataFrame) -> Grid:
    headings = [
        Heading(Note(f"calibrated.{name}"), name == "narrowing") for name in ("what", "finding", "narrowing", "rivals")
    ]
    rows: list[list[Text | Badge]] = [
        [
            Note("calibrated.row", name=key_name(row["key"])),
            Badge(Note(f"calibrated.is_{row['status']}"), _TONES[row["status"]]),
            f"{row['relative_spread']:.0%}",
            Note("calibrated.names", names=[key_name(key) for key in (row["trades_with"] or "").split()]),
        ]
        for row in known.iter_rows(named=True)
    ]
    return Grid(headings, rows)
