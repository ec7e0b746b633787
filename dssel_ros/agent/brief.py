"""All that one robot is told about the task."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from dssel_ros.agent.map_exchange import MapStamp, map_digest
from dssel_ros.algorithm.settings import Settings
from dssel_ros.arrays import Point
from dssel_ros.objectives.base import Objective
from dssel_ros.world.placement import Placement, Spacing, positions
from dssel_ros.world.terrain import Terrain


@dataclass(frozen=True, eq=False)
class LiveMap:
    """A map from a topic, of which teammates may have other copies."""

    data: bytes
    known_cells: int
    adopt: Callable[[bytes], "Brief"]  # the same brief, on a teammate's copy

    @cached_property
    def stamp(self) -> MapStamp:
        return MapStamp(self.known_cells, map_digest(self.data))


class Outset(NamedTuple):
    origin: Point | None  # where the robot's route begins
    candidates: tuple[Placement, ...]  # the sites within its reach that it can get to from there


@dataclass(frozen=True, eq=False)
class Brief:
    """The shared parts of a scenario and one robot's own entry."""

    robot: str
    team: frozenset[str]
    neighbors: tuple[str, ...]
    may_link: frozenset[str]  # whom else it may link to, in order to keep the team joined
    radio_range: float | None
    budget: int
    range: float
    fov: float
    sites: tuple[Placement, ...]
    existing: tuple[Placement, ...]
    start: Point | None
    reach: float
    speed: float | None
    terrain: Terrain
    live_map: LiveMap | None
    objective: Objective
    spacing: Spacing
    settings: Settings
    terms: Mapping[str, str]  # what neighbours must have in common

    @property
    def map_stamp(self) -> MapStamp:
        return self.live_map.stamp if self.live_map else MapStamp()

    def outset(self, home: Point | None = None, pose: Point | None = None) -> Outset:
        """`home` stands in for a `start` that the scenario does not give."""
        origin, points = self.start or home, positions(self.sites)
        from_home = self.terrain.lengths(origin, points)
        usable = np.isfinite(from_home) & (from_home <= self.reach + 1e-9)
        if pose is not None:
            has_way = np.isfinite(self.terrain.lengths(pose, points))
            # A pose with no way to anywhere is a localisation glitch, not a trapped robot.
            if has_way.any():
                origin, usable = pose, usable & has_way
        if not all(site.located for site in self.sites):
            return Outset(origin, self.sites)
        return Outset(origin, tuple(compress(self.sites, usable)))
