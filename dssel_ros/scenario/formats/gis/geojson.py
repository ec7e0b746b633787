"""GeoJSON, also with the `crs` member that the standard has dropped and GIS tools still write."""

from collections.abc import Mapping
from typing import Any

from dssel_ros.scenario.formats.document import Document, Place, as_cells
from dssel_ros.scenario.formats.gis.layer import Feature, Layer

# How many lists deep each type's coordinates are.
_DEPTHS = {"Point": 1, "MultiPoint": 2, "Polygon": 3, "MultiPolygon": 4}
_TYPES = (
    *_DEPTHS,
    "FeatureCollection",
    "Feature",
    "GeometryCollection",
    "LineString",
    "MultiLineString",
)
_MOST_NESTED = 8  # collections of geometries


def is_geojson(data: Any) -> bool:
    return isinstance(data, dict) and data.get("type") in _TYPES


def read_geojson(document: Document) -> Layer:
    data = document.data
    alone = data if data["type"] == "Feature" else {"geometry": data}
    features = data.get("features") if data["type"] == "FeatureCollection" else [alone]
    if not isinstance(features, list):
        raise document.error(("features",), "expected a list")
    layer = Layer(crs=_crs(document))
    for index, entry in enumerate(features):
        place = "features", index
        if not isinstance(entry, dict):
            raise document.error(place, "expected a feature")
        properties = _mapping(entry.get("properties"))
        values = as_cells({"id": entry["id"], **properties} if "id" in entry else properties)
        layer.features.append(Feature(document.where(place), values, [], []))
        _add_geometry(document, place, _mapping(entry.get("geometry")), layer.features[-1], 0)
    return layer


def _add_geometry(
    document: Document, place: Place, geometry: Mapping[str, Any], feature: Feature, depth: int
) -> None:
    kind, coordinates = str(geometry.get("type")), geometry.get("coordinates")
    if kind == "GeometryCollection" and isinstance(geometry.get("geometries"), list):
        if depth == _MOST_NESTED:
            raise document.error(place, f"nested over the limit of {_MOST_NESTED} collections")
        for member in geometry["geometries"]:
            _add_geometry(document, place, _mapping(member), feature, depth + 1)
    elif kind in _DEPTHS:
        if not _is_nested(coordinates, _DEPTHS[kind]):
            shape = "[" * _DEPTHS[kind] + "x, y]" + ", ...]" * (_DEPTHS[kind] - 1)
            raise document.error(place, f"expected the coordinates {shape}")
        members: Any = coordinates if kind.startswith("Multi") else [coordinates]
        (feature.points if kind.endswith("Point") else feature.polygons).extend(members)


def _is_nested(value: Any, depth: int) -> bool:
    if not isinstance(value, list):
        return False
    if depth == 1:
        return 2 <= len(value) <= 4 and all(isinstance(number, str) for number in value[:2])
    return all(_is_nested(item, depth - 1) for item in value)


def _crs(document: Document) -> str | None:
    spec = document.data.get("crs")
    if spec is None or isinstance(spec, str):
        return spec
    properties = _mapping(_mapping(spec).get("properties"))
    if isinstance(properties.get("name"), str):
        return str(properties["name"])
    if "code" in properties:
        return f"{spec.get('type')}:{properties['code']}"
    raise document.error(("crs",), "names no coordinate system; links are not followed")


def _mapping(value: Any) -> Mapping[str, Any]:
    return value if isinstance(value, dict) else {}
