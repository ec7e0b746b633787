"""Points as other tools save them: Nav2's waypoint files, GeoJSON and KML."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from dssel_ros.errors import ScenarioError
from dssel_ros.scenario.formats import numbers
from dssel_ros.scenario.formats.document import Document, as_cells, parse_structured
from dssel_ros.scenario.formats.gis.geojson import is_geojson, read_geojson
from dssel_ros.scenario.formats.gis.kml import is_kml, read_kml
from dssel_ros.scenario.formats.gis.layer import Layer
from dssel_ros.scenario.formats.reading import FileReport
from dssel_ros.scenario.formats.tables.headers import Columns, split_unit
from dssel_ros.scenario.formats.tables.table import HEIGHT_TITLES, Layout, Table
from dssel_ros.scenario.formats.tables.titled_table import columns_of, titled_table

_WHAT_IS_READ = (
    "of YAML and JSON, these are read: the waypoints that Nav2's RViz panel saves, Nav2's GPS "
    "waypoints, and GeoJSON points such as a route graph's. Other points go in a table, such as a "
    "CSV file with the columns x and y, or in the scenario itself"
)


_POSITIONS = ("x", "y", "lat", "lon", "long", "lng", "latitude", "longitude")


class _Point(NamedTuple):
    where: str
    values: dict[str, str]


def is_structured(path: Path, text: str) -> bool:
    """Whether it is YAML, JSON or KML, whatever it is called."""
    start = "".join(text[:200].split())
    by_name = path.suffix.lower() in (".yaml", ".yml", ".json", ".geojson")
    return (
        by_name
        or is_kml(path, text)
        or start.startswith(('{"', "[{", "[[", "waypoints:", "---waypoints:"))
    )


def read_waypoints(
    path: Path, text: str, layout: Layout, columns: Columns, warnings: list[str]
) -> Table:
    if layout.is_pairs:
        raise ScenarioError(
            f"{path}: {layout.kind} must be a table or a matrix, such as a CSV file"
        )
    reading = FileReport(str(path), path, "")
    if is_kml(path, text):
        return _layer_table(read_kml(path, text, warnings), layout, columns, reading, warnings)
    document = parse_structured(path, text, warnings)
    data = document.data if isinstance(document.data, dict) else {}
    if isinstance(data.get("waypoints"), dict):
        points = [_from_panel(document, name, layout) for name in data["waypoints"]]
    elif isinstance(data.get("waypoints"), list):
        points = [_from_list(document, index) for index in range(len(data["waypoints"]))]
    elif is_geojson(data):
        return _layer_table(read_geojson(document), layout, columns, reading, warnings)
    else:
        raise ScenarioError(f"{path}: {_WHAT_IS_READ}")
    found = columns_of(point.values for point in points)
    table = titled_table(found, lambda row: points[row].where, layout, columns, reading, warnings)
    reading.unused_columns = [*reading.unused_columns, *(k for k in data if k != "waypoints")]
    return table


def _layer_table(
    layer: Layer, layout: Layout, columns: Columns, reading: FileReport, warnings: list[str]
) -> Table:
    """Features carry styles and time stamps, so a property's content is no hint of its role."""
    points = _from_layer(layer, reading)
    found = columns_of(point.values for point in points)
    table = titled_table(
        found, lambda row: points[row].where, layout, columns, reading, warnings, guess=False
    )
    return replace(table, crs=layer.crs, is_layer=True)


def _from_panel(document: Document, name: str, layout: Layout) -> _Point:
    place, entry = ("waypoints", name), document.data["waypoints"][name]
    if not isinstance(entry, dict) or not _is_vector(entry.get("pose"), 2, 3):
        raise document.error(place, f"expected `pose: [x, y, z]`; {_WHAT_IS_READ}")
    others = as_cells({k: v for k, v in entry.items() if k not in ("pose", "orientation")})
    values = {"name": name, "x": str(entry["pose"][0]), "y": str(entry["pose"][1]), **others}
    if "orientation" in entry and "yaw" in layout.known:
        values["yaw"] = repr(_yaw(document, (*place, "orientation"), entry["orientation"]))
    return _Point(document.where(place), values)


def _yaw(document: Document, place: tuple[str, ...], orientation: Any) -> float:
    """The panel writes w first, unlike ROS messages."""
    try:
        if not _is_vector(orientation, 4, 4):
            raise ValueError("expected the four numbers w, x, y, z")
        w, x, y, z = (numbers.parse(str(part)) for part in orientation)
    except ValueError as error:
        raise document.error(place, str(error)) from None
    if math.hypot(x, y) >= 0.2 * math.hypot(w, z):
        raise document.error(place, "is not a turn about the vertical; the order is w, x, y, z")
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


def _from_list(document: Document, index: int) -> _Point:
    place, entry = ("waypoints", index), document.data["waypoints"][index]
    if not isinstance(entry, dict) or not ({"latitude", "lat", "x"} & entry.keys()):
        raise document.error(place, f"expected `latitude` and `longitude`; {_WHAT_IS_READ}")
    return _Point(document.where(place), as_cells(entry))


def _from_layer(layer: Layer, reading: FileReport) -> list[_Point]:
    positions = [position for feature in layer.features for position in feature.points]
    # GIS tools write 0 for a height that they do not know.
    has_heights = any(re.search("[1-9]", str(z)) for position in positions for z in position[2:3])
    points = []
    for index, feature in enumerate(layer.features, 1):
        if not feature.points:
            reading.skip(index, "features that are not points")
        # The geometry decides, so a copy of it among the properties must not compete.
        values = {
            f"{key}.property" if split_unit(key)[0] in _POSITIONS else key: value
            for key, value in _with_name(feature.properties).items()
        }
        lacks_height = not any(key.casefold() in HEIGHT_TITLES for key in values)
        for number, (x, y, *z) in enumerate(feature.points, 1):
            own = {**values, "x": x, "y": y}
            if has_heights and lacks_height and z and z[0] is not None:
                own["z"] = str(z[0])
            if len(feature.points) > 1 and own.get("name"):
                own["name"] += f".{number}"
            points.append(_Point(feature.where, own))
    return points


def _with_name(properties: Mapping[str, str]) -> dict[str, str]:
    keys = {key.casefold(): key for key in properties}
    stand_in = next((keys[word] for word in ("title", "label", "id") if word in keys), None)
    if "name" in keys or stand_in is None:
        return dict(properties)
    return {**properties, "name": properties[stand_in]}


def _is_vector(value: Any, least: int, most: int) -> bool:
    return isinstance(value, list) and least <= len(value) <= most
