"""From the series options to `Dataset`, and from that to tables."""

from collections import Counter
from dataclasses import replace
from datetime import date
from pathlib import PurePath
from typing import Any

from fangyi.core.notes import Note, Refusal
from fangyi.core.options import FileOptions, NowcastOptions, SeriesOptions, as_list
from fangyi.core.text import fold, nearest
from fangyi.data.calendar import day_number
from fangyi.data.cells.dates import DateStyle, option_date
from fangyi.data.dataset import Dataset
from fangyi.data.examples import example_named
from fangyi.data.files.source import FileStyle
from fangyi.data.layout.filters import column_in
from fangyi.data.reading import read_dataset
from fangyi.data.request import Request


def read_series(source: object, options: SeriesOptions, **extra: Any) -> Dataset:
    """`extra` sets the fields of `Request` that only some commands have."""
    dataset = read_dataset(source, request_of(source, options, **extra))
    if example := example_named(source):
        dataset.notes.append(Note(f"credit.{example.name}"))
    return dataset


def request_of(source: object, options: SeriesOptions, **extra: Any) -> Request:
    example = example_named(source)
    first, last = options.get("from_"), options.get("to")
    start = None if first is None else option_date("--from", first)
    end = None if last is None else option_date("--to", last)
    if start is not None and end is not None and start > end:
        raise Refusal("error.range_order")
    return replace(
        file_request(options),
        date=tuple(options.get("date") or (example.date if example else ())),
        count=tuple(options.get("count") or ()),
        by=tuple(options.get("by") or (example.by if example else ())),
        line_list=options.get("line_list", False),
        cumulative=options.get("cumulative", False),
        start=start,
        end=end,
        today=day_number(date.today()),
        every=options.get("every"),
        absent=options.get("absent"),
        **extra,
    )


def file_request(options: FileOptions) -> Request:
    """The part of a request that any file has, whether or not it holds a series."""
    decimal, sheet = options.get("decimal"), options.get("sheet")
    return Request(
        where=tuple(options.get("where") or ()),
        decimal=decimal and {"point": ".", "comma": ","}[decimal],
        dates=DateStyle(options.get("date_format"), options.get("weeks")),
        file=FileStyle(None if sheet is None else str(sheet), options.get("encoding")),
    )


def report_dates(options: NowcastOptions) -> dict[str, Any]:
    as_of = options.get("as_of")
    if as_of is not None and "reported" not in options:
        raise Refusal("error.needs", one="--as-of", other="--reported")
    return {"reported": options.get("reported"), "as_of": None if as_of is None else option_date("--as-of", as_of)}


def read_several(source: object, options: SeriesOptions, **extra: Any) -> Dataset:
    """The series of one file or of several, named by file if their own names clash.

    Each file uses the named columns that it has."""
    sources = as_list(source)
    if len(sources) < 2:
        return read_series(sources[0] if sources else None, options, **extra)
    if extra.get("reported"):
        raise Refusal("error.reported_several")
    parts = [read_series(one, options, is_one_of_several=True, **extra) for one in sources]
    columns = [name for part in parts for name in part.columns]
    for key in ("date", "count", "by", "where"):
        for text in as_list(options.get(key)):
            name = column_in(text) if key == "where" else text
            if fold(name) not in map(fold, columns):
                raise Refusal(
                    "error.unknown_column", name=name, option=f"--{key}", hint=nearest(name, columns), known=columns
                )
    files = [part.sources[0] for part in parts]
    labels = [PurePath(file).stem for file in files]
    if len(set(labels)) < len(labels):
        labels = files if len(set(files)) == len(files) else [f"{label} {at}" for at, label in enumerate(labels, 1)]
    names = Counter(one.name for part in parts for one in part.series)
    series = [
        one
        if len(names) == names.total()
        else replace(one, name=label if len(part.series) == 1 else f"{label} / {one.name}")
        for label, part in zip(labels, parts, strict=True)
        for one in part.series
    ]
    notes = [
        Note("warning.in_file" if note.is_warning else "note.in_file", file=label, note=note)
        for label, part in zip(labels, parts, strict=True)
        for note in part.notes
    ]
    return Dataset(files, series, parts[0].today, notes)
