"""Read forecasts in the hubverse's model-output format."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from fangyi.core.notes import Note, Refusal, concerning
from fangyi.core.text import fold, nearest
from fangyi.data.calendar import to_date
from fangyi.data.cells.date_choice import DateStyle
from fangyi.data.cells.names import is_missing
from fangyi.data.files.source import opened, source_name
from fangyi.data.files.table import ROW, Column, Table
from fangyi.data.layout.filters import column_in, parse_condition
from fangyi.data.layout.finder import RoleFinder
from fangyi.data.layout.numeric import read_numbers
from fangyi.data.layout.tally import first_rows
from fangyi.data.layout.variables import cells_of, days_in, tidied

# The hubverse's name for each column, then those of the older COVID-19 hubs.
_NAMES = {
    "type": ("output_type", "type"),
    "level": ("output_type_id", "quantile"),
    "value": ("value",),
    "date": ("target_end_date", "target_date"),
    "model": ("model_id", "model"),
    "horizon": ("horizon",),
    "origin": ("reference_date", "origin_date", "forecast_date"),
}
_REQUIRED = ("type", "level", "value")
_UNDATED, _EMPTY = "undated", "empty quantile"
TASK = "task "
TARGET = TASK + "target"
_AHEAD = r"^(\d+) (wk|day) ahead "
_EXTENSIONS = (".csv", ".parquet", ".arrow")
# Files often hold single-precision numbers.
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Submissions:
    rows: pl.DataFrame
    """`model`, `level`, `value` and the keys, in order of forecast and level."""
    keys: list[str]
    """What is forecast: `date`, perhaps `horizon` and `origin`, and each further column behind the prefix `TASK`."""
    sources: list[str]
    notes: list[Note]


@dataclass(frozen=True, eq=False)
class _File:
    rows: pl.DataFrame
    """The quantiles that meet the conditions."""
    columns: list[str]
    others: Counter[str]
    """How many further rows do, by their type."""
    is_idle: bool
    """Whether it has no quantile, for any other reason than the conditions."""


def files_in(source: object) -> list[object]:
    """A folder stands for the CSV, Parquet and Arrow files in it and below it."""
    if not isinstance(source, str | os.PathLike) or not Path(source).expanduser().is_dir():
        return [source]
    paths = sorted(path for path in Path(source).expanduser().rglob("*") if path.suffix in _EXTENSIONS)
    if not paths:
        with concerning(source_name(source)):
            raise Refusal("error.empty_folder")
    return list(paths)


def read_submissions(sources: Sequence[object], where: Sequence[str], style: DateStyle) -> Submissions:
    parts = [_read(source, where, style) for source in sources]
    used = {name for part in parts for name in part.columns}
    for name in map(column_in, where):
        if fold(name) not in used:
            raise Refusal(
                "error.unknown_column", name=name, option="--where", hint=nearest(name, used), known=sorted(used)
            )
    # A file with nothing to score must not take a column from the others.
    usable = [part.rows for part in parts if len(part.rows)]
    if not usable:
        raise Refusal("error.no_quantiles")
    shared = [name for name in usable[0].columns if all(name in rows.columns for rows in usable)]
    rows = pl.concat(rows.select(shared) for rows in usable)
    keys = [name for name in shared if name in ("date", "horizon", "origin") or name.startswith(TASK)]
    for key in (key for key in keys if key.startswith(TASK)):
        spellings = rows[key].unique().to_frame().sort(pl.col(key).str.len_chars())
        longest = spellings.select(pl.col(key).last().over(as_code(pl.col(key))))
        rows = rows.with_columns(pl.col(key).replace(spellings[key], longest[key]))
    rows = rows.sort("model", *keys, "level", ROW)
    _check_order(rows, keys)
    others = sum((part.others for part in parts), Counter[str]())
    counted = {"note.undated_target": others.pop(_UNDATED, 0), "note.empty_quantiles": others.pop(_EMPTY, 0)}
    notes = [Note("note.other_types", n=others.total(), names=sorted(others))] if others else []
    notes += [Note(code, n=n) for code, n in counted.items() if n]
    if idle := [Path(source_name(source)).name for source, part in zip(sources, parts, strict=True) if part.is_idle]:
        notes.append(Note("note.nothing_to_score", n=len(idle), names=idle))
    return Submissions(rows.select("model", *keys, "level", "value"), keys, list(map(source_name, sources)), notes)


def _read(source: object, where: Sequence[str], style: DateStyle) -> _File:
    try:
        return _quantiles(source, where, style)
    except Refusal as refusal:
        if refusal.note.code != "error.empty":
            raise
        return _File(pl.DataFrame(), [], Counter(), is_idle=True)


def _quantiles(source: object, where: Sequence[str], style: DateStyle) -> _File:
    with opened(source) as table:
        columns = {role: column for role, names in _NAMES.items() if (column := RoleFinder(table).column(names))}
        if lacking := [names[0] for role, names in _NAMES.items() if role in _REQUIRED and role not in columns]:
            raise Refusal("error.not_hub", names=lacking)
        if "date" not in columns and not ("origin" in columns and "horizon" in columns):
            raise Refusal("error.not_hub", names=[_NAMES["date"][0]])
        columns |= {TASK + fold(column.name): column for column in table.columns if column not in columns.values()}
        cells = cells_of(table, {f"c{at}": column for at, column in enumerate(columns.values())})
        # Users' names are set by position, since an expression could take one for a pattern.
        cells.columns = [ROW, *(re.sub(r"\W", "_", name).replace("task_", TASK, 1) for name in columns)]
        columns = dict(zip(cells.columns[1:], columns.values(), strict=True))
        cells = cells.with_columns(tidied(cells[name]) for name in columns if name.startswith((TASK, "model", "type")))
        cells = _kept(cells, table, columns, where).with_columns(pl.col("type").str.to_lowercase())
        # Such as a season's peak, which has no date to be scored on.
        dating = "date" if "date" in columns else "horizon"
        is_undated = pl.col(dating).is_in([text for text in first_rows(cells, dating) if is_missing(text)])
        cells = cells.with_columns(type=pl.when(is_undated, type="quantile").then(pl.lit(_UNDATED)).otherwise("type"))
        # A team that has no forecast for a place may write its rows without values.
        wordy = cells["value"].filter(~cells["value"].str.contains(r"\d")).unique()
        is_blank = pl.col("value").is_in(list(filter(is_missing, wordy)))
        forecast = [name for name in columns if name not in ("level", "value")]
        is_empty = is_blank.all().over(forecast)
        cells = cells.with_columns(type=pl.when(is_empty, type="quantile").then(pl.lit(_EMPTY)).otherwise("type"))
        others = Counter(dict(cells.filter(pl.col("type") != "quantile")["type"].value_counts().iter_rows()))
        cells, known = cells.filter(type="quantile"), [fold(name) for column in table.columns for name in column.names]
        if cells.is_empty():
            return _File(cells, known, others, is_idle=bool(others))
        numbers = {name: _numbers(cells, name, columns[name], table) for name in ("level", "value")}
        if len(outside := cells.filter(~numbers["level"].is_between(0, 1))):
            raise Refusal("error.quantile_level", row=outside[ROW][0], value=outside["level"][0])
        if "horizon" in columns:
            numbers["horizon"] = _numbers(cells, "horizon", columns["horizon"], table)
        days = {name: days_in(cells, name, columns[name], style) for name in ("date", "origin") if name in columns}
        cells = cells.with_columns(**numbers, **days).with_columns(pl.col("level").round(5))
        if "date" not in columns:
            cells = cells.with_columns(date=(pl.col("origin") + pl.col("horizon") * _step_days(cells)).cast(pl.Int64))
    name, cells = source_name(source), _with_horizon(cells)
    if "model" not in columns:
        cells = cells.with_columns(model=pl.lit(_model_of(Path(name))))
    return _File(cells.with_columns(file=pl.lit(name)), known, others, is_idle=False)


def _model_of(path: Path) -> str:
    """A hub's files are `MODEL/ROUND-MODEL.csv`, where the round is usually a date. Parquet may name its codec."""
    stem, folder = re.sub(r"\.(snappy|gz|gzip|brotli|zstd|lz4|lzo|bz2)$", "", path.stem), path.absolute().parent.name
    return folder if "-" in folder and stem.endswith(f"-{folder}") else re.sub(r"^\d{4}-\d\d-\d\d-(?=.)", "", stem)


