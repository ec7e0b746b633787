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
from dssel_ros.scenario.document import Document, Place, read_document
from dssel_ros.scenario.existing import read_existing
from dssel_ros.scenario.map_file import read_map
from dssel_ros.scenario.model import Scenario, unknown_robot
from dssel_ros.scenario.objective import build_objective, check_keys, digest, has_sources
from dssel_ros.scenario.points import is_grid
from dssel_ros.scenario.robots import read_robot, review_candidates
from dssel_ros.scenario.schema import conform, scenario_schema
from dssel_ros.scenario.sites import GRID_CLEARANCE, SiteReader
from dssel_ros.scenario.sources import read_field
from dssel_ros.scenario.topology import radio_range, read_graph, roaming_robots
from dssel_ros.world.occupancy import OccupancyMap
from dssel_ros.world.placement import Spacing
from dssel_ros.world.terrain import OpenGround, Terrain

FORMAT_VERSION = 1
ROBOT_RADIUS = 0.22  # Nav2's default
_MAP_SEPARATION = 0.5  # two such robots side by side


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
    return _assemble(read_document(path, []), robot, received, None)


def build_scenario(**sections: Any) -> Scenario:
    """A scenario from the file's sections as Python values.

    Arrays stand for lists, and `objective` may be a function of a sequence of placements.
    """
    oracle = sections["objective"] if callable(sections.get("objective")) else None
    if oracle is not None:
        sections["objective"] = {"type": "python", "factory": "build_scenario:objective"}
    return _assemble(Document("scenario", Path(), _plain(sections)), None, None, oracle)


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
        return None if isinstance(data["map"], str) else (("map",), data["map"]["topic"])
    users: dict[Place, Any] = {
        ("sites",): data.get("sites"),
        ("objective", "sources"): data["objective"].get("sources"),
        **{("robots", n, "sites"): entry.get("sites") for n, entry in data["robots"].items()},
    }
    return next(((place, "map") for place, user in users.items() if is_grid(user)), None)


def _drop_sites(document: Document, keep: str | None) -> None:
    robots = document.data.get("robots")
    for name, entry in robots.items() if isinstance(robots, dict) else ():
        if name != keep and isinstance(entry, dict):
            robots[name] = {key: value for key, value in entry.items() if key != "sites"}


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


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
    return data


def _assemble(
    document: Document, only: str | None, received: OccupancyMap | None, oracle: Oracle | None
) -> Scenario:
    data = _conformed(document, only)
    spec, settings = data["objective"], Settings(**data.get("algorithm", {}))
    graph = read_graph(document, data)
    grid = _read_grid(document, data, received)
    field = read_field(document, spec, grid) if has_sources(spec) else None
    costs = field.costs if field else None
    reader = SiteReader(document, grid, None if costs is None else list(costs))
    if "sites" in data:
        reader.read_shared(data["sites"])
    objective, terms = build_objective(document, spec, field, reader.shared, oracle)
    if settings.gradient == "exact" and not objective.closed_form:
        raise document.error(("algorithm", "gradient"), f"{spec['type']} has no exact gradient")
    separation = data.get("min_separation", 0.0 if grid is None else _MAP_SEPARATION)
    terms["frame_id"] = data.get("frame_id", "map")
    terms["robots"] = f"{len(graph)} with digest {digest(*(n.encode() for n in sorted(graph)))}"
    terms["min_separation"] = repr(separation)
    if grid is not None and spec.get("line_of_sight"):
        terms["map"] = digest(grid.free.tobytes(), repr((grid.resolution, grid.origin)).encode())
    if existing := read_existing(document, data, reader, grid):
        described = (repr(sensor).encode() for sensor in sorted(existing))
        terms["existing_sensors"] = f"{len(existing)} with digest {digest(*described)}"
    scenario = Scenario(
        label=document.label,
        addresses=Addresses.of(data),
        robots={
            name: read_robot(document, data, name, reader if only in (None, name) else None, grid)
            for name in data["robots"]
        },
        graph=graph,
        roaming=roaming_robots(data),
        radio_range=radio_range(data),
        existing=existing,
        objective=objective,
        spacing=Spacing(separation, costs is not None, settings.share_sites),
        settings=settings,
        terrain=_terrain(data, grid),
        map=grid,
        source_spacing=spec["sources"]["grid"] if is_grid(spec.get("sources")) else None,
        keep_out=tuple(data.get("keep_out", ())),
        terms=terms,
        warnings=(),
    )
    review_candidates(document, data, scenario)
    return replace(scenario, warnings=tuple(dict.fromkeys(document.warnings)))


def _read_grid(
    document: Document, data: Mapping[str, Any], received: OccupancyMap | None
) -> OccupancyMap | None:
    if isinstance(data.get("map"), str):
        return read_map(document.file(("map",), data["map"]), document.warnings)
    if (user := map_user(data)) is None:
        return None
    if received is None:
        raise MapNeeded(document.where(user[0]), user[1])
    return received


def _terrain(data: Mapping[str, Any], grid: OccupancyMap | None) -> Terrain:
    if grid is None:
        return OpenGround()
    from dssel_ros.world.roadmap import Roadmap  # imports SciPy, which only maps need

    sites = data.get("sites")
    clearance = (
        sites.get("clearance", GRID_CLEARANCE) if isinstance(sites, dict) else GRID_CLEARANCE
    )
    radius = data.get("robot_radius", min(ROBOT_RADIUS, clearance))
    return Roadmap(grid, radius, data.get("keep_out", ()))
