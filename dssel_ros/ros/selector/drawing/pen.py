"""Markers in layers, with sizes in pixels."""

from collections.abc import Iterable, Sequence
from enum import IntEnum
from itertools import pairwise
from typing import Any

from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker

from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.pose import ORIGIN, Pose
from dssel_ros.ros.conversions import pose_to_ros
from dssel_ros.ros.selector.drawing.labels import PLATE, TEXT, drawable, width_of

Color = tuple[float, float, float]
Place = Pose | Placement
WHITE, BLACK = (1.0, 1.0, 1.0), (0.0, 0.0, 0.0)


class Layer(IntEnum):
    """What covers what, seen from above. A robot that parks on its sensor must not hide it."""

    CANDIDATES = 0
    GROUND = 1
    ROUTE = 2
    MARKS = 3
    BODY = 4
    DART_EDGE = 5
    DART = 6
    RIM = 7
    SYMBOL = 8
    SENSOR = 9
    TICK = 10
    SITE_NAME = 11  # A label takes two layers.
    ROBOT_NAME = 13


def mixed(color: Color, other: Color, share: float) -> Color:
    red, green, blue = (a + share * (b - a) for a, b in zip(color, other, strict=True))
    return red, green, blue


class Pen:
    """The maker of a list of markers. Their headers and ids are left to the caller."""

    def __init__(self, pixel: float) -> None:
        self.pixel, self.made = pixel, list[Marker]()
        self._step = min(2 * pixel, 10.0)  # RViz's camera looks down from 500 m.

    def add(
        self, group: str, kind: int, pixels: float, color: Color, layer: int, at: Place = ORIGIN
    ) -> Marker:
        """A solid is flat, so that it stays within its layer."""
        pose, size, (red, green, blue) = pose_to_ros(at), float(pixels * self.pixel), color
        pose.position.z = _height(at) + layer * self._step
        is_solid = kind in (Marker.CYLINDER, Marker.CUBE, Marker.SPHERE)
        scale = Vector3(x=size, y=size, z=self._step / 4 if is_solid else size)
        rgba = ColorRGBA(r=red, g=green, b=blue, a=1.0)
        self.made.append(Marker(ns=group, type=kind, pose=pose, scale=scale, color=rgba))
        return self.made[-1]

    def lines(
        self, group: str, lines: Iterable[Any], pixels: float, color: Color, layer: int
    ) -> None:
        if ends := [end for line in lines for pair in pairwise(line) for end in pair]:
            self.add(group, Marker.LINE_LIST, pixels, color, layer).points = points(ends)

    def fill(self, group: str, corners: Sequence[Any], color: Color, layer: int, at: Place) -> None:
        """A polygon whose first corner sees all others. Its corners are in pixels from `at`."""
        fan = [corner for pair in pairwise(corners[1:]) for corner in (corners[0], *pair)]
        marker = self.add(group, Marker.TRIANGLE_LIST, 1, color, layer, at)
        # With a colour for each corner, RViz does not shade it.
        marker.points, marker.colors = points(fan), [marker.color] * len(fan)

    def label(self, group: str, text: str, ink: Color, paper: Color, layer: int, at: Place) -> None:
        """Text on a plate, as no one colour is legible on floor, walls and background."""
        x, y = width_of(text) / 2, PLATE / 2
        self.fill(f"{group}_plates", [(-x, -y), (x, -y), (x, y), (-x, y)], paper, layer, at)
        marker = self.add(group, Marker.TEXT_VIEW_FACING, TEXT, ink, layer + 1, at)
        marker.text = drawable(text)
        marker.scale.x *= 0.6  # RViz takes this for the width of a space.


def _height(at: Place) -> float:
    return (at.z or 0.0) if isinstance(at, Placement) else 0.0


def points(pairs: Iterable[Any]) -> list[Point]:
    return [Point(x=float(x), y=float(y)) for x, y in pairs]
