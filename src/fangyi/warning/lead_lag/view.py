"""How the result of `lead-lag` looks."""

import polars as pl

from fangyi.core.notes import Note
from fangyi.core.wording import Wording
from fangyi.present.series_view import subtitle
from fangyi.present.view import Block, Chart, Figure, Grid, Heading, Paragraph, Section, Stack, View
from fangyi.warning.lead_lag.analysis import LeadLagFindings

_ALIKE = 0.9
_SIGNIFICANT = 0.05
# The shortest lead, in days, that counts of each step can show.
_RESOLUTION = {"day": 1, "week": 3.5, "month": 15, "quarter": 45, "year": 182}
_MOST_CURVES, _MOST_ROWS, _MOST_IN_MATRIX = 6, 500, 30


def view(findings: LeadLagFindings) -> View:
    table, by_lag, step = findings.tables["lead_lag"], findings.tables["by_lag"], findings.step
    # Benjamini and Hochberg's rule, so that many pairs do not produce a leader by chance.
    ordered = table["p_value"].drop_nulls().sort()
    cutoff = max((p for rank, p in enumerate(ordered, 1) if p <= _SIGNIFICANT * rank / len(ordered)), default=0.0)
    pairs = table.drop_nulls("lag_days").with_columns(clear=(pl.col("p_value") <= cutoff) & (pl.col("correlation") > 0))
    clear = pairs.filter("clear")
    cells = pl.concat(
        [
            pairs.select("lag_days", "clear", row="leader", column="follower"),
            pairs.select(-pl.col("lag_days"), "clear", row="follower", column="leader"),
        ]
    )
    order = (
        cells.group_by("row", maintain_order=True)
        .agg(lead=pl.col("lag_days").filter("clear").median())
        .sort("lead", descending=True, nulls_last=True, maintain_order=True)
    )
    best = pairs.row(0, named=True)
    if clear.is_empty():
        verdict = Note("verdict.no_lead")
    elif order["lead"][0] < _RESOLUTION[step]:
        verdict = Note(f"verdict.together_{step}")
    elif len(pairs) == 1:
        verdict = Note("verdict.leads", **best | {"n": best["lag_days"]})
    else:
        verdict = Note("verdict.first", name=order["row"][0], days=order["lead"][0])
    remarks = [Note("verdict.pairs", n=len(clear), pairs=len(pairs))] if len(pairs) > 1 else []
    closest = pairs.sort("correlation", maintain_order=True).row(-1, named=True)
    if clear.is_empty() and closest["correlation"] >= _ALIKE:
        remarks.append(Note("verdict.alike", **closest | {"n": closest["lag_days"]}))

    def grid() -> Grid:
        names = ("leader", "follower", "lag_days", "correlation", "p_value", "p_naive", "n")
        headings = [Heading(Note(f"column.{name}"), name not in names[:2], name in names[-2:]) for name in names]
        rows = [
            [
                leader,
                follower,
                f"≥{lag}" if at_limit else str(lag),
                f"{correlation:.2f}",
                _chance(p),
                _chance(naive),
                f"{n:,}",
            ]
            for leader, follower, lag, correlation, p, naive, n, at_limit in pairs.select(*names, "at_limit")
            .head(_MOST_ROWS)
            .iter_rows()
        ]
        return Grid(headings, rows)

    def curves(wording: Wording) -> Chart:
        from fangyi.warning import charts as warning_charts

        rows = (
            pairs.head(_MOST_CURVES)
            .select("leader", "follower")
            .join(by_lag, ["leader", "follower"], maintain_order="left")
        )
        return warning_charts.correlations(rows.with_columns(pair=pl.format("{} → {}", "leader", "follower")), wording)

    def matrix(wording: Wording) -> Chart:
        from fangyi.warning import charts as warning_charts

        names = order["row"].head(_MOST_IN_MATRIX).to_list()
        return warning_charts.lag_matrix(
            cells.filter(pl.col("row").is_in(names), pl.col("column").is_in(names)), names, wording
        )

    def sections(wording: Wording) -> list[Section]:
        figures: list[Block] = [
            Figure(Note("figure.by_lag"), curves(wording), Note("explain.by_lag", n=min(len(pairs), _MOST_CURVES))),
            Figure(Note("figure.matrix"), matrix(wording), Note("explain.matrix", n=min(len(order), _MOST_IN_MATRIX))),
        ]
        return [
            Section(Note("section.leads"), figures),
            Section(Note("section.pairs"), [Paragraph(Note("explain.pairs")), grid()]),
        ]

    return View(
        Note("page.lead_lag"),
        subtitle(findings.dataset),
        verdict,
        grid,
        Stack(lambda wording: [curves(wording), matrix(wording)]),
        sections,
        "steady",
        remarks,
        assumptions=findings.assumptions,
    )


def _chance(value: float) -> str:
    return "<0.001" if value < 0.001 else f"{value:.3f}"
