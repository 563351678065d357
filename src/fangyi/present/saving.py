"""Tables as bytes, and bytes to files: all of them or none."""

import codecs
import io
import os
import stat
import sys
import uuid
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import polars as pl

from fangyi.core.notes import Refusal, concerning
from fangyi.core.text import FORMULA_SIGNS

EXTENSIONS = (".csv", ".json", ".parquet", ".xlsx", ".html", ".docx", ".pdf", ".png", ".svg")
_ROWS_AT_ONCE = 200_000
_FORMULA_START = (*FORMULA_SIGNS, "\t", "\r")


def check_output(path: Path, inputs: Sequence[Path], more: Collection[str] = ()) -> None:
    """`more` are extensions that this result has besides the usual."""
    with concerning(str(path)):
        path = path.expanduser()
        if path.suffix.lower() not in (*EXTENSIONS, *more):
            raise Refusal("error.extension", known=(*EXTENSIONS, *more))
        try:
            path = _followed(path)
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
            if path.exists() and any(_is_read_from(source, path) for source in sources):
                raise Refusal("error.overwrite")
            if path.exists() and _is_read_only(path):
                raise Refusal("error.read_only")
            # Windows marks ordinary folders as read-only, and ignores the mark.
            if os.name != "nt" and _is_read_only(path.parent):
                raise Refusal("error.read_only_folder")
            if os.name == "nt" and path.exists():
                # Excel locks an open file, which would otherwise show only after the work, and after other outputs.
                path.open("r+b").close()
        except OSError as error:
            raise Refusal("error.cannot_write", reason=error.strerror) from None


def _followed(path: Path) -> Path:
    """A link stays a link, and what it points to is written."""
    return Path(os.path.realpath(path.expanduser()))


def _is_read_from(source: Path, path: Path) -> bool:
    if source != Path("-"):
        return source.exists() and path.samefile(source)
    try:
        return os.path.samestat(os.fstat(0), path.stat())
    except OSError:
        return False


def _is_read_only(path: Path) -> bool:
    """An administrator may write anything, but the mark still says what was meant."""
    return not os.access(path, os.W_OK) or not path.stat().st_mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH)


def write_all(files: Mapping[Path, bytes | Iterator[bytes]]) -> None:
    """Each is written beside its place first, so a full disk leaves the old files whole."""
    drafts = {path: _followed(path).with_name(f".fangyi-{uuid.uuid4().hex}.part") for path in files}
    path = None
    try:
        for path, draft in drafts.items():
            _begin_like(draft, _followed(path))
            if isinstance(content := files[path], bytes):
                draft.write_bytes(content)
            else:
                with draft.open("wb") as stream:
                    stream.writelines(content)
        for path, draft in drafts.items():
            draft.replace(_followed(path))
    except OSError as error:
        with concerning(str(path)):
            raise Refusal("error.cannot_write", reason=error.strerror) from None
    finally:
        for draft in drafts.values():
            if draft.exists():
                draft.unlink()


def _begin_like(draft: Path, old: Path) -> None:
    """Before anything is in it, so that a private file is never open to others."""
    if not old.exists():
        return
    status = old.stat()
    draft.touch(0o600)
    if sys.platform != "win32":
        # Only an administrator can keep the owner, but any member can keep the group.
        for owner in (-1, status.st_uid):
            with suppress(OSError):
                os.chown(draft, owner, status.st_gid)
    # Some shared drives have no modes.
    with suppress(OSError):
        draft.chmod(stat.S_IMODE(status.st_mode))


def csv_pieces(table: pl.DataFrame, is_marked: bool = False) -> Iterator[bytes]:
    """UTF-8, a piece at a time. Text that a spreadsheet would run as a formula gets a leading quote, which fangyi reads
    back off. `is_marked` puts a byte-order mark before any but plain ASCII, which Excel would otherwise garble."""
    columns, is_ascii = [], all(map(str.isascii, table.columns))
    for column in table:
        if column.dtype == pl.String:
            texts = column.to_frame().lazy().unique().drop_nulls().collect(engine="streaming").to_series().to_list()
            guarded = {text: f"'{text}" for text in texts if text.startswith(_FORMULA_START)}
            column, is_ascii = column.replace(guarded) if guarded else column, is_ascii and all(map(str.isascii, texts))
        columns.append(column.alias(f"'{column.name}") if column.name.startswith(_FORMULA_START) else column)
    if is_marked and not is_ascii:
        yield codecs.BOM_UTF8
    for start in range(0, max(table.height, 1), _ROWS_AT_ONCE):
        held = io.BytesIO()
        pl.DataFrame(columns).slice(start, _ROWS_AT_ONCE).write_csv(held, include_header=start == 0)
        yield held.getvalue()


def table_bytes(table: pl.DataFrame, extension: str) -> bytes:
    if extension == ".csv":
        return b"".join(csv_pieces(table, is_marked=True))
    held = io.BytesIO()
    if extension == ".json":
        table.write_json(held)
    else:
        table.write_parquet(held)
    return held.getvalue()
