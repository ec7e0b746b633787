"""How far a robot must travel."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from dssel_ros.arrays import Floats, Mask, Point

_AROUND, _AROUND_SPACING = 3.0, 0.25  # on open ground, there is room to step aside within this


class Disc(NamedTuple):
    """A circle that a robot's centre must stay out of."""

    centre: Point
    radius: float


class TravelModel(Hashable, Protocol):
    """The floor as one robot can drive on it."""

    @property
    def signature(self) -> str:
        """Equal for terrains that give the same lengths."""

    @property
    def rough(self) -> "TravelModel":
        """A quicker one for a search, whose lengths may be a few percent off."""

    def lengths(self, origin: Point | None, targets: Floats) -> Floats:
        """Travel to each target, infinite where there is no way; zero from an unknown origin."""

    def route(self, origin: Point, target: Point) -> Floats | None:
        """Waypoints from origin to target, or None if there is no way."""

    def connected(self, origin: Point | None, points: Floats, within: float) -> Mask:
        """Whether a robot that starts there can come that near to each point."""

    def around(self, origin: Point, limit: float) -> tuple[Floats, Floats]:
        """Places to which a robot could drive within that travel, and the travel to each."""

    def without(self, discs: Sequence[Disc]) -> "TravelModel":
        """The same terrain, for a robot whose centre must stay out of these."""


class StraightLines:
    """The travel model for no map and no keep-out zone: robots drive in straight lines."""

    signature = "open ground"

    @property
    def rough(self) -> TravelModel:
        return self

    def lengths(self, origin: Point | None, targets: Floats) -> Floats:
        if origin is None:
            return np.zeros(len(targets))
        return np.asarray(np.linalg.norm(targets - origin, axis=1))

    def route(self, origin: Point, target: Point) -> Floats | None:
        return np.array([origin, target])

    def connected(self, origin: Point | None, points: Floats, within: float) -> Mask:
        return np.ones(len(points), dtype=bool)

    def around(self, origin: Point, limit: float) -> tuple[Floats, Floats]:
        return lattice_around(self, origin, limit)

    def without(self, discs: Sequence[Disc]) -> TravelModel:
        from dssel_ros.geometry.paths.open_ground import OpenGround  # which imports this module

        return OpenGround(None, discs) if discs else self


def nearest_floor(travel: TravelModel, place: Point) -> Point:
    """The place itself if a path can end there, and otherwise the nearest at which one can."""
    if np.isfinite(travel.lengths(place, np.array([place]))[0]):
        return place
    points, lengths = travel.around(place, _AROUND)
    x, y = points[lengths.argmin()].tolist() if len(points) else place
    return x, y


def last_reachable(travel: TravelModel, points: Floats) -> Point:
    """The last of the points along a way that can be reached from its first, or else the first."""
    is_reached = np.isfinite(travel.lengths(tuple(points[0].tolist()), points))
    x, y = points[np.flatnonzero(is_reached).max(initial=0)].tolist()
    return x, y


def lattice_around(travel: TravelModel, origin: Point, limit: float) -> tuple[Floats, Floats]:
    offsets = np.arange(-_AROUND, _AROUND + 1e-9, _AROUND_SPACING)
    points = np.stack(np.meshgrid(offsets, offsets), axis=-1).reshape(-1, 2) + origin
    lengths = travel.lengths(origin, points)
    return points[lengths <= limit], lengths[lengths <= limit]