def _with_horizon(cells: pl.DataFrame) -> pl.DataFrame:
    """The older hubs put it in the target's name, and take a forecast of Sunday or Monday for the same round."""
    if "horizon" in cells.columns or TARGET not in cells.columns or not cells[TARGET].str.contains(_AHEAD).all():
        return cells
    target = pl.col(TARGET)
    return cells.drop("origin", strict=False).with_columns(
        target.str.replace(_AHEAD, "${2} "), horizon=target.str.extract(_AHEAD).cast(pl.Float64)
    )


def named_steps(cells: pl.DataFrame) -> tuple[pl.Series, pl.Series]:
    """Whether each row's target is named for weeks, and for days."""
    targets = cells[TARGET] if TARGET in cells.columns else pl.Series([""] * len(cells))
    is_weekly, is_daily = (
        targets.str.contains(rf"(?i)(\b|_)({words})(\b|_)") for words in ("wk|week|weekly", "day|daily")
    )
    return is_weekly, is_daily


def _step_days(cells: pl.DataFrame) -> pl.Series:
    """The length of a step ahead, which only the target's name can tell."""
    is_weekly, is_daily = named_steps(cells)
    if (is_weekly == is_daily).any():
        raise Refusal("error.no_end_date")
    return 1 + 6 * is_weekly.cast(pl.Int64)


