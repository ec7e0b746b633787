"""From a file, or from Python values, to a Scenario."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dssel_ros.algorithm.settings import Settings
from dssel_ros.errors import ScenarioError
from dssel_ros.objectives.black_box import Oracle
from dssel_ros.scenario import numbers
from dssel_ros.scenario.addresses import Addresses, check_addresses
from dssel_ros.scenario.datum import Datum
from dssel_ros.scenario.document import SOURCES, Document, Place, read_document
from dssel_ros.scenario.existing import read_existing
from dssel_ros.scenario.ground import least_separation, read_ground
from dssel_ros.scenario.live_map import pack_map, unpack_map, with_threshold
from dssel_ros.scenario.map_file import read_map
from dssel_ros.scenario.model import LiveSource, Scenario, unknown_robot
from dssel_ros.scenario.objective import build_objective, check_keys, has_sources
from dssel_ros.scenario.points import is_grid
from dssel_ros.scenario.python_values import plain
from dssel_ros.scenario.review import review
from dssel_ros.scenario.robots import read_robot
from dssel_ros.scenario.schema import conform, scenario_schema
from dssel_ros.scenario.sites import SiteReader
from dssel_ros.scenario.sources import read_field
from dssel_ros.scenario.terms import live_terms, team_terms
from dssel_ros.scenario.topology import radio_range, read_graph, roaming_robots
from dssel_ros.world.occupancy import OccupancyMap
from dssel_ros.world.placement import Spacing

FORMAT_VERSION = 1


class MapNeeded(ScenarioError):
    """The scenario takes its map from a topic, and none was given."""

    def __init__(self, where: str, topic: str) -> None:
        super().__init__(
            f"{where}: needs a map; give `map: FILE.yaml`, since only a node can take it from "
            f"the topic {topic!r}"
        )
        self.topic = topic


def load_scenario(path: str | os.PathLike[str], robot: str | None = None) -> Scenario:
    """Read and validate a scenario file. With `robot`, the others' `sites` are not read."""
    return load_with_map(Path(path), robot, None)


def load_with_map(path: Path, robot: str | None, received: OccupancyMap | None) -> Scenario:
    """`received` serves a scenario that takes its map from a topic."""
    document = read_document(path, [])
    return _assemble(document, _conformed(document, robot), robot, received)


def build_scenario(**sections: Any) -> Scenario:
    """A scenario from the file's sections as Python values.

    Arrays stand for lists, data frames and record arrays for tables, and
    `objective` may be a function of a sequence of placements.
    """
    oracle = sections["objective"] if callable(sections.get("objective")) else None
    if oracle is not None:
        sections["objective"] = {"type": "python", "factory": "build_scenario:objective"}
    document = Document("scenario", Path())
    document.data = plain(sections, document.tables)
    return _assemble(document, _conformed(document, None), None, oracle=oracle)


def read_outline(path: Path, robot: str | None = None) -> dict[str, Any]:
    """The file's own content, valid, without opening the files that it names."""
    document = read_document(path, [])
    data = _conformed(document, robot)
    read_graph(document, data)
    return data


def read_addresses(path: Path) -> Addresses:
    """What a node must know before it can tell which robot it is."""
    document = read_document(path, [])
    _drop_sites(document, keep=None)
    return Addresses.of(_conformed(document, None))


def map_user(data: Mapping[str, Any]) -> tuple[Place, str] | None:
    """The key for which the map must come from a topic, and that topic."""
    if "map" in data:
        return None if map_path(data) is not None else (("map",), data["map"]["topic"])
    users: dict[Place, Any] = {
        ("sites",): data.get("sites"),
        SOURCES: data["objective"].get("sources"),
        **{("robots", n, "sites"): entry.get("sites") for n, entry in data["robots"].items()},
    }
    return next(((place, "map") for place, user in users.items() if is_grid(user)), None)


def _drop_sites(document: Document, keep: str | None) -> None:
    robots = document.data.get("robots")
    for name, entry in robots.items() if isinstance(robots, dict) else ():
        if name != keep and isinstance(entry, dict):
            robots[name] = {key: value for key, value in entry.items() if key != "sites"}


