"""`fangyi alerts`."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np
import polars as pl

from fangyi.core.notes import Note, Refusal
from fangyi.core.options import AlertsOptions
from fangyi.core.workers import each
from fangyi.data.calendar import to_date
from fangyi.data.cells.dates import option_date
from fangyi.data.series.series import Series
from fangyi.data.settings import read_series
from fangyi.data.tables import counts_table
from fangyi.growth.closed_periods import closed_periods, new_year_warning
from fangyi.present.command import command
from fangyi.present.result import Result
from fangyi.warning.alerts.view import alerts_view
from fangyi.warning.models.alerts import BASELINE, GUARD, LEAST_BASELINE, Record, thresholds

DEFAULT_ALPHA = 0.01


@command
def alerts(source: object, **options: Unpack[AlertsOptions]) -> Result:
    """Find the periods whose counts are above what the past predicts.

    `since` is the first date to judge, and `alpha` the chance of a false alert in one period. The other keywords are
    the options of `fangyi alerts --help`. The table is `alerts`.
    """
    alpha, asked = options.get("alpha") or DEFAULT_ALPHA, options.get("since")
    if not 1e-6 <= (options.get("alpha", alpha) or 0) <= 0.25:
        raise Refusal("error.alpha")
    since = None if asked is None else option_date("--since", asked)
    dataset = read_series(source, options)
    last = max(series.dates[-1] for series in dataset.series)
    if since is not None and since > last:
        raise Refusal("error.since_late", last=to_date(last))
    table, notes = find_alerts(dataset.series, since, alpha, options.get("holidays"))
    if table["expected"].is_null().all():
        longest = max(dataset.series, key=lambda series: np.count_nonzero(series.days))
        span = f"span.{longest.step}"
        least = LEAST_BASELINE[longest.step] + GUARD[longest.step] + 1
        raise Refusal(
            "error.alerts_short", span=Note(span, n=np.count_nonzero(longest.days)), least=Note(span, n=least)
        )
    warnings = new_year_warning(dataset.series, options.get("holidays"))
    return Result({"alerts": table}, [*dataset.notes, *notes, *warnings], alerts_view(dataset, table, notes))


def find_alerts(
    series: Sequence[Series], since: int | None, alpha: float, holidays: str | None
) -> tuple[pl.DataFrame, list[Note]]:
    """The table, and a note on each method used."""
    tasks = [(_record(one, holidays), since, alpha) for one in series]
    found = list(each(thresholds, tasks, Note("progress.alerts")))
    judged = [one.between(limits.start, len(one.counts)) for one, limits in zip(series, found, strict=True)]
    is_farrington = pl.Series(np.concatenate([limits.is_farrington for limits in found]))
    table = (
        counts_table(judged)
        .select(
            "series",
            "date",
            "count",
            expected=pl.Series(np.concatenate([limits.expected for limits in found]), nan_to_null=True),
            threshold=pl.Series(np.concatenate([limits.threshold for limits in found]), nan_to_null=True).cast(
                pl.Int64
            ),
        )
        .with_columns(
            alert=(pl.col("count") > pl.col("threshold")).fill_null(False),
            method=pl.when(is_farrington).then(pl.lit("farrington")).otherwise(pl.lit("short_baseline")),
        )
    )
    notes = [Note("assume.farrington", percent=100 * alpha)] * is_farrington.any()
    for step in dict.fromkeys(
        one.step for one, limits in zip(series, found, strict=True) if not limits.is_farrington.all()
    ):
        reason = Note("assume.short_daily" if step == "day" else "assume.short_record")
        notes.append(
            Note(
                "assume.short_baseline", reason=reason, span=Note(f"span.{step}", n=BASELINE[step]), percent=100 * alpha
            )
        )
    if unjudged := [one.name for one, limits in zip(series, found, strict=True) if np.isnan(limits.expected).all()]:
        notes.append(Note("note.no_baseline", names=unjudged))
    return table, notes


def _record(series: Series, holidays: str | None) -> Record:
    lengths = np.diff(series.edges)
    exposure = np.where(series.provisional, 0.0, np.where(series.batches, series.days / lengths, series.days > 0))
    return Record(series.step, series.dates, series.counts, exposure, closed_periods(series, holidays))
