"""What a result holds, and each form that it can take. Users see it only through `Result`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import polars as pl

from fangyi.core.notes import Note, Refusal, concerning
from fangyi.core.text import nearest
from fangyi.core.wording import Wording
from fangyi.present import saving
from fangyi.present.view import View

Writers = Mapping[str, Callable[[Wording, Path], bytes]]
"""By extension, the files that only some commands can write."""


@dataclass(eq=False)
class Contents:
    tables: Mapping[str, pl.DataFrame]
    main: str
    notes: Sequence[Note]
    view: View
    writers: Writers
    inputs: Sequence[Path]
    tidy: Callable[[], None] | None
    """Clears away what the command kept in case it was stopped."""
    command: str = ""
    wording: Wording = field(default_factory=Wording)

    @property
    def table(self) -> pl.DataFrame:
        return self.tables[self.main]

    def showing(self, table: str) -> "Contents":
        if table not in self.tables:
            raise Refusal("error.unknown_table", name=table, hint=nearest(table, self.tables), known=tuple(self.tables))
        return replace(self, main=table)

    def body(self) -> str:
        """The page's contents, for a page of someone else's."""
        from fangyi.present.page import body_html

        return body_html(self.view, self.tables, self.notes, self.command, self.wording)

    def rendered(self, path: Path) -> bytes:
        wording, extension = self.wording, path.suffix.lower()
        if extension in self.writers:
            return self.writers[extension](wording, path)
        if extension == ".html":
            from fangyi.present.page import page_html

            return page_html(self.view, self.tables, self.notes, self.command, wording).encode()
        if extension == ".xlsx":
            from fangyi.present.workbook import workbook_bytes

            lines = [*map(wording, [self.view.verdict, *self.view.remarks, *self.notes]), self.command]
            return workbook_bytes({self.main: self.table, **self.tables}, lines)
        if extension in (".png", ".svg"):
            from fangyi.present.images import image_bytes

            with concerning(str(path)):
                return image_bytes(self.view.chart(wording).to_dict(), extension)
        return saving.table_bytes(self.table, extension)
