"""How each thing in the picture looks. Bare numbers are pixels."""

import math
from collections.abc import Sequence

import numpy as np
from visualization_msgs.msg import Marker

from dssel_ros.arrays import Point
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.pose import Pose
from dssel_ros.geometry.workspace import Workspace
from dssel_ros.ros.selector.drawing.pen import BLACK, WHITE, Color, Layer, Pen, mixed, points
from dssel_ros.ros.selector.drawing.zone_lines import hatching, outlines

GREY = 0.5, 0.5, 0.5
DART_RADIUS = 14
_AREA, _KEEP_OUT = (0.3, 0.65, 0.65), (0.95, 0.45, 0.1)
_MOST_CANDIDATES, _FEW_CANDIDATES = 2000, 100
_SITE = 18
_TICK = [(-1.5, -1.5), (-4, 1), (-6, -1), (-1.5, -5.5), (6, 2.5), (4, 4.5)]
_DART = [(DART_RADIUS, 0), (-10, 10), (-5, 0), (-10, -10)]


def zones(pen: Pen, workspace: Workspace) -> None:
    pen.lines("area", outlines(workspace.area, pen.pixel), 2, _AREA, Layer.GROUND)
    pen.lines("keep_out", outlines(workspace.keep_out, pen.pixel), 2.5, _KEEP_OUT, Layer.GROUND)
    pen.lines("keep_out", hatching(workspace.keep_out, pen.pixel), 1.2, _KEEP_OUT, Layer.GROUND)


def candidates(pen: Pen, spots: Sequence[Point], color: Color) -> None:
    """A whole grid of them must stay in the background."""
    if spots:
        size, opacity = (6, 0.6) if len(spots) <= _FEW_CANDIDATES else (2.5, 0.3)
        dots = pen.add("candidates", Marker.SPHERE_LIST, size, color, Layer.CANDIDATES)
        dots.points = points(spots[:: math.ceil(len(spots) / _MOST_CANDIDATES)])
        dots.color.a = opacity


def interest(pen: Pen, site: Placement, alpha: float, color: Color, is_final: bool) -> None:
    """Once the plan is final it is transparent, since it would pass for a chosen site."""
    disc = pen.add("alpha", Marker.SPHERE, 4 + 22 * math.sqrt(alpha), color, Layer.MARKS, site)
    disc.color.a = 0.0 if is_final else 0.5


def sensor(pen: Pen, site: Placement, radius: float | None, color: Color, state: str) -> None:
    """A ring while it is `pending`, and a disc with a tick once it is `placed` or `existing`.

    The sensor itself lies on that symbol at its true size, which may be too small to see.
    """
    across, is_down = 2 * radius / pen.pixel if radius else _SITE, state != "pending"
    size = max(across, _SITE)
    rim, face = (mixed(color, WHITE, 0.5), color) if is_down else (color, WHITE)
    pen.add(state, Marker.CYLINDER, size + 3, rim, Layer.RIM, site)
    pen.add(state, Marker.CYLINDER, size if is_down else size - 4, face, Layer.SYMBOL, site)
    group, dark = state if state == "existing" else "sites", mixed(color, BLACK, 0.25)
    body = pen.add(group, Marker.CYLINDER, across, dark, Layer.SENSOR, site)
    if is_down:
        pen.fill(state, _TICK, WHITE, Layer.TICK, site._replace(yaw=0.0))
    else:
        body.color.a = 0.15


def footprint(pen: Pen, site: Placement, color: Color) -> None:
    if math.isfinite(site.range):
        angles = site.yaw + np.linspace(-site.fov / 2, site.fov / 2, 49)
        arc = site.range * np.column_stack([np.cos(angles), np.sin(angles)]) + (site.x, site.y)
        apex = [] if site.fov >= math.tau else [(site.x, site.y)]
        line = pen.add("footprints", Marker.LINE_STRIP, 1.2, color, Layer.GROUND)
        line.points, line.color.a = points([*apex, *arc, *apex]), 0.4


def robot(pen: Pen, pose: Pose, radius: float, color: Color) -> None:
    """Its body has its true size, and the dart on it can be seen at any scale."""
    pen.add("robot", Marker.CYLINDER, 2 * radius / pen.pixel, color, Layer.BODY, pose).color.a = 0.4
    pen.fill("robot", [(1.3 * x, 1.3 * y) for x, y in _DART], BLACK, Layer.DART_EDGE, pose)
    pen.fill("robot", _DART, color, Layer.DART, pose)


def home(pen: Pen, pose: Pose, color: Color) -> None:
    pen.add("return_to", Marker.CUBE, 24, color, Layer.MARKS, pose).color.a = 0.5


def base(pen: Pen, place: Point) -> None:
    pen.add("sensor_network", Marker.CUBE, 16, GREY, Layer.MARKS, Pose(*place, math.pi / 4))
