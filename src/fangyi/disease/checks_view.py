"""A fit's checks in plain words, and its model as a picture."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import polars as pl

from fangyi.core.notes import Note
from fangyi.core.wording import Wording
from fangyi.disease.netcdf import Draws, netcdf_bytes
from fangyi.disease.sampled import failed_checks, has_several_series
from fangyi.epi.bayes.diagnostics import Graph
from fangyi.present.view import Badge, Block, Figure, Grid, Heading, Paragraph, Section, Text, View


def failures_first(view: View, checks: pl.DataFrame, command: str) -> View:
    if not (failures := failed_checks(checks, command)):
        return view
    verdict = Note("verdict.check_failed", sentence=failures[0])
    return replace(view, verdict=verdict, remarks=[*failures[1:], view.verdict, *view.remarks], tone="rising")


def with_checks(
    sections: Sequence[Section], checks: pl.DataFrame, graph: Graph | None, wording: Wording
) -> list[Section]:
    """The checks come after a page's own sections, or before them if one failed; and last, the model."""
    parts = list(sections)
    parts.insert(len(parts) if checks["passed"].all() else 0, _checks_section(checks))
    return [*parts, *([_graph_section(graph, wording)] if graph else [])]


def _checks_section(checks: pl.DataFrame) -> Section:
    has_several = has_several_series(checks)
    headings = [
        Heading(Note("column.check"), is_number=False),
        *([Heading(Note("column.series"), is_number=False)] if has_several else []),
    ]
    headings += [Heading(Note("column.outcome"), is_number=False), Heading(Note("column.found"))]
    rows: list[list[Text | Badge]] = [
        [
            Note(f"check.{row['name']}"),
            *([row["series"]] if has_several else []),
            Badge(Note("check.passed"), "steady") if row["passed"] else Badge(Note("check.failed"), "rising"),
            Note(f"found.{row['name']}", **row),
        ]
        for row in checks.sort("passed", maintain_order=True).iter_rows(named=True)
    ]
    return Section(Note("section.checks"), [Grid(headings, rows), Paragraph(Note("explain.checks"))])


def _graph_section(graph: Graph, wording: Wording) -> Section:
    from fangyi.disease import graph_charts as model_graph

    chart = model_graph.graph(graph.parents, graph.distributions, graph.observed, wording)
    blocks: list[Block] = [Figure(Note("figure.graph"), chart, Note("explain.graph"))]
    return Section(Note("section.model"), blocks)


def draws_file(draws: Mapping[str, Draws]) -> dict[str, Callable[..., bytes]]:
    return {".nc": lambda *_: netcdf_bytes(draws)} if draws else {}
