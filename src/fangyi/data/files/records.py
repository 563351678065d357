"""JSON and JSON Lines."""

import json
from collections.abc import Iterator
from typing import Any

import polars as pl

from fangyi.core.notes import Refusal
from fangyi.data import limits
from fangyi.data.files.content import Content
from fangyi.data.files.table import Table, typed_table


def read_json(content: Content) -> Table:
    """Cells are taken as text, since one field often holds numbers in some records and `"<5"` in others."""
    limits.check("workbook_bytes", content.size)
    columns: dict[str, list[str | None]] = {}
    height = 0
    for document in _documents(content.whole().decode("utf-8-sig", "replace")):
        for record in _records(document):
            for name, value in _flat(record):
                if name not in columns:
                    limits.check("columns", len(columns) + 1)
                cells = columns.setdefault(name, [])
                cells.extend([None] * (height - len(cells)))
                cells[height:] = [value]
            height += 1
    if not columns:
        raise Refusal("error.empty")
    frame = pl.DataFrame(
        [pl.Series(name, cells + [None] * (height - len(cells)), pl.String) for name, cells in columns.items()]
    )
    return typed_table(frame.lazy(), height)


def _documents(text: str) -> Iterator[Any]:
    decoder = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str)
    position = 0
    while True:
        while position < len(text) and text[position] in " \t\r\n\x1a\x1e":
            position += 1
        if position == len(text):
            return
        try:
            document, position = decoder.raw_decode(text, position)
        except json.JSONDecodeError as error:
            raise Refusal("error.json", row=error.lineno, reason=error.msg) from None
        except RecursionError:
            raise Refusal("error.json_shape") from None
        yield document


def _records(document: Any) -> list[dict[str, Any]]:
    """A list of records, one record, columns of equal length, or a wrapper around one list of records."""
    if isinstance(document, list):
        if all(isinstance(record, dict) for record in document):
            return document
        if all(isinstance(row, list) and len(row) == len(document[0]) for row in document):
            return [dict(zip(map(str, document[0]), row, strict=True)) for row in document[1:]]
        raise Refusal("error.json_shape")
    if not isinstance(document, dict):
        raise Refusal("error.json_shape")
    values = list(document.values())
    if isinstance(document.get("columns"), list) and isinstance(document.get("data"), list):
        return _records([document["columns"], *document["data"]])
    lists = [value for value in values if isinstance(value, list) and value and isinstance(value[0], dict)]
    if len(lists) == 1:
        return _records(lists[0])
    if values and all(isinstance(value, list) and len(value) == len(values[0]) for value in values):
        return [dict(zip(document, row, strict=True)) for row in zip(*values, strict=True)]
    if len(values) > 1 and all(isinstance(value, dict) and value.keys() == values[0].keys() for value in values):
        return [{name: column[key] for name, column in document.items()} for key in values[0]]
    return [document]


def _flat(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str | None]]:
    for name, value in record.items():
        if isinstance(value, dict) and prefix.count(".") < 5:
            yield from _flat(value, f"{prefix}{name}.")
        else:
            text = None if value is None else value if isinstance(value, str) else json.dumps(value)
            yield _storable(prefix + name), text and _storable(text)


def _storable(text: str) -> str:
    """JSON can escape half of a surrogate pair, which UTF-8 cannot hold."""
    return text if text.isascii() else text.encode(errors="replace").decode()
