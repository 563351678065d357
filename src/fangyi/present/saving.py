"""Tables as bytes, and bytes to files: all of them or none."""

import codecs
import io
import os
import uuid
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

import polars as pl

from fangyi.core.notes import Refusal, concerning

EXTENSIONS = (".csv", ".json", ".parquet", ".xlsx", ".html", ".png", ".svg")
_FORMULA_START = ("=", "+", "-", "@", "\t", "\r")


def check_output(path: Path, inputs: Sequence[Path], more: Collection[str] = ()) -> None:
    """`more` are extensions that this result has besides the usual."""
    with concerning(str(path)):
        path = path.expanduser()
        if path.suffix.lower() not in (*EXTENSIONS, *more):
            raise Refusal("error.extension", known=(*EXTENSIONS, *more))
        try:
            if not path.parent.is_dir():
                raise Refusal("error.no_folder")
            if path.is_dir():
                raise Refusal("error.folder")
            sources = [source.expanduser() for source in inputs]
            # A folder stands for the tables in it.
            sources += [
                path
                for source in sources
                if path.suffix in (".csv", ".parquet") and source.resolve() in path.resolve().parents
            ]
            if path.exists() and any(source.exists() and path.samefile(source) for source in sources):
                raise Refusal("error.overwrite")
            if os.name == "nt" and path.exists():
                # Excel locks an open file, which would otherwise show only after the work, and after other outputs.
                path.open("r+b").close()
        except OSError as error:
            raise Refusal("error.cannot_write", reason=error.strerror) from None


def write_all(files: Mapping[Path, bytes]) -> None:
    """Each is written beside its place first, so a full disk leaves the old files whole."""
    drafts = {path: path.expanduser().with_name(f".fangyi-{uuid.uuid4().hex}.part") for path in files}
    path = None
    try:
        for path, draft in drafts.items():
            draft.write_bytes(files[path])
        for path, draft in drafts.items():
            draft.replace(path.expanduser())
    except OSError as error:
        with concerning(str(path)):
            raise Refusal("error.cannot_write", reason=error.strerror) from None
    finally:
        for draft in drafts.values():
            if draft.exists():
                draft.unlink()


def csv_bytes(table: pl.DataFrame) -> bytes:
    """UTF-8. Text that a spreadsheet would run as a formula gets a leading quote, which fangyi reads back off."""
    columns = []
    for column in table:
        if column.dtype == pl.String:
            guarded = {text: f"'{text}" for text in column.unique().drop_nulls() if text.startswith(_FORMULA_START)}
            column = column.replace(guarded) if guarded else column
        columns.append(column.alias(f"'{column.name}") if column.name.startswith(_FORMULA_START) else column)
    held = io.BytesIO()
    pl.DataFrame(columns).write_csv(held)
    return held.getvalue()


def table_bytes(table: pl.DataFrame, extension: str) -> bytes:
    if extension == ".csv":
        text = csv_bytes(table)
        # Without the mark, Excel reads Chinese in the machine's legacy code page.
        return text if text.isascii() else codecs.BOM_UTF8 + text
    held = io.BytesIO()
    if extension == ".json":
        table.write_json(held)
    else:
        table.write_parquet(held)
    return held.getvalue()
