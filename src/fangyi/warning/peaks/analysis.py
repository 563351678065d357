"""`fangyi peaks`."""

from datetime import date
from typing import Unpack

import numpy as np
import polars as pl

from fangyi.core.notes import Note, Refusal
from fangyi.core.options import PeaksOptions
from fangyi.data.calendar import MEAN_DAYS, to_date
from fangyi.present.command import command
from fangyi.present.result import Result
from fangyi.warning.models.peaks import find_peaks, quietest_month
from fangyi.warning.models.weekdays import without_weekdays
from fangyi.warning.peaks.view import peaks_view
from fangyi.warning.signals import read_signals

_SCHEMA = {
    "series": pl.String,
    "period": pl.String,
    "date": pl.Date,
    "value": pl.Float64,
    "at_edge": pl.Boolean,
    "doubt_days": pl.Int64,
    "is_clear": pl.Boolean,
}
# With fewer cases than this around it, a peak is dated by chance.
_ENOUGH_CASES, _AROUND_DAYS = 30, 14


@command
def peaks(source: object, **options: Unpack[PeaksOptions]) -> Result:
    """Find each series' peak per quarter, season or year, and its lead over the others.

    `source` may be a list of files. `on` is `"r"` or `"counts"`. The other keywords are the options of
    `fangyi peaks --help`. The table is `peaks`.
    """
    start = options.get("season_start")
    per = options.get("per", "year" if start is None else "season")
    if start is not None and per != "season":
        raise Refusal("error.conflict", one="--season-start", other=f"--per {per}")
    if start is not None and not 1 <= start <= 12:
        raise Refusal("error.season_start")
    signals = read_signals(source, options)
    middles = [one.middles for one in signals.series]
    start = start or quietest_month([(days, one.counts) for days, one in zip(middles, signals.series, strict=True)])

    rows = []
    for one, days, values in zip(signals.series, middles, signals.values, strict=True):
        signal = without_weekdays(values) if (signals.on, one.step) == ("counts", "day") else values
        rows += [
            (
                one.name,
                peak.period,
                to_date(one.dates[peak.position]),
                values[peak.position],
                peak.at_edge,
                round(peak.doubt * MEAN_DAYS[one.step]),
                bool(np.nansum(one.counts[np.abs(days - days[peak.position]) <= _AROUND_DAYS]) >= _ENOUGH_CASES),
            )
            for peak in find_peaks(days, values, signal, per, start)
        ]
    if not rows:
        raise Refusal("error.no_peaks")
    found = pl.DataFrame(rows, schema=_SCHEMA, orient="row")
    table = pl.concat(_with_leads(part) for part in found.sort("period", "date").partition_by("period"))
    notes = [*signals.notes, *[Note("note.season", month=date(2000, start, 1))] * (per == "season")]
    notes += (
        [Note("note.sparse_peaks", n=sparse, least=_ENOUGH_CASES)] if (sparse := (~found["is_clear"]).sum()) else []
    )
    return Result({"peaks": table}, notes, peaks_view(signals.dataset, table, signals.on, per))


def _with_leads(peaks: pl.DataFrame) -> pl.DataFrame:
    """Days before the median of the other series' peaks in the same period."""
    days = peaks["date"].to_numpy().astype(np.int64)
    clear, leads = np.flatnonzero(peaks["is_clear"]), list[float | None]([None] * len(days))
    for at in clear if len(clear) > 1 else ():
        leads[at] = float(np.median(days[clear[clear != at]]) - days[at])
    return peaks.select(
        "series", "period", "date", "value", pl.Series("lead_days", leads, pl.Float64), "at_edge", "doubt_days"
    )
