"""`imports --compare`: the estimates against each source's own counts."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import polars as pl

from fangyi.core.notes import Note, Refusal
from fangyi.epi.arrays import Bools, Floats
from fangyi.importation.imports.by_source import Periods
from fangyi.importation.imports.travel import Journeys
from fangyi.importation.models.agreement import MEASURES, agreement, normalised, outbreak_calls
from fangyi.importation.models.record import Record
from fangyi.importation.models.window import by_window, crude_rate

SWEEP = (14, 28, 56, 91, 182, 365)
_LEAST_PERIODS = 6
_LEVELS = [tenths / 10 for tenths in range(1, 10)]


def window_curve(record: Record, window: int, is_real_time: bool) -> Floats:
    """A curve must be whole to be scored, so a window with no estimate gives its imports over its travellers."""
    rate = by_window(record, window, is_real_time, 0.95).rate
    return np.where(np.isnan(rate), crude_rate(record, window, is_real_time), rate)


def agreement_tables(
    journeys: Journeys,
    truths: Sequence[Periods | None],
    method: str,
    rate: Floats,
    window: int | None,
    is_real_time: bool,
    outbreak: float | None,
    notes: list[Note],
) -> dict[str, pl.DataFrame]:
    """`rate` is the estimate by `method`, and `window` its length where that is the rolling window."""
    record = journeys.record()
    is_covered = ~np.isnan(journeys.imports + journeys.travellers) & ~journeys.is_provisional
    usable = {
        at: periods
        for at, truth in enumerate(truths)
        if truth and (periods := _usable(truth, is_covered[at], record.start))
    }
    if not usable:
        raise Refusal("error.nothing_to_compare", least=_LEAST_PERIODS)
    if lacking := [name for at, name in enumerate(journeys.names) if at not in usable]:
        notes.append(Note("note.not_compared", names=lacking, least=_LEAST_PERIODS))
    rate = np.nan_to_num(rate) if window is None else window_curve(record, window, is_real_time)
    windows = sorted({length for length in SWEEP if length <= record.size} | {window or SWEEP[0]})

    scores: list[dict[str, object]] = []
    sweep, curves, by_level = [], [], list[dict[str, object]]()
    for at, truth in usable.items():
        name, own = journeys.names[at], Record(record.start, record.imports[[at]], record.travellers[[at]])
        sums = {method: _sums(rate[at], truth, record.start), "imports": _sums(own.imports[0], truth, record.start)}
        estimates = sums | {"flat": np.ones(len(truth.values))}
        scores += _scores(name, truth, estimates, outbreak)
        by_level += [
            {
                "series": name,
                "outbreak_level": level,
                "estimate": estimate,
                **outbreak_calls(curve, truth.values, level),
            }
            for level in _LEVELS
            for estimate, curve in estimates.items()
        ]
        for length in windows:
            curve = _sums(window_curve(own, length, is_real_time)[0], truth, record.start)
            sweep.append(
                {"series": name, "window": length, "n": len(curve), **agreement(curve, truth.values, outbreak)}
            )
        flat = agreement(np.ones(len(curve)), truth.values, outbreak)
        sweep.append({"series": name, "window": None, "n": len(curve), **flat})
        columns = {"count": truth.values, "imports": sums["imports"]}
        columns |= {"scaled_count": normalised(truth.values), "scaled_trend": normalised(sums[method])}
        dates = {"date": truth.starts.astype("datetime64[D]"), "last": (truth.ends - 1).astype("datetime64[D]")}
        curves.append(pl.DataFrame({"series": name, **dates, **columns}))
    kinds = dict.fromkeys(MEASURES, pl.Float64)
    return {
        "agreement": pl.DataFrame(scores, schema_overrides=kinds).fill_nan(None),
        "sweep": pl.DataFrame(sweep, schema_overrides=kinds).fill_nan(None),
        "compared": pl.concat(curves),
        "thresholds": pl.DataFrame(by_level).fill_nan(None),
    }


def _usable(truth: Periods, is_covered: Bools, start: int) -> Periods | None:
    """The periods whose every day has both a record of imports and travel data."""
    kept = _sums(is_covered.astype(np.float64), truth, start) == truth.ends - truth.starts
    if kept.sum() < _LEAST_PERIODS or np.ptp(truth.values[kept]) == 0:
        return None
    return Periods(truth.name, truth.step, truth.starts[kept], truth.ends[kept], truth.values[kept])


def _sums(daily: Floats, periods: Periods, start: int) -> Floats:
    running = np.concatenate([[0.0], np.cumsum(daily)])
    first, end = (np.clip(days - start, 0, len(daily)) for days in (periods.starts, periods.ends))
    sums: Floats = running[end] - running[first]
    return sums


def _scores(
    name: str, truth: Periods, curves: Mapping[str, Floats], outbreak: float | None
) -> Iterator[dict[str, object]]:
    years = ((truth.starts + truth.ends - 1) // 2).astype("datetime64[D]").astype("datetime64[Y]").astype(str)
    parts = {"all": np.ones(len(years), bool)}
    if len(set(years)) > 1:
        parts |= {str(year): years == year for year in np.unique(years)}
    for period, kept in parts.items():
        if kept.sum() >= _LEAST_PERIODS and np.ptp(truth.values[kept]) > 0:
            for estimate, curve in curves.items():
                row = {"series": name, "period": period, "estimate": estimate, "step": truth.step, "n": int(kept.sum())}
                yield {**row, **agreement(curve[kept], truth.values[kept], outbreak)}
