"""One measure of one group over time."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fangyi.data.calendar import Days, Step
from fangyi.data.request import Kind

Counts = NDArray[np.float64]
Flags = NDArray[np.bool_]
_BY_PERIOD = ("counts", "first", "days", "provisional", "imported", "covariates", "denominator", "lateness", "raised")


@dataclass(frozen=True, eq=False)
class Arrivals:
    """When cases were reported: `counts` of them happened on `days` and became known on `reported`."""

    days: Days
    reported: Days
    counts: Counts


@dataclass(frozen=True, eq=False)
class Series:
    """A value for each consecutive period."""

    name: str
    """What it is called in the `series` column of a table. Nothing is read back from it."""
    step: Step
    edges: Days
    """The first day of each period, and of the one after the last."""
    counts: Counts
    """Cases, the imported included; or a share's numerator; or a level. NaN where the file gives none."""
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
    key: Mapping[str, str] = field(default_factory=dict)
    """Its value in each grouping column."""
    measure: str = "cases"
    """The column that it was read from."""
    kind: Kind = "count"
    denominator: Counts | None = None
    """What a share is out of; or the people at risk, for a count."""
    lateness: Counts | None = None
    """Where a nowcast has completed the counts: the SD of each one's logarithm."""
    raised: Counts | None = None
    """Where the counts have been given their usual revisions: by what factor."""

    @classmethod
    def of(cls, name: str, step: Step, edges: Days, counts: Counts, **more: Any) -> "Series":
        """A series in which each known count covers just its own period."""
        days = (edges[1:] - edges[:-1]) * ~np.isnan(counts)
        return cls(name, step, edges, counts, edges[:-1], days, np.zeros(len(counts), bool), **more)

    @property
    def dates(self) -> Days:
        return self.edges[:-1]

    @property
    def values(self) -> Counts:
        """The counts, the shares from 0 to 1, or the levels."""
        return self.counts if self.denominator is None or self.kind != "share" else self.counts / self.denominator

    @property
    def middles(self) -> Days:
        return (self.dates + self.edges[1:] - 1) // 2

    @cached_property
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
        arrays = {name: getattr(self, name) for name in _BY_PERIOD}
        kept = {name: values[..., start:stop] for name, values in arrays.items() if values is not None}
        return replace(self, edges=self.edges[start : stop + 1], **kept)


def runs(flags: Flags) -> list[tuple[int, int]]:
    """The start and stop of each stretch of true values."""
    padded = np.zeros(len(flags) + 2, bool)
    padded[1:-1] = flags
    changes = (padded[1:] != padded[:-1]).nonzero()[0]
    return list(zip(changes[::2].tolist(), changes[1::2].tolist(), strict=True))


def with_last_unfinished(series: Series, edge: int) -> Series:
    """Set aside the periods that run past `edge`: they hold only some of their cases."""
    unfinished = (series.edges[1:] > edge) & ~np.isnan(series.counts)
    return replace(series, days=np.where(unfinished, 0, series.days), provisional=series.provisional | unfinished)
