"""Find the header among the first rows of a sheet or text file, below any titles."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from fangyi.core.notes import Note, Refusal
from fangyi.core.text import fold, tidy
from fangyi.data import limits
from fangyi.data.cells import stamps
from fangyi.data.cells.names import is_missing, is_total
from fangyi.data.cells.numbers import is_number, is_suppressed
from fangyi.data.files.table import Column

Grid = Sequence[Sequence[str | None]]
_DEEPEST_HEADER = 60
_WIDEST_JUDGED = 200


@dataclass(frozen=True)
class Header:
    first_row: int
    """The position of the first row of data."""
    width: int
    columns: list[Column]
    notes: list[Note]


def find_header(grid: Grid) -> Header:
    width = max(map(len, grid), default=0)
    limits.check("columns", width)
    rows = [[tidy(cell or "") for cell in row] + [""] * (width - len(row)) for row in grid]
    if not any(map(any, rows)):
        raise Refusal("error.empty")
    top, first_row = _header_rows([row[:_WIDEST_JUDGED] for row in rows[: 2 * _DEEPEST_HEADER]])
    header, body = rows[top:first_row], rows[first_row:]
    # Text files often have row names or a spare separator that the header lacks; a stray cell is not such a column.
    filled = [sum(bool(row[index]) for row in body) for index in range(width)]
    kept = [
        index
        for index in range(width)
        if any(row[index] for row in header) or filled[index] >= max(1, 0.95 * max(filled))
    ]
    names = _names([[row[index] for index in kept] for row in header if any(row)], kept)
    columns = [
        Column(f"c{index}", name, [row[index] or None for row in body]) for index, name in zip(kept, names, strict=True)
    ]
    titles = sum(any(row) for row in rows[:top])
    notes = [Note("note.title_rows", n=titles)] if titles else []
    if not header:
        notes.append(Note("note.no_header"))
    return Header(first_row, kept[-1] + 1, columns, notes)


def is_written_date(text: str) -> bool:
    """A date that could not be taken for a count."""
    readings = stamps.readings(text)
    return bool(readings) and (not is_number(text) or stamps.CERTAIN in readings or "minguo" in readings)


def _is_value(text: str) -> bool:
    return is_number(text) or bool(stamps.readings(text)) or is_suppressed(text)


def _header_rows(rows: list[list[str]]) -> tuple[int, int]:
    """The header's first row and the row after its last."""
    used = [index for index, row in enumerate(rows) if any(row)]
    lower = [rows[index] for index in used[len(used) // 2 :] if sum(map(bool, rows[index])) > 1]
    lower = lower or [rows[index] for index in used[len(used) // 2 :]]
    active = [index for index in range(len(rows[0])) if any(row[index] for row in lower)]
    valued = [
        index
        for index in active
        if 2 * sum(_is_value(row[index]) for row in lower) >= max(1, sum(not is_missing(row[index]) for row in lower))
    ]

    def is_wide(row: list[str]) -> bool:
        return sum(bool(row[index]) for index in active) >= max(min(2, len(active)), len(active) / 2)

    def is_heading(row: list[str]) -> bool:
        cells = [row[index] for index in valued if not is_missing(row[index])]
        return bool(cells) and not any(is_written_date(cell) or is_number(cell) for cell in cells)

    # Titles may be pairs such as "From, 2024-01-01", set off from the table by a blank row.
    preamble = max(
        (
            index
            for position, index in enumerate(used[:12])
            if position and not any(rows[index - 1]) and 2 * position < len(used)
            if is_wide(rows[index]) and is_heading(rows[index])
            if not any(is_total(cell) for cell in rows[index] if cell)
            if rows[index] not in (rows[at] for at in used[:position])
        ),
        default=0,
    )
    for position, index in enumerate(used[:_DEEPEST_HEADER]):
        row = rows[index]
        if not is_wide(row) or index < preamble:
            continue
        following = rows[used[position + 1]] if position + 1 < len(used) else row
        if _has_dates_across(row, following):
            return index, index + 1
        if is_heading(row) and not is_heading(following):
            top = index
            while top > 0 and sum(map(bool, rows[top - 1])) > 1 and _is_upper_header(rows[top - 1], valued):
                top -= 1
            return top, index + 1
        if valued and all(_is_value(row[at]) and _is_value(following[at]) for at in valued):
            # Data already. A header made partly of numbers, such as ages or years, is the row above.
            above = used[position - 1] if position else None
            if above is not None and is_wide(rows[above]):
                return above, above + 1
            return (index, index + 1) if _has_odd_cell(row, lower, active) else (index, index)
    return used[0], used[0] + 1


def _is_upper_header(row: list[str], valued: list[int]) -> bool:
    return not any(is_written_date(cell) for cell in row) and not any(is_number(row[index]) for index in valued)


def _has_odd_cell(row: list[str], body: list[list[str]], active: list[int]) -> bool:
    return any(not row[index] and all(other[index] for other in body) for index in active[:1])


def _has_dates_across(row: list[str], following: list[str]) -> bool:
    cells = [cell for cell in row if cell]
    dated = [index for index, cell in enumerate(row) if cell and stamps.readings(cell)]
    return (
        len(dated) >= max(2, len(cells) / 3)
        and (len(dated) < len(cells) or all(is_written_date(cell) for cell in cells))
        and not any(is_written_date(following[index]) for index in dated)
        and any(is_number(following[index]) for index in dated)
        and (
            all(is_written_date(row[index]) for index in dated)
            or not any(stamps.readings(following[index]) for index in dated)
        )
    )


def _names(header: list[list[str]], positions: list[int]) -> list[tuple[str, ...]]:
    """Each column answers to its cell in any header row, and to those cells joined downwards."""
    if not header:
        return [(f"column {position + 1}",) for position in positions]
    # The fullest row names the columns. A merged cell leaves a gap to its right, so the gaps of an upper row lie late.
    main = max(
        range(len(header)), key=lambda level: (sum(map(bool, header[level])), list(map(bool, header[level]))[::-1])
    )
    spanning = [row.copy() for row in header[:main]]
    for row in spanning:
        for index in range(1, len(row)):
            # A merged cell is saved in its first column alone.
            row[index] = row[index] or row[index - 1]
    repeats = Counter(fold(cell) for cell in header[main])
    names = []
    for index, position in enumerate(positions):
        own = [row[index] for row in header[main:] if row[index]]
        above = [row[index] for row in spanning if row[index]]
        joined = [f"{upper} {name}" for name in own for upper in above]
        joined += [f"{name} {upper}" for name in own for upper in above if is_number(upper)]
        if len(own) > 1:
            joined.append(" ".join(own))
        direct = [row[index] for row in header[:main] if row[index] and not own]
        ordered = [*joined, *own] if repeats[fold(header[main][index])] > 1 else [*own, *joined]
        names.append(tuple(dict.fromkeys([*ordered, *direct])) or (f"column {position + 1}",))
    return names
