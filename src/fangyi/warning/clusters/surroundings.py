"""The places that a cluster lies in, and those to draw around it."""

import numpy as np
import polars as pl

from fangyi.data.located import Located
from fangyi.data.places import taiwan
from fangyi.data.places.atlas import Atlas
from fangyi.data.places.shapes import Shape, holds
from fangyi.epi.arrays import Floats

# Fewer cases than this could give away where one of them lives.
FEWEST_CASES = 5


def named_places(rows: pl.DataFrame, atlas: Atlas | None, has_points: bool) -> list[str]:
    """Of a circle, only the places with several of its cases: naming another would say where one person lives."""
    counts = rows.group_by("series").agg(pl.sum("count")).sort("count", "series", descending=[True, False])
    names = counts.filter(pl.col("count") >= FEWEST_CASES * has_points)["series"].to_list()
    return [name for name in names if atlas and name in atlas.places and atlas.places[name].match != "blank"]


def _is_near_taiwan(x: float, y: float) -> bool:
    return 118 < x < 122.2 and 21.8 < y < 26.5


def township_at(x: float | None, y: float | None, lang: str) -> list[str]:
    if x is None or y is None or not _is_near_taiwan(x, y):
        return []
    found = (place for code, place in taiwan.divisions().items() if len(code) > 5 and holds(place.shape, x, y))
    return [place.english if lang == "en" else place.name for place in found][:1]


def background_of(located: Located, points: Floats) -> list[Shape]:
    if located.atlas and located.atlas.background:
        return located.atlas.background
    if located.layers:
        return max((layer.shapes for layer in located.layers), key=len)
    points = points[~np.isnan(points[:, 0])]
    if len(points) and _is_near_taiwan(*np.median(points, axis=0)):
        return [place.shape for code, place in taiwan.divisions().items() if len(code) > 5]
    return []


def landmarks_of(located: Located, background: list[Shape], lang: str) -> list[tuple[str, Shape]]:
    if located.atlas and located.atlas.background:
        places = sorted(located.atlas.places.values(), key=lambda place: -place.cases)
        return [(place.name, place.shape) for place in places if place.shape]
    if located.layers or not background:
        return []
    townships = (place for code, place in taiwan.divisions().items() if len(code) > 5)
    return [(place.english if lang == "en" else place.name, place.shape) for place in townships]
