"""A scenario fitted to observed counts, in words, and its page."""

from collections.abc import Mapping
from datetime import date, timedelta

import polars as pl

from fangyi.core.notes import Note
from fangyi.core.percent import percent
from fangyi.core.wording import Wording
from fangyi.present.estimates import figure
from fangyi.present.verdicts import Row
from fangyi.present.view import Badge, Block, Chart, Figure, Grid, Heading, Paragraph, Section, Stack, Text, View
from fangyi.simulation.calibrate.analysis import CalibrateFindings
from fangyi.simulation.calibrate.quality import key_name
from fangyi.simulation.scenario.view import settings_grid
from fangyi.simulation.scenario.writing import scenario_file, settings_table

_TONES = {"settled": "falling", "entangled": "steady", "unmoved": "unknown"}
_LIKELY_REGION = 0.2


def view(findings: CalibrateFindings) -> View:
    tables, level, today, warnings = findings.tables, findings.level, findings.today, findings.warnings
    fitted = findings.fitted
    estimates, fit, known = tables["estimates"], tables["fit"], tables["identifiability"]
    by_quantity = {row["quantity"]: row for row in estimates.iter_rows(named=True)}
    total = fit.filter(pl.col("series") == pl.col("series").first())
    what = Note(f"stream.{findings.lead}")
    summary = _summary(findings, by_quantity, what)
    verdict = summary if findings.quality == "good" else Note(f"calibrated.{findings.quality}")
    remarks = [*_checked(tables["held_out"], what), *warnings, *_doubts(known)]
    if findings.quality != "good":
        remarks = [*warnings, *([summary] if findings.quality == "rough" else []), *_doubts(known)]
    facts: list[tuple[Text, Note]] = [
        (Note(f"calibrated.quality_{findings.quality}"), Note("calibrated.fact_quality")),
        (f"{total['count'].sum():,}", Note("calibrated.cases_fitted", what=what)),
    ]
    facts += [
        (_shown(key, by_quantity[key]["estimate"], today), Note(f"calibrated.fact_{key.replace('.', '_')}"))
        for key in ("disease.r0", "infected_share")
        if key in by_quantity and findings.quality != "poor"
    ]

    def figures(wording: Wording) -> dict[str, Chart]:
        from fangyi.simulation.calibrate.charts import fit_charts

        chinese = findings.fitted.regions.chinese if wording.lang == "zh-TW" else {}
        regions = tables["regions"].with_columns(tables["regions"]["region"].replace(chinese))
        return fit_charts({**tables, "regions": regions}, wording, today)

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
            Section(Note("calibrated.ahead_section"), [*shown("ahead"), _projection(tables["projection"], level)]),
            *([Section(Note("calibrated.check_section"), _check(tables, level))] if len(tables["scores"]) else []),
            Section(Note("calibrated.fit_section"), shown("counts", "growth", "admissions", "deaths", "regions")),
            *([Section(Note("section.by_age"), [_ages(tables["ages"])])] if len(tables["ages"]) else []),
            Section(
                Note("calibrated.curves_section"), [*shown("contact"), *_by_region(estimates), *shown("reporting")]
            ),
            Section(Note("calibrated.estimates_section"), [_estimates(estimates, today, level)]),
            *([Section(Note("calibrated.doubts_section"), doubts)] if len(known) else []),
            Section(Note("section.settings"), [settings_grid(settings_table(findings.fitted.scenario, wording))]),
        ]

    last = today - timedelta(1)
    subtitle = Note("calibrated.subtitle", name=fitted.scenario.name or fitted.name, first=total["date"][0], last=last)
    return View(
        Note("page.calibrate"),
        subtitle,
        verdict,
        lambda: _estimates(estimates, today, level),
        Stack(
            lambda wording: [chart for key, chart in figures(wording).items() if key in ("ahead", "contact", "regions")]
        ),
        sections,
        remarks=remarks,
        facts=facts,
        assumptions=findings.assumptions,
        files=scenario_file(fitted.scenario, fitted.files),
    )


