"""What a forecast says about itself: where it is weak, and what it allowed for."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from fangyi.core.notes import Note, distinct
from fangyi.data.calendar import to_date
from fangyi.data.series.series import Series
from fangyi.epi.arrays import Floats
from fangyi.forecasting.forecast.outlook import Outlook
from fangyi.forecasting.lineup import model_name
from fangyi.forecasting.models.history import LEAST_PERIODS, STRIDE
from fangyi.forecasting.panels import is_evened

# With fewer counts than this, there is little to show how noisy a series is.
_FEW_PERIODS = {"day": 14, "week": 8, "month": 8, "quarter": 8, "year": 8}
# With fewer vintages than this, one odd revision could pass for a habit.
_FEW_VINTAGES = 4


def _is_breaking_out(counts: Floats, stride: int) -> bool:
    """Whether it has risen steeply three times running, to a level never seen before."""
    counts = counts[~np.isnan(counts)]
    sums = counts[len(counts) % stride :].reshape(-1, stride).sum(axis=1)
    return len(sums) > 3 and bool(sums[-1] >= max(20, sums.max()) and (sums[-3:] >= 1.25 * sums[-4:-1] + 1).all())


def _is_small(index: Floats) -> bool:
    """The kernel is nearly in proportion to a cohort only if that is well above 1."""
    return bool((index < 1).sum() > (index >= 1).sum())


def outlook_notes(outlooks: Sequence[Outlook], name: str) -> list[Note]:
    concerned: defaultdict[tuple[str, str], list[str]] = defaultdict(list)
    for outlook in outlooks:
        history, forecast = outlook.history, set(outlook.forecast)
        sizes = np.count_nonzero(~np.isnan(history.counts), axis=1)
        for at, series in enumerate(outlook.panel.names):
            if at not in forecast:
                concerned["warning.too_short" if sizes[at] < LEAST_PERIODS else "warning.stale", ""].append(series)
                continue
            if outlook.models[at].name != name:
                concerned[("warning.unfamiliar", "") if name == "neural" else ("warning.fell_back", name)].append(
                    series
                )
            for member, weights in outlook.weights.items():
                if weights[at] == 0 and member == "neural":
                    concerned["warning.unfamiliar", ""].append(series)
                elif weights[at] == 0 and member != "baseline":
                    concerned["note.sat_out", member].append(series)
            if sizes[at] < _FEW_PERIODS[history.step] and not outlook.panel.as_filed:
                concerned["warning.short_series", ""].append(series)
            if outlook.series[at].batches[-14:].any() and is_evened(outlook.series[at]) and not outlook.panel.as_filed:
                concerned["note.evened", ""].append(series)
            if _is_breaking_out(history.counts[at], STRIDE[history.step]) and not outlook.panel.as_filed:
                concerned["warning.breaking_out", ""].append(series)
            if name == "scale-free" and history.covariates is not None and _is_small(history.covariates[0, at]):
                concerned["warning.small_index", ""].append(series)
            if outlook.so_far[at]:
                concerned["note.part_forecast", ""].append(series)
    if sum(len(outlook.panel.names) for outlook in outlooks) == 1 and ("warning.breaking_out", "") in concerned:
        concerned["warning.surge_in_all", ""] = concerned.pop(("warning.breaking_out", ""))
    return [
        Note(code, names=names, model=model_name(model), least=LEAST_PERIODS)
        for (code, model), names in concerned.items()
    ]


def covariate_notes(outlooks: Sequence[Outlook], series: Sequence[Series], names: Sequence[str]) -> list[Note]:
    notes = []
    for outlook in outlooks if names else ():
        panel, size = outlook.panel, outlook.history.size
        horizon = outlook.quantiles.shape[1]
        for name, values in zip(names, panel.covariates(series), strict=True):
            is_missing = np.isnan(values[:, size - 1 : size + horizon])
            if is_missing[:, 0].any():
                stale = np.flatnonzero(is_missing[:, 0])
                since = size - (~np.isnan(values[stale, size - 1 :: -1])).argmax(axis=1).max()
                series_names, day = [panel.names[at] for at in stale], to_date(panel.dates(1)[since])
                notes.append(Note("warning.covariate_stale", name=name, names=series_names, date=day))
            if is_missing[:, 1:].any():
                first = panel.dates(horizon)[size + np.argmax(is_missing[:, 1:].any(axis=0))]
                notes.append(Note("warning.covariate_missing", name=name, date=to_date(first)))
    return distinct(notes)


def signal_notes(outlooks: Sequence[Outlook]) -> list[Note]:
    concerned: defaultdict[str, list[str]] = defaultdict(list)
    for outlook in outlooks:
        signal, heed = outlook.history.signal, outlook.heed
        if signal is None or heed is None:
            continue
        for at in outlook.forecast:
            is_stale = np.isnan(signal[at, -1]) and not np.isnan(signal[at]).all()
            code = "note.signal_used" if heed[at] else "warning.signal_stale" if is_stale else "note.signal_ignored"
            concerned[code].append(outlook.panel.names[at])
    return [Note(code, names=names) for code, names in concerned.items()]


def revision_notes(outlooks: Sequence[Outlook], vintages: int) -> list[Note]:
    """How far the last period was moved, in the series that were forecast from it."""
    filed = np.hstack([outlook.panel.values(outlook.series)[:, -1] for outlook in outlooks])
    revised = np.hstack([outlook.history.values[:, -1] for outlook in outlooks])
    is_known = ~np.isnan(filed + revised)
    change = revised[is_known].sum() / filed[is_known].sum() - 1 if filed[is_known].any() else 0.0
    few = [Note("warning.few_vintages", n=vintages)] if vintages < _FEW_VINTAGES else []
    return [Note("note.revised", change=change), *few]
