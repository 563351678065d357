"""Excel and OpenDocument workbooks."""

import re
import zipfile

import fastexcel
import polars as pl

from fangyi.core.notes import Note, Refusal
from fangyi.core.text import fold, nearest
from fangyi.data import limits
from fangyi.data.cells import stamps
from fangyi.data.files.content import ZIP_MARK, Content
from fangyi.data.files.header import find_header
from fangyi.data.files.table import ROW, Table, sample_rows


def read_workbook(content: Content, sheet: str | None) -> Table:
    try:
        if content.head(4) == ZIP_MARK:
            _check_extent(content)
        book = fastexcel.read_excel(content.whole())
        names = book.sheet_names if sheet is None else [_sheet_named(sheet, book.sheet_names)]
        tables = {name: table for name in names if (table := _read_sheet(book, name))}
    except (fastexcel.FastExcelError, zipfile.BadZipFile) as error:
        raise Refusal("error.damaged", kind="Excel", reason=str(error).partition("\n")[0]) from None
    # A cover page or a sheet of notes is no rival to the one that holds dates.
    dated = {name: table for name, table in tables.items() if _has_dates(table)} or tables
    if not dated:
        raise Refusal("error.empty")
    if len(dated) > 1:
        raise Refusal("error.several_sheets", names=list(dated))
    ((name, table),) = dated.items()
    if len(book.sheet_names) > 1:
        table.notes.insert(0, Note("note.sheet", name=name))
    return table


def _sheet_named(sheet: str, names: list[str]) -> str:
    for name in names:
        if fold(name) == fold(sheet):
            return name
    if sheet.isdecimal() and len(sheet) < 5 and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    raise Refusal("error.unknown_sheet", name=sheet, hint=nearest(sheet, names), known=names)


def _read_sheet(book: fastexcel.ExcelReader, name: str) -> Table | None:
    frame = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string").to_polars()
    if frame.is_empty() or frame.null_count().sum_horizontal().item() == frame.height * frame.width:
        return None
    frame.columns = [f"c{index}" for index in range(frame.width)]
    # A date cell comes with a time of day, which would make a heading such as 1/22/20 hard to name.
    frame = frame.select(pl.all().str.strip_suffix(" 00:00:00"))
    header = find_header(frame.head(120 + sample_rows(frame.width)).rows())
    return Table(frame.lazy().with_row_index(ROW, 1).slice(header.first_row), header.columns, header.notes)


def _has_dates(table: Table) -> bool:
    return any(
        stamps.readings(column.name) or sum(bool(cell and stamps.readings(cell)) for cell in column.sample[:20]) > 1
        for column in table.columns
    )


def _check_extent(content: Content) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell in a far corner would exhaust memory."""
    with content.open() as raw, zipfile.ZipFile(raw) as archive:
        for name in archive.namelist():
            if not name.startswith("xl/worksheets/") or not name.endswith(".xml"):
                continue
            with archive.open(name) as part:
                extent = re.search(rb'<dimension ref="[A-Z]+\d+:([A-Z]{1,3})(\d{1,7})"', part.read(4096))
            if extent:
                width = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(extent[1])))
                limits.check("workbook_cells", width * int(extent[2]))
