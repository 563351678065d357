"""The counts in a tally, as numbers, summed by series and date."""

import re
from dataclasses import dataclass

import polars as pl

from fangyi.core.notes import Note, Refusal
from fangyi.core.text import fold
from fangyi.data import limits
from fangyi.data.cells.names import NO, YES, is_missing, spellings_of
from fangyi.data.cells.numbers import decimal_mark, is_number, is_suppressed, number
from fangyi.data.files.table import ROW, Column, Table
from fangyi.data.layout.filters import Condition
from fangyi.data.layout.reported import REPORTED
from fangyi.data.layout.roles import Roles
from fangyi.data.layout.tally import DAY, ROWS, first_rows
from fangyi.data.request import Request

BLANK_GROUP = "(blank)"
_LARGEST_COUNT = 10**12
_SENTINELS = [-999.0, -9999.0]
_YES = YES | {"imported", "import", "境外", "境外移入"}
_NO = NO | {"local", "domestic", "indigenous", "本土"}


@dataclass(frozen=True)
class Amounts:
    frame: pl.DataFrame
    """Sorted by `series` and `DAY`, with `count` (null where unknown), `imported`, and the `ROWS` that had a count."""
    covariates: list[str]
    """The further columns of `frame` that hold each covariate's mean."""
    names: list[str]
    notes: list[Note]
    arrivals: pl.DataFrame | None
    """`series`, `DAY`, `REPORTED` and `count`, where rows have report dates."""


def sum_amounts(frame: pl.DataFrame, table: Table, roles: Roles, request: Request) -> Amounts:
    notes: list[Note] = []
    frame, groups = _numbered_groups(frame, roles.by, notes)
    limits.check("series", len(groups) * max(1, len(roles.counts)))
    frame, is_extra = _with_imported(frame, table, roles, request, notes)
    covariates = {
        f"covariate {at}": read_numbers(frame, column, table, request.decimal)
        for at, column in enumerate(roles.covariates)
    }
    frame = frame.with_columns(**covariates)
    index = ["series", DAY, ROW, ROWS, "imported", *covariates, *([REPORTED] if roles.reported else [])]
    if roles.counts:
        position = {column.key: position for position, column in enumerate(roles.counts)}
        frame = frame.unpivot(list(position), index=index, variable_name="column", value_name="text")
        frame = frame.with_columns(pl.col("series") * len(position) + pl.col("column").replace_strict(position))
        frame = frame.with_columns(count=read_counts(frame, table, request.decimal, notes))
    else:
        frame = frame.select(*index, count=pl.lit(1.0))
    count, imported = pl.col("count"), pl.col("imported")
    frame = frame.with_columns(count=count + imported) if is_extra else frame.with_columns(imported=count * imported)

    rows, is_known = pl.col(ROWS), count.is_not_null()
    # The people at risk add up over a date's rows of counts. In a line list each row repeats them.
    added = list(covariates)[-1:] if request.has_population and roles.counts else []
    summed = frame.group_by("series", DAY).agg(
        count=(count * rows).sum(),
        imported=(imported * rows * is_known).sum(),
        unknown=(rows * ~is_known).sum(),
        **{ROWS: (rows * is_known).sum()},
        **{
            key: (pl.col(key) * rows).sort().sum() / (1 if key in added else (pl.col(key).is_not_null() * rows).sum())
            for key in covariates
        },
    )
    partial = summed.filter((pl.col("unknown") > 0) & (rows > 0)).height
    if partial:
        notes.append(Note("warning.partial_sums", n=partial))
    summed = summed.with_columns(count=pl.when(rows > 0).then(count)).sort("series", DAY)

    labels = [column.name for column in roles.counts] or ["cases"]
    names = [
        " / ".join([*group, *([label] if len(labels) > 1 or not group else [])]) for group in groups for label in labels
    ]
    arrivals = frame.group_by("series", DAY, REPORTED).agg(count=(count * rows).sum()) if roles.reported else None
    return Amounts(summed, list(covariates), names, notes, arrivals)


def read_counts(frame: pl.DataFrame, table: Table, decimal: str | None, notes: list[Note]) -> pl.Series:
    """The numbers in `text`, whose `column` holds the key that each came from. Null where missing or suppressed."""
    plain = frame["text"].cast(pl.Int64, strict=False).cast(pl.Float64)
    plain = plain.replace(_SENTINELS, None)
    others = frame.filter(plain.is_null() | (plain.abs() > _LARGEST_COUNT))
    rows = first_rows(others, "text")
    # A stored number never ends in a zero after its point, so 1.250 in a workbook was typed as text.
    if decimal is None and (table.separator or any(re.search(r"\.\d*0$|\..*\.", text) for text in rows)):
        decimal = decimal_mark(rows, len(others) < len(frame), table.separator)
    values: dict[str, float | None] = {}
    for text, row in rows.items():
        value = number(text, decimal or ".")
        is_unknown = is_missing(text) or is_suppressed(text)
        is_whole = value is not None and abs(value - round(value)) < 1e-6
        if not is_unknown and not (is_whole and abs(value or 0) <= _LARGEST_COUNT):
            key = others.filter(pl.col("text") == text).sort(ROW)["column"][0]
            name = next(column.name for column in table.columns if column.key == key)
            if not is_whole and is_number(text.rstrip("%％")):
                raise Refusal("error.fractional_count", column=name, row=row, value=text)
            raise Refusal("error.bad_count", column=name, row=row, value=text)
        values[text] = None if value is None or is_unknown else float(round(value))
    if decimal == "," and any("." in text for text, value in values.items() if value is not None):
        notes.append(Note("note.thousands_point"))
    for code, test in (("warning.suppressed", is_suppressed), ("note.missing_counts", is_missing)):
        found = others.filter(pl.col("text").is_in([text for text in rows if test(text)])).sort(ROW)
        if len(found):
            notes.append(Note(code, n=found[ROWS].sum(), row=found[ROW][0], value=found["text"][0]))
    return (
        plain.fill_null(frame["text"].replace_strict(values, default=None, return_dtype=pl.Float64))
        if values
        else plain
    )


