"""`fangyi imports`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from fangyi.core.findings import Findings
from fangyi.core.notes import Note, Refusal, concerning
from fangyi.data.dataset import Dataset
from fangyi.data.files.source import source_name
from fangyi.data.opening import request_of
from fangyi.data.reading import read_dataset
from fangyi.importation.imports.by_source import Periods, read_by_source
from fangyi.importation.imports.example import simulated
from fangyi.importation.imports.risk import risk_tables
from fangyi.importation.imports.settings import EXAMPLE, ImportsSettings
from fangyi.importation.imports.travel import Journeys, journeys_of, matched, sources_in
from fangyi.importation.imports.trend import summed, trend_table, with_infections
from fangyi.importation.models.hindsight import in_hindsight
from fangyi.importation.models.real_time import in_real_time
from fangyi.importation.models.window import by_window

_WINDOW = 91
_ABSOLUTE = ("population", "stay", "detection")


@dataclass(frozen=True, eq=False)
class ImportsFindings(Findings):
    daily: pl.DataFrame
    skipped: Mapping[str, int]
    cautions: Sequence[Note]
    has_travel: bool
    method: str
    window: int | None
    is_real_time: bool
    level: float
    source: str
    may_be_late: bool
    """Whether the latest imports may still be unreported."""


def analyse(settings: ImportsSettings) -> ImportsFindings:
    label, notes = source_name(settings.source), list[Note]()
    if isinstance(settings.source, str) and settings.source == EXAMPLE:
        cases, travel, truth, credit = simulated(settings.set, settings.seed)
        settings = settings.unless_given({"by": ("source",), "travel": travel, "compare": truth})
        settings.source, notes = cases, [credit]
    elif "set" in settings.given:
        raise Refusal("error.needs", option="--set", other=EXAMPLE)
    settings.needs("flights", "travel")
    settings.needs("outbreak_level", "compare")
    for key in _ABSOLUTE:
        settings.needs(key, *_ABSOLUTE, "travel")
    if settings.window is not None and settings.method != "window":
        raise Refusal("error.needs", option="--window", other="--method window")
    method, is_real_time = settings.method, settings.real_time
    window = settings.window or _WINDOW if method == "window" else None
    level, days = settings.level, settings.horizon

    journeys, dataset = _read(settings.source, settings, days, notes)
    record = journeys.record()
    if window is not None:
        trend = by_window(record, window, is_real_time, level)
    else:
        trend = (in_real_time if is_real_time else in_hindsight)(record, level)
    daily = trend_table(journeys, trend, is_real_time)
    tables = {"trend": summed(with_infections(daily, journeys, settings, notes), settings)}
    tables |= risk_tables(journeys, days, settings.travel_change, level, settings.seed, notes)
    if "compare" in settings.given:
        from fangyi.importation.imports.agreement import agreement_tables

        truths = _beside("compare", journeys.keys, settings, notes)
        with concerning(source_name(settings.compare)):
            outbreak = settings.outbreak_level
            tables |= agreement_tables(journeys, truths, method, trend.rate, window, is_real_time, outbreak, notes)
    if label == EXAMPLE:
        notes = [note for note in notes if note.code not in ("note.reading", "note.by_source")]
    return ImportsFindings(
        daily,
        journeys.skipped,
        _cautions(journeys, notes),
        journeys.has_travel,
        method,
        window,
        is_real_time,
        level,
        label,
        dataset.by_onset and not journeys.is_provisional.any(),
        tables=tables,
        notes=notes,
        keys=dataset.keys,
    )


def _cautions(journeys: Journeys, notes: Sequence[Note]) -> list[Note]:
    """What undermines the risk enough to stand beside the verdict."""
    total, used = np.nansum(journeys.imports), journeys.record().imports.sum()
    cautions = [Note("verdict.travel_lags")] if any(note.code == "warning.travel_lags" for note in notes) else []
    if used < 0.8 * total:
        cautions.append(Note("verdict.many_skipped", n=int(total - used), total=int(total)))
    return cautions + ([Note("verdict.short_record")] if journeys.is_used.any(axis=0).sum() < 28 else [])


def _read(source: object, settings: ImportsSettings, days: int, notes: list[Note]) -> tuple[Journeys, Dataset]:
    request = replace(request_of(source, settings, holds_back_late=True), every=None)
    dataset = read_dataset(source, request)
    # The trend is fitted to the counts as filed, so what the reader made of their zeros does not apply.
    notes += [note for note in dataset.notes if note.code not in ("note.batches", "note.lost", "note.absent_zero")]
    with concerning(source_name(source)):
        sources = sources_in(dataset, notes)
    travel, flights = (
        _beside(key, list(sources), settings, notes) if key in settings.given else None for key in ("travel", "flights")
    )
    with concerning(source_name(settings.given.get("travel", source))):
        journeys = journeys_of(sources, travel, flights, request, days, notes)
    return journeys, dataset


def _beside(kind: str, keys: Sequence[str], settings: ImportsSettings, notes: list[Note]) -> list[Periods | None]:
    source = settings.given[kind]
    request = request_of(source, settings)
    table, reading = read_by_source(source, kind, keys, request.dates, request.decimal)
    is_pooled = len(keys) == 1 and "by" not in settings.given
    by_source = matched(keys, table, request.where if is_pooled else None)
    if not any(by_source):
        with concerning(source_name(source)):
            raise Refusal("error.no_source_matches", known=[periods.name for periods in table.values()])
    notes += reading
    if is_pooled and by_source[0] and by_source[0].name:
        notes.append(Note("note.source_taken", file=source_name(source), name=by_source[0].name))
    elif kind == "travel" and (unused := [periods.name for periods in table.values() if periods not in by_source]):
        notes.append(Note("note.travel_unused", names=unused))
    return by_source
