"""The single points and the polygons of all sections, which may be in latitude and longitude."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from dssel_ros.scenario.formats.document import Document, Place
from dssel_ros.scenario.formats.tables.table import DEGREES
from dssel_ros.scenario.sections.datum import ADD_A_DATUM, Georeference

_POSES = ("start", "return_to", "frame_origin")


def put_in_metres(document: Document, data: dict[str, Any]) -> None:
    """Rewrites each `{latitude, longitude}` in valid data as `[x, y]`, so that no section minds."""
    georeference = Georeference(document, data)
    for place, holder, keys in _groups(data):
        in_metres = [holder[key][:2] for key in keys if isinstance(holder[key], list)]
        if georeference.datum is not None:
            georeference.warn_if_degrees(place, np.array(in_metres), on_a_map=True)
        for key in (key for key in keys if isinstance(holder[key], dict)):
            own = (*place, key) if isinstance(key, int) else place
            holder[key] = _converted(document, georeference, own, holder[key])


def _converted(
    document: Document, georeference: Georeference, place: Place, point: dict[str, float]
) -> list[float]:
    if not point.keys() >= set(DEGREES) or point.keys() - {*DEGREES, "yaw"}:
        raise document.error(place, "expected [x, y], {latitude, longitude} or {file: ...}")
    if georeference.datum is None:
        raise document.error(place, f"has latitude and longitude; {ADD_A_DATUM}")
    degrees = np.array([point["latitude"]]), np.array([point["longitude"]])
    x, y = georeference.from_degrees(place, *degrees, lambda _: document.where(place))[0].tolist()
    return [x, y, point["yaw"] - georeference.datum.yaw] if "yaw" in point else [x, y]


def is_corner(item: Any) -> bool:
    if isinstance(item, dict):
        return "file" not in item
    return (
        isinstance(item, list)
        and len(item) == 2
        and not any(isinstance(n, list | dict) for n in item)
    )


def _groups(data: dict[str, Any]) -> Iterator[tuple[Place, Any, list[Any]]]:
    """Each point or polygon: its place, what holds its points, and their keys in that."""
    holders: list[tuple[Place, Any, tuple[str, ...]]] = [
        (("objective",), data["objective"], ("reference",)),
        (("sensor_network",), data.get("sensor_network", {}), ("base",)),
        *((("robots", name), entry, _POSES) for name, entry in data["robots"].items()),
    ]
    for place, holder, keys in holders:
        yield from (((*place, key), holder, [key]) for key in keys if key in holder)
    for key in ("area", "keep_out"):
        yield from _polygons((key,), data.get(key))
    regions = data["objective"].get("regions")
    for index, region in enumerate(regions if isinstance(regions, list) else ()):
        yield from _polygons(("objective", "regions", index, "polygon"), region["polygon"])


def _polygons(place: Place, spec: Any) -> Iterator[tuple[Place, Any, list[Any]]]:
    if isinstance(spec, list) and all(map(is_corner, spec)):
        yield place, spec, list(range(len(spec)))
    elif isinstance(spec, list):
        for index, item in enumerate(spec):
            yield from _polygons((*place, index), item)
