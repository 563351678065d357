"""A file's series as they were known at each vintage, with the revisions that were then to be expected."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fangyi.data.dataset import Dataset
from fangyi.data.series.series import Series
from fangyi.epi.arrays import Floats
from fangyi.forecasting.models.revisions import usual_revisions
from fangyi.forecasting.panels import Panel, panels_of

# How many of the last periods are allowed for, and how many vintages are learnt from.
_AGES = {"day": 21, "week": 5, "month": 3, "quarter": 2, "year": 2}
_REMEMBERED = 40


@dataclass(frozen=True, eq=False)
class _Vintage:
    series: Sequence[Series]
    delay: int
    """The days from the end of its last period to its own date."""


class Vintages:
    """Called with the last day of a period, it gives the series of the first vintage that held that period."""

    def __init__(self, datasets: Sequence[tuple[int, Dataset]]) -> None:
        """Each comes with its date, in order."""
        self._by_end: dict[int, list[_Vintage]] = {}
        self._tails: dict[tuple[int, int, tuple[str, ...]], Floats] = {}
        for day, dataset in datasets:
            for end in {int(panel.edges[-1]) - 1 for panel in panels_in(dataset)}:
                self._by_end.setdefault(end, []).append(_Vintage(dataset.series, day - end))
        self._latest = datasets[-1]

    @property
    def ends(self) -> list[int]:
        return sorted(self._by_end)

    def __call__(self, day: int) -> Sequence[Series]:
        if day not in self._by_end:
            return []
        first = self._by_end[day][0]
        return self._revised(first.series, day + first.delay)

    def today(self) -> list[Series]:
        day, dataset = self._latest
        return self._revised(dataset.series, day)

    def _revised(self, all_series: Sequence[Series], today: int) -> list[Series]:
        named = {series.name: series for series in all_series}
        for panel in panels_of(all_series, max(int(series.edges[-1]) for series in all_series), None, False):
            for name, means, sds in zip(panel.names, *self._usual(panel, all_series, today), strict=True):
                named[name] = _with_revisions(named[name], panel, means, sds)
        return list(named.values())

    def _usual(self, panel: Panel, all_series: Sequence[Series], today: int) -> tuple[Floats, Floats]:
        ends, history = panel.edges[1:] - 1, panel.history(all_series)
        periods, tails = [], []
        for period in np.flatnonzero(np.isin(ends[:-1], self.ends))[-_REMEMBERED:]:
            end = int(ends[period])
            # Where a period has several vintages, the one to learn from is as fresh as today's.
            vintage = min(self._by_end[end], key=lambda vintage: abs(vintage.delay - (today - ends[-1])))
            if end + vintage.delay < today:
                periods.append(period)
                tails.append(self._tail(panel.until(int(panel.edges[period])), vintage))
        earlier = np.array(tails).reshape(len(tails), len(panel.names), _AGES[panel.step])
        return usual_revisions(history.as_counts(earlier), np.array(periods, np.int64), history.counts)

    def _tail(self, panel: Panel, vintage: _Vintage) -> Floats:
        """By series and age."""
        key, ages = (panel.last, vintage.delay, tuple(panel.names)), _AGES[panel.step]
        if key not in self._tails:
            values = np.pad(panel.values(vintage.series), ((0, 0), (ages, 0)), constant_values=np.nan)
            self._tails[key] = values[:, : -ages - 1 : -1].copy()
        return self._tails[key]


def panels_in(dataset: Dataset, holidays: str | None = None, as_filed: bool = False) -> list[Panel]:
    assert dataset.reported is not None
    return panels_of(dataset.series, dataset.reported.open_from, holidays, as_filed)


def _with_revisions(series: Series, panel: Panel, means: Floats, sds: Floats) -> Series:
    edges = panel.edges
    ages = len(edges) - 1 - np.searchsorted(edges, series.middles, "right")
    is_recent, ages = (ages >= 0) & (ages < len(means)), np.clip(ages, 0, len(means) - 1)
    raised = np.exp(means[ages] * is_recent)
    counts = series.counts * raised
    if series.kind == "share" and series.denominator is not None:
        counts = np.minimum(counts, series.denominator)
    return replace(series, counts=counts, lateness=sds[ages] * is_recent, raised=raised)