def _kept(cells: pl.DataFrame, table: Table, columns: dict[str, Column], where: Sequence[str]) -> pl.DataFrame:
    for text in where:
        if table.has(column_in(text)):
            condition = parse_condition(text, table)
            name = next(name for name, column in columns.items() if column is condition.column)
            cells = cells.filter(pl.col(name).is_in(list(condition.matching(first_rows(cells, name), DateStyle()))))
    return cells


def _numbers(cells: pl.DataFrame, name: str, column: Column, table: Table) -> pl.Series:
    numbers = read_numbers(cells, replace(column, key=name), table, None)
    if numbers.has_nulls():
        raise Refusal("error.number_needed", column=column.name, row=cells.filter(numbers.is_null())[ROW][0])
    return numbers


def as_code(text: pl.Expr) -> pl.Expr:
    """A spreadsheet or a data frame turns the code 01 into 1, so the two must match."""
    return text.str.replace(r"^0+(\d+)$", "$1")


def _check_order(rows: pl.DataFrame, keys: list[str]) -> None:
    is_same = pl.all_horizontal(pl.col(name) == pl.col(name).shift() for name in ("model", *keys))
    value, level = pl.col("value"), pl.col("level")
    rows = rows.with_columns(is_same=is_same, lower_level=level.shift(), lower_value=value.shift()).filter("is_same")
    for code, is_faulty in (
        ("error.repeated_quantile", level == pl.col("lower_level")),
        ("error.crossing", value < pl.col("lower_value") - _ROUNDING * (1 + value.abs())),
    ):
        if len(faulty := rows.filter(is_faulty)):
            first = faulty.row(0, named=True)
            what = [first[key] for key in keys if key.startswith(TASK) and not is_missing(first[key])]
            with concerning(first["file"]):
                raise Refusal(code, **first, n=faulty.n_unique(["model", *keys]), what=what, day=to_date(first["date"]))
