"""One robot's sensor on one site, and the rule for which of them may coexist."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dssel_ros.arrays import Floats, Mask

SAME_SPOT = 1e-6
NOBODY = ""  # the robot of a sensor that was there before the team

SitePose = tuple[str, float, float, float]


class Placement(NamedTuple):
    """A sensor of `robot` on the site `name`.

    `range` is infinite and `fov` a full turn unless the scenario sets them. `located` is false for
    a site that only a cost table names; its `x` and `y` then mean nothing.
    """

    robot: str
    name: str
    x: float
    y: float
    yaw: float = 0.0
    range: float = math.inf
    fov: float = math.tau
    located: bool = True

    @property
    def spot(self) -> tuple[str, float, float]:
        """The site, whatever the robot and the heading."""
        return self.name, self.x, self.y

    @property
    def site_pose(self) -> SitePose:
        """The site and the heading, whatever the robot and its sensor."""
        return self.name, self.x, self.y, self.yaw


def positions(placements: Sequence[Placement]) -> Floats:
    points = np.empty((len(placements), 2))
    points[:, 0], points[:, 1] = [p.x for p in placements], [p.y for p in placements]
    return points


def turn_between(start: float, end: float) -> float:
    """The shortest signed rotation from one heading to another."""
    return math.remainder(end - start, math.tau)


@dataclass(frozen=True)
class Spacing:
    """Decides when two placements are on the same spot, and whether a plan may hold both.

    Robots name their private sites independently, so position identifies a site, except with a
    cost table, whose names are common to the team.
    """

    separation: float = 0.0
    by_name: bool = False
    share_sites: bool = False

    def same_spot(self, a: Placement, b: Placement) -> bool:
        if self.by_name and a.name == b.name:
            return True
        dx, dy = a.x - b.x, a.y - b.y
        return a.located and b.located and dx * dx + dy * dy < self._squared_limit

    def clash(self, a: Placement, b: Placement) -> bool:
        return a == b if self.share_sites else self.same_spot(a, b)

    def clashes(self, rows: Sequence[Placement], columns: Sequence[Placement]) -> Mask:
        """`clash` for every pair."""
        if not self.share_sites:
            return self.same_spots(rows, columns)
        ids: dict[Placement, int] = {}
        left = [ids.setdefault(p, len(ids)) for p in rows]
        return np.equal.outer(left, [ids.get(p, -1) for p in columns])

    def same_spots(self, rows: Sequence[Placement], columns: Sequence[Placement]) -> Mask:
        """`same_spot` for every pair."""
        a, b = positions(rows), positions(columns)
        dx, dy = a[:, :1] - b[:, 0], a[:, 1:] - b[:, 1]
        close: Mask = dx * dx + dy * dy < self._squared_limit
        if self.by_name and close.size:
            close &= np.outer([p.located for p in rows], [p.located for p in columns])
            ids: dict[str, int] = {}
            left = [ids.setdefault(p.name, len(ids)) for p in rows]
            close |= np.equal.outer(left, [ids.get(p.name, -1) for p in columns])
        return close

    @property
    def _squared_limit(self) -> float:
        # The slack lets grid sites exactly `separation` apart coexist despite rounding.
        limit = max(self.separation - SAME_SPOT, 0.0 if self.by_name else SAME_SPOT)
        return limit * limit
