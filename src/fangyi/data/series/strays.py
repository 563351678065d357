"""Dates so far from the rest that they must be typing errors."""

import numpy as np
import polars as pl

from fangyi.core.notes import Note
from fangyi.data.calendar import to_date
from fangyi.data.files.table import ROW
from fangyi.data.layout.tally import DAY, ROWS

_YEAR = 365
# The gap must also dwarf the usual one, so that a rare disease keeps its scattered cases.
_TIMES_USUAL_GAP = 30
_MOST_DATES = 10


def without_strays(frame: pl.DataFrame, start: int | None, end: int | None) -> tuple[pl.DataFrame, list[Note]]:
    """Leave out the few rows that lie over a year beyond all others, unless `--from` or `--to` reaches them."""
    by_day = frame.group_by(DAY).agg(pl.col(ROWS).sum(), pl.col(ROW).min()).sort(DAY)
    days, rows = by_day[DAY].to_numpy(), by_day[ROWS].to_numpy()
    if len(days) < 4:
        return frame, []
    gaps = np.diff(days)
    usual = _TIMES_USUAL_GAP * np.median(gaps)
    breaks = np.flatnonzero(gaps > max(_YEAR, usual)).astype(np.int64) + 1
    allowed = max(1, min(3, rows.sum() // 10), rows.sum() // 100)

    def are_few(part: slice, at: int) -> bool:
        # A placeholder such as 1900-01-01 may stand in many rows.
        is_placeholder = gaps[at - 1] > 20 * _YEAR and len(days[part]) <= min(3, len(days) // 4)
        return bool(is_placeholder or (len(days[part]) <= _MOST_DATES and rows[part].sum() <= allowed))

    low = max((at for at in breaks.tolist() if are_few(slice(at), at)), default=0)
    high = min((at for at in breaks.tolist() if are_few(slice(at, None), at)), default=len(days))
    low, high = (0 if start is not None else low), (len(days) if end is not None else high)
    if high - low <= 0 or high - low == len(days):
        # A lone last date may be a new introduction, so it stays; but the verdict would be about it alone.
        is_lone = gaps[-1] > max(60, usual) and rows[-1] <= allowed and end is None
        lone = Note("warning.lone_date", row=by_day[ROW][-1], date=to_date(days[-1]), before=to_date(days[-2]))
        return frame, ([lone] if is_lone else [])
    is_kept = pl.col(DAY).is_between(days[low], days[high - 1])
    strays = by_day.filter(~is_kept)
    places = [Note("place.stray", row=row, date=to_date(day)) for day, _, row in strays.sort(ROW).iter_rows()]
    return frame.filter(is_kept), [Note("warning.stray_dates", n=strays[ROWS].sum(), places=places)]
