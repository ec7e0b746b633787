"""One robot's part of the picture in RViz."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.pose import Pose
from dssel_ros.palette import color_of
from dssel_ros.protocol.events import Status
from dssel_ros.ros.conversions import pose_to_ros
from dssel_ros.scenario.model import Scenario

_MOST_CANDIDATES = 2000


def markers(
    scenario: Scenario,
    robot: str,
    status: Status,
    neighbors: Sequence[str],
    pose: Pose | None,
    header: Header,
) -> MarkerArray:
    red, green, blue = color_of(list(scenario.robots).index(robot))
    made = [Marker(header=header, action=Marker.DELETEALL)]

    def add(group: str, kind: int, size: float, opacity: float = 1.0, **fields: Any) -> Marker:
        color = ColorRGBA(r=red, g=green, b=blue, a=opacity)
        scale = Vector3(x=size, y=size, z=size)
        made.append(
            Marker(
                header=header, ns=group, id=len(made), type=kind, color=color, scale=scale, **fields
            )
        )
        return made[-1]

    spots = list({(s.x, s.y): None for s in scenario.candidates[robot] if s.located})
    if spots:
        step = math.ceil(len(spots) / _MOST_CANDIDATES)
        add("candidates", Marker.SPHERE_LIST, 0.07, 0.4, points=_points(spots[::step]))
    for site, alpha in status.alphas.items():
        if site.located:
            add("alpha", Marker.SPHERE, 0.1 + 0.6 * math.sqrt(alpha), 0.5, pose=pose_to_ros(site))
    if pose is not None:
        body = add("robot", Marker.CYLINDER, 2 * scenario.workspace.radii[robot], 0.8)
        body.pose, body.scale.z = pose_to_ros(pose), 0.2
        add("robot", Marker.ARROW, 0.08, pose=pose_to_ros(pose)).scale.x = 0.6
    # A link ends at the neighbour's start, which stays put.
    here = pose or scenario.robots[robot].start
    ends = [scenario.robots[name].start for name in neighbors if name not in status.silent]
    if here and any(ends):
        pairs = [point[:2] for end in ends if end for point in (here, end)]
        add("links", Marker.LINE_LIST, 0.03, 0.6, points=_points(pairs))
    for site in status.plan.sites if status.plan else ():
        if site.located:
            height = site.z or 0.0
            add("sites", Marker.CYLINDER, 0.35, pose=pose_to_ros(site)).pose.position.z = height
            label = add(
                "names", Marker.TEXT_VIEW_FACING, 0.35, pose=pose_to_ros(site), text=site.name
            )
            label.pose.position.z = height + 0.6
            if math.isfinite(site.range):
                add("footprints", Marker.LINE_STRIP, 0.04, 0.7, points=_points(_outline(site)))
    if return_to := scenario.robots[robot].return_to:
        add("return_to", Marker.CUBE, 0.4, 0.5, pose=pose_to_ros(return_to)).scale.z = 0.05
    if network := scenario.network:
        add("sensor_network", Marker.CUBE, 0.5, pose=pose_to_ros(Pose(*network.base, 0.0)))
        own = {(site.x, site.y) for site in status.plan.sites} if status.plan else set()
        tree = network.tree([*scenario.existing, *(status.plan.team if status.plan else ())])
        if pairs := [end for link in tree if link[0] in own for end in link]:
            add("sensor_network", Marker.LINE_LIST, 0.06, points=_points(pairs))
    return MarkerArray(markers=made)


def _outline(site: Placement) -> list[tuple[float, float]]:
    angles = site.yaw + np.linspace(-site.fov / 2, site.fov / 2, 49)
    arc = [(site.x + site.range * math.cos(a), site.y + site.range * math.sin(a)) for a in angles]
    return arc if site.fov >= math.tau else [(site.x, site.y), *arc, (site.x, site.y)]


def _points(pairs: Iterable[Sequence[float]]) -> list[Point]:
    return [Point(x=float(x), y=float(y)) for x, y in pairs]
