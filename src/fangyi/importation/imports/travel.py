"""Lay imports and travellers on one daily calendar, and name what cannot be used."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from fangyi.core.notes import Note, Refusal
from fangyi.data import limits
from fangyi.data.calendar import to_date
from fangyi.data.dataset import Dataset
from fangyi.data.places.countries import is_country, place_key
from fangyi.data.request import Request
from fangyi.data.series.series import Series, runs
from fangyi.epi.arrays import Bools, Floats
from fangyi.importation.imports.by_source import EVERY_SOURCE, Periods
from fangyi.importation.models.record import Record

# The imports that a silent stretch may be expected to have had, if it is to pass for zeros: at any time, and after
# imports have faded to a quarter of their busiest rate.
_PLAUSIBLE, _PLAUSIBLE_IF_FADED = 5, 60


@dataclass(frozen=True, eq=False)
class Journeys:
    """Arrays have a row for each source and a column for each day from `start`."""

    names: list[str]
    keys: list[str]
    start: int
    imports: Floats
    """NaN outside the record of imports."""
    travellers: Floats
    """NaN without travel data; 1 throughout if travel is taken as constant."""
    is_provisional: Bools
    planned: Floats
    """Travellers on the days after the record, as far as a forecast needs them; NaN where the file has none."""
    has_travel: bool
    skipped: dict[str, int]
    """The imports of each source that has no travel data."""

    @property
    def is_used(self) -> Bools:
        return (self.travellers > 0) & ~np.isnan(self.imports) & ~self.is_provisional

    @property
    def size(self) -> int:
        """The days up to the end of the record of imports."""
        return int(np.flatnonzero(~np.isnan(self.imports).all(axis=0))[-1]) + 1

    def record(self, days: int | None = None) -> Record:
        return Record(
            self.start, *(np.where(self.is_used, daily, 0.0)[:, :days] for daily in (self.imports, self.travellers))
        )


def sources_in(dataset: Dataset, notes: list[Note]) -> dict[str, list[Series]]:
    """The series of each source, under its key. Its busiest spelling comes first."""
    if coarse := [series.step for series in dataset.series if series.step != "day"]:
        raise Refusal("error.imports_step", step=Note(f"adjective.{coarse[0]}"))
    sources: dict[str, list[Series]] = {}
    for source_series in dataset.series:
        sources.setdefault(place_key(source_series.name), []).append(source_series)
    sources = {key: sorted(group, key=lambda series: -series.total) for key, group in sources.items()}
    if merged := [" = ".join(series.name for series in group) for group in sources.values() if len(group) > 1]:
        notes.append(Note("note.spellings", names=merged))
    return sources


def matched(keys: Sequence[str], table: Mapping[str, Periods], filters: Sequence[str] | None) -> list[Periods | None]:
    """`filters` are given for imports that are not split by source, which take the one named there, or the only one."""
    if filters is None:
        return [table.get(key) or table.get(EVERY_SOURCE) for key in keys]
    named = {place_key(text.partition("=")[2].strip()) for text in filters if "!=" not in text} & set(table)
    others = [text for text in filters if is_country(text.partition("=")[2].strip())]
    chosen = named or (set() if others and EVERY_SOURCE not in table else set(table))
    return [table[chosen.pop()] if len(chosen) == 1 else table.get(keys[0])]


def journeys_of(
    sources: Mapping[str, Sequence[Series]],
    travel: Sequence[Periods | None] | None,
    flights: Sequence[Periods | None] | None,
    request: Request,
    ahead: int,
    notes: list[Note],
) -> Journeys:
    """`travel` and `flights` have an entry for each source."""
    tables = [periods for periods in travel or () if periods]
    (first, end), (start, stop) = _spans(
        [series for group in sources.values() for series in group], tables, request, notes
    )
    limits.check("years", (stop - start) // 365)
    names, size = [group[0].name for group in sources.values()], stop - start
    imports, provisional = np.full((len(names), size), np.nan), np.zeros((len(names), size), bool)
    imports[:, first - start : end - start] = 0
    for at, group in enumerate(sources.values()):
        for member in group:
            imports[at, member.dates - start] += member.counts
            provisional[at, member.dates - start] |= member.provisional

    travellers = np.ones((len(names), size + ahead))
    if travel is None:
        notes.append(Note("note.constant_travel"))
    else:
        spread = [
            _daily(periods, flights[at] if flights else None, start, size + ahead) for at, periods in enumerate(travel)
        ]
        travellers = np.array([daily for daily, _ in spread])
        if flights and (evenly := [name for name, (_, is_even) in zip(names, spread, strict=True) if is_even]):
            notes.append(Note("warning.no_flights", names=evenly))
        pairs = zip(names, travel, flights or (), strict=False)
        if short := [name for name, periods, flown in pairs if periods and flown and _stops_part_way(flown, periods)]:
            notes.append(Note("warning.flights_part_way", names=short))
    kept = np.flatnonzero(((travellers[:, :size] > 0) & ~np.isnan(imports) & ~provisional).any(axis=1))
    if len(kept) == 0:
        raise Refusal("error.no_travel_then", first=to_date(first), last=to_date(end - 1))
    skipped = {names[at]: int(np.nansum(imports[at])) for at in np.setdiff1d(np.arange(len(names)), kept)}
    journeys = Journeys(
        [names[at] for at in kept],
        [list(sources)[at] for at in kept],
        start,
        imports[kept],
        travellers[kept, :size],
        provisional[kept],
        np.empty(0),
        travel is not None,
        dict(sorted(skipped.items(), key=lambda item: -item[1])),
    )
    notes += _gap_notes(journeys)
    return replace(journeys, planned=travellers[kept, journeys.size :][:, :ahead])


def _spans(
    all_series: Sequence[Series], travel: Sequence[Periods], request: Request, notes: list[Note]
) -> tuple[tuple[int, int], tuple[int, int]]:
    """The days that the imports cover, and those with the rest of their first and last period of travel.

    A list of cases does not say when watching began or ended, and both a false zero and a lost one bias the trend."""
    asked, today = (request.start, request.end), request.today
    first, end = min(int(series.edges[0]) for series in all_series), max(int(series.edges[-1]) for series in all_series)
    daily = np.zeros(end - first)
    for series in all_series:
        daily[series.dates - first] += np.nan_to_num(series.counts)
    is_list = not any(np.isnan(series.counts).any() for series in all_series)
    edges = np.unique([edge for periods in travel for edge in (*periods.starts, *periods.ends)] or [first, end])
    earlier, later = edges[edges <= first], edges[edges >= end]
    start, stop = int(earlier[-1] if len(earlier) else first), int(later[0] if len(later) else end)
    given = first, end
    notes += _silence_notes(daily, first) if is_list else []
    if is_list and asked[0] is not None:
        first = asked[0]
    elif is_list and daily[0] and len(earlier):
        first = next((int(day) for day in (earlier[0], start) if _may_be_silent(daily[::-1], given[0] - day)), first)
    if is_list and asked[1] is not None:
        end = max(min(asked[1] + 1, today), end)
    elif is_list and daily[-1] and len(later):
        end = next(
            (int(day) for day in (later[-1], stop) if day <= today and _may_be_silent(daily, day - given[1])), end
        )
    if is_list and ((first, end) != given or (travel and (edges[0] < first or edges[-1] > end))):
        notes.append(Note("note.import_span", first=to_date(first), last=to_date(end - 1)))
    return (first, end), (min(first, start) if asked[0] is None else first, max(end, stop) if asked[1] is None else end)


def _may_be_silent(daily: Floats, days: int) -> bool:
    """Whether that many days without an import could well follow these."""
    running, month = np.cumsum(daily[::-1]), min(28, len(daily))
    for share in (0.6, 0.3):
        # Where an outbreak is over, few of its later cases fall in the second half of their time.
        since = int(np.searchsorted(running, share * running[-1]))
        late, size = int(running[since // 2]), int(running[since])
        if late < 0.28 * size and special.bdtr(late, size, 0.5) < 0.002:
            return True
    lately = min(int(np.searchsorted(running, 5)), len(daily) - 1)
    rate = (running[lately] - 1) / (lately + 1)
    is_faded = rate < np.convolve(daily, np.ones(month) / month).max() / 4
    return bool(days * rate <= (_PLAUSIBLE_IF_FADED if is_faded else _PLAUSIBLE))


def _silence_notes(daily: Floats, start: int) -> list[Note]:
    """For stretches without any import, between two that had many."""
    places = [
        Note("place.dates", first=to_date(start + first), last=to_date(start + stop - 1))
        for first, stop in runs(daily == 0)
        if (stop - first) * min(daily[max(0, first - 30) : first].sum(), daily[stop : stop + 30].sum()) / 30 > 25
    ]
    return [Note("warning.silence", places=places)] if places else []


def _daily(travel: Periods | None, flights: Periods | None, start: int, size: int) -> tuple[Floats, bool]:
    """Each period's travellers, shared among its days by their flights; and whether any had to be shared evenly."""
    daily = np.full(size, np.nan)
    if travel is None:
        return daily, False
    lengths = travel.ends - travel.starts
    period = np.repeat(np.arange(len(lengths)), lengths)
    days = travel.starts[period] + np.arange(len(period)) - (np.cumsum(lengths) - lengths)[period]
    weights = np.zeros(len(days))
    if flights is not None:
        at = np.maximum(np.searchsorted(flights.starts, days, "right") - 1, 0)
        is_flown = (flights.starts[at] <= days) & (days < flights.ends[at])
        weights = np.where(is_flown, (flights.values / (flights.ends - flights.starts))[at], 0.0)
    is_even = (np.bincount(period, weights) == 0)[period]
    weights = np.where(is_even, 1.0, weights)
    shares = travel.values[period] * weights / np.bincount(period, weights)[period]
    inside = (start <= days) & (days < start + size)
    daily[days[inside] - start] = shares[inside]
    return daily, bool((is_even & inside & (shares > 0) & (lengths[period] > 1)).any())


