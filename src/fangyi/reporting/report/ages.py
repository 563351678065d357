"""Cases by age and sex."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from fangyi.core.notes import Note, Refusal
from fangyi.data.places.atlas import Atlas
from fangyi.data.places.people import ages_of, band_names, common_cuts, is_unstated, sexes_of
from fangyi.data.places.place import Place
from fangyi.epi.arrays import Floats
from fangyi.reporting.report.periods import Period

UNKNOWN, ALL = "(unknown)", "(all)"
# With more of the cases than this in places whose people are unknown, a rate for the whole area would be too high.
_MOST_UNCOUNTED = 0.05
# Rates by age are not worth giving up all but two of the bands.
_FEWEST_BANDS = 3


@dataclass(frozen=True, eq=False)
class Ages:
    table: pl.DataFrame
    """`age, cases, recent`; `female, male` where sexes are given; and `population`."""
    cuts: list[int]
    by_place: dict[str, Floats]
    """Each series' cases in each band, and last those of unknown age."""


def counted_area(atlas: Atlas | None) -> list[Place]:
    """The places whose people make up the area's; none if too many are unknown."""
    places = [place for place in atlas.places.values() if place.is_inside and place.match != "blank"] if atlas else []
    uncounted = sum(place.cases for place in places if not place.people)
    is_whole = uncounted <= _MOST_UNCOUNTED * sum(place.cases for place in places)
    return [place for place in places if place.people] if is_whole else []


def people_by_age(place: Place, cuts: list[int]) -> Floats:
    if not (place.people and place.people.by_age):
        return np.full(len(cuts), np.nan)
    bands = np.searchsorted(cuts, [first for first, _ in place.people.by_age], "right") - 1
    return np.bincount(bands, list(place.people.by_age.values()), len(cuts)).astype(np.float64)


def ages_in(
    rows: pl.DataFrame,
    columns: Mapping[str, str],
    atlas: Atlas | None,
    recent: Period,
    notes: list[Note],
    since: int | None = None,
) -> Ages:
    """`rows` are a Dataset's details, and `columns` the names of those for `age` and `sex`.

    The bands are those of all the rows, even if only cases `since` some day are counted."""
    rows = rows.with_columns(pl.col(key).cast(pl.String) for key in columns)
    area, cuts, names = counted_area(atlas), [0], [ALL]
    band = pl.lit(0)
    if "age" in columns:
        spans = {text: ages for text in rows["age"].unique() if (ages := ages_of(text)) and ages != (0, math.inf)}
        _tell_of_unread(rows, "age", columns["age"], list(spans), notes)
        census = {
            ages for place in (atlas.places.values() if atlas else ()) if place.people for ages in place.people.by_age
        }
        cuts = common_cuts([*spans.values(), *census])
        if len(cuts) < min(len(own := common_cuts(list(spans.values()))), _FEWEST_BANDS):
            cuts, area = own, []
            notes.append(Note("warning.ages_unlike"))
        positions = {text: int(np.searchsorted(cuts, first, "right")) - 1 for text, (first, _) in spans.items()}
        band, names = (
            pl.col("age").replace_strict(positions, default=len(cuts), return_dtype=pl.Int64),
            band_names(cuts),
        )
    rows = rows.with_columns(band=band).filter(since is None or pl.col("day") >= since)
    bands, count = rows["band"].to_numpy(), rows["count"].to_numpy()

    def summed(is_counted: pl.Expr) -> pl.Series:
        weights = count * rows.with_columns(is_counted.alias("own"))["own"].to_numpy()
        return pl.Series(np.bincount(bands, weights, len(cuts) + 1)).cast(pl.Int64)

    table = {"age": pl.Series([*names, UNKNOWN]), "cases": summed(pl.lit(True))}
    table["recent"] = summed(pl.col("day").is_between(*recent, "left"))
    if "sex" in columns:
        sexes = sexes_of(rows["sex"].unique().to_list())
        _tell_of_unread(rows, "sex", columns["sex"], list(sexes), notes)
        for sex in ("female", "male"):
            table[sex] = summed(pl.col("sex").is_in([text for text in sexes if sexes[text] == sex]))
    people = np.sum([people_by_age(place, cuts) for place in area], axis=0) if area else np.full(len(cuts), np.nan)
    if "age" not in columns and area:
        people = np.array([sum(place.people.total for place in area if place.people)])
    table["population"] = pl.Series([*people, np.nan]).fill_nan(None).round().cast(pl.Int64)
    by_place = {
        str(name): np.bincount(own["band"].to_numpy(), own["count"].to_numpy(), len(cuts) + 1).astype(np.float64)
        for (name,), own in rows.partition_by("series", as_dict=True).items()
    }
    frame = pl.DataFrame(table).filter((pl.col("age") != UNKNOWN) | (pl.col("cases") != 0))
    return Ages(frame, cuts if "age" in columns and area else [], by_place)


def _tell_of_unread(rows: pl.DataFrame, key: str, column: str, read: list[str], notes: list[Note]) -> None:
    unread = rows.filter(~pl.col(key).is_in([*read, *filter(is_unstated, rows[key].unique())])).sort("row")
    if not read and len(unread):
        raise Refusal(f"error.no_{key}", column=column, row=unread["row"][0], value=unread[key][0])
    if len(unread):
        notes.append(Note(f"warning.unread_{key}", n=round(unread["count"].sum()), column=column, row=unread["row"][0]))
