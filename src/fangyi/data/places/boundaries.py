"""Read a file of boundaries: GeoJSON, TopoJSON or a zipped shapefile."""

import gzip
import io
import json
import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from fangyi.core.notes import Refusal, concerning
from fangyi.core.settings import File
from fangyi.data import limits
from fangyi.data.files.content import ZIP_MARK, Content, from_stream
from fangyi.data.files.encoding import detect_encoding
from fangyi.data.files.source import content_of, source_name
from fangyi.data.places.shapes import Layer, geojson_layers, layer_of, shape_of, topojson_layers

_SHAPEFILE_MARK, _GZIP_MARK = b"\0\0\x27\x0a", b"\x1f\x8b"
_AS_STORED = "latin-1"
# What a parser raises when a file is not what it says it is.
_FAULTS = (ValueError, LookupError, TypeError, AttributeError, RuntimeError, EOFError, OSError, OverflowError)


def read_boundaries(source: File) -> list[Layer]:
    """Each layer that has areas, in longitude and latitude."""
    import shapefile

    with concerning(source_name(source)):
        content = content_of(source, "without --boundaries")
        limits.check("bytes", content.size)
        try:
            layers = [_in_degrees(layer, system) for layer, system in _layers(content) if layer.shapes]
        except (*_FAULTS, zipfile.BadZipFile, zlib.error, struct.error, shapefile.ShapefileException) as error:
            raise Refusal("error.boundaries_broken", reason=f"{type(error).__name__}: {error}"[:100]) from None
        if not layers:
            raise Refusal("error.no_areas")
        return layers


def _layers(content: Content) -> Iterator[tuple[Layer, str | None]]:
    """Each with its coordinate system, if it names one."""
    head = content.head(4)
    if head == _SHAPEFILE_MARK:
        raise Refusal("error.bare_shapefile")
    if head.startswith(_GZIP_MARK):
        with content.open() as raw, gzip.open(raw) as stream:
            yield from _from_json(from_stream(stream, content.name, content.size).whole())  # type: ignore[arg-type]
    elif head == ZIP_MARK:
        with content.open() as raw, zipfile.ZipFile(raw) as archive:
            limits.check_unpacked(content.size, sum(member.file_size for member in archive.infolist()))
            yield from _from_archive(archive)
    else:
        yield from _from_json(content.whole())


def _from_json(text: bytes) -> Iterator[tuple[Layer, str | None]]:
    parsed = json.loads(text.decode(detect_encoding([text])).lstrip("\ufeff") if b"\0" not in text[:4] else text)
    system = ((parsed.get("crs") or {}).get("properties") or {}).get("name")
    for layer in topojson_layers(parsed) if parsed["type"] == "Topology" else geojson_layers(parsed):
        yield layer, system


def _from_archive(archive: zipfile.ZipFile) -> Iterator[tuple[Layer, str | None]]:
    names = {PurePosixPath(name.lower()): name for name in archive.namelist() if not name.startswith("__MACOSX")}
    for path, name in names.items():
        if path.suffix in (".json", ".geojson", ".topojson"):
            yield from _from_json(archive.read(name))
        elif path.suffix == ".shp":
            if path.with_suffix(".dbf") not in names:
                raise Refusal("error.bare_shapefile")
            system = archive.read(names[prj]).decode(_AS_STORED) if (prj := path.with_suffix(".prj")) in names else None
            yield _from_shapefile(archive.read(name), archive.read(names[path.with_suffix(".dbf")])), system


def _from_shapefile(outlines: bytes, table: bytes) -> Layer:
    import shapefile

    with warnings.catch_warnings(action="ignore"):
        reader = shapefile.Reader(shp=io.BytesIO(outlines), dbf=io.BytesIO(table), encoding=_AS_STORED)
        shapes = [shape_of(shape.__geo_interface__) if shape.points else [] for shape in reader.iterShapes()]
        records: list[dict[str, Any]] = [
            record.as_dict() if record else {} for record in reader.iterRecords(deleted_as_None=True)
        ]
    # The code page that a shapefile declares is seldom right.
    texts = [text for record in records for text in (*record, *record.values()) if isinstance(text, str)]
    encoding = detect_encoding(["\n".join(text for text in texts if not text.isascii()).encode(_AS_STORED)])

    def decoded(value: Any) -> Any:
        return value.encode(_AS_STORED).decode(encoding, "ignore") if isinstance(value, str) else value

    named = [{decoded(key): decoded(value) for key, value in record.items()} for record in records]
    return layer_of(zip(named, shapes, strict=True))


def _in_degrees(layer: Layer, system: str | None) -> Layer:
    rings = [ring for shape in layer.shapes for polygon in shape for ring in polygon]
    points = np.concatenate(rings)
    if not np.isfinite(points).all():
        raise ValueError("a coordinate is not a number")
    if _are_degrees(points):
        return layer
    if system is None:
        raise Refusal("error.projected")
    import pyproj

    try:
        transformer = pyproj.Transformer.from_crs(system, "OGC:CRS84", always_xy=True)
        points = np.column_stack(transformer.transform(*points.T))
    except pyproj.exceptions.ProjError:
        raise Refusal("error.projected") from None
    if not _are_degrees(points):
        raise Refusal("error.projected")
    for ring, converted in zip(rings, np.split(points, np.cumsum([len(ring) for ring in rings[:-1]])), strict=True):
        ring[:] = converted
    return layer


def _are_degrees(points: Any) -> bool:
    """Maps of the Pacific count longitude on to 360."""
    return bool((np.abs(points) <= [360.001, 90.001]).all())
