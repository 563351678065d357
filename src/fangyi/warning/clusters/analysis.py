"""`fangyi clusters`."""

import math
import os
from dataclasses import dataclass, replace
from datetime import date
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from fangyi.core.findings import Findings
from fangyi.core.notes import Note, Refusal, concerning
from fangyi.core.wording import Wording
from fangyi.data import limits
from fangyi.data.calendar import MEAN_DAYS, Days, to_date
from fangyi.data.dataset import Dataset
from fangyi.data.located import Located, read_located, with_city_example
from fangyi.data.places.atlas import Atlas
from fangyi.data.places.coordinates import with_coordinates
from fangyi.data.places.shapes import Shape, centre, mainland
from fangyi.epi.arrays import Floats, Ints
from fangyi.warning.clusters.settings import ClustersSettings, ScanSettings
from fangyi.warning.clusters.surroundings import FEWEST_CASES, background_of, landmarks_of, named_places, township_at

if TYPE_CHECKING:
    from fangyi.warning.models.scan import Cluster

SIGNIFICANT = 0.05
_USUAL_KM, _USUAL_DAYS, _LONGEST_BASELINE = 1.0, 14, 365
_LEAST_RADIUS_KM = 0.1
_MOST_CLUSTERS, _WORTH_LISTING = 20, 0.5
_SCHEMA = {
    **{
        "cluster": pl.Int64,
        "x": pl.Float64,
        "y": pl.Float64,
        "radius_km": pl.Float64,
        "first": pl.Date,
        "last": pl.Date,
    },
    **{"observed": pl.Int64, "expected": pl.Float64, "p_value": pl.Float64, "places": pl.String},
}


@dataclass(frozen=True, eq=False, kw_only=True)
class ClustersFindings(Findings):
    sources: list[str]
    span: tuple[date, date]
    """Of the cases that were scanned."""
    places: list[list[str]]
    """By cluster: those that it lies in, the one with most of its cases first."""
    has_points: bool
    """Whether it was a scan of coordinates, and not of places."""
    atlas: Atlas | None
    background: list[Shape]
    landmarks: list[tuple[str, Shape]]
    """The places to name on a map."""
    method: Note


@dataclass(frozen=True, eq=False)
class _Cases:
    points: Floats
    """By location: its longitude and latitude, or NaN."""
    rows: pl.DataFrame
    """`location`, `period`, `count` and `series`."""


def analyse(settings: ClustersSettings) -> ClustersFindings:
    settings = with_city_example(settings)
    if not (settings.x or settings.y or settings.place):
        raise Refusal("error.no_locations")
    if settings.by:
        raise Refusal("error.conflict", option="--by", other="--x" if settings.x else "--place")
    located = read_located(settings, Wording(settings.lang).lang, takes_measures=False)
    with concerning(located.dataset.sources[0]):
        findings = find_clusters(located, settings, settings.replicates)
    return replace(findings, notes=[*located.dataset.notes, *unplaced_notes(located.atlas), *findings.notes])


def unplaced_notes(atlas: Atlas | None) -> list[Note]:
    places = (
        [] if atlas is None else [(label, place) for label, place in atlas.places.items() if place.match != "matched"]
    )
    listed = [
        Note("place.with_cases", name=label, n=round(place.cases)) for label, place in places if place.match != "blank"
    ]
    return [Note("warning.unplaced", names=listed)] if listed else []


def find_clusters(located: Located, settings: ScanSettings, replicates: int = 999) -> ClustersFindings:
    from fangyi.warning.models.scan import scan  # Numba is slow to import.
    from fangyi.warning.models.zones import zones_of

    dataset, atlas, notes = located.dataset, located.atlas, list[Note]()
    if len({series.measure for series in dataset}) > 1:
        raise Refusal("error.one_count", option="--x")
    edges = _calendar(dataset, "from_" in settings.given and isinstance(settings, ClustersSettings))
    windows = _windows(edges, dataset, settings.max_days)
    cases = _at_points(dataset, edges, settings, notes) if settings.x else _at_places(dataset, edges, atlas, notes)
    location, period, count = (cases.rows[key].to_numpy() for key in ("location", "period", "count"))
    totals = np.bincount(location, count, len(cases.points)).astype(np.int64)
    limits.check("rows", int(totals.sum()))
    recent, age = np.zeros((len(totals), windows), np.int64), len(edges) - 2 - period
    np.add.at(recent, (location[age < windows], age[age < windows]), count[age < windows])
    max_km, found = settings.max_km or (_USUAL_KM if settings.x else None), []
    if windows and recent.sum() >= FEWEST_CASES:
        zones = zones_of(cases.points, totals, max_km)
        if zones.spacing_km:
            notes.append(Note("note.fewer_centres", metres=round(1000 * zones.spacing_km)))
        found = scan(zones, totals, recent, FEWEST_CASES, replicates, settings.seed, min(os.cpu_count() or 1, 8))
    found = [
        cluster for at, cluster in enumerate(found[:_MOST_CLUSTERS]) if not at or cluster.p_value <= _WORTH_LISTING
    ]
    rows, places = [], []
    for number, cluster in enumerate(found, 1):
        x, y = _centroid(cases.points[cluster.members], recent[cluster.members, : cluster.periods].sum(axis=1))
        own = cases.rows.filter(pl.col("location").is_in(cluster.members.tolist()), age < cluster.periods)
        places.append(named_places(own, atlas, bool(settings.x)) or township_at(x, y, Wording(settings.lang).lang))
        radius = None if x is None else _rounded_radius(cluster.radius_km(cases.points), max_km)
        span = to_date(edges[-1 - cluster.periods]), to_date(edges[-1] - 1)
        rows.append(
            (number, x, y, radius, *span, cluster.observed, cluster.expected, cluster.p_value, "; ".join(places[-1]))
        )
    lone = [str(number) for number, cluster in enumerate(found, 1) if _is_one_spot(cluster, recent)]
    notes += [Note("warning.one_spot", names=lone)] if settings.x and lone else []
    method = Note(
        "assume.scan",
        first=to_date(edges[0]),
        n=int(totals.sum()),
        days=int(edges[-1] - edges[-1 - windows]),
        zones=Note("assume.scan_km", km=max_km) if max_km else Note("assume.scan_places"),
        replicates=replicates,
    )
    if not windows:
        notes.append(Note("warning.scan_short"))
    background = background_of(located, cases.points)
    if background and not atlas and not located.layers:
        notes.append(Note("credit.taiwan_places"))
    return ClustersFindings(
        tables={"clusters": pl.DataFrame(rows, _SCHEMA, orient="row")},
        notes=notes,
        keys=dataset.keys,
        inputs=located.inputs,
        sources=dataset.sources,
        span=(to_date(edges[0]), to_date(edges[-1] - 1)),
        places=places,
        has_points=bool(settings.x),
        atlas=atlas,
        background=background,
        landmarks=landmarks_of(located, background, Wording(settings.lang).lang),
        method=method,
    )


