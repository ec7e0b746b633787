"""Markers in layers, with sizes in pixels."""

from collections.abc import Iterable, Sequence
from enum import IntEnum
from itertools import pairwise
from typing import Any

from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker

from dssel_ros.arrays import Floats
from dssel_ros.geometry.pose import ORIGIN, Pose
from dssel_ros.ros.conversions import pose_to_ros
from dssel_ros.ros.selector.drawing.labels import PLATE, TEXT, width_of

Color = tuple[float, float, float]
WHITE, BLACK = (1.0, 1.0, 1.0), (0.0, 0.0, 0.0)


class Layer(IntEnum):
    """What covers what, seen from above."""

    GROUND = 1
    LINES = 2
    RIM = 3
    SYMBOL = 4
    SENSOR = 5
    TICK = 6
    SITE_NAME = 7
    BODY = 9
    HEADING = 10
    ROBOT_NAME = 12


def mixed(color: Color, other: Color, share: float) -> Color:
    red, green, blue = (a + share * (b - a) for a, b in zip(color, other, strict=True))
    return red, green, blue


class Pen:
    """The maker of a list of markers. Their headers and ids are left to the caller."""

    def __init__(self, pixel: float) -> None:
        self.pixel, self.made = pixel, list[Marker]()
        self._step = min(2 * pixel, 10.0)  # RViz's camera looks down from 500 m

    def add(
        self,
        group: str,
        kind: int,
        metres: float,
        color: Color,
        layer: float,
        at: Pose = ORIGIN,
        opacity: float = 1.0,
        height: float = 0.0,
        **fields: Any,
    ) -> Marker:
        """A solid is flat, so that it stays within its layer."""
        pose, (red, green, blue) = pose_to_ros(at), color
        pose.position.z = height + layer * self._step
        is_flat = kind in (Marker.CYLINDER, Marker.CUBE, Marker.SPHERE)
        scale = Vector3(
            x=float(metres), y=float(metres), z=float(self._step / 4 if is_flat else metres)
        )
        rgba = ColorRGBA(r=red, g=green, b=blue, a=opacity)
        self.made.append(Marker(ns=group, type=kind, pose=pose, scale=scale, color=rgba, **fields))
        return self.made[-1]

    def lines(
        self,
        group: str,
        lines: Iterable[Floats | Sequence[Sequence[float]]],
        pixels: float,
        color: Color,
        layer: Layer = Layer.LINES,
        **more: Any,
    ) -> None:
        if ends := [end for line in lines for pair in pairwise(line) for end in pair]:
            width = pixels * self.pixel
            self.add(group, Marker.LINE_LIST, width, color, layer, points=points(ends), **more)

    def fill(
        self,
        group: str,
        corners: Sequence[Sequence[float]],
        color: Color,
        layer: float,
        **more: Any,
    ) -> None:
        """A polygon whose first corner sees all others. Its corners are in pixels from `at`."""
        fan = [corner for pair in pairwise(corners[1:]) for corner in (corners[0], *pair)]
        marker = self.add(group, Marker.TRIANGLE_LIST, self.pixel, color, layer, **more)
        # With a colour for each corner, RViz does not shade it.
        marker.points, marker.colors = points(fan), [marker.color] * len(fan)

    def label(
        self,
        group: str,
        text: str,
        centre: Sequence[float],
        colors: tuple[Color, Color],
        layer: Layer,
        height: float = 0.0,
    ) -> None:
        """Text on a plate, as no one colour is legible on floor, walls and background."""
        at, (ink, paper) = Pose(centre[0], centre[1], 0.0), colors
        x, y = width_of(text) / 2, PLATE / 2
        plate = [(-x, -y), (x, -y), (x, y), (-x, y)]
        self.fill(f"{group}_plates", plate, paper, layer, at=at, height=height)
        size, kind = TEXT * self.pixel, Marker.TEXT_VIEW_FACING
        made = self.add(group, kind, size, ink, layer + 1, at, height=height, text=text)
        made.scale.x = 0.3 * size  # RViz takes this for the width of a space


def points(pairs: Iterable[Any]) -> list[Point]:
    return [Point(x=float(x), y=float(y)) for x, y in pairs]
