"""Polygons from a GeoJSON or KML file, in the file's own coordinates."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from dssel_ros import limits
from dssel_ros.arrays import Floats
from dssel_ros.errors import ScenarioError
from dssel_ros.scenario.formats import numbers
from dssel_ros.scenario.formats.document import parse_structured
from dssel_ros.scenario.formats.gis.geojson import is_geojson, read_geojson
from dssel_ros.scenario.formats.gis.kml import is_kml, read_kml
from dssel_ros.scenario.formats.gis.layer import Feature, Position
from dssel_ros.scenario.formats.reading import FileReport
from dssel_ros.scenario.formats.text import read_text

_SUFFIXES = (".geojson", ".json", ".kml", ".kmz", ".shp", ".gpkg")


class Outline(NamedTuple):
    """One polygon in its file's coordinates, with the feature that it belongs to."""

    feature: Feature
    rings: list[Floats]  # the outline, then its holes


class Outlines(NamedTuple):
    """All the polygons of one GIS file, with its coordinate system and what was left unused."""

    polygons: list[Outline]
    crs: str | None
    reading: FileReport


def is_gis_file(name: str) -> bool:
    return name.lower().endswith(_SUFFIXES)


def read_outlines(path: Path, warnings: list[str]) -> Outlines:
    if path.suffix.lower() in (".shp", ".gpkg"):
        raise ScenarioError(f"{path}: this format is not read; export it as GeoJSON or KML")
    text = read_text(path, limits.GIS_BYTES, warnings)
    if is_kml(path, text):
        layer = read_kml(path, text, warnings)
    elif is_geojson((document := parse_structured(path, text, warnings)).data):
        layer = read_geojson(document)
    else:
        raise ScenarioError(f"{path}: this is neither GeoJSON nor KML")
    found = [(feature, rings) for feature in layer.features for rings in feature.polygons if rings]
    if sum(len(ring) for _, rings in found for ring in rings) > limits.VERTICES:
        raise ScenarioError(f"{path}: over the limit of {limits.VERTICES:,} vertices; simplify it")
    if not found:
        raise ScenarioError(f"{path}: it holds no polygon; points and lines enclose nothing")
    polygons = [Outline(f, [_ring(f.where, ring) for ring in rings]) for f, rings in found]
    holes = sum(len(polygon.rings) - 1 for polygon in polygons)
    taken = f"{len(polygons):,} polygon(s)" + (f" with {holes:,} hole(s)" if holes else "")
    reading = FileReport(str(path), path, taken)
    for number, feature in enumerate(layer.features, 1):
        if not any(feature.polygons):
            reading.skip(number, "features that are not polygons")
    return Outlines(polygons, layer.crs, reading)


def _ring(where: str, positions: list[Position]) -> Floats:
    try:
        points = np.array([[numbers.parse(x), numbers.parse(y)] for x, y, *_ in positions])
    except ValueError as error:
        raise ScenarioError(f"{where}: a vertex: {error}") from None
    if len(np.unique(points.reshape(-1, 2), axis=0)) < 3:
        raise ScenarioError(f"{where}: a polygon needs at least three different vertices")
    return points
