"""Forecasts in the hubverse's model-output format."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from fangyi.core.notes import Note
from fangyi.core.text import fold
from fangyi.data.calendar import Days, weekday
from fangyi.data.cells.names import suggests
from fangyi.data.dataset import Dataset
from fangyi.epi.arrays import Floats, Ints
from fangyi.forecasting.models.history import History
from fangyi.forecasting.models.quantiles import LEVELS
from fangyi.forecasting.panels import Panel
from fangyi.forecasting.peak import peak_of
from fangyi.forecasting.scoring import column_of, stacked

_SATURDAY = 5
# As many as FluSight takes.
_SAMPLES = 100

Paths = Callable[[int, int], Floats]
"""From the positions of an origin and a series: the paths, by step ahead and draw."""


def end_dates(panel: Panel, ahead: int) -> Days:
    """Each period's last day. Weeks that a file dates by a Saturday are a hub's own, and keep that date."""
    dates = panel.dates(ahead + 1)
    return dates[:-1] if panel.step == "week" and weekday(dates)[0] == _SATURDAY else dates[1:] - 1


def locations_of(dataset: Dataset) -> dict[str, str]:
    """By series. One without a group is named for its measure, so its place comes from the rows that were kept."""
    named = {series.name: series.name for series in dataset if series.key or len(dataset) > 1}
    columns = [name for name in dataset.fixed if fold(name) == "location"]
    columns = columns or [name for name in dataset.fixed if suggests("place", name) or suggests("region", name)]
    return named or ({dataset.series[0].name: dataset.fixed[columns[-1]]} if columns else {})


def location_notes(dataset: Dataset) -> list[Note]:
    return [] if locations_of(dataset) else [Note("warning.no_location", name=dataset.series[0].name)]


@dataclass(frozen=True)
class HubFormat:
    """As in FluSight, the reference date ends the first period that is forecast, whose horizon is 0."""

    types: Sequence[str]
    target: str | None
    locations: Mapping[str, str]

    def table(self, panel: Panel, histories: Sequence[History], quantiles: Floats, paths: Paths) -> pl.DataFrame:
        """`quantiles` is by history, series, step ahead and level."""
        ends = end_dates(panel, quantiles.shape[2]).astype("datetime64[D]")
        origins, parts = np.array([history.size - 1 for history in histories]), []
        if "quantile" in self.types:
            levels = pl.Series(LEVELS) if len(self.types) == 1 else pl.Series(LEVELS).cast(pl.String)
            parts.append(self._by_period(panel, ends, origins, "quantile", levels, quantiles))
        if set(self.types) - {"quantile"}:
            parts += self._from_paths(panel, ends, histories, quantiles, paths)
        return stacked(parts)

    def _from_paths(
        self, panel: Panel, ends: Days, histories: Sequence[History], quantiles: Floats, paths: Paths
    ) -> Iterator[pl.DataFrame]:
        samples, chances = np.full((*quantiles.shape[:3], _SAMPLES), np.nan), []
        for at, series in np.argwhere(~np.isnan(quantiles[..., 0, 0])).tolist():
            drawn, history = paths(at, series), histories[at]
            # Evenly through the totals, so that a hundred paths stand well for them all.
            ranks = ((np.arange(_SAMPLES) + 0.5) / _SAMPLES * drawn.shape[1]).astype(np.int64)
            samples[at, series] = drawn[:, np.sort(np.argsort(drawn.sum(axis=0), kind="stable")[ranks])]
            peak = peak_of(history, series, drawn)
            shares = np.bincount(peak.periods, minlength=history.size + len(drawn)) / drawn.shape[1]
            chances += [(history.size - 1, series, period, shares[period]) for period in range(peak.start, len(shares))]
        if "sample" in self.types:
            origins, numbers = np.array([history.size - 1 for history in histories]), np.arange(_SAMPLES) + 1
            rows = self._by_period(panel, ends, origins, "sample", pl.Series(numbers).cast(pl.String), samples)
            # A hub takes rows with the same identifier for one path.
            yield rows.with_columns(output_type_id=pl.format("{}-{}", "location", "output_type_id"))
        if "pmf" in self.types:
            origins, places, periods = np.array([row[:3] for row in chances], np.int64).reshape(-1, 3).T
            yield pl.DataFrame({"reference_date": ends[origins + 1]}).with_columns(
                target=pl.lit(f"peak {panel.step} {self._target(panel).removeprefix(_unit(panel) + ' ')}"),
                horizon=pl.lit(None, pl.Int32),
                location=self._locations(panel).gather(places),
                target_end_date=pl.lit(None, pl.Date),
                output_type=pl.lit("pmf"),
                output_type_id=pl.Series(ends[periods]).cast(pl.String),
                value=pl.Series([row[3] for row in chances], dtype=pl.Float64),
            )

    def _by_period(
        self, panel: Panel, ends: Days, origins: Ints, kind: str, names: pl.Series, values: Floats
    ) -> pl.DataFrame:
        at, series, step, name = np.indices(values.shape, np.int32).reshape(4, -1)
        return (
            pl.DataFrame({"reference_date": ends[origins[at] + 1]})
            .with_columns(
                target=pl.lit(self._target(panel)),
                horizon=pl.Series(step),
                location=self._locations(panel).gather(series),
                target_end_date=pl.Series(ends[origins[at] + 1 + step]),
                output_type=pl.lit(kind),
                output_type_id=names.gather(name),
                value=column_of(values, panel.kind),
            )
            .drop_nulls("value")
        )

    def _target(self, panel: Panel) -> str:
        return self.target or f"{_unit(panel)} inc {'cases' if panel.kind == 'count' else panel.kind}"

    def _locations(self, panel: Panel) -> pl.Series:
        return pl.Series([self.locations.get(name, name) for name in panel.names])


def _unit(panel: Panel) -> str:
    return "wk" if panel.step == "week" else panel.step
