"""What every command returns."""

import os
from pathlib import Path
from typing import Any

import polars as pl

from fangyi.core.errors import worded_errors
from fangyi.present import saving
from fangyi.present.contents import Contents
from fangyi.present.view import Chart


class Result:
    """A command's tables, its verdict, and the notes on how it got there. It can be pickled."""

    def __init__(self, held: Contents) -> None:
        self._held = held

    @property
    def table(self) -> pl.DataFrame:
        """The main table."""
        return self._held.table

    @property
    def tables(self) -> dict[str, pl.DataFrame]:
        """Every table, by name."""
        return dict(self._held.tables)

    @property
    def verdict(self) -> str:
        """The answer in a sentence."""
        return self._held.wording(self._held.view.verdict)

    @property
    def remarks(self) -> list[str]:
        """The sentences that follow the verdict, such as its date and how far to trust it."""
        return list(map(self._held.wording, self._held.view.remarks))

    @property
    def notes(self) -> list[str]:
        """How the input was read, what was left out or corrected, and warnings."""
        return list(map(self._held.wording, self._held.notes))

    def to_pandas(self, table: str | None = None) -> Any:
        """The main table, or the named one, as a pandas frame. It needs pandas, but not PyArrow."""
        with worded_errors(self._held.wording):
            return self._held.showing(table or self._held.main).table.to_pandas()

    def chart(self) -> Chart:
        """The main chart, as an Altair object."""
        return self._held.chart()

    def save(self, path: str | os.PathLike[str], *more: str | os.PathLike[str], table: str | None = None) -> None:
        """Write `.csv .json .parquet` (one table), `.xlsx .html` (all of them), `.docx .pdf` (the page) or `.png .svg`.

        Either every path is written or none is.
        """
        with worded_errors(self._held.wording):
            held = self._held if table is None else self._held.showing(table)
            paths = [Path(target) for target in (path, *more)]
            for target in paths:
                saving.check_output(target, held.inputs, held.view.files)
            saving.write_all({path: held.for_writing(path) for path in paths})

    def __repr__(self) -> str:
        return "\n".join([self.verdict, *self._held.said_aside(), str(self.table)])

    def _repr_html_(self) -> str:
        from fangyi.present.page import notebook_html

        return notebook_html(self._held.view, self._held.notes, self._held.wording)


def contents_of(result: Result) -> Contents:
    return result._held
