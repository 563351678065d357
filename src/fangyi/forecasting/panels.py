"""From series as they were read to the histories that forecast models take."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fangyi.data import calendar
from fangyi.data.calendar import Step
from fangyi.data.request import Kind
from fangyi.data.series.series import Series, runs
from fangyi.epi.arrays import Floats, Ints
from fangyi.epi.effects import closure_days
from fangyi.forecasting.models.history import LONGEST_GAP, LONGEST_HORIZON, STRIDE, History
from fangyi.forecasting.models.scale import Scale
from fangyi.forecasting.models.windows import mean
from fangyi.forecasting.replay import Past
from fangyi.growth import epidemic_of

# A period is scaled up to its full length if its count covers this share of its days, and is otherwise unknown.
_ENOUGH_DAYS = 0.8
# More series than this add nothing to what is pooled, and take memory.
_MOST_SERIES = 100


@dataclass(frozen=True, eq=False)
class Panel:
    """Series that share a calendar, and so are forecast together."""

    names: list[str]
    step: Step
    start: int
    last: int
    """The first day of the period from which the present forecast is made."""
    holidays: str | None = None
    as_filed: bool = False
    """Whether zeros and batches are taken at face value, as in a closed group."""
    kind: Kind = "count"
    signal: Floats | None = None
    """By series and period, for as many periods as the panel first had."""

    @property
    def edges(self) -> calendar.Days:
        return calendar.edges(self.step, self.start, self.last)

    def dates(self, ahead: int) -> calendar.Days:
        """The first day of each period, and of `ahead` more."""
        return History(self.step, self.start, np.empty((0, len(self.edges) - 1))).edges(ahead)[:-1]

    def until(self, last: int) -> "Panel":
        return replace(self, last=last)

    def replayed(self, past: Past, origins: Ints) -> list[History]:
        edges = self.edges
        return [self.until(int(edges[origin])).history(past(int(edges[origin + 1]) - 1)) for origin in origins]

    def counted_ahead(self, series: Sequence[Series]) -> Floats:
        """The cases that each series has already in the period after the last."""
        if self.kind != "count":
            return np.zeros(len(self.names))
        return np.rint(
            np.nan_to_num(
                self._laid(series, _filed_counts if self.as_filed else _counts_within)[:, len(self.edges) - 1]
            )
        )

    def covariates(self, all_series: Sequence[Series]) -> Floats:
        """By covariate, series and period, on into the future."""
        width = max((len(series.covariates) for series in all_series if series.covariates is not None), default=0)
        return np.array([self._laid(all_series, partial(_covariate, at)) for at in range(width)])

    def _laid(self, all_series: Sequence[Series], values_of: Callable[[Series], Floats]) -> Floats:
        edges, rows = self._far_edges, {name: at for at, name in enumerate(self.names)}
        laid = np.full((len(rows), len(edges) - 1), np.nan)
        for series in all_series:
            if series.name in rows and series.step == self.step:
                period = np.searchsorted(edges, series.middles, "right") - 1
                inside = (period >= 0) & (period < len(edges) - 1)
                laid[rows[series.name], period[inside]] = values_of(series)[inside]
        return laid

    @property
    def _far_edges(self) -> calendar.Days:
        return self.dates(LONGEST_HORIZON[self.step] + LONGEST_GAP[self.step] + 1)

    def values(self, series: Sequence[Series]) -> Floats:
        """By series and period: the counts, shares or levels."""
        return self._laid(series, _filed_counts if self.as_filed else period_counts)[:, : len(self.edges) - 1]

    def outcomes(self, series: Sequence[Series], origins: Ints, horizon: int) -> Floats:
        """By origin, series and step ahead: the counts, shares or levels that followed."""
        values = self.history(series).counts if self.kind == "count" else self.values(series)
        return History(self.step, self.start, values).outcomes(origins, horizon)

    def history(self, series: Sequence[Series], with_foresight: bool = False) -> History:
        """Of those of `series` that belong here. With foresight, covariates run on as far as all are known."""
        size, edges, values = len(self.edges) - 1, self._far_edges, self.values(series)
        scale = None if self.kind == "count" else Scale.of(values, self.kind == "share")
        history = History(self.step, self.start, scale.counts(values) if scale else values, scale=scale)
        if self.signal is not None:
            history = replace(history, signal=self.signal[:, :size])
        if len(covariates := self.covariates(series)):
            is_known = ~np.isnan(covariates[:, :, size:]).any(axis=(0, 1)) & with_foresight
            history = replace(history, covariates=covariates[:, :, : size + np.logical_and.accumulate(is_known).sum()])
        if any(own.lateness is not None for own in series):
            lateness = np.nan_to_num(self._laid(series, _lateness)[:, :size])
            history = replace(history, lateness=mean(lateness, STRIDE[self.step]))
        if any(own.raised is not None for own in series):
            history = replace(history, raised=np.nan_to_num(self._laid(series, _raised)[:, :size], nan=1.0))
        if self.holidays:
            closed = closure_days(self.holidays, int(edges[0]), int(edges[-1]) - 1).astype(np.float64)
            if self.step != "day":
                # Every week has its weekend, so only long closures set one apart.
                closed[:, 0] = 0
                closed[:, 2] *= np.convolve(closed[:, 1], np.ones(6))[: len(closed)] > 0
            history = replace(
                history, closures=np.add.reduceat(closed, edges[:-1] - edges[0]) / np.diff(edges)[:, None]
            )
            history = _without_first_closure(history)
        return history


def panels_of(all_series: Sequence[Series], open_from: int, holidays: str | None, as_filed: bool) -> list[Panel]:
    """A forecast starts after the last period with a count, or with it if it is an unfinished week or month."""
    groups: dict[tuple[Step, int, Kind], list[Series]] = {}
    for series in all_series:
        weekday = int(series.edges[-1]) % 7 if series.step == "week" else 0
        groups.setdefault((series.step, weekday, series.kind), []).append(series)
    panels = []
    for (step, weekday, kind), group in groups.items():
        start = min(int(member.edges[0]) for member in group)
        last = max(int(member.dates[~np.isnan(member.counts)].max(initial=start)) for member in group)
        if step == "week":
            # Where weeks start afresh each January, they slip against any grid. It is the latest that must fit it.
            start, last = (day + (weekday - day + 3) % 7 - 3 for day in (start, last))
        panel = Panel([member.name for member in group], step, start, last, holidays, as_filed, kind)
        is_open = step != "day" and last > start and panel.edges[-1] > open_from
        if is_open and all(np.isnan(period_counts(member)[member.dates == last]).all() for member in group):
            panel = panel.until(int(panel.edges[-3]))
        parts = -(-len(group) // _MOST_SERIES)
        panels += [replace(panel, names=list(map(str, names))) for names in np.array_split(panel.names, parts)]
    return panels


def _covariate(at: int, series: Series) -> Floats:
    assert series.covariates is not None
    values: Floats = series.covariates[at]
    return values


def _filed_counts(series: Series) -> Floats:
    return series.counts


def _counts_within(series: Series) -> Floats:
    """Of a batch, only the part that falls in its own period."""
    inside = np.clip((series.first + series.days - series.dates) / np.maximum(series.days, 1), 0, 1)
    return series.counts * np.where(series.batches, inside, 1.0)


def _lateness(series: Series) -> Floats:
    return np.zeros(len(series.counts)) if series.lateness is None else series.lateness


def _raised(series: Series) -> Floats:
    return np.ones(len(series.counts)) if series.raised is None else series.raised


def _without_first_closure(history: History) -> History:
    """What a long closure does is learnt once there are ordinary counts after it. Till then, its own say nothing."""
    assert history.closures is not None
    is_disturbed = history.closures[: history.size].sum(axis=1) > 0.3
    long = [(start, stop) for start, stop in runs(is_disturbed) if history.closures[start:stop, 1].any()]
    if len(long) != 1 or long[0][0] < 2 * STRIDE[history.step] or long[0][1] + 2 * STRIDE[history.step] < history.size:
        return history
    counts = history.counts.copy()
    counts[:, slice(*long[0])] = np.nan
    return replace(history, counts=counts)


def is_evened(series: Series) -> bool:
    """Whether its batches are shared among their days. Those after a closed weekend are a pattern of the week."""
    if not series.batches.any() or series.step != "day":
        return bool(series.batches.any())
    weekdays, is_waiting = calendar.weekday(series.dates), series.awaiting_batch()
    is_closed = np.bincount(weekdays, np.nan_to_num(series.counts) == 0, 7) >= 0.9 * np.bincount(weekdays, minlength=7)
    return bool(is_closed.sum() > 3 or is_closed[weekdays[is_waiting]].sum() < 0.85 * is_waiting.sum())


def period_counts(series: Series) -> Floats:
    """Each period's cases, with batches shared evenly among their days; NaN where too little of it is known."""
    if series.kind != "count":
        return np.where((series.days > 0) & ~series.provisional, series.values, np.nan)
    lengths = np.diff(series.edges)
    if not series.batches.any() and ((series.days == lengths) | (series.days == 0)).all():
        return np.where(series.days > 0, series.counts, np.nan)
    if series.batches.any() and not is_evened(series):
        return np.where(series.days > 0, series.counts, np.where(series.awaiting_batch(), 0.0, np.nan))
    epidemic = epidemic_of(replace(series, imported=None), as_filed=False)
    daily = np.full(max(epidemic.local.days, int(epidemic.last[-1]) + 1), np.nan)
    daily[: epidemic.local.days] = epidemic.local.daily()
    daily = daily[: epidemic.last[-1] + 1]
    covered = np.add.reduceat(1.0 * ~np.isnan(daily), epidemic.first) / lengths
    sums = np.add.reduceat(np.nan_to_num(daily), epidemic.first)
    return np.round(sums / np.where(covered >= _ENOUGH_DAYS, covered, np.nan), 6)
