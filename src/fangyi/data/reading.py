"""Read a source into `Incidence`: the one way in for every command."""

from dataclasses import replace

import polars as pl

from fangyi.core.notes import Note
from fangyi.data.calendar import to_date
from fangyi.data.cells.names import suggests
from fangyi.data.files.source import opened, source_name
from fangyi.data.files.table import Table
from fangyi.data.layout.amounts import Amounts, sum_amounts
from fangyi.data.layout.double_counting import summed_totals
from fangyi.data.layout.lateness import first_incomplete_day
from fangyi.data.layout.reported import REPORTED, known_by
from fangyi.data.layout.roles import Roles, assign_roles
from fangyi.data.layout.strays import without_strays
from fangyi.data.layout.tally import DAY, ROWS, tally_rows
from fangyi.data.layout.wide import dates_down
from fangyi.data.reported_counts import ReportedCounts
from fangyi.data.request import Request
from fangyi.data.series.assembly import assemble
from fangyi.data.series.count_kind import CountKind, find_count_kind
from fangyi.data.series.series import Arrivals, Incidence, Series


def read_incidence(source: object, request: Request) -> Incidence:
    with opened(source, request.file) as table:
        return incidence_of(table, source_name(source), request)


def incidence_of(table: Table, name: str, request: Request) -> Incidence:
    if not all(table.has(name) for name in request.date) or not request.date:
        table, request = dates_down(table, request)
    roles = assign_roles(table, request)
    tally = tally_rows(table, roles, request.dates)
    frame, as_of, report_notes = tally.frame, None, list[Note]()
    if roles.reported:
        frame, as_of, report_notes = known_by(frame, roles.reported, request.as_of, request.dates)
    frame, stray_notes = without_strays(frame, request.start, request.end)
    amounts = sum_amounts(frame, table, roles, request)
    meaning, meaning_notes = find_count_kind(table, roles, tally, amounts, request, as_of)
    series, notes = assemble(amounts, meaning)
    notes = [*table.notes, *tally.notes, *report_notes, *stray_notes, *amounts.notes, *meaning_notes, *notes]
    if not meaning.is_line_list:
        notes += summed_totals(table, roles, frame)
    reading = _reading(roles, series, int(frame[ROWS].sum()), meaning)

    late = request.holds_back_late and as_of is None and first_incomplete_day(table, roles, frame, request.dates)
    filed = ReportedCounts(
        _with_arrivals(series, amounts), request, meaning.is_cumulative, as_of, late[0] if late else None
    )
    series = filed.settled(notes)
    if late and late[0] < filed.end:
        notes.append(Note("warning.late", date=to_date(late[0]), column=late[1].name))
    if request.every and (partial := sum(int(one.provisional.sum()) for one in series)):
        notes.append(Note("note.part_periods", n=partial))
    if totals := [one.name for one in series if one.is_total]:
        notes.append(Note("note.total_series", names=totals))
    return Incidence(
        [name],
        series,
        [reading, *notes],
        by_onset=suggests("onset", *roles.date[0].names),
        date_column=roles.date[0].name if len(roles.date) == 1 else "date",
        columns=tuple(name for column in table.columns for name in column.names),
        as_of=as_of,
        filed=filed,
        additive=len(roles.counts) < 2 or not any(suggests("count", column.name) for column in roles.counts),
    )


def _reading(roles: Roles, series: list[Series], rows: int, meaning: CountKind) -> Note:
    steps = [Note(f"adjective.{step}") for step in dict.fromkeys(one.step for one in series)]
    counts = [column.name for column in roles.counts]
    return Note(
        "note.reading",
        n=rows,
        date=" + ".join(column.name for column in roles.date),
        counts=Note("reading.running" if meaning.is_cumulative else "reading.counts", names=counts)
        if counts
        else Note("reading.line_list"),
        by=Note("reading.by", names=[column.name for column in roles.by]) if roles.by else Note("hint.none"),
        series=len(series),
        steps=steps,
    )


def _with_arrivals(series: list[Series], amounts: Amounts) -> list[Series]:
    if amounts.arrivals is None:
        return series
    arrivals = {
        amounts.names[number]: Arrivals(*(rows[key].to_numpy() for key in (DAY, REPORTED, "count")))
        for (number,), rows in amounts.arrivals.sort(pl.all()).group_by("series")
    }
    return [replace(one, arrivals=arrivals[one.name]) for one in series]
