"""`dssel init --area`: a commented scenario for a field whose outline comes from a GIS."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from dssel_ros.arrays import Floats
from dssel_ros.errors import ScenarioError
from dssel_ros.geometry.zones import Polygon, Zones, parts_of
from dssel_ros.scenario.formats.datum import UTM_LATITUDES, Datum
from dssel_ros.scenario.formats.document import Document
from dssel_ros.scenario.formats.gis.crs import Crs
from dssel_ros.scenario.formats.gis.layer import KML_CRS, WGS84
from dssel_ros.scenario.formats.gis.outlines import Outlines, is_gis_file, read_outlines
from dssel_ros.scenario.sections.datum import Georeference
from dssel_ros.scenario.sections.zones import read_polygons
from dssel_ros.scenario.starter import HEAD, TEAM, path_from

_SITES, _ROBOTS, _BUDGET = 400, 3, 2
_LEAST_AREA, _LEAST_SPACING = 1.0, 0.25
_COVERED = 0.9  # the sensors' discs together, as a share of the area
_APART = 2.0  # metres between starts, if there is room
_CROSSING_SECONDS, _SPEEDS = 1200.0, (0.5, 5.0)
_TEXT = """
datum: {datum}   # the map's origin; give navsat_transform the same
area: {area}   # {size}
{keep_out}\
sites: {{grid: {grid:g}}}   # spacing in metres

objective:
  type: coverage
  range: {range:g}   # of each sensor, in metres
  sources: {{grid: {sources:g}}}   # the ground to cover
"""


def outdoor_starter_text(target: Path, path: Path, warnings: list[str]) -> str:
    if not is_gis_file(path.name):
        raise ScenarioError(
            f"{path}: --area takes a .geojson or a .kml; a Nav2 map goes after --map"
        )
    datum = _middle(path, read_outlines(path, []))
    document = Document("--area", Path(), {}, warnings=warnings)
    georeference = Georeference(document, {"datum": vars(datum).copy()})
    polygons = [p for _, p in read_polygons(document, georeference, (), str(path))]
    field = Zones(polygons).union
    if field.area < _LEAST_AREA:
        raise ScenarioError(f"{path}: its polygons enclose less than {_LEAST_AREA:g} m²")
    spacing = max(_round(math.sqrt(field.area / _SITES)), _LEAST_SPACING)
    name = path_from(target, path)
    # A hole that another polygon lies in, or fills, is no obstacle.
    holes = Zones([Polygon(hole) for p in polygons for hole in p.holes]).union
    has_obstacles = not holes.is_empty and holes.intersection(field).area < 1e-3 * holes.area
    keep_out = f"keep_out: {{file: {name}, holes: true}}   # routes go round the holes\n"
    text = _TEXT.format(
        datum=_datum_text(datum),
        area=name,
        size=f"{field.area / 1e6:.3g} km²" if field.area >= 1e5 else f"{field.area:,.0f} m²",
        keep_out=keep_out if has_obstacles else "",
        grid=spacing,
        range=_round(math.sqrt(_COVERED * field.area / (_ROBOTS * _BUDGET * math.pi))),
        sources=spacing / 2,
    )
    width = math.dist(field.bounds[:2], field.bounds[2:])
    speed = _round(float(np.clip(width / _CROSSING_SECONDS, *_SPEEDS)))
    text += TEAM + "  # Set each robot's real start, and its speed in metres per second.\n"
    for number, (x, y) in enumerate(_starts(field).tolist(), 1):
        start = "{{latitude: {:.8f}, longitude: {:.8f}}}".format(*datum.to_degrees(x, y))
        text += f"  robot{number}: {{budget: {_BUDGET}, speed: {speed:g}, start: {start}}}\n"
    return HEAD + text


def _middle(path: Path, outlines: Outlines) -> Datum:
    crs = Crs(WGS84 if outlines.crs in (None, KML_CRS) else str(outlines.crs), f"{path}: crs")
    latitudes, longitudes = crs.to_degrees(np.vstack([p.rings[0] for p in outlines.polygons]))
    if not ((abs(latitudes) <= 90) & (abs(longitudes) <= 180)).all():
        raise ScenarioError(
            f"{path}: its coordinates are not longitude and latitude; export it in WGS 84, or with "
            "its `crs`"
        )
    east = (longitudes - longitudes[0] + 180) % 360 - 180  # a field may lie on the date line
    longitude = (longitudes[0] + (east.min() + east.max()) / 2 + 180) % 360 - 180
    latitude = round(float(latitudes.min() + latitudes.max()) / 2, 6)
    is_polar = not UTM_LATITUDES[0] <= latitude < UTM_LATITUDES[1]
    datum = Datum(latitude, round(float(longitude), 6), use_local_cartesian=is_polar)
    if not datum.is_near(latitudes, longitudes).all():
        raise ScenarioError(
            f"{path}: it reaches over 50 km from its middle; is it in degrees, and one site?"
        )
    return datum


def _datum_text(datum: Datum) -> str:
    if datum.use_local_cartesian:
        place = f"latitude: {datum.latitude:.6f}, longitude: {datum.longitude:.6f}"
        return f"{{{place}, use_local_cartesian: true}}"
    return f"[{datum.latitude:.6f}, {datum.longitude:.6f}, 0.0]"


def _starts(field: Any) -> Floats:
    """Side by side, well inside the largest part."""
    part = max(parts_of(field), key=lambda part: part.area)
    middle = part.representative_point()
    apart = min(_APART, 0.8 * part.boundary.distance(middle))
    steps = np.arange(_ROBOTS) - (_ROBOTS - 1) / 2
    return np.column_stack([middle.x + apart * steps, np.full(_ROBOTS, middle.y)])


def _round(value: float) -> float:
    return float(f"{value:.2g}")
