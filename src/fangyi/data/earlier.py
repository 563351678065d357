"""Earlier versions of a file, from `--previous` or a project's history, as its vintages."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np
import polars as pl

from fangyi.core.notes import Note, Refusal, concerning
from fangyi.core.percent import percent
from fangyi.data import calendar
from fangyi.data.dataset import Dataset, as_reported, settled
from fangyi.data.opening import read_series
from fangyi.data.series.completeness import SETTLED_AT, completeness_from
from fangyi.data.series.series import Counts, Series
from fangyi.data.settings import SeriesSettings
from fangyi.data.snapshots import SCHEMAS, Snapshot


def snapshot_of(dataset: Dataset) -> Snapshot:
    all_series = as_reported(dataset)
    sizes = [len(series.counts) for series in all_series]
    columns = {
        "series": pl.Series([series.name for series in all_series]).gather(np.repeat(np.arange(len(sizes)), sizes)),
        "date": np.concatenate([series.dates for series in all_series]),
        "count": np.concatenate([series.counts for series in all_series]),
        "out_of": np.concatenate([_out_of(series) for series in all_series]),
    }
    counts = pl.DataFrame(columns).cast(pl.Schema(SCHEMAS["counts"])).fill_nan(None).drop_nulls("count")
    last = max(all_series, key=lambda series: series.edges[-1])
    return Snapshot(" + ".join(PurePath(name).name for name in dataset.sources), last.step, int(last.edges[-1]), counts)


def _out_of(series: Series) -> Counts:
    return series.denominator if series.kind == "share" and series.denominator is not None else series.counts * np.nan


def for_previous(settings: SeriesSettings, source: object, *dropped: str) -> Any:
    """The same options, for an earlier version of the file."""
    earlier = settings.unless_given({})
    earlier.source = source  # type: ignore[assignment]
    earlier.given = {key: value for key, value in settings.given.items() if key not in ("previous", "as_of", *dropped)}
    return earlier


def read_with_previous(settings: SeriesSettings, **extra: Any) -> Dataset:
    """`extra` is as for `read_series`."""
    dataset = read_series(settings.source, settings, **extra)
    sources = settings.given.get("previous", ())
    earlier = [snapshot_of(read_series(source, for_previous(settings, source), **extra)) for source in sources]
    return with_vintages(after(dataset, earlier))


def after(dataset: Dataset, earlier: Sequence[Snapshot]) -> Dataset:
    """With versions that the user has named, which must be of the same series, and older."""
    now = snapshot_of(dataset) if earlier else None
    for then in earlier:
        assert now is not None
        with concerning(then.file):
            if then.end > now.end:
                raise Refusal("error.previous_later", file=now.file, last=calendar.to_date(now.end - 1))
            if then.step != now.step or then.counts.join(now.counts, ["series", "date"], "semi").is_empty():
                raise Refusal("error.previous_unlike", file=now.file)
    return replace(dataset, earlier=sorted(earlier, key=lambda then: then.end)) if earlier else dataset


def with_vintages(dataset: Dataset) -> Dataset:
    """Ready for a nowcast, where it has no dates of reports but its earlier versions show that its counts will grow."""
    reported, steps = dataset.reported, {series.step for series in dataset}
    if not dataset.earlier or reported is None or len(steps) > 1:
        return dataset
    now = snapshot_of(dataset)
    if last := now.rewritten_up_to(dataset.earlier[-1]):
        doubt = Note("warning.rewritten", last=last, file=dataset.earlier[-1].file)
        return replace(dataset, notes=[doubt, *dataset.notes])
    if (step := steps.pop()) not in SETTLED_AT or any(series.kind != "count" for series in dataset):
        return dataset
    # --to cuts the file where its counts have long been final.
    if dataset.as_of is not None or now.end < max(int(series.edges[-1]) for series in reported.series):
        return dataset
    dates = np.unique(now.counts["date"].to_physical().to_numpy()).astype(np.int64)
    names = [series.name for series in dataset.counted_once]

    def summed(snapshot: Snapshot) -> Counts:
        counts: Counts = np.nansum([snapshot.on(name, dates[dates < snapshot.end]) for name in names], axis=0)
        return counts

    versions = {then.end: summed(then) for then in dataset.earlier if then.step == step}
    if (completeness := completeness_from(summed(now), list(versions.values()), SETTLED_AT[step])) is None:
        return dataset
    learnt = Note("note.vintages_used", n=completeness.versions, share=percent(completeness.shares[0]))
    notes = [*(note for note in dataset.notes if note.code != "warning.late"), learnt]
    all_series = settled(replace(reported, incomplete_from=None, as_of=now.end - 1))[0]
    return replace(dataset, series=all_series, notes=notes, as_of=now.end - 1, completeness=completeness)


def as_it_stood(dataset: Dataset, then: Snapshot) -> Dataset:
    """Of shares or levels."""
    all_series = []
    for series in (series for series in dataset if series.dates[0] < then.end):
        own = series.between(0, int(np.searchsorted(series.dates, then.end)))
        # A history recalls only the end of an old run.
        is_recalled = own.dates >= then.counts["date"].to_physical().to_numpy().min()
        counts = np.where(is_recalled, then.on(own.name, own.dates), own.counts)
        out_of = np.where(is_recalled, then.on(own.name, own.dates, "out_of"), _out_of(own))
        own = replace(own, counts=counts, days=own.days * ~np.isnan(counts))
        all_series.append(replace(own, denominator=out_of) if own.kind == "share" else own)
    assert dataset.reported is not None
    return replace(dataset, series=all_series, reported=replace(dataset.reported, series=all_series))