def _is_one_spot(cluster: "Cluster", recent: Ints) -> bool:
    locations = np.count_nonzero(recent[cluster.members, : cluster.periods].sum(axis=1))
    return bool(locations == 1 and cluster.p_value <= SIGNIFICANT)


def _rounded_radius(km: float, max_km: float | None) -> float:
    """Upwards, and never so small as to point at one house."""
    return min(max(math.ceil(100 * km - 1e-6) / 100, _LEAST_RADIUS_KM), max_km or math.inf)


def _calendar(dataset: Dataset, is_start_given: bool) -> Days:
    """Over more than a year, places grow and shrink, which would pass for clusters."""
    edges = max((series.edges for series in dataset), key=lambda edges: (edges[-1], len(edges)))
    return edges if is_start_given else edges[edges >= edges[-1] - _LONGEST_BASELINE - 1]


def _windows(edges: Days, dataset: Dataset, max_days: int | None) -> int:
    """The most periods that a cluster may last. Some must be left to compare them with."""
    periods, length = len(edges) - 1, MEAN_DAYS[dataset.series[0].step]
    asked = max(1, math.floor((max_days or _USUAL_DAYS) / length + 0.05))
    return min(asked, periods - 1 if max_days else periods // 2)


def _at_points(dataset: Dataset, edges: Days, settings: ScanSettings, notes: list[Note]) -> _Cases:
    assert dataset.details is not None and settings.x and settings.y
    names = [series.name for series in dataset if not series.is_total] or list(dataset.keys)
    rows = dataset.details.filter(pl.col("day") >= edges[0], pl.col("count") > 0, pl.col("series").is_in(names))
    rows = with_coordinates(rows, (settings.x, settings.y), notes)
    points, location = np.unique(rows.select("x", "y").to_numpy(), axis=0, return_inverse=True)
    period = np.searchsorted(edges, rows["day"].to_numpy(), "right") - 1
    return _Cases(
        points, rows.select("series", pl.col("count").cast(pl.Int64), location=location.ravel(), period=period)
    )


def _at_places(dataset: Dataset, edges: Days, atlas: Atlas | None, notes: list[Note]) -> _Cases:
    assert atlas is not None
    points, frames, unknown, blank = list[tuple[float, float]](), [], [], 0
    for series in (series for series in dataset if series.name in atlas.places):
        place, is_scanned = atlas.places[series.name], series.middles >= edges[0]
        counts = np.where(series.awaiting_batch(), np.nan_to_num(series.counts), series.counts)[is_scanned]
        if place.match == "blank":
            blank += int(np.nansum(counts))
        elif np.isnan(counts).any() or len(counts) < len(edges) - 1:
            unknown.append(series.name)
        elif counts.sum() > 0:
            period = np.searchsorted(edges, series.middles[is_scanned], "right") - 1
            cells = {
                "series": series.name,
                "count": counts.clip(0).astype(np.int64),
                "location": len(points),
                "period": period,
            }
            frames.append(pl.DataFrame(cells))
            points.append(centre(mainland(place.shape)) if place.shape else (np.nan, np.nan))
    notes += [Note("note.scan_blank", n=blank)] if blank else []
    notes += [Note("warning.scan_gaps", names=unknown)] if unknown else []
    notes += [Note("note.scan_alone")] if points and np.isnan(points).all() else []
    empty = pl.DataFrame(schema={"series": pl.String, "count": pl.Int64, "location": pl.Int64, "period": pl.Int64})
    return _Cases(np.array(points).reshape(-1, 2), pl.concat(frames) if frames else empty)


def _centroid(points: Floats, cases: Ints) -> tuple[float, float] | tuple[None, None]:
    if np.isnan(points).any():
        return None, None
    # Longitudes are taken from the first, in case they lie on both sides of 180°.
    offsets = (points - points[0] + 180) % 360 - 180
    x, y = (points[0] + np.average(offsets, axis=0, weights=cases) + 180) % 360 - 180
    return round(float(x), 3), round(float(y), 3)
