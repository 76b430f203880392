"""Areas of interest: GeoJSON, KML or WKT, as one shapely geometry in WGS84 degrees."""

import json
import os
from typing import Any

import numpy as np
import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape
from shapely.geometry.base import BaseGeometry

from sartools.errors import SartoolsError
from sartools.formats.guard import parsing
from sartools.formats.source import Source
from sartools.formats.text import read_text, read_xml
from sartools.geometry.projection import Projection, parse_crs
from sartools.gis.raster import PathLike

_REMEDY = "give GeoJSON, KML or WKT; `ogr2ogr area.geojson FILE` converts any other vector file"


def read_area(area: PathLike | BaseGeometry) -> BaseGeometry:
    """`area` is a file, or WKT or GeoJSON text, or a geometry in WGS84 degrees."""
    if isinstance(area, BaseGeometry):
        return area
    given = os.fspath(area)
    inline = given.lstrip().upper().startswith(("{", "POLYGON", "MULTIPOLYGON")) and (
        "(" in given or ":" in given
    )
    name = "the area" if inline else given
    text = (given if inline else read_text(given)).strip()
    try:
        if text.startswith("<"):
            geometry = _from_kml(Source.of(given))
        else:
            geometry = _from_geojson(json.loads(text)) if text.startswith("{") else shapely.from_wkt(text)
    except (ShapelyError, ValueError, KeyError, TypeError, AttributeError, IndexError):
        raise SartoolsError(f"{name}: cannot read it as an area; {_REMEDY}") from None
    if not geometry.area > 0:
        raise SartoolsError(f"{name}: it holds no polygon; {_REMEDY}")
    west, south, east, north = geometry.bounds
    if not (max(-west, east) <= 360 and max(-south, north) <= 90):
        raise SartoolsError(
            f"{name}: its coordinates are not degrees; convert it with `ogr2ogr -t_srs EPSG:4326`"
        )
    return geometry


def _from_geojson(document: dict[str, Any]) -> BaseGeometry:
    entries = [feature.get("geometry", feature) for feature in document.get("features", [document])]
    geometry = shapely.union_all([shapely.make_valid(shape(entry)) for entry in entries if entry])
    if not document.get("crs"):
        return geometry
    projection = Projection(parse_crs(document["crs"]["properties"]["name"], "crs"))
    dense = geometry.segmentize(max(geometry.length / 256, 1e-9))
    return shapely.transform(dense, lambda xy: np.column_stack(projection.to_lonlat(*xy.T)))


def _from_kml(source: Source) -> BaseGeometry:
    with parsing(source, "KML file"):
        polygons = []
        for polygon in read_xml(source).iterfind(".//{*}Polygon"):
            texts = [(ring.text or "").split() for ring in polygon.iterfind(".//{*}coordinates")]
            outer, *holes = ([[float(v) for v in point.split(",")[:2]] for point in ring] for ring in texts)
            polygons.append(shapely.make_valid(shapely.Polygon(outer, holes)))
        return shapely.union_all(polygons)
