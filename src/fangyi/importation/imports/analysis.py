"""`fangyi imports`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Unpack, cast

import numpy as np

from fangyi.core.checking import check_count, check_range, level_of, seed_of
from fangyi.core.notes import Note, Refusal, concerning
from fangyi.core.options import ImportsOptions, SeriesOptions, flag
from fangyi.data.files.source import source_name
from fangyi.data.reading import read_dataset
from fangyi.data.settings import request_of
from fangyi.importation.imports.by_source import Periods, read_by_source
from fangyi.importation.imports.example import EXAMPLE, simulated
from fangyi.importation.imports.risk import risk_tables
from fangyi.importation.imports.travel import Journeys, journeys_of, matched, sources_in
from fangyi.importation.imports.trend import summed, trend_table, with_infections
from fangyi.importation.imports.view import Imports, imports_view
from fangyi.importation.models.hindsight import in_hindsight
from fangyi.importation.models.real_time import in_real_time
from fangyi.importation.models.window import by_window
from fangyi.present.command import command
from fangyi.present.result import Result

_WINDOW, _HORIZON, _CHANGES = 91, 30, (-50.0, 50.0)
_ABSOLUTE = ("population", "stay", "detection")


@command
def imports(source: object, **options: Unpack[ImportsOptions]) -> Result:
    """Estimate each source country's epidemic, and the risk from it: `imports("cases.csv", by="country", travel=...)`.

    The keywords are the options of `fangyi imports --help`. The tables are `trend`, `risk`, `travel_change` and
    `past_risk`, and with `compare` also `agreement`, `sweep` and `compared`.
    """
    label, notes = source_name(source), list[Note]()
    if isinstance(source, str) and source == EXAMPLE:
        source, travel, truth, credit = simulated(tuple(options.get("set") or ()), seed_of(options))
        options, notes = (
            cast(ImportsOptions, {"by": ("source",), "travel": travel, "compare": truth, **options}),
            [credit],
        )
    elif "set" in options:
        raise Refusal("error.needs", one="--set", other=EXAMPLE)
    _check(options)
    method, is_real_time = options.get("method", "smooth"), options.get("real_time", False)
    window = options.get("window") or _WINDOW if method == "window" else None
    level, days = level_of(options.get("level")), options.get("horizon") or _HORIZON

    journeys, by_onset = _read(source, options, days, notes)
    record = journeys.record()
    if window is not None:
        trend = by_window(record, window, is_real_time, level)
    else:
        trend = (in_real_time if is_real_time else in_hindsight)(record, level)
    daily = trend_table(journeys, trend, is_real_time)
    tables = {"trend": summed(with_infections(daily, journeys, options, notes), options)}
    changes = options.get("travel_change") or _CHANGES
    tables |= risk_tables(journeys, days, cast(Sequence[float], changes), level, seed_of(options), notes)
    if "compare" in options:
        from fangyi.importation.imports.agreement import agreement_tables

        truths = _beside("compare", journeys.keys, options, notes)
        with concerning(source_name(options["compare"])):
            outbreak = options.get("outbreak_level")
            tables |= agreement_tables(journeys, truths, method, trend.rate, window, is_real_time, outbreak, notes)
    if label == EXAMPLE:
        notes = [note for note in notes if note.code not in ("note.reading", "note.by_source")]
    found = Imports(
        tables,
        daily,
        journeys.skipped,
        _cautions(journeys, notes),
        journeys.has_travel,
        method,
        window,
        is_real_time,
        level,
    )
    return Result(tables, notes, imports_view(label, found, by_onset, label == EXAMPLE))


def _cautions(journeys: Journeys, notes: Sequence[Note]) -> list[Note]:
    """What undermines the risk enough to stand beside the verdict."""
    total, used = np.nansum(journeys.imports), journeys.record().imports.sum()
    cautions = [Note("verdict.travel_lags")] * any(note.code == "warning.travel_lags" for note in notes)
    if used < 0.8 * total:
        cautions.append(Note("verdict.many_skipped", n=int(total - used), total=int(total)))
    return cautions + [Note("verdict.short_record")] * bool(journeys.is_used.any(axis=0).sum() < 28)


def _check(options: ImportsOptions) -> None:
    given = [key for key in _ABSOLUTE if key in options]
    needs = {"flights": ["travel"], "outbreak_level": ["compare"], **{key: [*_ABSOLUTE, "travel"] for key in given}}
    for key, others in needs.items():
        for other in others if key in options else ():
            if other not in options:
                raise Refusal("error.needs", one=flag(key), other=flag(other))
    if "window" in options and options.get("method") != "window":
        raise Refusal("error.needs", one="--window", other="--method window")
    values = cast(Mapping[str, float], options)
    for key, least, most in (("window", 3, 1000), ("horizon", 1, 365), ("stay", 0.1, 3650)):
        check_range(key, values.get(key, least), least, most)
    check_count("detection", values.get("detection", 1), 0.001, 1)
    check_count("outbreak_level", values.get("outbreak_level", 0), 0, 1)
    for change in cast(Sequence[float], options.get("travel_change") or ()):
        check_count("travel_change", change, -100, 10_000)


def _read(source: object, options: ImportsOptions, days: int, notes: list[Note]) -> tuple[Journeys, bool]:
    """Also whether the latest imports may still be unreported."""
    request = replace(request_of(source, cast(SeriesOptions, options), holds_back_late=True), every=None)
    dataset = read_dataset(source, request)
    # The trend is fitted to the counts as filed, so what the reader made of their zeros does not apply.
    notes += [note for note in dataset.notes if note.code not in ("note.batches", "note.lost", "note.absent_zero")]
    with concerning(source_name(source)):
        sources = sources_in(dataset, notes)
    travel, flights = (
        _beside(key, list(sources), options, notes) if key in options else None for key in ("travel", "flights")
    )
    with concerning(source_name(options.get("travel", source))):
        journeys = journeys_of(sources, travel, flights, request, days, notes)
    return journeys, dataset.by_onset and not journeys.is_provisional.any()


def _beside(kind: str, keys: Sequence[str], options: ImportsOptions, notes: list[Note]) -> list[Periods | None]:
    source = cast(Mapping[str, object], options)[kind]
    request = request_of(source, cast(SeriesOptions, options))
    table, reading = read_by_source(source, kind, keys, request.dates, request.decimal)
    is_pooled = len(keys) == 1 and "by" not in options
    found = matched(keys, table, request.where if is_pooled else None)
    if not any(found):
        with concerning(source_name(source)):
            raise Refusal("error.no_source_matches", known=[one.name for one in table.values()])
    notes += reading
    if is_pooled and found[0] and found[0].name:
        notes.append(Note("note.source_taken", file=source_name(source), name=found[0].name))
    elif kind == "travel" and (unused := [one.name for one in table.values() if one not in found]):
        notes.append(Note("note.travel_unused", names=unused))
    return found
