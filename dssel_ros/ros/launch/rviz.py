"""The shipped RViz configuration, fitted to a simulated team."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from dssel_ros.errors import ScenarioError
from dssel_ros.files import shipped
from dssel_ros.geometry.workspace import Workspace
from dssel_ros.geometry.zones import Zones
from dssel_ros.ros.view import View
from dssel_ros.scenario.formats.document import Document, read_document
from dssel_ros.scenario.formats.map_file import read_map
from dssel_ros.scenario.load import read_outline
from dssel_ros.scenario.sections.addresses import Addresses
from dssel_ros.scenario.sections.datum import Georeference
from dssel_ros.scenario.sections.existing_sensors import read_existing
from dssel_ros.scenario.sections.map import map_path, map_topic_need
from dssel_ros.scenario.sections.points import is_grid
from dssel_ros.scenario.sections.sites import SiteReader
from dssel_ros.scenario.sections.workspace import robot_radii
from dssel_ros.scenario.sections.zones import read_zones

_UNSEEN_FLOOR = 3.0  # the least metres round the starts that a live map is taken to cover
_LEAST_CELL = 25  # pixels


def rviz_config(scenario: Path, map_file: str = "") -> dict[str, Any]:
    """`map_file` is the map that a simulator serves, if that is not the scenario's own."""
    data = read_outline(scenario)
    addresses, view = Addresses.of(data), _view(scenario, data, map_file)
    config: dict[str, Any] = yaml.safe_load(shipped("dssel.rviz").read_text(encoding="utf-8"))
    manager = config["Visualization Manager"]
    grid, floor, markers, *_ = manager["Displays"]

    def on_topic(display: dict[str, Any], robot: str, topic: str) -> dict[str, Any]:
        name = topic if topic.startswith("/") else f"{addresses.namespace(robot)}/{topic}"
        return {**display, "Topic": {**display["Topic"], "Value": name}}

    displays = [grid | _grid(view)]
    need = map_topic_need(data, if_offered=False)
    if need or map_file or map_path(data):
        displays.append(on_topic(floor, addresses.robots[0], need[1] if need else "map"))
    displays += [on_topic(markers, r, "dssel/markers") | {"Name": r} for r in addresses.robots]
    manager["Displays"] = displays
    manager["Global Options"]["Fixed Frame"] = addresses.frame_id
    # Simulated robots all use the scenario's frame, and none publishes it on the global /tf.
    manager["Transformation"] = {"Current": {"Class": "rviz_common/Identity"}}
    x, y = view.centre
    manager["Views"]["Current"] |= {"X": x, "Y": y, "Scale": 1 / view.pixel}
    return config


def _grid(view: View) -> dict[str, Any]:
    """Its lines lie on round coordinates."""
    cell = 10.0 ** math.ceil(math.log10(_LEAST_CELL * view.pixel))
    x, y = (cell * round(value / cell) for value in view.centre)
    return {"Name": f"Grid of {cell:g} m", "Cell Size": cell, "Offset": {"X": x, "Y": y, "Z": 0}}


def _view(path: Path, data: Mapping[str, Any], map_file: str) -> View:
    """It does not load the scenario, which may be slow, or need a map that only a node gets."""
    document, robots = read_document(path, []), data["robots"].values()
    places = [robot.get(key) for robot in robots for key in ("start", "return_to")]
    places = [place for place in places if isinstance(place, list)]
    grid, area, sites = None, Zones(), []
    with suppress(ScenarioError):  # The selectors will say what is wrong.
        if map_file:
            grid = read_map(Path(map_file).expanduser(), [])
        elif name := map_path(data):
            grid = read_map(document.file(("map",), name), [])
        else:
            georeference = Georeference(document, data)
            if data.get("area", "indoors") != "indoors":
                area = read_zones(document, georeference, ("area",), data["area"])
            sites = _listed_places(document, georeference, data)
    margin = 0.0
    if grid is None and map_topic_need(data) and not (area or sites):
        margin = max(_UNSEEN_FLOOR, *(e.get("range", 0) for e in (data["objective"], *robots)))
    return View.of(grid, area, [*places, *sites], margin)


def _listed_places(
    document: Document, georeference: Georeference, data: Mapping[str, Any]
) -> list[Sequence[float]]:
    """The sites that are no grid, the existing sensors, and their network's base."""
    radii = robot_radii(data)
    reader = SiteReader(
        document, georeference, Workspace(None, Zones(), Zones(), radii, False), None
    )
    if not is_grid(data.get("sites")):
        reader.read_shared(data, 0.0)
    sites = list(reader.shared)
    for name, robot in data["robots"].items():
        if "sites" in robot and not is_grid(robot["sites"]):
            sites += reader.read_own(("robots", name, "sites"), robot["sites"], radii[name])
    existing = read_existing(document, data, reader, None)
    base = [data["sensor_network"]["base"]] if "sensor_network" in data else []
    return [*((s.x, s.y) for s in sites), *((s.x, s.y) for s in existing), *base]
