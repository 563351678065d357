"""The roles of the columns in a file of series: as asked, or found where only one reading is possible."""

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from fangyi.core.notes import Choice, Note, Refusal
from fangyi.core.text import fold
from fangyi.data.cells.names import suggests
from fangyi.data.files.table import Column, Table
from fangyi.data.layout.count_column import count_column
from fangyi.data.layout.date_columns import ends_its_numbered_week, ends_its_week
from fangyi.data.layout.filters import Condition, column_in, parse_condition
from fangyi.data.layout.finder import RoleFinder, is_label, is_numeric, is_whole
from fangyi.data.layout.sample import Sample
from fangyi.data.request import Kind, Request


@dataclass(frozen=True)
class Roles:
    date: list[Column]
    """One column, or a year and then a week or month, and perhaps a day."""
    counts: list[Column]
    """Empty for a line list."""
    by: list[Column]
    where: list[Condition]
    imported: Column | Condition | None
    reported: Column | None = None
    covariates: tuple[Column, ...] = ()
    vintage: Column | None = None
    denominators: Mapping[Column | None, Column] = field(default_factory=dict)
    """By column of counts, which a line list lacks."""
    kinds: Mapping[Column, Kind] = field(default_factory=dict)
    """Of those that hold shares or levels."""
    identifier: Column | None = None
    across: Sequence[Column] = ()
    """The columns that tell apart the rows that are added up, where those rows are to be looked at."""
    ends_week: bool = False
    """Whether a week is dated by its last day."""
    doubts: Sequence[Note] = ()
    details: Mapping[str, Column] = field(default_factory=dict)
    """By option, as `Request.details`."""

    @property
    def used(self) -> list[Column]:
        imported = self.imported.column if isinstance(self.imported, Condition) else self.imported
        columns = [
            *self.date,
            *self.counts,
            *self.by,
            *(condition.column for condition in self.where),
            imported,
            self.reported,
            *self.covariates,
            *self.denominators.values(),
            self.identifier,
            *self.across,
            *self.details.values(),
        ]
        return list({column.key: column for column in columns if column}.values())


def assign_roles(table: Table, request: Request) -> Roles:
    finder = RoleFinder(table, request.dates)

    def is_here(name: str) -> bool:
        return table.has(name) or not request.is_one_of_several

    def named(names: Iterable[str], option: str) -> list[Column]:
        return finder.named([name for name in names if is_here(name)], option)

    date, counts, by = named(request.date, "--date"), named(request.count, "--count"), named(request.by, "--by")
    where = [parse_condition(text, table) for text in request.where if is_here(column_in(text))]
    reported = finder.column((), request.reported, "--reported")
    vintage = finder.column((), request.vintage, "--vintage")
    identifier = finder.column((), request.identifier, "--id")
    population = finder.column((), request.population, "--population")
    covariates, out_of = named(request.covariates, "--covariate"), named(request.out_of, "--out-of")
    imported = _imported(table, request.imported)
    details = {option: table.column(name, f"--{option}") for option, name in request.details}
    usual_kind, own_kinds = _kinds(request.kinds)
    kinds = {column: kind for name, kind in own_kinds.items() for column in named([name], "--kind")}
    takes_all = request.takes_all_counts and not (counts or by or request.line_list)
    counts = counts or list(kinds)

    if len(date) > 3:
        raise Refusal("error.date_parts")
    finder.take(*counts, *covariates, *out_of, *filter(is_numeric, details.values()))
    date = date or _only_date(finder, by)
    if reported in date:
        raise Refusal("error.same_dates")
    if request.line_list and (counts or request.cumulative):
        raise Refusal("error.conflict", option="--line-list", other="--count" if counts else "--cumulative")
    finder.take(*Roles(date, [], by, [], imported).used)
    doubts: list[Note] = []
    if takes_all:
        found = [column for column in finder.amounts() if not suggests("denominator", *column.names)]
        counts = [column for column in table.columns if column in (*counts, *found)]
    for column in counts if request.takes_all_counts else ():
        if not is_whole(column):
            kinds.setdefault(column, "level")
    if not counts and not request.line_list and usual_kind == "level":
        counts = _only_level(finder)
    elif not counts and not request.line_list:
        needs_count = bool(request.cumulative or request.new_cases or request.out_of)
        keys = [*by, *(column for column in (reported, vintage) if column)]
        counted = count_column(
            Sample(table, date, request.dates, may_lengthen=True), finder.free, date, keys, needs_count
        )
        counts, doubts = counted.columns, counted.doubts
        if request.cumulative and not counts:
            raise Refusal("error.cumulative_line_list")
    if stray := [column for column in kinds if column not in counts]:
        raise Refusal("error.needs", option=f"--kind {stray[0].name}=…", other=f"--count {stray[0].name}")
    levels = [column for column in counts if kinds.get(column, usual_kind) == "level"]
    for column in counts:
        if column in date or column in by or column is imported:
            raise Refusal("error.two_roles", column=column.name)
        if column not in levels and suggests("rate", column.name):
            raise Refusal("error.rate_name", column=column.name)
    others: dict[str, Sequence[Column | None]] = {"--covariate": covariates, "--out-of": out_of}
    others |= {f"--{option}": [column] for option, column in details.items() if column not in by}
    for option, columns in (
        others | {"--vintage": [vintage], "--population": [population], "--id": [identifier]}
    ).items():
        if taken := [column for column in (*date, *counts, *by) if column in columns]:
            raise Refusal("error.taken_column", column=taken[0].name, option=option)
    numerators = [column for column in counts if column not in levels]
    # Streams seldom share a denominator, so each of theirs serves one, in order.
    shares = _shares(numerators[: len(out_of)] if request.takes_all_counts else numerators, out_of)
    kinds = {column: "share" if column in shares else "level" for column in (*levels, *shares)}
    denominators: dict[Column | None, Column] = dict(shares.items())
    if population:
        denominators = dict.fromkeys(counts if counts else (None,), population)
    roles = Roles(date, counts, by, where, imported, reported, tuple(covariates), vintage, denominators, kinds)
    ends_week = suggests("ending", *date[0].names) or (len(date) == 1 and _ends_week(date[0], finder, request))
    return replace(roles, identifier=identifier, ends_week=ends_week, doubts=doubts, details=details)


