"""From counts as the file has them to counts that can be analysed, today or as they stood on an earlier day."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from fangyi.core.notes import Note, Refusal
from fangyi.data.calendar import day_number, to_date
from fangyi.data.repairs import batches, corrections
from fangyi.data.request import Request
from fangyi.data.series.coarser import coarsened
from fangyi.data.series.series import Arrivals, Series
from fangyi.data.totals import with_totals_marked

# Days of zeros after which nobody expects the counts to come.
_LONGEST_WAIT = 90


@dataclass(frozen=True, eq=False)
class ReportedCounts:
    series: list[Series]
    request: Request
    is_cumulative: bool
    as_of: int | None
    incomplete_from: int | None
    """The day from which cases are held back because their reports are still coming in."""

    @property
    def end(self) -> int:
        """The day after the last period that is asked for."""
        return max(int(one.edges[-1]) for one in _within(self.series, None, self.request.end, self._span))

    @property
    def open_from(self) -> int:
        """The first day that is not over, or that the file does not reach."""
        return min(self.end, day_number(date.today()), self.end if self.as_of is None else self.as_of + 1)

    @property
    def _span(self) -> tuple[date, date]:
        return to_date(min(one.dates[0] for one in self.series)), to_date(max(one.dates[-1] for one in self.series))

    def settled(self, notes: list[Note]) -> list[Series]:
        """New cases, with corrections made, and batches and unfinished periods marked."""
        request, span = self.request, self._span
        # The end is cut first, so that nothing after --to can change the result, and the start last, so that a
        # running total or a batch still has its past.
        series = _as_new_cases(_within(self.series, None, request.end, span), self.is_cumulative, notes)
        if self.as_of is not None:
            # A nowcast explains the low last counts, so they are not taken for a pause.
            series = _within(series, request.start, None, span)
            series = [one if one.step == "day" else batches.with_last_unfinished(one, self.as_of + 1) for one in series]
        else:
            series = _within([batches.with_batches(one) for one in series], request.start, None, span)
            series = _with_unfinished_marked(series, notes)
            _note_batches(series, notes)
        if self.incomplete_from is not None:
            series = [batches.with_last_unfinished(one, self.incomplete_from) for one in series]
        if request.every:
            series = [coarsened(one, request.every, request.dates.weeks or "mmwr") for one in series]
        return with_totals_marked(series)

    def on(self, day: int) -> "ReportedCounts":
        """The file as it would have been at the end of an earlier day."""
        held_back = None if self.incomplete_from is None else self.incomplete_from - (self.end - 1 - day)
        series = self.series if self.as_of is None else [_reported_by(one, day) for one in self.series]
        as_of = None if self.as_of is None else day
        return ReportedCounts(series, replace(self.request, end=day), self.is_cumulative, as_of, held_back)


def _reported_by(series: Series, day: int) -> Series:
    arrivals = series.arrivals
    assert arrivals is not None
    is_late = arrivals.reported > day
    period = np.clip(np.searchsorted(series.edges, arrivals.days, "right") - 1, 0, len(series.counts) - 1)
    counts = series.counts - np.bincount(period, arrivals.counts * is_late, len(series.counts))
    kept = Arrivals(arrivals.days[~is_late], arrivals.reported[~is_late], arrivals.counts[~is_late])
    return replace(series, counts=counts, arrivals=kept)


def _as_new_cases(series: list[Series], is_cumulative: bool, notes: list[Note]) -> list[Series]:
    if is_cumulative:
        differenced = [corrections.new_cases(one) for one in series]
        series = [one for one, _ in differenced]
        if histories := [Note("place.history", name=one.name, n=history) for one, history in differenced if history]:
            notes.append(Note("note.history", places=histories))
    falls = [
        Note("place.correction", name=one.name, date=to_date(one.dates[at]), n=int(-one.counts[at]))
        for one in series
        for at in np.flatnonzero(one.counts < 0)
    ]
    if not falls:
        return series
    notes.append(Note("warning.corrections", n=len(falls), places=falls))
    if overdrawn := [one.name for one in series if one.total < 0]:
        notes.append(Note("warning.overdrawn", names=overdrawn))
    return [corrections.corrected(one) for one in series]


def _within(series: list[Series], start: int | None, end: int | None, span: tuple[date, date]) -> list[Series]:
    """The periods that begin between the two days."""
    if start is None and end is None:
        return series
    kept = []
    for one in series:
        first = 0 if start is None else int(np.searchsorted(one.dates, start))
        stop = len(one.dates) if end is None else int(np.searchsorted(one.dates, end, "right"))
        if first < stop:
            kept.append(one.between(first, stop))
    if not kept:
        raise Refusal("error.empty_range", first=span[0], last=span[1])
    return kept


def _with_unfinished_marked(series: list[Series], notes: list[Note]) -> list[Series]:
    coarse = [one for one in series if one.step != "day"]
    if not coarse:
        return series
    longest = max(coarse, key=lambda one: (one.edges[-1], len(one.edges)))
    start, end, today = int(longest.edges[-2]), int(longest.edges[-1]), day_number(date.today())
    recent = [
        one.counts[-10:] for one in coarse if one.edges[-1] == end and len(one.counts) >= len(longest.counts[-10:])
    ]
    if start <= today < end:
        notes.append(Note("warning.unfinished", date=to_date(start)))
    elif batches.ends_abruptly(np.nansum(recent, axis=0)):
        notes.append(Note("warning.ends_abruptly", date=to_date(start)))
    else:
        return series
    return [one if one.step == "day" else batches.with_last_unfinished(one, start) for one in series]


def _note_batches(series: list[Series], notes: list[Note]) -> None:
    if batched := [one for one in series if one.batches.any()]:
        total = sum(int(one.batches.sum()) for one in batched)
        notes.append(Note("note.batches", n=total, names=[one.name for one in batched]))
    lost = {one.name: (one.days == 0) & ~one.awaiting_batch() & ~one.provisional & (one.counts >= 0) for one in series}
    if names := [name for name, flags in lost.items() if flags.any()]:
        notes.append(Note("note.lost", names=names))
    paused: dict[str, list[str]] = {}
    for one in series:
        if one.provisional[-1] and one.counts[-1] == 0:
            silence = one.edges[-1] - one.edges[batches.runs(one.provisional)[-1][0]]
            paused.setdefault("warning.stopped" if silence > _LONGEST_WAIT else "warning.paused", []).append(one.name)
    notes += [Note(code, names=names) for code, names in paused.items()]
