"""Points as robotics tools save them: Nav2's waypoint files, and GeoJSON."""

import json
import math
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from dssel_ros.errors import ScenarioError
from dssel_ros.scenario.formats import numbers
from dssel_ros.scenario.formats.datum import Datum
from dssel_ros.scenario.formats.document import Document, parse_document
from dssel_ros.scenario.formats.reading import FileReport
from dssel_ros.scenario.formats.tables.headers import Columns
from dssel_ros.scenario.formats.tables.table import Layout, Table
from dssel_ros.scenario.formats.tables.titled_table import columns_of, titled_table

_WHAT_IS_READ = (
    "of YAML and JSON, these are read: the waypoints that Nav2's RViz panel saves, Nav2's GPS "
    "waypoints, and GeoJSON points such as a route graph's. Other points go in a table, such as a "
    "CSV file with the columns x and y, or in the scenario itself"
)


class _Point(NamedTuple):
    where: str
    values: dict[str, str]


def is_structured(path: Path, text: str) -> bool:
    """Whether it is YAML or JSON, whatever it is called."""
    start = "".join(text[:200].split())
    by_name = path.suffix.lower() in (".yaml", ".yml", ".json", ".geojson")
    return by_name or start.startswith(('{"', "[{", "[[", "waypoints:", "---waypoints:"))


def read_waypoints(
    path: Path,
    text: str,
    layout: Layout,
    columns: Columns,
    datum: Datum | None,
    warnings: list[str],
) -> Table:
    if layout.kind == "costs":
        raise ScenarioError(f"{path}: costs must be a table or a matrix, such as a CSV file")
    document, reading = _parse(path, text, warnings), FileReport(str(path), path, "")
    data = document.data if isinstance(document.data, dict) else {}
    if isinstance(data.get("waypoints"), dict):
        points = [_from_panel(document, name, layout) for name in data["waypoints"]]
    elif isinstance(data.get("waypoints"), list):
        points = [_from_list(document, index) for index in range(len(data["waypoints"]))]
    elif data.get("type") in ("FeatureCollection", "Feature", "Point", "MultiPoint"):
        points = _from_geojson(document, datum, reading)
    else:
        raise ScenarioError(f"{path}: {_WHAT_IS_READ}")
    found = columns_of(point.values for point in points)
    table = titled_table(found, lambda row: points[row].where, layout, columns, reading, warnings)
    if "waypoints" in data:
        reading.unused_columns = [*reading.unused_columns, *(k for k in data if k != "waypoints")]
    return table


def _parse(path: Path, text: str, warnings: list[str]) -> Document:
    """Numbers stay text, as in a table."""
    if path.suffix.lower() in (".yaml", ".yml") or text.lstrip()[:1] not in ("{", "["):
        return parse_document(path, text, warnings)

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(mapping := dict(pairs)) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise ScenarioError(f"{path}: the key {key!r} is given twice in one object")
        return mapping

    as_text: dict[str, Any] = dict.fromkeys(("parse_float", "parse_int", "parse_constant"), str)
    try:
        data = json.loads(text, object_pairs_hook=without_repeats, **as_text)
    except json.JSONDecodeError as error:
        raise ScenarioError(f"{path}:{error.lineno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise ScenarioError(f"{path}: nested too deeply") from None
    return Document(str(path), path.parent, data, warnings=warnings)


def _from_panel(document: Document, name: str, layout: Layout) -> _Point:
    place, entry = ("waypoints", name), document.data["waypoints"][name]
    if not isinstance(entry, dict) or not _is_vector(entry.get("pose"), 2, 3):
        raise document.error(place, f"expected `pose: [x, y, z]`; {_WHAT_IS_READ}")
    others = _cells({k: v for k, v in entry.items() if k not in ("pose", "orientation")})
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
    return _Point(document.where(place), _cells(entry))


def _from_geojson(document: Document, datum: Datum | None, reading: FileReport) -> list[_Point]:
    data, points = document.data, []
    alone = data if data["type"] == "Feature" else {"geometry": data}
    features = data.get("features") if data["type"] == "FeatureCollection" else [alone]
    if not isinstance(features, list):
        raise document.error(("features",), "expected a list")
    for index, feature in enumerate(features):
        place = "features", index
        if not isinstance(feature, dict):
            raise document.error(place, "expected a feature")
        geometry, properties = (_mapping(feature.get(key)) for key in ("geometry", "properties"))
        kind, coordinates = geometry.get("type"), geometry.get("coordinates")
        if kind not in ("Point", "MultiPoint"):
            reading.skip(index + 1, "features that are not points")
            continue
        values = _cells({"id": feature["id"], **properties} if "id" in feature else properties)
        if not any(key.casefold() == "name" for key in values) and "id" in values:
            values["name"] = values.pop("id")
        # The geometry decides, so a copy of it among the properties must not compete.
        values = {
            f"{k}.property" if k.casefold() in ("x", "y") else k: v for k, v in values.items()
        }
        several = kind == "MultiPoint" and isinstance(coordinates, list)
        positions: Any = coordinates if several else [coordinates]
        for number, position in enumerate(positions, 1):
            if not _is_vector(position, 2, 4):
                raise document.error(place, "expected the coordinates [x, y]")
            own = {**values, "x": str(position[0]), "y": str(position[1])}
            if several and own.get("name"):
                own["name"] += f".{number}"
            points.append(_Point(document.where(place), own))
    return _as_degrees(points) if _are_degrees(points, datum) else points


def _are_degrees(points: list[_Point], datum: Datum | None) -> bool:
    """The standard has degrees, but Nav2 writes map metres, whatever `crs` says."""
    try:
        places = [(float(point.values["y"]), float(point.values["x"])) for point in points]
    except ValueError:
        return False  # the table names the fault
    return datum is not None and any(datum.is_near(*place) for place in places)


def _as_degrees(points: list[_Point]) -> list[_Point]:
    renamed = {"x": "longitude", "y": "latitude"}
    copies = ("lat", "lon", "long", "lng", "latitude", "longitude")
    return [
        _Point(
            where,
            {
                renamed.get(key, f"{key}.property" if key.casefold() in copies else key): value
                for key, value in values.items()
            },
        )
        for where, values in points
    ]


def _is_vector(value: Any, least: int, most: int) -> bool:
    return isinstance(value, list) and least <= len(value) <= most


def _mapping(value: Any) -> Mapping[str, Any]:
    return value if isinstance(value, dict) else {}


def _cells(entry: Mapping[str, Any]) -> dict[str, str]:
    """A list or a mapping is no number and no name, and only needs to show that it is there."""
    nested = {key: "..." for key, value in entry.items() if isinstance(value, list | dict)}
    return {k: nested.get(k) or ("" if v is None else str(v).strip()) for k, v in entry.items()}
