"""A fit's checks in plain words, and its model as a picture."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Protocol

import polars as pl

from fangyi.data.notes import Note
from fangyi.present.view import Badge, Block, Figure, Grid, Heading, Paragraph, Section, Text, View
from fangyi.present.wording import Wording


class Graph(Protocol):
    @property
    def parents(self) -> Mapping[str, Sequence[str]]: ...
    @property
    def distributions(self) -> Mapping[str, str]: ...
    @property
    def observed(self) -> Sequence[str]: ...


def failures(checks: pl.DataFrame, has_several: bool) -> list[Note]:
    """A sentence for each kind of check that failed, with its first failure's figure."""
    sentences = []
    for rows in checks.filter(~pl.col("passed")).partition_by("name"):
        where = Note("failed.where", names=rows["series"].to_list()) if has_several else Note("hint.none")
        sentences.append(Note(f"failed.{rows['name'][0]}", value=rows["value"][0], where=where))
    return sentences


def failures_first(view: View, checks: pl.DataFrame, has_several: bool) -> View:
    if not (found := failures(checks, has_several)):
        return view
    verdict = Note("verdict.check_failed", sentence=found[0])
    return replace(view, verdict=verdict, remarks=[*found[1:], view.verdict, *view.remarks], tone="rising")


def checks_section(checks: pl.DataFrame, has_several: bool) -> Section:
    headings = [
        Heading(Note("column.check"), is_number=False),
        *[Heading(Note("column.series"), is_number=False)] * has_several,
    ]
    headings += [Heading(Note("column.outcome"), is_number=False), Heading(Note("column.found"))]
    rows: list[list[Text | Badge]] = [
        [
            Note(f"check.{row['name']}"),
            *[row["series"]] * has_several,
            Badge(Note("check.passed"), "steady") if row["passed"] else Badge(Note("check.failed"), "rising"),
            Note(f"found.{row['name']}", **row),
        ]
        for row in checks.sort("passed", maintain_order=True).iter_rows(named=True)
    ]
    return Section(Note("section.checks"), [Grid(headings, rows), Paragraph(Note("explain.checks"))])


def graph_section(graph: Callable[[], Graph], wording: Wording) -> Section:
    from fangyi.present import fit_charts

    found = graph()
    chart = fit_charts.graph(found.parents, found.distributions, found.observed, wording)
    blocks: list[Block] = [Figure(Note("figure.graph"), chart, Note("explain.graph"))]
    return Section(Note("section.model"), blocks)
