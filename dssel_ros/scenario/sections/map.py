"""The `map` section: a Nav2 map file, or a map from a topic."""

from collections.abc import Mapping
from typing import Any

from dssel_ros.errors import ScenarioError
from dssel_ros.geometry.occupancy import OccupancyMap
from dssel_ros.scenario.formats.document import SOURCES, Document, Place
from dssel_ros.scenario.formats.live_map import with_threshold
from dssel_ros.scenario.formats.map_file import read_map
from dssel_ros.scenario.sections.points import is_grid
from dssel_ros.scenario.sections.zones import has_outline_file


class MapNeeded(ScenarioError):
    """The error for a scenario that takes its map from a topic, when none was given."""

    def __init__(self, where: str, topic: str) -> None:
        super().__init__(
            f"{where}: needs a map; give `map: FILE.yaml`, since only a node can take it from "
            f"the topic {topic!r}"
        )
        self.topic = topic


def check_map_keys(document: Document, data: Mapping[str, Any]) -> None:
    spec = data.get("map")
    if not isinstance(spec, dict):
        return
    if ("file" in spec) == ("topic" in spec):
        raise document.error(("map",), "needs either the key 'file' or the key 'topic'")
    if "file" in spec and "free_thresh" in spec:
        raise document.error(("map", "free_thresh"), "is for a topic; a map file has its own")
    if "topic" in spec and "grey_is_floor" in spec:
        raise document.error(("map", "grey_is_floor"), "is for a file; a topic has no greys")


def read_map_section(
    document: Document, data: Mapping[str, Any], received: OccupancyMap | None
) -> OccupancyMap | None:
    options = data["map"] if isinstance(data.get("map"), dict) else {}
    if (name := map_path(data)) is not None:
        as_nav2 = options.get("grey_is_floor", False)
        return read_map(
            document.file(("map",), name), document.warnings, as_nav2, document.readings
        )
    if (user := map_topic_need(data, received is not None)) is None:
        return None
    if received is None:
        raise MapNeeded(document.where(user[0]), user[1])
    return with_threshold(received, options.get("free_thresh"))


def map_path(data: Mapping[str, Any]) -> str | None:
    """The map's file as the scenario spells it, if it names one."""
    spec = data.get("map", {})
    return spec if isinstance(spec, str) else spec.get("file")


def map_topic_need(data: Mapping[str, Any], if_offered: bool = True) -> tuple[Place, str] | None:
    """The key for which the map must come from a topic, and that topic.

    A grid can do without a map if it has an `area`. But an area that is not from a GIS may
    well be a part of a live map, and then takes that map `if_offered`.
    """
    if "map" in data:
        return None if map_path(data) is not None else (("map",), data["map"]["topic"])
    specs = data["objective"], data.get("sensor_network", {})
    needs_walls = data.get("area") == "indoors" or any(s.get("line_of_sight") for s in specs)
    if data.get("area") and not needs_walls and (has_outline_file(data["area"]) or not if_offered):
        return None
    users: dict[Place, Any] = {
        ("sites",): data.get("sites"),
        SOURCES: data["objective"].get("sources"),
        **{("robots", n, "sites"): entry.get("sites") for n, entry in data["robots"].items()},
    }
    return next(((place, "map") for place, user in users.items() if is_grid(user)), None)
