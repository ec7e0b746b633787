"""What teammates must have in common, beside the objective's own terms."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from dssel_ros.geometry.occupancy import OccupancyMap
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.workspace import Workspace
from dssel_ros.scenario.sections.objective import digest
from dssel_ros.scenario.sections.points import is_grid


def team_terms(
    data: Mapping[str, Any], workspace: Workspace, existing: Sequence[Placement], separation: float
) -> dict[str, str]:
    names = sorted(data["robots"])
    terms = {
        "frame_id": data.get("frame_id", "map"),
        "robots": f"{len(names)} with digest {digest(*(name.encode() for name in names))}",
        "min_separation": repr(separation),
    }
    if network := data.get("sensor_network"):
        terms["sensor_network"] = json.dumps(
            [network["base"], network["range"], network.get("line_of_sight", False)]
        )
    needs_sight = any(spec.get("line_of_sight") for spec in (data["objective"], network or {}))
    if workspace.map is not None and needs_sight:
        terms["map"] = _map_digest(workspace.map)
    if existing:
        described = (repr(sensor).encode() for sensor in sorted(existing))
        terms["existing_sensors"] = f"{len(existing)} with digest {digest(*described)}"
    return terms


def live_terms(
    terms: Mapping[str, str], data: Mapping[str, Any], workspace: Workspace
) -> dict[str, str]:
    """The team settles a live map among itself, so what derives from that is given as rules."""
    spec, live = data["objective"], {**terms, "map": "from a topic"}
    if is_grid(spec.get("sources")):
        area = data.get("area")
        zones = [workspace.area.polygons, [_map_digest(mask) for mask in workspace.area.masks]]
        rules = [spec.get("regions"), area if area == "indoors" else zones]
        live["sources"] = f"grid {spec['sources']['grid']:g}, {digest(json.dumps(rules).encode())}"
    if "cutoff" in terms and "cutoff" not in spec and "costs" not in spec:
        sites = data.get("sites")
        live["cutoff"] = (
            f"by default, from {digest(json.dumps([sites, data.get('keep_out')]).encode())}"
        )
    return live


def _map_digest(grid: OccupancyMap) -> str:
    return digest(grid.free.tobytes(), repr((grid.resolution, grid.origin)).encode())
