"""`fangyi lead-lag`."""

from typing import Unpack

import numpy as np
import polars as pl

from fangyi.core.checking import check_range, seed_of
from fangyi.core.notes import Note, Refusal
from fangyi.core.options import LeadLagOptions
from fangyi.core.workers import each
from fangyi.data.calendar import MEAN_DAYS
from fangyi.epi.arrays import Floats
from fangyi.present.command import command
from fangyi.present.result import Result
from fangyi.warning.lead_lag.view import lead_lag_view
from fangyi.warning.models.lead_lag import TILE, find_leads, periods_needed
from fangyi.warning.models.weekdays import centred_week
from fangyi.warning.signals import Signals, read_signals

MOST_SERIES = 100
_DEFAULT_REACH = {"day": 14, "week": 4, "month": 3}
_SCHEMA = {
    "leader": pl.String,
    "follower": pl.String,
    "lag_days": pl.Int64,
    "correlation": pl.Float64,
    "p_value": pl.Float64,
    "n": pl.Int64,
    "p_naive": pl.Float64,
    "at_limit": pl.Boolean,
}


@command
def lead_lag(source: object, **options: Unpack[LeadLagOptions]) -> Result:
    """For every pair of series, find which moves first and by how many days.

    `source` may be a list of files. `on` is `"r"` or `"counts"`. The other keywords are the options of
    `fangyi lead-lag --help`. The tables are `lead_lag` and `by_lag`.
    """
    longest = options.get("max_lag")
    if longest is not None:
        check_range("max_lag", longest, 1, 365)
    signals = read_signals(source, options)
    names, step = [one.name for one in signals.series], signals.series[0].step
    if not 2 <= len(names) <= MOST_SERIES:
        raise Refusal("error.pairs", n=len(names), most=MOST_SERIES)
    days = MEAN_DAYS[step]
    reach = (
        _DEFAULT_REACH[step]
        if longest is None
        else max(1, int((longest + 1) / days) if days > 7 else int(longest / days))
    )
    grid, offsets = _on_one_calendar(signals, days)
    tiles = [
        [(one, other) for other in range(start + 1, len(names)) for one in range(start, min(start + TILE, other))]
        for start in range(0, len(names) - 1, TILE)
    ]
    pairs = [pair for tile in tiles for pair in tile]
    tasks = [([(grid[one], grid[other]) for one, other in tile], reach, seed_of(options)) for tile in tiles]
    leads = [lead for found in each(find_leads, tasks, Note("progress.lead_lag")) for lead in found]
    lost = 6 * (step == "day" and signals.on == "counts")
    needed = Note(f"span.{step}", n=periods_needed(reach) + lost)
    if not any(leads):
        shared = max(int((~np.isnan(grid[one] + grid[other])).sum()) for one, other in pairs)
        raise Refusal("error.overlap", span=Note(f"span.{step}", n=shared + lost * bool(shared)), least=needed)

    rows: list[tuple[object, ...]] = []
    curves, skipped = [], []
    for (one, other), lead in zip(pairs, leads, strict=True):
        if lead is None:
            skipped.append(f"{names[one]} – {names[other]}")
            rows.append(
                (
                    names[one],
                    names[other],
                    None,
                    None,
                    None,
                    int((~np.isnan(grid[one] + grid[other])).sum()),
                    None,
                    None,
                )
            )
            continue
        offset = offsets[other] - offsets[one]
        lag = round(lead.lag * days + offset)
        sign, (leader, follower) = (1, (names[one], names[other])) if lag >= 0 else (-1, (names[other], names[one]))
        rows.append(
            (leader, follower, abs(lag), lead.correlation, lead.p_value, lead.n, lead.p_naive, abs(lead.lag) == reach)
        )
        lags = np.rint(sign * (np.arange(-reach, reach + 1) * days + offset)).astype(np.int64)
        curve = {"leader": leader, "follower": follower, "lag_days": lags, "correlation": lead.correlations}
        curves.append(pl.DataFrame(curve).sort("lag_days"))
    table = pl.DataFrame(rows, schema=_SCHEMA, orient="row").sort(
        "p_value", "correlation", descending=[False, True], nulls_last=True, maintain_order=True
    )
    notes = list(signals.notes)
    if skipped:
        notes.append(Note("warning.pairs_skipped", names=skipped, least=needed))
    if limited := int(table.filter("at_limit", pl.col("p_value") <= 0.05).height):
        notes.append(Note("warning.at_limit", n=limited))
    by_lag = pl.concat(curves)
    assumptions = [
        Note(f"assume.lead_{signals.on}"),
        Note("assume.lead_test"),
        *[Note("assume.lead_coarse")] * (step != "day"),
    ]
    return Result(
        {"lead_lag": table, "by_lag": by_lag}, notes, lead_lag_view(signals.dataset, table, by_lag, step, assumptions)
    )


def _on_one_calendar(signals: Signals, days: float) -> tuple[Floats, list[float]]:
    """A row for each series, and how many days its periods begin after those of the grid."""
    origin = min(int(one.dates[0]) for one in signals.series)
    starts = [round((int(one.dates[0]) - origin) / days) for one in signals.series]
    grid = np.full(
        (len(starts), max(start + len(one.dates) for start, one in zip(starts, signals.series, strict=True))), np.nan
    )
    offsets = []
    for row, start, one, values in zip(grid, starts, signals.series, signals.values, strict=True):
        if signals.on == "counts":
            # The square root stops the largest peak from deciding everything.
            values = np.sqrt(centred_week(values) if one.step == "day" else values)
        row[start : start + len(values)] = values
        offsets.append(
            float(np.median(one.dates - origin - days * (start + np.arange(len(values))))) * (one.step == "week")
        )
    return grid, offsets