def _conformed(document: Document, only: str | None) -> dict[str, Any]:
    version = str(document.data.get("version", FORMAT_VERSION))
    if numbers.is_plain(version) and version[0].isdigit() and float(version) > FORMAT_VERSION:
        raise document.error(
            ("version",),
            f"{version} is newer than this release reads ({FORMAT_VERSION}); upgrade dssel_ros",
        )
    if only is not None:
        _drop_sites(document, keep=only)
    data = conform(document, scenario_schema())
    if only is not None and only not in data["robots"]:
        raise unknown_robot(document.label, only, data["robots"])
    check_keys(document, data["objective"])
    check_addresses(document, data)
    _check_map_keys(document, data.get("map"))
    try:
        document.datum = Datum.of(data["datum"]) if "datum" in data else None
    except ValueError as error:
        raise document.error(("datum",), str(error)) from None
    return data


def _assemble(
    document: Document,
    data: Mapping[str, Any],
    only: str | None,
    received: OccupancyMap | None = None,
    agreed: bytes | None = None,
    oracle: Oracle | None = None,
) -> Scenario:
    """The team's sites and sources lie on the `agreed` map; a robot drives on its own."""
    spec, settings = data["objective"], Settings(**data.get("algorithm", {}))
    graph = read_graph(document, data)
    own_map = _read_map(document, data, received)
    own_ground = ground = read_ground(document, data, own_map)
    if own_map is not None and agreed is not None:
        ground = read_ground(document, data, unpack_map(agreed, own_map))
    field = read_field(document, spec, ground) if has_sources(spec) else None
    costs = field.costs if field else None
    reader = SiteReader(document, ground, None if costs is None else list(costs))
    if "sites" in data:
        reader.read_shared(data["sites"])
    separation = least_separation(data, own_map is not None)
    if sum(robot["budget"] for robot in data["robots"].values()) == 2:
        reader.part_closing_pairs(separation)
    objective, terms = build_objective(document, spec, field, reader.shared, oracle)
    if settings.gradient == "exact" and not objective.closed_form:
        raise document.error(("algorithm", "gradient"), f"{spec['type']} has no exact gradient")
    existing = read_existing(document, data, reader, ground.map)
    robots = {
        name: read_robot(document, data, name, reader if only in (None, name) else None, own_ground)
        for name in data["robots"]
    }
    terms |= team_terms(data, ground, existing, separation)
    if reader.may_close_together and ground.passages is not None:
        separation = max(separation, ground.passages.passing_separation)
    live = None
    if ground.map is not None and map_user(data):
        terms = live_terms(terms, data, ground)

        def rebuild(packed: bytes) -> Scenario:
            return _assemble(
                replace(document, warnings=[], readings=[]), data, only, received, packed
            )

        known = int(np.count_nonzero(ground.map.cells >= 0))
        live = LiveSource(agreed or pack_map(ground.map), known, rebuild)
    scenario = Scenario(
        label=document.label,
        addresses=Addresses.of(data),
        robots=robots,
        graph=graph,
        roaming=roaming_robots(data),
        radio_range=radio_range(data),
        existing=existing,
        objective=objective,
        spacing=Spacing(separation, costs is not None, settings.share_sites),
        settings=settings,
        ground=ground,
        live=live,
        source_spacing=spec["sources"]["grid"] if is_grid(spec.get("sources")) else None,
        terms=terms,
        warnings=(),
    )
    review(document, data, scenario)
    warnings = tuple(dict.fromkeys(document.warnings))
    return replace(scenario, warnings=warnings, readings=document.readings, hazard=document.hazard)


def map_path(data: Mapping[str, Any]) -> str | None:
    """The map's file as the scenario spells it, if it names one."""
    spec = data.get("map", {})
    return spec if isinstance(spec, str) else spec.get("file")


def _read_map(
    document: Document, data: Mapping[str, Any], received: OccupancyMap | None
) -> OccupancyMap | None:
    options = data["map"] if isinstance(data.get("map"), dict) else {}
    if (name := map_path(data)) is not None:
        as_nav2 = options.get("grey_is_floor", False)
        return read_map(
            document.file(("map",), name), document.warnings, as_nav2, document.readings
        )
    if (user := map_user(data)) is None:
        return None
    if received is None:
        raise MapNeeded(document.where(user[0]), user[1])
    return with_threshold(received, options.get("free_thresh"))


def _check_map_keys(document: Document, spec: Any) -> None:
    if not isinstance(spec, dict):
        return
    if ("file" in spec) == ("topic" in spec):
        raise document.error(("map",), "needs either the key 'file' or the key 'topic'")
    if "file" in spec and "free_thresh" in spec:
        raise document.error(("map", "free_thresh"), "is for a topic; a map file has its own")
    if "topic" in spec and "grey_is_floor" in spec:
        raise document.error(("map", "grey_is_floor"), "is for a file; a topic has no greys")
