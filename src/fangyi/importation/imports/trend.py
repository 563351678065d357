"""The main table of `imports`."""

import numpy as np
import polars as pl

from fangyi.core.notes import Note, Refusal
from fangyi.data.calendar import MONTHS_IN
from fangyi.data.cells.numbers import number
from fangyi.data.places.countries import place_key
from fangyi.importation.imports.settings import ImportsSettings
from fangyi.importation.imports.travel import Journeys
from fangyi.importation.models.record import Trend

_PER = 100_000
# An interval whose upper limit is this many times its lower one says little.
_VAGUE = 20


def trend_table(journeys: Journeys, trend: Trend, is_real_time: bool) -> pl.DataFrame:
    """Days without travel data have no row."""
    sources, size = journeys.imports.shape
    is_unseen, days = np.isnan(journeys.imports), np.arange(size)
    is_early = np.cumsum(np.nan_to_num(journeys.imports) if is_real_time else ~is_unseen, axis=1) == 0
    is_late = journeys.is_provisional | (days >= journeys.size)
    is_seen = np.array([np.convolve(row, np.ones(61))[30:-30] > 0 for row in journeys.is_used])
    status = np.select([is_early, is_late, (trend.upper <= _VAGUE * trend.lower) & is_seen], [0, 1, 2], 3).ravel()
    scale = _PER if journeys.has_travel else 1
    table = pl.DataFrame(
        {
            "series": pl.Series(journeys.names).gather(np.repeat(np.arange(sources), size)),
            "date": np.tile(journeys.start + days, sources).astype("datetime64[D]"),
            "imports": journeys.imports.ravel(),
            "travellers": journeys.travellers.ravel(),
            **{
                name: scale * getattr(trend, key).ravel()
                for name, key in (("trend", "rate"), ("lower", "lower"), ("upper", "upper"))
            },
            "status": pl.Series(["too_early", "provisional", "ok", "few_cases"]).gather(status),
        }
    )
    table = table.fill_nan(None).drop_nulls("travellers").cast({"imports": pl.Int64})
    return table if journeys.has_travel else table.with_columns(travellers=pl.lit(None, pl.Float64))


def with_infections(
    table: pl.DataFrame, journeys: Journeys, settings: ImportsSettings, notes: list[Note]
) -> pl.DataFrame:
    """A traveller is taken to run a resident's daily risk for the length of the stay."""
    stay, detection = settings.stay, settings.detection
    if stay is None or detection is None:
        return table
    names, populations = dict(zip(journeys.keys, journeys.names, strict=True)), {}
    for text in settings.population:
        place, _, cell = text.rpartition("=")
        name = names.get(place_key(place.strip())) if place else journeys.names[0] if len(names) == 1 else None
        size = number(cell)
        if name is None or size is None or size < 1:
            raise Refusal("error.source_population", value=text, known=journeys.names)
        populations[name] = size
    notes.append(Note("warning.absolute", stay=stay, detection=detection))
    factor = pl.col("series").replace_strict(populations, default=None) / (_PER * stay * detection)
    return table.with_columns(
        infections=pl.col("trend") * factor,
        infections_lower=pl.col("lower") * factor,
        infections_upper=pl.col("upper") * factor,
    )


def summed(table: pl.DataFrame, settings: ImportsSettings) -> pl.DataFrame:
    """Counts are summed by `--every`, and rates averaged. A period that lacks days is provisional."""
    every, day = settings.every or "day", pl.col("date")
    if every == "day":
        return table
    shift = pl.duration(days=int(settings.weeks != "iso"))
    span = f"{MONTHS_IN[every]}mo" if every in MONTHS_IN else "1w"
    start = day.dt.truncate(span) if every in MONTHS_IN else (day + shift).dt.truncate(span) - shift
    length = (start.first().dt.offset_by(span) - start.first()).dt.total_days()
    totals = pl.col("^(imports|travellers|infections.*)$")
    status = pl.col("status").sort_by(pl.col("status") == "ok", maintain_order=True).first()
    rates = pl.col("trend", "lower", "upper")
    summed = table.group_by("series", start.alias("start"), maintain_order=True).agg(
        pl.when(totals.count() > 0).then(totals.sum()),
        pl.when(rates.null_count() == 0).then(rates.mean()),
        status=pl.when(pl.len() < length).then(pl.lit("provisional")).otherwise(status),
    )
    return summed.rename({"start": "date"}).select(table.columns)
