"""Which column is the date, the count and the group: as asked, or detected where only one reading is possible."""

import re
from dataclasses import dataclass

from fangyi.core.notes import Refusal
from fangyi.core.text import fold
from fangyi.data.cells import stamps
from fangyi.data.cells.names import is_missing, suggests
from fangyi.data.cells.numbers import is_number, is_suppressed, number
from fangyi.data.files.header import is_written_date
from fangyi.data.files.table import Column, Table
from fangyi.data.layout.filters import Condition, column_in, parse_condition
from fangyi.data.request import Request

_JUDGED = 60


@dataclass(frozen=True)
class Roles:
    date: list[Column]
    """One column, or a year and then a week or month, and perhaps a day."""
    counts: list[Column]
    """Empty for a line list."""
    by: list[Column]
    where: list[Condition]
    imported: Column | Condition | None
    reported: Column | None = None
    covariates: tuple[Column, ...] = ()
    vintage: Column | None = None

    @property
    def used(self) -> list[Column]:
        imported = self.imported.column if isinstance(self.imported, Condition) else self.imported
        columns = [
            *self.date,
            *self.counts,
            *self.by,
            *(condition.column for condition in self.where),
            imported,
            self.reported,
            *self.covariates,
        ]
        return list({column.key: column for column in columns if column}.values())


def assign_roles(table: Table, request: Request) -> Roles:
    def named(names: tuple[str, ...], option: str) -> list[Column]:
        names = tuple(name for name in names if table.has(name) or not request.is_one_of_several)
        return list(dict.fromkeys(table.column(name, option) for name in names))

    date, counts, by = named(request.date, "--date"), named(request.count, "--count"), named(request.by, "--by")
    texts = [text for text in request.where if not request.is_one_of_several or table.has(column_in(text))]
    where = [parse_condition(text, table) for text in texts]
    reported = None if request.reported is None else table.column(request.reported, "--reported")
    covariates = tuple(named(request.covariates, "--covariate"))
    vintage = None if request.vintage is None else table.column(request.vintage, "--vintage")
    imported: Column | Condition | None = None
    if request.imported is not None:
        is_condition = not table.has(request.imported) and re.search("[=<>]", request.imported)
        imported = (
            parse_condition(request.imported, table, "--imported")
            if is_condition
            else table.column(request.imported, "--imported")
        )
    if len(date) > 3:
        raise Refusal("error.date_parts")
    free = [column for column in table.columns if column not in (*counts, reported, *covariates, vintage)]
    date = date or _detect_date(free, request)
    if reported in date:
        raise Refusal("error.same_dates")
    if request.line_list and (counts or request.cumulative):
        raise Refusal("error.conflict", one="--line-list", other="--count" if counts else "--cumulative")
    if not counts and not request.line_list:
        taken = Roles(date, [], by, [], imported, reported).used
        counts = _detect_count([column for column in free if column not in taken], date, by, request)
    for column in counts:
        if column in date or column in by or column is imported:
            raise Refusal("error.two_roles", column=column.name)
        if suggests("rate", column.name):
            raise Refusal("error.rate_name", column=column.name)
    for other, option in (*((column, "--covariate") for column in covariates), (vintage, "--vintage")):
        if other in (*date, *counts, *by):
            raise Refusal("error.taken_column", column=other and other.name, option=option)
    return Roles(date, counts, by, where, imported, reported, covariates, vintage)


def describing(table: Table, roles: Roles) -> list[Column]:
    """The columns of names or codes that tell rows apart but are not grouped by."""
    taken = (*roles.date, *roles.counts, *roles.by, roles.reported, *roles.covariates, roles.vintage)
    others = [column for column in table.columns[:50] if column not in taken]
    return [column for column in others if not _is_numeric(column) or _is_label(column)]


def _values(column: Column) -> list[str]:
    """The first distinct values that are not missing."""
    distinct = [cell for cell in dict.fromkeys(column.sample) if cell is not None][:_JUDGED]
    return [cell for cell in distinct if not is_missing(cell)]


