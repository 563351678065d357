"""Invented places, their outlines and their cases."""

import io
import json
import zipfile
from datetime import timedelta

import polars as pl
import shapefile
from helpers import MONDAY

# Each is a square of a tenth of a degree, side by side.
TOWNS = [("Hill", "São João"), ("Hill", "Oakham"), ("Hill", "Newton"), ("Vale", "Newton"), ("Vale", "Ashby")]


def square(at, x=10.0, y=50.0, side=0.1):
    left = x + at * side
    return [[left, y], [left, y + side], [left + side, y + side], [left + side, y], [left, y]]


def properties(at):
    return {"code": f"0{at + 101}", "name": TOWNS[at][1], "province": TOWNS[at][0]}


def geojson(ring=square, **more):
    features = [
        {"type": "Feature", "properties": properties(at), "geometry": {"type": "Polygon", "coordinates": [ring(at)]}}
        for at in range(len(TOWNS))
    ]
    return json.dumps({"type": "FeatureCollection", "features": features, **more})


def topojson():
    arcs = [[[at, 0], [0, 1], [1, 0], [0, -1], [-1, 0]] for at in range(len(TOWNS))]
    towns = [{"type": "Polygon", "arcs": [[~at]], "properties": properties(at)} for at in range(len(TOWNS))]
    nation = {"type": "MultiPolygon", "arcs": [[[at]] for at in range(len(TOWNS))], "properties": {"name": "All"}}
    objects = {"nation": nation, "towns": {"type": "GeometryCollection", "geometries": towns}}
    transform = {"scale": [0.1, 0.1], "translate": [10, 50]}
    return json.dumps({"type": "Topology", "transform": transform, "arcs": arcs, "objects": objects})


def zipped_shapefile(ring=square, prj=None, encoding="utf-8", parts=("shp", "shx", "dbf")):
    files, held = {part: io.BytesIO() for part in ("shp", "shx", "dbf")}, io.BytesIO()
    with shapefile.Writer(**files, encoding=encoding) as writer:
        for name in properties(0):
            writer.field(name, "C")
        for at in range(len(TOWNS)):
            writer.poly([ring(at)])
            writer.record(**properties(at))
    with zipfile.ZipFile(held, "w") as archive:
        for part in parts:
            archive.writestr(f"data/Towns.{part.upper()}", files[part].getvalue())
        if prj:
            archive.writestr("data/towns.prj", prj)
    return held.getvalue()


def listed(cases, *columns):
    """A line list over three weeks, from the number of cases of each combination of cells."""
    cells = [key if isinstance(key, tuple) else (key,) for key, count in cases.items() for _ in range(count)]
    rows = [(MONDAY + timedelta(at * 8 % 21), *row) for at, row in enumerate(cells)]
    return pl.DataFrame(rows, ["date", *columns], orient="row")