def _stops_part_way(flights: Periods, travel: Periods) -> bool:
    """Whether the flights begin or end well inside a period of travel."""
    first, end, usual = flights.starts[0], flights.ends[-1], max(7, 2 * np.diff(flights.starts).max(initial=0))
    begins_late = (travel.starts + usual < first) & (first < travel.ends)
    return bool((begins_late | ((travel.starts < end) & (end < travel.ends - usual))).any())


def _gap_notes(journeys: Journeys) -> list[Note]:
    notes, start = [], journeys.start
    if journeys.skipped:
        places = [Note("place.history", name=name, n=total) for name, total in journeys.skipped.items()]
        notes += [
            Note(
                "warning.no_travel_source" if at == 0 else "note.no_travel_more",
                places=places[at : at + 12],
                n=len(places),
            )
            for at in range(0, len(places), 12)
        ]
    lacking = np.isnan(journeys.travellers) & ~np.isnan(journeys.imports)
    gaps: dict[tuple[int, int], list[str]] = {}
    for name, flags in zip(journeys.names, lacking, strict=True):
        for run in runs(flags):
            gaps.setdefault(run, []).append(name)
    if gaps:
        places = [
            Note("place.span", names=names, first=to_date(start + first), last=to_date(start + stop - 1))
            for (first, stop), names in sorted(gaps.items(), reverse=True)
        ]
        notes.append(Note("warning.no_travel_period", places=places, n=int(journeys.imports[lacking].sum())))
    stranded = (journeys.travellers == 0) & (journeys.imports > 0)
    if stranded.any():
        places = [
            Note("place.on", name=journeys.names[at], date=to_date(start + day)) for at, day in np.argwhere(stranded)
        ]
        notes.append(Note("warning.no_travellers", places=places, n=int(journeys.imports[stranded].sum())))
    return notes
