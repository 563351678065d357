"""What the user asks of a file."""

from dataclasses import dataclass, field
from typing import Literal

from fangyi.data.calendar import Step
from fangyi.data.cells.date_choice import DateStyle
from fangyi.data.files.source import FileStyle

Kind = Literal["count", "share", "level"]


@dataclass(frozen=True)
class Request:
    date: tuple[str, ...] = ()
    count: tuple[str, ...] = ()
    by: tuple[str, ...] = ()
    where: tuple[str, ...] = ()
    merged: tuple[tuple[tuple[str, ...], str], ...] = ()
    """Groups of `by`, each with the name of the place that it is to be counted under."""
    details: tuple[tuple[str, str], ...] = ()
    """Options such as `age`, each with a column that is kept beside the cases, and makes no series."""
    imported: str | None = None
    reported: str | None = None
    as_of: int | None = None
    covariates: tuple[str, ...] = ()
    out_of: tuple[str, ...] = ()
    population: str | None = None
    """The column of people at risk."""
    kinds: tuple[str, ...] = ()
    """Each is `count` or `level`, perhaps after `COL=`."""
    vintage: str | None = None
    holds_back_late: bool = False
    """Set aside the last days where the file's report dates show them to be incomplete."""
    is_nowcast: bool = True
    """Whether the command allows for late reports itself, given their dates."""
    takes_measures: bool = True
    """Whether it takes shares and levels, and quarters and years."""
    takes_all_counts: bool = False
    """Whether, unless some are named, every column of amounts is a series. One with decimals is then a level."""
    line_list: bool = False
    cumulative: bool = False
    new_cases: bool = False
    identifier: str | None = None
    may_repair: bool = True
    zeros: tuple[str, ...] = ()
    """Cells that mean no case, where an agency's layout says so."""
    is_said_to_run: bool = False
    """Whether the layout is one that an agency fills with running totals."""
    is_check_up: bool = False
    """Whether the reading is itself the answer, and no model is to follow."""
    start: int | None = None
    end: int | None = None
    every: Step | None = None
    absent: Literal["zero", "unknown"] | None = None
    today: int = 0
    """The date of the run."""
    is_one_of_several: bool = False
    """With several files, each uses those of the named columns that it has."""
    decimal: str | None = None
    dates: DateStyle = field(default_factory=DateStyle)
    file: FileStyle = field(default_factory=FileStyle)
