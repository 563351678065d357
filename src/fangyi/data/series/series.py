"""Counts over time: the one shape that every analysis starts from."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from fangyi.core.notes import Note
from fangyi.data.calendar import Days, Step

if TYPE_CHECKING:
    from fangyi.data.reported_counts import ReportedCounts

Counts = NDArray[np.float64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Arrivals:
    """When cases were reported: `counts` of them happened on `days` and became known on `reported`."""

    days: Days
    reported: Days
    counts: Counts


@dataclass(frozen=True, eq=False)
class Series:
    """One count per consecutive period."""

    name: str
    step: Step
    edges: Days
    """The first day of each period, and of the one after the last."""
    counts: Counts
    """Whole numbers, imported cases included; NaN where the file gives none."""
    first: Days
    days: Days
    """Each count covers `days` days from `first`: more than its period for a batch, fewer for part of one, and none
    where the count is unknown or says nothing because its cases come in a later batch."""
    provisional: Flags
    imported: Counts | None = None
    is_total: bool = False
    """Whether it is the sum of other series in the same file."""
    arrivals: Arrivals | None = None
    covariates: Counts | None = None
    """A row for each, with its mean in each period."""

    @classmethod
    def of(cls, name: str, step: Step, edges: Days, counts: Counts, imported: Counts | None = None) -> "Series":
        """A series in which each known count covers just its own period."""
        days = np.where(np.isnan(counts), 0, np.diff(edges))
        return cls(name, step, edges, counts, edges[:-1], days, np.zeros(len(counts), bool), imported)

    @property
    def dates(self) -> Days:
        return self.edges[:-1]

    @property
    def middles(self) -> Days:
        return (self.dates + self.edges[1:] - 1) // 2

    @property
    def total(self) -> int:
        return int(np.nansum(self.counts))

    @property
    def batches(self) -> Flags:
        return (self.days > 0) & (self.first < self.dates)

    def awaiting_batch(self) -> Flags:
        """The periods whose cases are counted in a later one."""
        upcoming = np.where(self.days > 0, self.first, self.edges[-1])
        awaiting: Flags = (self.days == 0) & (np.minimum.accumulate(upcoming[::-1])[::-1] <= self.dates)
        return awaiting

    def between(self, start: int, stop: int) -> "Series":
        """The periods at positions `start` up to `stop`."""
        kept = slice(start, stop)
        return Series(
            self.name,
            self.step,
            self.edges[start : stop + 1],
            self.counts[kept],
            self.first[kept],
            self.days[kept],
            self.provisional[kept],
            None if self.imported is None else self.imported[kept],
            self.is_total,
            self.arrivals,
            None if self.covariates is None else self.covariates[:, kept],
        )


@dataclass(frozen=True, eq=False)
class Incidence:
    sources: list[str]
    series: list[Series]
    notes: list[Note] = field(default_factory=list)
    """How the file was read, and what was left out or corrected."""
    by_onset: bool = False
    """Whether cases are dated by onset, so that the latest days will still grow as reports come in."""
    date_column: str = "date"
    columns: tuple[str, ...] = ()
    """Every name that the file's columns answer to."""
    as_of: int | None = None
    """The day up to which reports are known, where cases have report dates."""
    additive: bool = True
    """Whether a total of the series means anything: regions add up, but cases and deaths do not."""
    filed: "ReportedCounts | None" = None
    """What the series were made from, where there is one file."""
