"""All that one robot is told about the task."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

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

    def candidates(self, home: Point | None = None, pose: Point | None = None) -> list[Placement]:
        """The sites within reach of `start` (or else `home`) that the robot can get to."""
        if not all(site.located for site in self.sites):
            return list(self.sites)
        points = positions(self.sites)
        base, origin = self.start or home, self.origin(home, pose)
        from_home = self.terrain.lengths(base, points)
        from_here = from_home if origin == base else self.terrain.lengths(origin, points)
        usable = np.isfinite(from_home + from_here) & (from_home <= self.reach + 1e-9)
        return list(compress(self.sites, usable))

    def origin(self, home: Point | None, pose: Point | None) -> Point | None:
        """Where its route begins."""
        # A pose with no way to anywhere is a localisation glitch, not a trapped robot.
        if (
            pose is not None
            and np.isfinite(self.terrain.lengths(pose, positions(self.sites))).any()
        ):
            return pose
        return self.start or home
