"""Read the other stream of `--signal`, and lay it beside the series that are forecast."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fangyi.core.notes import Note, Refusal, concerning
from fangyi.core.text import fold
from fangyi.data.calendar import STEPS
from fangyi.data.dataset import Dataset
from fangyi.data.files.source import source_name
from fangyi.data.opening import request_of
from fangyi.data.reading import read_dataset
from fangyi.data.request import Request
from fangyi.data.series.series import Series
from fangyi.epi.arrays import Floats
from fangyi.forecasting.panels import Panel, period_counts
from fangyi.forecasting.settings import ModelSettings

# A period of the series has a signal if this share of its days do.
_ENOUGH_DAYS = 0.8


@dataclass(frozen=True, eq=False)
class Signal:
    source: str
    streams: dict[str, Series]
    """By the name of the series that each goes with."""
    notes: list[Note]

    def beside(self, panel: Panel) -> Panel:
        unknown = np.full(len(panel.edges) - 1, np.nan)
        with concerning(self.source):
            rows = [_laid(self.streams[name], panel) if name in self.streams else unknown for name in panel.names]
        return replace(panel, signal=np.array(rows))


def read_signal(settings: ModelSettings, dataset: Dataset) -> Signal | None:
    """It is read with those of the columns named for the cases that it has."""
    if "signal" not in settings.given:
        return None
    cases, source = request_of(settings.source, settings), source_name(settings.signal)
    kept = {name: getattr(cases, name) for name in ("date", "count", "by", "where", "end", "today")}
    request = Request(**kept, dates=replace(cases.dates, date_format=None), is_one_of_several=True)
    try:
        read = read_dataset(settings.signal, request)
    except Refusal:
        # Only changes are used, so a column of rates need not be declared as one.
        read = read_dataset(settings.signal, replace(request, kinds=("level",)))
    with concerning(source):
        streams = _matched(dataset.series, read.series)
    notes = [
        Note("warning.in_file" if note.is_warning else "note.in_file", file=source, note=note) for note in read.notes
    ]
    if lacking := [series.name for series in dataset if series.name not in streams]:
        notes.append(Note("warning.signal_lacks", names=lacking))
    return Signal(source, streams, notes)


def _matched(all_series: Sequence[Series], streams: Sequence[Series]) -> dict[str, Series]:
    """By their groups. A stream that has none serves every series."""

    def group(series: Series, columns: Sequence[str]) -> tuple[str, ...]:
        values = {fold(name): fold(value) for name, value in series.key.items()}
        # A spreadsheet turns the code 01 into 1.
        return tuple(values.get(column, "").lstrip("0") for column in columns)

    columns = [fold(name) for name in streams[0].key]
    by_group = {group(stream, columns): stream for stream in streams}
    if len(by_group) < len(streams):
        raise Refusal("error.several_signals", names=list(dict.fromkeys(stream.measure for stream in streams)))
    matched = {series.name: by_group[key] for series in all_series if (key := group(series, columns)) in by_group}
    if not matched:
        raise Refusal("error.signal_places", names=[stream.name for stream in streams], name=all_series[0].name)
    return matched


def _laid(stream: Series, panel: Panel) -> Floats:
    """A period of the stream goes to the period in which it ends, or it would show what was not yet known."""
    if STEPS.index(stream.step) > STEPS.index(panel.step):
        raise Refusal(
            "error.signal_step", given=Note(f"adjective.{stream.step}"), asked=Note(f"adjective.{panel.step}")
        )
    edges, values = panel.edges, period_counts(stream)
    # Files date the same week by its Saturday, Sunday or Monday, so there the middle day decides.
    days = stream.middles if stream.step == panel.step else stream.edges[1:] - 1
    period = np.searchsorted(edges, days, "right") - 1
    inside = (period >= 0) & (period < len(edges) - 1) & ~np.isnan(values) & ~stream.provisional
    if not inside.any():
        return np.full(len(edges) - 1, np.nan)
    lengths = np.diff(stream.edges)[inside]
    rates = values[inside] / lengths if stream.kind == "count" else values[inside]
    covered, sums = (np.bincount(period[inside], part, len(edges) - 1) for part in (lengths, rates * lengths))
    is_enough = covered >= (_ENOUGH_DAYS * np.diff(edges) if stream.kind == "count" else 1)
    return sums / np.where(is_enough, covered, np.nan)
