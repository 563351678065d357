"""Series of ordered outcomes in each region, with the people at risk and the period that each count belongs to."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fangyi.core.notes import Note, Refusal
from fangyi.data.calendar import MEAN_DAYS, Step, to_date
from fangyi.data.cells.numbers import number
from fangyi.data.dataset import Dataset
from fangyi.data.files.source import opened, source_name
from fangyi.data.files.table import Table
from fangyi.data.layout.grouped import grouped_rows
from fangyi.data.layout.variables import decimal_of
from fangyi.data.reading import dataset_of
from fangyi.data.request import Request
from fangyi.data.series.coarser import coarsened
from fangyi.data.series.series import Counts, Series
from fangyi.disease.effectiveness.cohort import with_events
from fangyi.disease.effectiveness.group_columns import Group


@dataclass(frozen=True, eq=False)
class Place:
    series: Series
    """That of its mildest outcome, under the region's name."""
    events: Counts
    """By period of time and outcome: those with that outcome or a worse one. NaN where unknown or incomplete."""
    people: Counts | None
    periods: NDArray[np.str_] | None
    covariates: Counts

    @property
    def name(self) -> str:
        return self.series.name

    @property
    def step(self) -> Step:
        return self.series.step

    @property
    def length(self) -> Counts:
        """Of each count, in usual periods. Months differ."""
        return np.diff(self.series.edges) / MEAN_DAYS[self.step]


def read_places(
    source: object, request: Request, outcomes: int, population: str | None, period: str | None, is_nested: bool
) -> tuple[Dataset, list[Place]]:
    """Each `outcomes` count columns belong together. `population` is a column or a number. Days are summed to weeks."""
    with opened(source, request.file) as table:
        size = None if population is None or table.has(population) else number(population)
        if population is not None and size is None:
            people, events = (
                table.column(population, "--population"),
                [table.column(event, "--events") for event in request.count],
            )
            request = replace(request, population=population)
            rows = grouped_rows(table, [*events, people], request, [])
            if request.decimal is None and decimal_of(rows, people, table) == ",":
                request = replace(request, decimal=",")
            if not request.cumulative:
                for at in range(0, len(events), outcomes):
                    with_events(rows, Group(None, events[at : at + outcomes], people), table, request, is_nested, [])
        dataset = dataset_of(table, source_name(source), request)
        labelled = _labelled(table, request, period) if period else None

    all_series = dataset.series
    if any(series.step == "day" for series in all_series):
        all_series = [
            coarsened(series, "week", request.dates.weeks or "mmwr") if series.step == "day" else series
            for series in all_series
        ]
        dataset.notes.append(Note("note.weekly"))
    regions: dict[str, list[Series]] = {}
    for outcome_series in all_series:
        regions.setdefault(
            (" / ".join(outcome_series.key.values()) or "all") if outcomes > 1 else outcome_series.name, []
        ).append(outcome_series)
    places = []
    for name, parts in regions.items():
        if len(parts) != outcomes:
            raise Refusal("error.outcome_lacking", name=name)
        places.append(_place(name, parts, size, request, is_nested, labelled))
    if (
        outcomes > 1
        and not is_nested
        and all((np.diff(-np.diff(place.events, append=0)) <= 0).all() for place in places)
    ):
        dataset.notes.append(Note("warning.maybe_nested"))
    return replace(dataset, series=[place.series for place in places]), places


def _labelled(table: Table, request: Request, period: str) -> list[Series]:
    """How many rows each region has in each period, by date."""
    by = (*request.by, table.column(period, "--period").name)
    rows = Request(
        request.date, by=by, where=request.where, line_list=True, dates=request.dates, decimal=request.decimal
    )
    dataset = dataset_of(table, "", rows)
    return dataset.reported.series if dataset.reported else dataset.series


def _place(
    name: str, parts: list[Series], size: float | None, request: Request, is_nested: bool, labelled: list[Series] | None
) -> Place:
    first = replace(parts[0], name=name)
    events = np.full((len(first.counts), len(parts)), np.nan)
    for column, series in enumerate(parts):
        _, here, there = np.intersect1d(first.dates, series.dates, return_indices=True)
        # A count that covers more or fewer days than its period is scaled to it, unless that would be guesswork.
        share = series.days / np.diff(series.edges)
        is_sound = ~series.provisional & (share > 0.5) & (share < 2)
        events[here, column] = np.rint(series.counts / np.where(is_sound, share, np.nan))[there]
    if not is_nested:
        events = np.cumsum(events[:, ::-1], axis=1)[:, ::-1]
    covariates = np.empty((0, len(events))) if first.covariates is None else first.covariates
    people = None if size is None else np.full(len(events), size)
    if first.denominator is not None:
        people = first.denominator
        known = np.flatnonzero(people > 0)
        if not len(known):
            raise Refusal("error.covariate_empty", column=request.population, name=name)
        people = np.interp(np.arange(len(people)), known, people[known])
    faults = {"error.date_not_nested": (np.diff(events) > 0).any(axis=1)}
    faults["error.date_above_population"] = events[:, 0] > (np.inf if people is None else people)
    for code, is_wrong in faults.items():
        if is_wrong.any():
            raise Refusal(code, name=name, date=to_date(first.dates[is_wrong.argmax()]))
    periods = None if labelled is None else _periods(first, labelled)
    return Place(first, events, people, periods, covariates)


def _periods(series: Series, labelled: list[Series]) -> NDArray[np.str_]:
    """The commonest label in each period of time, carried over those without a row."""
    own = [rows for rows in labelled if series.key.items() <= rows.key.items()]
    labels = [list(rows.key.values())[-1] for rows in own]
    rows = np.array(
        [np.histogram(counted.middles + 0.5, series.edges, weights=np.nan_to_num(counted.counts))[0] for counted in own]
    )
    last_seen = np.maximum.accumulate(np.where(rows.any(axis=0), np.arange(rows.shape[1]), rows.any(axis=0).argmax()))
    return np.array([labels[commonest] for commonest in rows.argmax(axis=0)[last_seen]])