def read_numbers(frame: pl.DataFrame, column: Column, table: Table, decimal: str | None) -> pl.Series:
    """A column of measurements, which need not be whole. Null where missing."""
    plain = frame[column.key].cast(pl.Float64, strict=False)
    if decimal != "," and not plain.has_nulls() and plain.is_finite().all():
        return plain.replace(_SENTINELS, None)
    rows = first_rows(frame, column.key)
    decimal = decimal or (decimal_mark(rows, False, table.separator) if any("," in text for text in rows) else None)
    values = {}
    for text, row in rows.items():
        values[text] = None if is_missing(text) else number(text.rstrip("%％"), decimal or ".")
        if values[text] is None and not is_missing(text):
            raise Refusal("error.bad_number", column=column.name, row=row, value=text)
    return frame[column.key].replace_strict(values, return_dtype=pl.Float64).replace(_SENTINELS, None)


def _numbered_groups(
    frame: pl.DataFrame, by: list[Column], notes: list[Note]
) -> tuple[pl.DataFrame, list[tuple[str, ...]]]:
    """Number the groups in `series`, in order of name. Spellings of one name are merged under the commonest."""
    if not by:
        return frame.with_columns(series=pl.lit(0, pl.Int64)), [()]
    labels = []
    for column in by:
        counted = frame.group_by(column.key).agg(pl.col(ROWS).sum()).sort(column.key)
        limits.check("series", len(counted) // 2)
        spellings = spellings_of(counted.iter_rows(), notes)
        shown = {key: variants.most_common(1)[0][0] or BLANK_GROUP for key, variants in spellings.items()}
        if "" in spellings:
            notes.append(Note("note.blank_group", n=spellings[""].total(), column=column.name, name=BLANK_GROUP))
        mapping = {text: shown[fold(text)] for text in counted[column.key]}
        labels.append(pl.col(column.key).replace_strict(mapping).alias(f"by {column.key}"))
    frame = frame.with_columns(labels)
    keys = [f"by {column.key}" for column in by]
    groups = frame.select(keys).unique().sort(keys)
    numbered = groups.with_row_index("series").with_columns(pl.col("series").cast(pl.Int64))
    return frame.join(numbered, on=keys), groups.rows()


def _with_imported(
    frame: pl.DataFrame, table: Table, roles: Roles, request: Request, notes: list[Note]
) -> tuple[pl.DataFrame, bool]:
    """Add `imported`: 1 or 0 for each row, or, where the second result is true, a count beside the local one."""
    imported = roles.imported
    if imported is None:
        return frame.with_columns(imported=pl.lit(0.0)), False
    column = imported.column if isinstance(imported, Condition) else imported
    values = first_rows(frame, column.key)
    if isinstance(imported, Condition):
        marked = imported.matching(values, request.dates)
        if not marked:
            notes.append(Note("warning.none_imported", condition=imported.text, known=list(filter(None, values))))
    else:
        known = {text: fold(text).removesuffix(".0") for text in values if not is_missing(text)}
        is_flag = set(known.values()) <= _YES | _NO
        if roles.counts and all(map(is_number, known)) and not (is_flag and _flags_rows(frame, column)):
            return _with_imported_counts(frame, table, roles, column, request, notes)
        if not is_flag:
            value = next(text for text, key in known.items() if key not in _YES | _NO)
            raise Refusal("error.imported_values", column=column.name, row=values[value], value=value)
        marked = {text for text, key in known.items() if key in _YES}
    is_marked = pl.col(column.key).is_in(list(marked))
    notes.append(Note("note.imported_rows", n=frame.filter(is_marked)[ROWS].sum(), column=column.name))
    return frame.with_columns(imported=is_marked.cast(pl.Float64)), False


def _flags_rows(frame: pl.DataFrame, column: Column) -> bool:
    """Whether 0 and 1 beside a count mark rows, not cases: they do where a date has rows of both kinds."""
    per_date = frame.group_by("series", DAY).agg(pl.col(column.key).n_unique())
    return bool((per_date[column.key] > 1).any()) or fold(column.name).startswith(("is", "是否"))


def _with_imported_counts(
    frame: pl.DataFrame, table: Table, roles: Roles, column: Column, request: Request, notes: list[Note]
) -> tuple[pl.DataFrame, bool]:
    if len(roles.counts) > 1:
        raise Refusal("error.imported_wide")
    cells = frame.select(ROW, ROWS, text=pl.col(column.key), column=pl.lit(column.key))
    counts = read_counts(cells, table, request.decimal, notes).fill_null(0.0)
    notes.append(Note("note.imported_counts", column=column.name, local=roles.counts[0].name))
    return frame.with_columns(imported=counts), True
