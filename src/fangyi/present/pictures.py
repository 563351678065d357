"""Small charts, drawn straight as SVG paths: hundreds of them load at once, where as many Vega views would not."""

from datetime import date

import numpy as np
import polars as pl

from fangyi.core.notes import Note
from fangyi.data.calendar import Days
from fangyi.data.series.series import Counts, runs
from fangyi.present.numbers import value_of
from fangyi.present.view import Picture, Text

_MOST_POINTS = 120
_R_MIDDLE, _R_HALF_HEIGHT = 25.0, 24.0


def r_reach(estimates: pl.Series) -> float:
    """The top of an R axis for all cards to share. It is logarithmic, so its foot is the reciprocal."""
    needed = np.exp(1.2 * float(estimates.log().abs().quantile(0.98) or 0.0))
    return next((reach for reach in (1.1, 1.25, 1.5, 2.0, 3.0) if reach >= needed), 5.0)


def small_picture(
    rows: pl.DataFrame, span: tuple[date, date], reach: float | None = None, kind: str = "count"
) -> Picture:
    """Cases on their own scale and, if given the `reach` of its axis, R above them."""
    first, last = (np.datetime64(day, "D").astype(np.int64) for day in span)
    days = rows["date"].to_numpy().astype(np.int64)
    length = days[-1] - days[-2] if len(days) > 1 else last - first
    edges = 100 * (np.append(days, days[-1:] + length) - first) / (last - first)
    cases = rows["cases"].fill_null(0).to_numpy().astype(np.float64)
    peak = cases.max(initial=0) or 1

    starts = np.unique(np.linspace(0, len(days), _MOST_POINTS, endpoint=False).astype(np.int64)) if len(days) else days
    heights = 100 - np.maximum.reduceat(cases, starts) / peak * (34 if reach else 82) if len(days) else cases
    ends = edges[[*starts[1:], -1]] if len(days) else edges
    steps = "".join(f"V{height:.0f}H{end:.1f}" for height, end in zip(heights, ends, strict=True))
    paths = {"bars": f"M{edges[0]:.1f} 100{steps}V100Z" if len(days) else ""}
    labels: dict[str, Text] = {
        "first": Note("card.date", date=span[0]),
        "last": Note("card.date", date=rows["date"][-1] if len(days) and edges[-1] > 99 else span[1]),
        "peak": Note("card.peak", n=value_of(kind, cases.max(initial=0))),
    }
    if reach:
        paths |= _r_paths(rows, (edges[:-1] + edges[1:]) / 2, reach)
        labels["one"] = Note("card.one")
    return Picture(paths, labels)


def _r_paths(rows: pl.DataFrame, across: Counts, reach: float) -> dict[str, str]:
    def heights(name: str) -> Counts:
        values = np.clip(rows[name].to_numpy(), 1 / reach, reach)
        scaled: Counts = _R_MIDDLE - _R_HALF_HEIGHT * np.log(values) / np.log(reach)
        return scaled

    def trace(values: Counts, at: Days) -> str:
        return " ".join(f"{x:.1f} {y:.1f}" for x, y in zip(across[at], values[at], strict=True))

    r, lower, upper = heights("r"), heights("lower"), heights("upper")
    status = rows["status"].to_numpy()
    paths = {"band": "", "one": f"M0 {_R_MIDDLE}H100", "line": "", "soft": ""}
    stride = max(1, len(r) // _MOST_POINTS)
    for name, shown in (("line", status == "ok"), ("soft", status == "provisional")):
        for start, stop in runs(shown & ~np.isnan(r)):
            start -= name == "soft" and start > 0 and status[start - 1] == "ok"
            at = np.append(np.arange(start, stop, stride), stop - 1)
            paths[name] += f"M{trace(r, at)}"
            paths["band"] += f"M{trace(upper, at)} {trace(lower, at[::-1])}Z"
    return paths