def _mostly(flags: list[bool]) -> bool:
    """Allow for a total row and a footnote or two."""
    return any(flags) and flags.count(False) <= max(min(3, (len(flags) - 1) // 2), len(flags) // 5)


def _detect_date(columns: list[Column], request: Request) -> list[Column]:
    date_format = request.dates.date_format
    written: list[Column] = []
    numeric: list[Column] = []
    for column in columns:
        values = _values(column)
        readable = [
            bool(stamps.by_format(cell, date_format) if date_format else stamps.readings(cell)) for cell in values
        ]
        if not _mostly(readable) or suggests("other_date", *column.names):
            continue
        is_named = any(suggests(role, *column.names) for role in ("date", "week", "month"))
        if is_named and not suggests("count", *column.names):
            written.append(column)
        elif not suggests("label", *column.names) and not suggests("count", *column.names):
            (written if _mostly([is_written_date(cell) for cell in values]) else numeric).append(column)
        elif _mostly([is_written_date(cell) and not is_number(cell) for cell in values]):
            written.append(column)
    parts = _date_parts(columns)
    # One date on every row is when the file was made.
    if parts:
        written = [column for column in written if len(_values(column)) > 1 or len(column.sample) < 3]
    if len(written) == 1:
        return written
    if len(written) > 1:
        raise Refusal("error.which_date", known=[column.name for column in written], example=written[0].name)
    if parts:
        return parts
    if len(numeric) == 1:
        return numeric
    named = [column for column in columns if suggests("date", *column.names)]
    if len(named) == 1:
        return named
    raise Refusal("error.no_date", known=[column.name for column in columns])


def _date_parts(columns: list[Column]) -> list[Column]:
    parts = {
        role: [
            column
            for column in columns
            if suggests(role, *column.names)
            and not any(suggests(other, *column.names) for other in ("label", "count"))
            and _holds_date_part(column)
        ]
        for role in ("year", "week", "month", "day")
    }
    for finer in (["month", "day"], ["week"], ["month"]):
        found = [parts[role] for role in ("year", *finer)]
        if all(len(candidates) == 1 for candidates in found) and len({one for (one,) in found}) == len(found):
            return [one for (one,) in found]
    return []


def _holds_date_part(column: Column) -> bool:
    cells = map(fold, _values(column))
    return _mostly(
        [bool(re.fullmatch(r"\D{0,4}\d{1,4}(\.0)?\D{0,2}", cell)) or cell in stamps.MONTHS for cell in cells]
    )


def _is_numeric(column: Column) -> bool:
    values = _values(column)
    is_amount = [is_number(cell.rstrip("%％")) for cell in values]
    return any(is_amount) and _mostly([one or is_suppressed(cell) for one, cell in zip(is_amount, values, strict=True)])


def _detect_count(spare: list[Column], date: list[Column], by: list[Column], request: Request) -> list[Column]:
    serials = [column for column in spare if _is_serial(column)]
    spare = [column for column in spare if column not in serials]
    numeric = [column for column in spare if _is_numeric(column) and not _is_label(column)]
    whole = [column for column in numeric if not suggests("rate", *column.names) and _is_whole(column)]
    named = [column for column in whole if suggests("count", *column.names)]
    texts = [column for column in spare if column not in numeric]
    if not request.cumulative and not any(suggests("cases", *column.names) for column in numeric):
        # Case numbers, or a person's age, show a line list, whose other numbers describe each case.
        is_personal = any(suggests("identifier", *column.names) for column in serials) or (
            suggests("onset", *date[0].names) and any(suggests("label", *column.names) for column in texts)
        )
        is_grid = _is_grid(date, by) or _is_grid(date, [*by, *texts])
        if not named and (is_personal or not is_grid):
            return [column for column in numeric if any(suggests(role, *column.names) for role in ("rate", "count"))][
                :1
            ]
    candidates = named or whole or numeric
    if len(candidates) > 1:
        known = [column.name for column in whole or numeric]
        raise Refusal("error.which_count", known=known, example=candidates[0].name)
    if not candidates:
        # A count column with a fault in it must be refused for that fault, not passed over as a line list's text.
        unlabelled = [column for column in texts if not suggests("label", *column.names)]
        candidates = [column for column in unlabelled if suggests("count", *column.names)][:1]
        if len(spare) == len(unlabelled) == 1 and _is_grid(date, by):
            is_amount = [is_number(cell) or is_suppressed(cell) for cell in _values(spare[0])]
            candidates = candidates or spare * _mostly(is_amount)
    if not candidates and request.cumulative:
        raise Refusal("error.cumulative_line_list")
    return candidates


def _is_whole(column: Column) -> bool:
    amounts = [(number(cell), number(cell, ",")) for cell in _values(column) if is_number(cell)]
    return bool(amounts) and any(
        all(amount is not None and amount == round(amount) for amount in reading)
        for reading in zip(*amounts, strict=True)
    )


def _is_label(column: Column) -> bool:
    """Numbers that name or place a row, and count nothing."""
    if suggests("cases", *column.names):
        return False
    if suggests("label", *column.names) or suggests("identifier", *column.names):
        return True
    if suggests("count", *column.names) or suggests("rate", *column.names):
        return False
    is_date_part = any(suggests(role, *column.names) for role in ("year", "week", "month", "date"))
    return is_date_part or any(re.fullmatch(r"0\d+", cell) for cell in _values(column))


def _is_serial(column: Column) -> bool:
    """Row numbers or case numbers."""
    cells = [cell for cell in column.sample[:200] if cell is not None]
    if suggests("identifier", *column.names):
        return len(set(cells)) >= 0.9 * len(cells)
    is_unnamed = re.fullmatch(r"column \d+|unnamed.*|c\d+|x|obs|#|case", fold(column.name))
    return bool(is_unnamed) and cells in [[str(first + index) for index in range(len(cells))] for first in (0, 1)]


def _is_grid(date: list[Column], groups: list[Column]) -> bool:
    """Whether rows look like a table's cells, about one for each date and group, and not like individual cases."""
    rows = [row for row in zip(*(column.sample for column in (*date, *groups)), strict=True) if row[0] is not None]
    combinations = {row[len(date) :] for row in rows}
    return len(set(rows)) >= 0.9 * len(rows) and len(combinations) <= 0.5 * len(rows) + 0.5
