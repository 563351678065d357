"""What every command returns."""

import copy
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import polars as pl

from fangyi.data.cells.names import nearest
from fangyi.data.notes import Note, Refusal, concerning
from fangyi.present import saving
from fangyi.present.errors import worded_errors
from fangyi.present.view import Chart, View
from fangyi.present.wording import Wording


@dataclass(frozen=True)
class Origin:
    """The call that made a result."""

    command: str = ""
    inputs: tuple[Path, ...] = ()
    wording: Wording = field(default_factory=Wording)


class Result:
    """A command's tables, its verdict, and the notes on how it got there."""

    def __init__(
        self,
        tables: Mapping[str, pl.DataFrame],
        notes: Sequence[Note],
        view: View,
        files: Mapping[str, Callable[[Wording, Path], bytes]] | None = None,
        inputs: Sequence[Path] = (),
        tidy: Callable[[], None] | None = None,
    ) -> None:
        self._tidy = tidy
        self._files = dict(files or {})
        self._tables = dict(tables)
        self._main = next(iter(tables))
        self._notes = list(notes)
        self._view = view
        self._origin = Origin(inputs=tuple(inputs))

    @property
    def table(self) -> pl.DataFrame:
        """The main table."""
        return self._tables[self._main]

    @property
    def tables(self) -> dict[str, pl.DataFrame]:
        """Every table, by name."""
        return dict(self._tables)

    @property
    def notes(self) -> list[str]:
        """How the input was read, what was left out or corrected, and warnings."""
        return [self._origin.wording(note) for note in self._notes]

    @property
    def verdict(self) -> str:
        """The answer in a sentence."""
        return self._origin.wording(self._view.verdict)

    def chart(self) -> Chart:
        """The main chart, as an Altair object."""
        return self._view.chart(self._origin.wording)

    def save(self, path: str | os.PathLike[str], *more: str | os.PathLike[str], table: str | None = None) -> None:
        """Write `.csv .json .parquet` (one table), `.xlsx .html` (all of them) or `.png .svg` (the chart).

        Either every path is written or none is.
        """
        with worded_errors(self._origin.wording):
            result = self if table is None else self._showing(table)
            paths = [Path(one) for one in (path, *more)]
            for one in paths:
                saving.check_output(one, self._origin.inputs, self._files)
            saving.write_all({one: result._rendered(one) for one in paths})

    def __repr__(self) -> str:
        return f"{self.verdict}\n{self.table}"

    def _repr_html_(self) -> str:
        from fangyi.present.page import notebook_html

        return notebook_html(self._view, self._notes, self._origin.wording)

    def _from_command(self, origin: Origin) -> "Result":
        self._origin = replace(origin, inputs=(*origin.inputs, *self._origin.inputs))
        return self

    def _body(self) -> str:
        """The page's contents, for a page of someone else's."""
        from fangyi.present.page import body_html

        return body_html(self._view, self._tables, self._notes, self._origin.command, self._origin.wording)

    def _finish(self) -> None:
        """Clear away what the command kept in case it was stopped."""
        if self._tidy:
            self._tidy()
        self._tidy = None

    def _showing(self, table: str) -> "Result":
        if table not in self._tables:
            raise Refusal(
                "error.unknown_table", name=table, hint=nearest(table, self._tables), known=tuple(self._tables)
            )
        other = copy.copy(self)
        other._main = table
        return other

    def _rendered(self, path: Path) -> bytes:
        wording, extension = self._origin.wording, path.suffix.lower()
        if extension in self._files:
            return self._files[extension](wording, path)
        if extension == ".html":
            from fangyi.present.page import page_html

            return page_html(self._view, self._tables, self._notes, self._origin.command, wording).encode()
        if extension == ".xlsx":
            from fangyi.present.workbook import workbook_bytes

            lines = [self.verdict, *map(wording, self._view.remarks), *self.notes, self._origin.command]
            return workbook_bytes({self._main: self.table} | self._tables, lines)
        if extension in (".png", ".svg"):
            with concerning(str(path)):
                return saving.image_bytes(self.chart().to_dict(), extension)
        return saving.table_bytes(self.table, extension)
