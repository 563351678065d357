"""A fit's checks in plain words, and its model as a picture."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Protocol

import polars as pl

from fangyi.core.notes import Note
from fangyi.core.wording import Wording
from fangyi.present.view import Badge, Block, Figure, Grid, Heading, Paragraph, Section, Text, View

_OF_SAMPLER = ("r_hat", "ess", "divergences")


class Graph(Protocol):
    @property
    def parents(self) -> Mapping[str, Sequence[str]]: ...
    @property
    def distributions(self) -> Mapping[str, str]: ...
    @property
    def observed(self) -> Sequence[str]: ...


def _has_several(checks: pl.DataFrame) -> bool:
    return "series" in checks.columns and checks["series"].n_unique() > 1


def _failures(checks: pl.DataFrame, command: str) -> list[Note]:
    """A sentence for each kind of check that failed, with its first failure's figure and the command's remedy."""
    sentences = []
    for rows in checks.filter(~pl.col("passed")).partition_by("name"):
        name = rows["name"][0]
        where = Note("failed.where", names=rows["series"].to_list()) if _has_several(checks) else Note("hint.none")
        remedy = Note(f"remedy.{command}_{'sampler' if name in _OF_SAMPLER else name}")
        sentences.append(Note(f"failed.{name}", value=rows["value"][0], where=where, remedy=remedy))
    return sentences


def warnings_of(checks: pl.DataFrame, command: str) -> list[Note]:
    return [Note("warning.check", sentence=sentence) for sentence in _failures(checks, command)]


def failures_first(view: View, checks: pl.DataFrame, command: str) -> View:
    if not (found := _failures(checks, command)):
        return view
    verdict = Note("verdict.check_failed", sentence=found[0])
    return replace(view, verdict=verdict, remarks=[*found[1:], view.verdict, *view.remarks], tone="rising")


def with_checks(
    sections: Sequence[Section], checks: pl.DataFrame, graph: Callable[[], Graph] | None, wording: Wording
) -> list[Section]:
    """The checks come after a page's own sections, or before them if one failed; and last, the model."""
    parts = list(sections)
    parts.insert(len(parts) if checks["passed"].all() else 0, _checks_section(checks))
    return [*parts, *([_graph_section(graph, wording)] if graph else [])]


def _checks_section(checks: pl.DataFrame) -> Section:
    has_several = _has_several(checks)
    headings = [
        Heading(Note("column.check"), is_number=False),
        *[Heading(Note("column.series"), is_number=False)] * has_several,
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


def _graph_section(graph: Callable[[], Graph], wording: Wording) -> Section:
    from fangyi.disease import graph_charts as model_graph

    found = graph()
    chart = model_graph.graph(found.parents, found.distributions, found.observed, wording)
    blocks: list[Block] = [Figure(Note("figure.graph"), chart, Note("explain.graph"))]
    return Section(Note("section.model"), blocks)
