"""How the result of `fit` looks."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import cached_property
from typing import Any

import polars as pl

from fangyi.core.notes import Note
from fangyi.core.wording import Wording
from fangyi.disease import checks_view as checks
from fangyi.disease.fit.analysis import NO_EFFECT, FitFindings, changes_nothing
from fangyi.epi.chances import LIKELY
from fangyi.present.estimates import cell, estimates_grid
from fangyi.present.series_view import left_undrawn, subtitle
from fangyi.present.verdicts import Row, chance_of
from fangyi.present.view import Block, Chart, Figure, Gallery, Grid, Paragraph, Section, Text, View

_MOST_SHOWN = 8
# A posterior whose range, on the log scale, is this share of its prior's has learnt little.
_UNMOVED = 0.75


class Fit(FitFindings):
    @cached_property
    def names(self) -> list[str]:
        return sorted(self.series, key=lambda name: -self.series[name].total)

    def rows(self, name: str, quantity: str) -> list[Row]:
        return list(self.tables["estimates"].filter(series=name, quantity=quantity).iter_rows(named=True))

    def of(self, table: str, name: str) -> pl.DataFrame:
        return self.tables[table].filter(series=name)

    def _label(self, group: str) -> Text:
        return Note("course.fitted") if group == "fitted" else self.scenarios.get(group, group)

    def _uncontrolled(self, name: str) -> int:
        return [row["group"] for row in self.rows(name, "r")].index(
            self.of("control", name)["uncontrolled_from"][0].isoformat()
        )

    def sentence(self, name: str) -> Note:
        periods = self.rows(name, "r")
        first, *later = periods[self._uncontrolled(name) :]
        if len(periods) > 1 and not later:
            first, later = periods[0], [first]
        if not later:
            return Note("verdict.r_single", r=cell(first), level=100 * self.level)
        since = date.fromisoformat(later[-1]["group"])
        return Note(
            "verdict.r_stepped",
            first=cell(first),
            began=date.fromisoformat(first["group"]),
            last=cell(later[-1]),
            date=since,
            level=100 * self.level,
        )

    def remarks(self, name: str) -> list[Note]:
        control, now = self.of("control", name).row(0, named=True), self.rows(name, "r_effective")[0]
        remarks = [
            Note(
                "verdict.r_now",
                r=cell(now),
                date=date.fromisoformat(now["group"]),
                chance=chance_of(control["p_growing"]),
            )
        ]
        if control["control_date"]:
            remarks.append(Note("verdict.control_date", date=control["control_date"], n=control["final_count"]))
        if not self.of("checks", name)["passed"].all():
            return [*remarks, Note("verdict.withheld")]
        claims = self._claims(name, control)
        return [*remarks, *claims, *([Note("verdict.taken_as_counted")] if claims else [])]

    def _claims(self, name: str, control: Mapping[str, Any]) -> list[Note]:
        """What other measures, or a vaccine, would do."""
        remarks = []
        fitted, *others = self.rows(name, "cases")
        end = control["projected_to"]
        for row in others:
            if changes_nothing(self.of("estimates", name), row["group"]):
                code = "verdict.no_difference" if len(self.rows(name, "r")) > 1 else "verdict.nothing_to_move"
                remarks.append(Note(code, scenario=self._label(row["group"])))
                continue
            effects = {
                estimate["quantity"]: estimate
                for estimate in self.of("estimates", name).filter(group=row["group"]).iter_rows(named=True)
            }
            shown, seen = effects.get("reduction_against_observed"), self.of("curve", name)["observed_total"][-1]
            # The cases seen are the better yardstick only where control came after the counts that were fitted.
            if shown is None or shown["estimate"] <= 0 or seen >= fitted["lower"]:
                shown = effects["reduction"]
            is_observed, is_weaker = (shown is not effects["reduction"], row["group"] in self.weaker)
            actual = seen if is_observed else fitted["estimate"]
            remarks.append(
                Note(
                    "verdict.weaker" if is_weaker else "verdict.stronger",
                    scenario=self._label(row["group"]),
                    cases=cell(row),
                    date=end,
                    actual=Note("verdict.cases_seen" if is_observed else "verdict.cases_fitted", n=round(actual)),
                    reduction=cell(shown),
                )
            )
        coverage = self.rows(name, "vaccine_coverage")[self._uncontrolled(name)]
        if coverage["estimate"] > 0:
            code = "verdict.coverage" if coverage["estimate"] <= 1 else "verdict.coverage_beyond"
            remarks.append(Note(code, share=cell(coverage), efficacy=self.efficacy))
        return remarks

    def grid(self, quantities: Sequence[str] | None = None, names: Sequence[str] | None = None) -> Grid:
        names = names or self.names
        table = pl.concat(self.of("estimates", name) for name in names)
        table = table if quantities is None else table.filter(pl.col("quantity").is_in(quantities))
        # Where control came after the counts that were fitted, the fitted course is itself the one without it.
        is_like_fitted = pl.col("quantity").is_in(["cases_averted", "reduction"]) & (
            pl.col("estimate").filter(quantity="reduction").abs().max().over("series", "group") < NO_EFFECT
        )
        return estimates_grid(table.filter(~is_like_fitted), self.level, len(names) > 1, self._label)

    def chart(self, name: str, wording: Wording, height: int = 240) -> Chart:
        from fangyi.disease.fit import charts as fit_charts

        breaks = [date.fromisoformat(row["group"]) for row in self.rows(name, "r")[1:]]
        return fit_charts.against_data(self.of("curve", name), self.series[name].step, breaks, wording, height)

    def section(self, name: str, wording: Wording) -> Section:
        from fangyi.disease.fit import charts as fit_charts

        blocks: list[Block] = [
            Paragraph(note) for note in (self.sentence(name), *self.remarks(name)) if len(self.names) > 1
        ]
        blocks.append(
            Figure(Note("figure.fit"), self.chart(name, wording), Note("explain.fit", level=100 * self.level))
        )
        curve, columns = self.of("curve", name), ("scenario", "date", "total", "total_lower", "total_upper")
        curves = [
            curve.with_columns(scenario=pl.lit("fitted")),
            *([self.of("what_if", name)] if "what_if" in self.tables else []),
        ]
        totals = pl.concat(curve.select(columns) for curve in curves)
        labels = {text: wording.format_field(self._label(text), "") for text in totals["scenario"].unique()}
        chart = fit_charts.totals(
            totals.with_columns(pl.col("scenario").replace(labels)), curve, self.series[name].step, wording
        )
        title = Note("figure.counterfactuals" if len(curves) > 1 else "figure.totals")
        blocks += [Figure(title, chart, Note("explain.totals", level=100 * self.level)), self.grid(names=[name])]
        if "priors" in self.tables:
            blocks += self._priors(name, wording)
        return Section(Note("figure.named", name=name) if len(self.names) > 1 else Note("section.fit"), blocks)

    def _priors(self, name: str, wording: Wording) -> list[Block]:
        from fangyi.disease.fit import charts as fit_charts

        rows = self.of("priors", name)
        labels = [
            ", ".join(filter(None, (wording.say(f"quantity.{key}"), group)))
            for key, group in rows["quantity", "group"].rows()
        ]
        rows = rows.with_columns(label=pl.Series(labels))
        prior, posterior = ((part["upper"] / part["lower"]).log() for part in rows.partition_by("stage"))
        unmoved = rows["label"].gather_every(2).filter(posterior > _UNMOVED * prior).to_list()
        figure = Figure(
            Note("figure.priors"), fit_charts.prior_against_posterior(rows, wording), Note("explain.priors")
        )
        return [figure, *([Paragraph(Note("explain.unmoved", names=unmoved))] if unmoved else [])]


def view(findings: FitFindings) -> View:
    fit = Fit(**vars(findings))

    names, has_several = fit.names, len(fit.names) > 1
    verdict, remarks = fit.sentence(names[0]), fit.remarks(names[0])
    if has_several:
        verdict = Note("note.in_file", file=names[0], note=verdict)
        growing = fit.tables["control"].filter(pl.col("p_growing") >= LIKELY)["series"].to_list()
        remarks.append(
            Note("verdict.regions_growing" if growing else "verdict.no_region_growing", n=len(names), names=growing)
        )

    def sections(wording: Wording) -> list[Section]:
        cut = left_undrawn(_MOST_SHOWN, len(names))
        parts = [Section(Note("section.summary"), [fit.grid(["r"]), *cut])] if has_several else []
        parts += [fit.section(name, wording) for name in names[:_MOST_SHOWN]]
        return checks.with_checks(parts, fit.tables["checks"], fit.graph, wording)

    p_growing = fit.of("control", names[0])["p_growing"][0]
    page = View(
        Note("page.fit"),
        subtitle(fit.dataset),
        verdict,
        lambda: fit.grid(["r"] if has_several else None),
        Gallery(names, fit.chart),
        sections,
        "falling" if p_growing <= 1 - LIKELY else "steady",
        remarks,
        assumptions=fit.assumptions,
        files=checks.draws_file(fit.draws),
    )
    return checks.failures_first(page, fit.tables["checks"], "fit")
