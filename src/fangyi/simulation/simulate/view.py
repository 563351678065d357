"""The runs of a scenario in words, and their page."""

from collections.abc import Mapping

import polars as pl

from fangyi.core.notes import Note
from fangyi.core.wording import Wording, catalogue
from fangyi.present.verdicts import Row
from fangyi.present.view import Block, Chart, Figure, Grid, Heading, Paragraph, Section, Stack, Text, View
from fangyi.simulation.scenario.view import policy_name, settings_grid
from fangyi.simulation.simulate.analysis import SimulateFindings
from fangyi.simulation.simulate.tables import major_runs

_OF_THE_DISEASE = ("r0", "transmission_probability", "generation_days", "p_died_out")
_ALWAYS_SHOWN = ("attack_rate", "infected", "ill")
_FEW_RUNS = 40


def view(findings: SimulateFindings) -> View:
    tables, level, scale, today = findings.tables, findings.level, findings.scale, findings.today
    summary, by_quantity = (
        tables["summary"],
        {row["quantity"]: row for row in tables["estimates"].iter_rows(named=True)},
    )
    runs, died, people = len(summary), int(summary["died_out"].sum()), summary["population"][0]
    major = major_runs(summary)
    policies = [policy_name(policy) for policy in tables["policies"]["policy"].unique(maintain_order=True)]
    setting = Note("simulated.with_policies", names=policies) if policies else Note("simulated.no_policy")
    verdict = _verdict(setting, by_quantity, major, died == runs)
    remarks = [Note("simulated.some_died", n=died, runs=runs, others=len(major))] if 0 < died < runs else []
    if len(major) == 1:
        remarks.append(Note("simulated.one_run"))
    if len(empty := major["stockpile_empty_day"].drop_nulls()):
        remarks.append(Note("simulated.stockpile", n=len(empty), runs=len(major), day=empty.median()))
    if scale != 1:
        remarks.append(Note("simulated.scaled", people=people, scale=scale))
    if today is not None:
        remarks.append(Note("simulated.today", day=today))
    if "peak_day" in by_quantity and by_quantity["peak_day"]["estimate"] < 0:
        remarks.append(Note("simulated.peak_passed"))
    facts: list[tuple[Text, Note]] = [
        (_figure("attack_rate", by_quantity["attack_rate"]["estimate"]), Note("fact.ill"))
    ]
    if "peak_day" in by_quantity:
        peak = by_quantity["peak_day"]["estimate"]
        facts.append((_figure("ill", by_quantity["peak_illnesses"]["estimate"]), Note("fact.peak_illnesses", day=peak)))
    facts.append((_figure("r0", by_quantity["r0"]["estimate"]), Note("fact.measured_r0")))
    facts.append((Note("simulated.of", some=died, n=runs), Note("fact.died_out")))
    spread = Note(
        "simulated.band" if len(major) >= _FEW_RUNS else "simulated.few_runs_band", level=100 * level, n=len(major)
    )

    def figures(wording: Wording) -> dict[str, Chart]:
        from fangyi.simulation.charts import course_charts

        return course_charts(tables, major["run"], level, wording)

    def sections(wording: Wording) -> list[Section]:
        drawn = figures(wording)

        def shown(*keys: str) -> list[Block]:
            return [_captioned(key, drawn[key], spread) for key in keys if key in drawn]

        outcomes = [_outcomes(by_quantity, level, len(major)), *shown("away", "pills")]
        parts = [
            Section(Note("section.course"), shown("illnesses", "admissions", "deaths", "r")),
            Section(Note("section.outcomes"), outcomes),
            Section(Note("section.policies"), [_policies(tables["policies"], major)]) if policies else None,
            Section(Note("section.regions"), [*shown("regions"), _regions(tables["regions"])]),
            Section(Note("section.each_run"), [Paragraph(Note("simulated.died_out_means")), _runs(summary)]),
            Section(Note("section.settings"), [settings_grid(tables["settings"])]),
        ]
        return [part for part in parts if part]

    return View(
        Note("page.simulate"),
        Note("simulated.subtitle", name=findings.name, people=people, n=runs),
        verdict,
        lambda: _outcomes(by_quantity, level, len(major)),
        Stack(
            lambda wording: [chart for key, chart in figures(wording).items() if key in ("illnesses", "r", "regions")]
        ),
        sections,
        remarks=remarks,
        facts=facts,
        assumptions=findings.assumptions,
    ).doubted(findings.warnings)


