"""The sources, and which of them a placement can sense from how far."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np

from dssel_ros.arrays import Floats, Indices
from dssel_ros.world.placement import Placement
from dssel_ros.world.sight import Sight

# Source indices in increasing order, and one number for each.
Row = tuple[Indices, Floats]

_EMPTY: Row = (np.zeros(0, dtype=np.intp), np.zeros(0))


@dataclass(frozen=True, eq=False)
class Field:
    weights: Floats
    points: Floats | None = None
    names: tuple[str, ...] = ()
    costs: Mapping[str, Row] | None = None
    sight: Sight | None = None

    def key(self, p: Placement) -> Hashable:
        if self.costs is not None:
            return p.name, p.range
        return p.x, p.y, p.range, (p.yaw, p.fov) if p.fov < math.tau else None

    def label(self, source: int) -> str:
        if self.names and self.names[source]:
            return self.names[source]
        assert self.points is not None
        return "({:g}, {:g})".format(*self.points[source])

    def distances(self, placement: Placement, limit: float) -> Row:
        """The sources that the placement senses within `limit`, and their distances."""
        if self.costs is not None:
            sources, costs = self.costs.get(placement.name, _EMPTY)
            return sources[costs <= limit], costs[costs <= limit]
        assert self.points is not None
        dx, dy = self.points[:, 0] - placement.x, self.points[:, 1] - placement.y
        # Unlike hypot, sqrt is rounded the same way on every processor.
        distances = np.sqrt(dx * dx + dy * dy)
        # The slack keeps a grid source at exactly the range in, however its coordinates round.
        sources = np.flatnonzero(distances <= limit * (1 + 1e-12))
        if placement.fov < math.tau:
            ahead = dx[sources] * math.cos(placement.yaw) + dy[sources] * math.sin(placement.yaw)
            sources = sources[ahead >= distances[sources] * math.cos(placement.fov / 2) - 1e-9]
        if self.sight is not None:
            sources = sources[self.sight.visible((placement.x, placement.y), self.points[sources])]
        return sources, distances[sources]