def _summary(findings: CalibrateFindings, by_quantity: Mapping[str, Row], what: Note) -> Note:
    today, week = findings.today, findings.tables["projection"].row(0, named=True)
    counts = {"infections": _cell(by_quantity["infections"], today), "last": today - timedelta(1)}
    if "disease.r0" in by_quantity:
        fit = Note("calibrated.verdict", r0=_cell(by_quantity["disease.r0"], today), **counts)
    else:
        fit = Note("calibrated.without_r0", **counts)
    ahead = Note("calibrated.next_week", what=what, count=_counts(week), fit=fit)
    return Note("calibrated.of_disease", disease=findings.disease, text=ahead) if findings.disease else ahead


def _checked(held_out: pl.DataFrame, what: Note) -> list[Note]:
    return [
        Note("calibrated.passed", first=row["date"], what=what, count=_counts(row), seen=int(row["observed"]))
        for row in held_out.head(1).iter_rows(named=True)
    ]


def _rough(count: float | None) -> str:
    return "" if count is None else f"{float(f'{count:.3g}'):,.0f}"


def _counts(row: Row) -> Note:
    return Note("cell.count", estimate=_rough(row["median"]), lower=_rough(row["lower"]), upper=_rough(row["upper"]))


def _week_headings(level: float) -> list[Heading]:
    return [Heading(Note("calibrated.week"), False), Heading(Note("calibrated.estimate", level=100 * level))]


def _projection(projection: pl.DataFrame, level: float) -> Grid:
    rows = [[Note("calibrated.date", day=row["date"]), _counts(row)] for row in projection.iter_rows(named=True)]
    return Grid(_week_headings(level), rows)


def _check(tables: Mapping[str, pl.DataFrame], level: float) -> list[Block]:
    weeks: list[list[Text]] = [
        [
            Note("calibrated.date", day=row["date"]),
            _counts(row),
            f"{row['observed']:,.0f}",
            _rough(row["forecast"]),
            _rough(row["no_change"]),
        ]
        for row in tables["held_out"].iter_rows(named=True)
    ]
    others = [Heading(_model(name), is_minor=True) for name in ("forecast", "no_change")]
    scores: list[list[Text]] = [
        [_model(name), _rough(wis), "" if relative is None else f"{relative:.2f}"]
        for name, wis, relative in tables["scores"].select("model", "wis", "relative_wis").iter_rows()
    ]
    return [
        Paragraph(Note("calibrated.check_explained")),
        Grid([*_week_headings(level), Heading(Note("calibrated.observed")), *others], weeks),
        Grid(
            [Heading(Note(f"calibrated.{name}"), name != "model") for name in ("model", "wis", "relative_wis")], scores
        ),
    ]


def _model(name: str) -> Note:
    return Note(f"calibrated.column_{name}")


def _ages(ages: pl.DataFrame) -> Grid:
    headings = [
        Heading(Note(f"calibrated.{name}"), name in ("observed", "in_runs"))
        for name in ("stream", "age", "observed", "in_runs")
    ]
    rows: list[list[Text]] = [
        [Note("calibrated.row", name=Note(f"stream.{stream}")), age, f"{count:,}", f"{estimate:,.0f}"]
        for stream, age, count, estimate in ages.iter_rows()
    ]
    return Grid(headings, rows)


def _by_region(estimates: pl.DataFrame) -> list[Block]:
    regions = estimates.filter(quantity="region_contact").sort("estimate", descending=True, maintain_order=True)
    ends = {name: regions.row(at, named=True) for name, at in (("high", 0), ("low", -1))[: 2 * len(regions)]}
    words = {name: row["group"] for name, row in ends.items()} | {f"{n}_factor": r["estimate"] for n, r in ends.items()}
    return [Paragraph(Note("calibrated.by_region", **words))] if ends else []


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
    if key.endswith(("share", "risk", "reported")) or key == "misfit":
        return (
            percent(value) if value >= 0.095 else f"{value:.1%}" if value >= 0.00095 else f"{figure('', 100 * value)}%"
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
        for row in estimates.filter(~is_region, ~pl.col("quantity").is_in(["quality", "region_contact"])).iter_rows(
            named=True
        )
    ]
    likely = estimates.filter(is_region, pl.col("estimate") >= _LIKELY_REGION)
    # National counts cannot say where it began.
    for region, chance in likely.drop_nulls("group").select("group", "estimate").iter_rows():
        rows.append([Note("calibrated.began_in", name=region), Note("calibrated.chance", chance=chance)])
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