def _verdict(setting: Note, by_quantity: Mapping[str, Row], major: pl.DataFrame, have_all_died: bool) -> Note:
    if have_all_died:
        return Note("simulated.all_died", setting=setting, n=len(major), ill=_cell(by_quantity["ill"]))
    share = _cell(by_quantity["attack_rate"])
    if "wave_day" not in by_quantity:
        unfinished = major["end_day"].null_count()
        code = "simulated.unfinished" if unfinished else "simulated.no_peak"
        return Note(code, setting=setting, share=share, n=len(major), unfinished=unfinished)
    end = by_quantity["wave_day"]["estimate"]
    return Note("simulated.wave", setting=setting, share=share, peak=_cell(by_quantity["peak_day"]), end=end)


def _figure(quantity: str, value: float) -> str:
    if quantity in ("attack_rate", "p_died_out"):
        return (
            f"{value:.0%}"
            if quantity != "attack_rate"
            else f"{value:.1%}"
            if value >= 0.01 or not value
            else f"{value:.3%}"
        )
    formats = {"r0": ".2f", "generation_days": ".1f", "transmission_probability": ".3g"}
    return format(value, formats.get(quantity, ",.0f"))


def _cell(row: Row, quantity: str | None = None) -> Text:
    quantity = quantity or row["quantity"]
    shown = {key: _figure(quantity, row[key]) for key in ("estimate", "lower", "upper") if row[key] is not None}
    form = "cell.signed" if (row["lower"] or 0) < 0 else "cell.count"
    return Note(form, **shown) if len(set(shown.values())) > 1 else shown.get("estimate", "")


def _captioned(key: str, chart: Chart, spread: Note) -> Figure:
    caption = Note(f"simulated.{key}_caption", spread=spread if spread.values["n"] != 1 else Note("hint.none"))
    return Figure(Note(f"simulated.{key}_figure"), chart, caption)


def _outcomes(by_quantity: Mapping[str, Row], level: float, runs: int) -> Grid:
    """What is zero in every run, such as the price of a policy that is not used, is left out."""
    heading = Note("column.median_of_runs", level=100 * level) if runs > 1 else Note("column.this_run")
    rows = [
        [Note(f"result.{name}") if f"result.{name}" in catalogue("en") else name, _cell(by_quantity[name])]
        for name in sorted(by_quantity, key=lambda name: name in _OF_THE_DISEASE)
        if by_quantity[name]["estimate"] or by_quantity[name]["upper"] or name in _ALWAYS_SHOWN
    ]
    return Grid([Heading(Note("column.outcome"), is_number=False), Heading(heading)], rows)


def _day(day: float | None) -> str:
    return "" if day is None else f"{day:.0f}"


def _policies(stretches: pl.DataFrame, major: pl.DataFrame) -> Grid:
    """Medians over the runs in which each came into force."""
    by_run = stretches.group_by("policy", "run", maintain_order=True).agg(
        pl.col("region").n_unique(), pl.col("from_day").min(), pl.col("until_day").max()
    )
    by_run = by_run.filter(pl.col("run").is_in(major["run"].implode()))
    rows = by_run.group_by("policy", maintain_order=True).agg(pl.len(), pl.exclude("run").median())
    headings = [Heading(Note("column.policy"), is_number=False)]
    headings += [Heading(Note(f"column.{name}")) for name in ("runs_in_force", "regions", "first_day", "last_day")]
    return Grid(
        headings,
        [
            [policy_name(name), Note("simulated.of", some=runs, n=len(major)), *map(_day, medians)]
            for name, runs, *medians in rows.iter_rows()
        ],
    )


def _regions(regions: pl.DataFrame) -> Grid:
    headings = [Heading(Note("column.region"), is_number=False), Heading(Note("column.population"), is_minor=True)]
    headings += [Heading(Note(name)) for name in ("result.attack_rate", "column.first_illness", "result.peak_day")]
    rows: list[list[Text]] = [
        [
            row["region"],
            f"{row['population']:,}",
            _cell(row | {"estimate": row["attack_rate"]}, "attack_rate"),
            _day(row["first_day"]),
            _day(row["peak_day"]),
        ]
        for row in regions.sort("peak_day", "first_day", nulls_last=True, maintain_order=True).iter_rows(named=True)
    ]
    return Grid(headings, rows)


def _runs(summary: pl.DataFrame) -> Grid:
    names = ("column.run", "result.ill", "result.attack_rate", "result.peak_day")
    headings = [
        *(Heading(Note(name), is_number=name != "column.run") for name in names),
        Heading(Note("column.ending")),
    ]
    rows: list[list[Text]] = [
        [
            str(row["run"]),
            f"{row['ill']:,}",
            _figure("attack_rate", row["attack_rate"]),
            _day(row["peak_day"]),
            Note("simulated.going_on")
            if row["end_day"] is None
            else Note("simulated.died" if row["died_out"] else "simulated.ended", day=row["end_day"]),
        ]
        for row in summary.head(1000).iter_rows(named=True)
    ]
    return Grid(headings, rows)
