"""Tables as an Excel workbook, in which text is always text."""

import io
from collections.abc import Mapping, Sequence
from datetime import datetime

import polars as pl
import xlsxwriter

from fangyi.core.notes import Refusal

_SHEET_ROWS = 1_048_575
_SHEET_COLUMNS = 16_384


def workbook_bytes(tables: Mapping[str, pl.DataFrame], notes: Sequence[str]) -> bytes:
    """A sheet for each table, continued on further sheets past Excel's last row, and one for the notes."""
    held = io.BytesIO()
    with xlsxwriter.Workbook(held, {"in_memory": True}) as book:
        # A fixed date keeps the same result byte for byte the same.
        book.set_properties({"created": datetime(2000, 1, 1)})
        bold, day = book.add_format({"bold": True}), book.add_format({"num_format": "yyyy-mm-dd"})
        for name, table in {**tables, "notes": pl.DataFrame({"note": notes})}.items():
            if table.width > _SHEET_COLUMNS:
                raise Refusal("error.too_wide", most=_SHEET_COLUMNS)
            for part, start in enumerate(range(0, max(table.height, 1), _SHEET_ROWS), 1):
                sheet = book.add_worksheet(name if part == 1 else f"{name} {part}")
                sheet.freeze_panes(1, 0)
                for position, column in enumerate(table.slice(start, _SHEET_ROWS)):
                    sheet.write_string(0, position, column.name, bold)
                    sheet.set_column(position, position, 140 if name == "notes" else max(12, len(column.name) + 2))
                    write, style = {
                        pl.String: (sheet.write_string, None),
                        pl.Date: (sheet.write_datetime, day),
                        pl.Boolean: (sheet.write_boolean, None),
                    }.get(column.dtype.base_type(), (sheet.write_number, None))
                    for row, value in enumerate(column.to_list(), 1):
                        if value is not None:
                            write(row, position, value, style)
    return held.getvalue()
