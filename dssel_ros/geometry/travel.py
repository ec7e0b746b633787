"""How far a robot must travel."""

from typing import Protocol

import numpy as np

from dssel_ros.arrays import Floats, Mask, Point


class TravelModel(Protocol):
    @property
    def signature(self) -> str:
        """Equal for terrains that give the same lengths."""

    def lengths(self, origin: Point | None, targets: Floats) -> Floats:
        """Travel to each target, infinite where there is no way; zero from an unknown origin."""

    def route(self, origin: Point, target: Point) -> Floats | None:
        """Waypoints from origin to target, or None if there is no way."""

    def connected(self, origin: Point | None, points: Floats, within: float) -> Mask:
        """Whether a robot that starts there can come that near to each point."""


class StraightLines:
    """Without a map, robots travel in straight lines."""

    signature = "open ground"

    def lengths(self, origin: Point | None, targets: Floats) -> Floats:
        if origin is None:
            return np.zeros(len(targets))
        return np.asarray(np.linalg.norm(targets - origin, axis=1))

    def route(self, origin: Point, target: Point) -> Floats | None:
        return np.array([origin, target])

    def connected(self, origin: Point | None, points: Floats, within: float) -> Mask:
        return np.ones(len(points), dtype=bool)
