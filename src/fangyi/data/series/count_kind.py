"""What kind of table it is: cases or counts, new or running, and what a missing row means."""

from dataclasses import dataclass

import polars as pl

from fangyi.core.notes import Note, Refusal
from fangyi.data.calendar import Step, to_date
from fangyi.data.cells.names import suggests
from fangyi.data.files.table import Table
from fangyi.data.layout.roles import Roles, describing
from fangyi.data.layout.tally import DAY, ROWS, Tally
from fangyi.data.request import Request
from fangyi.data.series.amounts import Amounts

_ZERO = r"^\s*[+-]?[0０]+([.,]0*)?\s*$"


@dataclass(frozen=True)
class CountKind:
    written_step: Step | None
    weeks_by_end: bool
    is_line_list: bool
    is_cumulative: bool
    absent_is_zero: bool
    absent_is_stated: bool
    may_have_holes: bool
    has_imported: bool
    as_of: int | None
    """With report dates, the calendar runs on to this day, since its cases may all be yet to come."""


def find_count_kind(
    table: Table, roles: Roles, tally: Tally, amounts: Amounts, request: Request, as_of: int | None
) -> tuple[CountKind, list[Note]]:
    notes = []
    is_cumulative = request.cumulative
    if roles.reported and (is_cumulative or request.absent == "unknown"):
        raise Refusal(
            "error.conflict", option="--reported", other="--cumulative" if is_cumulative else "--absent unknown"
        )
    if roles.kinds and (is_cumulative or roles.reported or roles.imported):
        other = "--cumulative" if is_cumulative else "--reported" if roles.reported else "--imported"
        raise Refusal("error.conflict", option="--out-of" if request.out_of else "--kind level", other=other)
    if not is_cumulative and roles.counts and not roles.reported and not roles.kinds:
        names = [column.name for column in roles.counts]
        changes = amounts.frame.filter(pl.col("count") != 0).select(pl.col("count").diff().over("series"))["count"]
        rises, falls = int((changes > 0).sum()), int((changes < 0).sum())
        is_named = all(suggests("cumulative", *column.names) for column in roles.counts)
        is_total = all("total" in name.casefold() and not suggests("new", name) for name in names)
        # A few corrections do not stop a column from being a running total.
        is_cumulative = (is_named and falls <= rises / 10) or (is_total and rises >= 10 and not falls)
        if is_cumulative:
            notes.append(Note("note.cumulative", names=names))
        elif named := [column.name for column in roles.counts if suggests("cumulative", *column.names)]:
            notes.append(Note("warning.maybe_cumulative", names=named))
        elif rises >= 4 and falls <= rises / 30:
            notes.append(Note("warning.maybe_cumulative", names=names))
    if is_cumulative and request.absent == "zero":
        raise Refusal("error.conflict", option="--absent zero", other="--cumulative")

    has_zero = any(tally.unfiltered[column.key].str.contains(_ZERO).any() for column in roles.counts)
    # A line list may carry a count that is nearly always 1.
    ones = tally.frame.filter(pl.col(roles.counts[0].key) == "1")[ROWS].sum() if roles.counts else 0
    is_line_list = (
        not roles.counts
        or as_of is not None
        or (ones > 0.9 * int(tally.frame[ROWS].sum()) and not (is_cumulative or roles.kinds))
    )
    repeated = amounts.frame.filter(pl.col(ROWS) > 1)
    levels = [number for number, label in enumerate(amounts.labels) if label.kind == "level"]
    if len(averaged := repeated.filter(pl.col("series").is_in(levels))):
        notes.append(Note("warning.averaged", n=len(averaged), date=to_date(averaged[DAY][0])))
    elif len(repeated) and not is_line_list:
        over = [column.name for column in describing(table, roles)]
        code = "note.summed" if over and len(repeated) > len(amounts.frame) / 4 else "warning.repeated_dates"
        notes.append(Note(code, n=len(repeated), date=to_date(repeated[DAY][0]), names=over))
        chosen = [condition.column for condition in roles.where if not condition.is_ordering]
        notes += [
            Note(f"warning.summed_{kind}s", column=column.name)
            for column in describing(table, roles)
            for kind in ("vintage", "disease")
            if code == "note.summed"
            and column not in chosen
            and suggests(kind, *column.names)
            and len(set(column.sample)) > (kind == "disease")
        ]
    meaning = CountKind(
        written_step=tally.step,
        weeks_by_end=suggests("ending", *roles.date[0].names),
        is_line_list=is_line_list,
        is_cumulative=is_cumulative,
        absent_is_zero=request.absent == "zero"
        or as_of is not None
        or not (request.absent or has_zero or is_cumulative),
        absent_is_stated=request.absent is not None,
        may_have_holes=request.absent is None and not is_line_list,
        has_imported=roles.imported is not None,
        as_of=as_of,
    )
    return meaning, notes
