"""Outlines in longitude and latitude."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

Ring = NDArray[np.float64]
"""A row for each point."""
Shape = list[list[Ring]]
"""Polygons, each with its outline and then its holes."""


@dataclass(frozen=True)
class Layer:
    """Places of one kind."""

    properties: list[dict[str, str]]
    shapes: list[Shape]


def signed_area(ring: Ring) -> float:
    x, y = (ring - ring[0]).T
    return float(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2


def mainland(shape: Shape) -> Ring:
    """The outline of its largest part, so that a far islet moves neither its centre nor the map."""
    return max((polygon[0] for polygon in shape), key=lambda ring: abs(signed_area(ring)))


def centre(ring: Ring) -> tuple[float, float]:
    local, area = ring - ring[0], signed_area(ring)
    cross = local[:-1, 0] * local[1:, 1] - local[1:, 0] * local[:-1, 1]
    x, y = ring[0] + (cross @ (local[:-1] + local[1:]) / (6 * area) if area else local.mean(axis=0))
    return float(x), float(y)


def layer_of(features: Iterable[tuple[Mapping[str, Any], Shape]]) -> Layer:
    """Of those features that have an area."""
    kept = [(properties, shape) for properties, shape in features if shape]
    texts = [{str(key): _text(value) for key, value in properties.items()} for properties, _ in kept]
    return Layer(texts, [shape for _, shape in kept])


def _text(value: object) -> str:
    return str(value).strip().removesuffix(".0") if isinstance(value, str | int | float) else ""


def geojson_layers(content: Mapping[str, Any]) -> list[Layer]:
    features = [content] if content["type"] == "Feature" else content["features"]
    return [layer_of((_properties(part), shape_of(part["geometry"])) for part in features)]


def _properties(feature: Mapping[str, Any]) -> dict[str, Any]:
    return ({"id": feature["id"]} if "id" in feature else {}) | (feature.get("properties") or {})


def shape_of(geometry: Mapping[str, Any] | None, arcs: list[Ring] | None = None) -> Shape:
    """From GeoJSON, or with its `arcs` from TopoJSON."""
    if geometry and geometry["type"] == "GeometryCollection":
        return [polygon for part in geometry["geometries"] for polygon in shape_of(part, arcs)]
    if not geometry or geometry["type"] not in ("Polygon", "MultiPolygon"):
        return []

    def ring_of(part: Any) -> Ring:
        if arcs is None:
            points = np.array([point[:2] for point in part], float).reshape(-1, 2)
        else:
            points = np.concatenate([arcs[at] if at >= 0 else arcs[~at][::-1] for at in part])
        return np.concatenate([points, points[:1]])

    parts = geometry["coordinates" if arcs is None else "arcs"]
    polygons = [[*map(ring_of, rings)] for rings in ([parts] if geometry["type"] == "Polygon" else parts)]
    return [[ring for ring in rings if len(ring) > 3] for rings in polygons if rings and len(rings[0]) > 3]


def topojson_layers(topology: Mapping[str, Any]) -> list[Layer]:
    arcs = [np.array([point[:2] for point in arc], float).reshape(-1, 2) for arc in topology["arcs"]]
    if transform := topology.get("transform"):
        arcs = [np.cumsum(arc, axis=0) * transform["scale"] + transform["translate"] for arc in arcs]
    return [
        layer_of((_properties(part), shape_of(part, arcs)) for part in layer.get("geometries", [layer]))
        for layer in topology["objects"].values()
    ]


def holds(shape: Shape, x: float, y: float) -> bool:
    """A line from a point inside crosses the outlines an odd number of times."""
    crossings = 0
    for ring in (ring for polygon in shape for ring in polygon):
        spans = (ring[:-1, 1] > y) != (ring[1:, 1] > y)
        (x0, y0), (x1, y1) = ring[:-1][spans].T, ring[1:][spans].T
        crossings += int((x0 + (y - y0) * (x1 - x0) / (y1 - y0) > x).sum())
    return crossings % 2 == 1


def outer_edges(shape: Shape) -> list[Ring]:
    """As lines, without the borders that its polygons share."""
    rings = [ring for polygon in shape for ring in polygon]
    segments = [[frozenset(pair) for pair in pairwise(map(tuple, ring.round(7).tolist()))] for ring in rings]
    uses, lines = Counter(segment for own in segments for segment in own), []
    for ring, own in zip(rings, segments, strict=True):
        breaks = [at + 1 for at, segment in enumerate(own) if uses[segment] > 1 and len(segment) > 1]
        lines += [line for line in np.split(ring, breaks) if np.ptp(line, axis=0).any()]
    return lines
