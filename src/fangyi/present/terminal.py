"""A result on the terminal, or down a pipe."""

import errno
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import polars as pl

from fangyi.core.settings import File
from fangyi.core.wording import CHINESE, Wording, printable, wrapped
from fangyi.present.result import Result, contents_of
from fangyi.present.saving import csv_pieces
from fangyi.present.view import Badge, Grid, Heading

_MOST_ROWS, _LEAST_WIDTH, _LONGEST_WORD = 20, 6, 24
_COLOURS = {"rising": "red", "falling": "blue", "steady": "default", "unknown": "dim"}


def show(result: Result, written: Sequence[File], table_was_named: bool, beside: Sequence[File] = ()) -> None:
    """`beside` are files that were written as well as the answer, not in its place."""
    held = contents_of(result)
    wording, view = held.wording, held.view
    answer = [result.verdict, *(wording(remark) for remark in view.remarks if remark not in held.notes)]
    is_scenario = held.main == "settings" and not written and not table_was_named
    is_watched = sys.stdout.isatty() and not is_scenario
    if is_watched:
        _print_answer(answer)
    else:
        print(*answer, sep="\n", file=sys.stderr)
    for line in held.said_aside():
        print(line, file=sys.stderr)
    if is_scenario:
        _pipe(held.rendered(Path("scenario.toml")))
    elif is_watched and not written:
        _print_grid(_as_grid(result.table) if table_was_named else view.brief(), wording)
    elif not written:
        for piece in csv_pieces(result.table):
            _pipe(piece)
    if paths := [str(path) for path in (*written, *beside)]:
        print(wording.say("terminal.wrote", paths=paths), file=sys.stderr)


def _pipe(content: bytes) -> None:
    try:
        sys.stdout.buffer.write(content)
        sys.stdout.buffer.flush()
    except OSError as error:
        # That is how Windows says that the reader has gone.
        raise (BrokenPipeError() if error.errno == errno.EINVAL else error) from None


def _as_grid(table: pl.DataFrame) -> Grid:
    rows = [list(map(_as_text, row)) for row in table.head(_MOST_ROWS + 1).iter_rows()]
    return Grid([Heading(column.name, column.dtype.is_numeric()) for column in table], rows)


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.0f}" if abs(cell) >= 1000 else f"{cell:.4g}"
    return "" if cell is None else str(cell)


def _print_answer(answer: list[str]) -> None:
    from rich.console import Console
    from rich.text import Text

    console = Console(highlight=False)
    for position, sentence in enumerate(answer):
        # Rich breaks a line at its last space, which in Chinese may be far from the edge.
        lines = wrapped(printable(sentence), console.width) if CHINESE.search(sentence) else [printable(sentence)]
        console.print(Text("\n".join(lines), "" if position else "bold"))
    console.print()


def _longest_word(text: str) -> int:
    """Chinese may be folded anywhere."""
    return max((len(word) for word in text.split() if word[0].isascii()), default=0)


def _print_grid(grid: Grid, wording: Wording) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    def text(cell: object) -> Text:
        if isinstance(cell, Badge):
            return Text(wording(cell.text), _COLOURS[cell.tone])
        return Text(wording.format_field(cell, ""))

    console = Console(highlight=False)
    if not grid.rows:
        return
    shown = [at for at, heading in enumerate(grid.headings) if console.width >= 120 or not heading.is_minor]
    rows = [[text(cell) for cell in row] for row in grid.rows[:_MOST_ROWS]]
    # A number that is folded over two lines reads as two, and a word as neither, so the last numbers give way instead.
    columns = zip([text(heading.text) for heading in grid.headings], *rows, strict=True)
    widths = [min(max(_longest_word(cell.plain) for cell in column), _LONGEST_WORD) for column in columns]
    for at in [at for at in shown if grid.headings[at].is_number][:0:-1]:
        if sum(max(widths[kept], _LEAST_WIDTH) + 2 for kept in shown) + 1 > console.width:
            shown.remove(at)
    table = Table(box=box.SIMPLE_HEAD, padding=(0, 1, 0, 0))
    for at in shown:
        heading = grid.headings[at]
        side: Literal["right", "left"] = "right" if heading.is_number else "left"
        table.add_column(text(heading.text), justify=side, overflow="fold", min_width=widths[at] or None)
    for row in rows:
        table.add_row(*(row[at] for at in shown))
    console.print(table)
    console.print(Text(wording.say("terminal.more" if len(grid.rows) > _MOST_ROWS else "terminal.full"), "dim"))