def _ends_week(date: Column, finder: RoleFinder, request: Request) -> bool:
    if (dated := finder.holding_dates()) and ends_its_week(date, dated, request.dates):
        return True
    numbered = [column for column in finder.free[:50] if suggests("week", *column.names)]
    return bool(numbered) and ends_its_numbered_week(date, numbered, request.dates)


def _imported(table: Table, text: str | None) -> Column | Condition | None:
    if text is None:
        return None
    is_condition = not table.has(text) and re.search("[=<>]", text)
    return parse_condition(text, table, "--imported") if is_condition else table.column(text, "--imported")


def _kinds(texts: Sequence[str]) -> tuple[Kind, dict[str, Kind]]:
    """That of every column, and those of the named ones."""
    kinds: dict[str, Kind] = {}
    for text in texts:
        name, _, word = text.rpartition("=")
        if fold(word) not in ("count", "level"):
            raise Refusal("error.choice", option="--kind", value=text, choices=("count", "level", "COL=level"))
        kinds[name] = "level" if fold(word) == "level" else "count"
    return kinds.pop("", "count"), kinds


def _shares(counts: list[Column], out_of: list[Column]) -> dict[Column, Column]:
    """One denominator serves every count, or each has its own, in order."""
    if out_of and not counts:
        raise Refusal("error.no_numerator", column=out_of[0].name)
    if len(out_of) not in (0, 1, len(counts)):
        raise Refusal("error.denominators", counts=len(counts), n=len(out_of))
    return dict(zip(counts, itertools.cycle(out_of), strict=False))


def _only_date(finder: RoleFinder, by: list[Column]) -> list[Column]:
    ways = finder.dates(by)
    if len(ways) > 1:
        names = [way[0].name for way in ways]
        raise Refusal("error.which_date", known=names, choices=tuple(Choice(("date", name)) for name in names))
    if not ways:
        raise Refusal("error.no_date", known=[column.name for column in finder.free])
    return ways[0]


def _only_level(finder: RoleFinder) -> list[Column]:
    amounts = finder.amounts()
    if len(amounts) > 1:
        names = [column.name for column in amounts]
        raise Refusal("error.which_count", known=names, choices=tuple(Choice(("count", name)) for name in names))
    if not amounts:
        raise Refusal("error.needs", option="--kind level", other="--count")
    return amounts


def describing(table: Table, roles: Roles) -> list[Column]:
    """The columns of names or codes that tell rows apart but are not grouped by."""
    taken = [*roles.date, *roles.counts, *roles.by, *roles.covariates, *roles.denominators.values()]
    others = [column for column in table.columns[:50] if column not in (*taken, roles.reported, roles.vintage)]
    return [column for column in others if not is_numeric(column) or is_label(column)]
