"""One robot's sensor on one site, and the rule for which of them may coexist."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from dssel_ros.arrays import Floats, Mask

SAME_SPOT = 1e-6
NOBODY = ""  # the robot of a sensor that was there before the team

SitePose = tuple[Any, ...]  # name, x, y and yaw; then z, if the site has a height

_is_located = attrgetter("located")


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
    def z(self) -> float | None:
        """The sensor's height, if the scenario gives one."""
        return None

    @property
    def spot(self) -> tuple[str, float, float]:
        """The site, whatever the robot and the heading."""
        return self.name, self.x, self.y

    @property
    def site_pose(self) -> SitePose:
        """The site and the heading, whatever the robot and its sensor."""
        return self.name, self.x, self.y, self.yaw


class _Raised(Placement):
    """A height is no ninth field, as users' code unpacks a placement into eight."""

    _z: float

    @property
    def z(self) -> float:
        return self._z

    @property
    def site_pose(self) -> SitePose:
        return *super().site_pose, self._z

    def _replace(self, **fields: Any) -> Any:
        return at_height(super()._replace(**fields), self._z)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Raised) and self._z == other._z and super().__eq__(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = Placement.__hash__

    def __repr__(self) -> str:
        return f"{repr(Placement(*self))[:-1]}, z={self._z!r})"


def at_height(site: Placement, z: float | None) -> Placement:
    if z is None:
        return site
    raised = _Raised(*site)
    raised._z = z
    return raised


def heights(placements: Sequence[Placement]) -> Floats:
    """NaN where there is none."""
    return np.array([math.nan if p.z is None else p.z for p in placements])


def squared_rises(rows: Floats, columns: Floats) -> Floats | float:
    """For every pair of heights. Where either is missing, a distance is that in the plane."""
    if np.isnan(rows).all() or np.isnan(columns).all():
        return 0.0
    rises: Floats = np.nan_to_num(rows[:, None] - columns)
    return rises * rises


def positions(placements: Sequence[Placement]) -> Floats:
    points = np.empty((len(placements), 2))
    points[:, 0], points[:, 1] = [p.x for p in placements], [p.y for p in placements]
    return points


def turn_between(start: float, end: float) -> float:
    """The shortest signed rotation from one heading to another."""
    return math.remainder(end - start, math.tau)


@dataclass(frozen=True)
class Spacing:
    """The rule for when two placements are on the same spot, and whether a plan may hold both.

    Robots name their private sites independently, so position identifies a site, except with a
    cost table, whose names are common to the team. A site with no position always goes by its name,
    so that a robot whose file holds no site finds the same clashes as its teammates.
    """

    separation: float = 0.0
    by_name: bool = False
    share_sites: bool = False
    by_height: bool = False  # false on a map, where a sensor takes up floor at any height

    def same_spot(self, a: Placement, b: Placement) -> bool:
        if a.name == b.name and (self.by_name or not (a.located and b.located)):
            return True
        dx, dy = a.x - b.x, a.y - b.y
        if not (a.located and b.located and dx * dx + dy * dy < self._squared_limit):
            return False
        dz = a.z - b.z if self.by_height and a.z is not None and b.z is not None else 0.0
        return dx * dx + dy * dy + dz * dz < self._squared_limit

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
        squares = dx * dx + dy * dy
        if self.by_height and _Raised in map(type, columns):
            squares += squared_rises(heights(rows), heights(columns))
        close: Mask = squares < self._squared_limit
        if close.size and (self.by_name or not all(map(_is_located, (*rows, *columns)))):
            located = np.outer([p.located for p in rows], [p.located for p in columns])
            ids: dict[str, int] = {}
            left = [ids.setdefault(p.name, len(ids)) for p in rows]
            same_name = np.equal.outer(left, [ids.get(p.name, -1) for p in columns])
            close = np.where(located, close | (same_name & self.by_name), same_name)
        return close

    @property
    def _squared_limit(self) -> float:
        # The slack lets grid sites exactly `separation` apart coexist despite rounding.
        limit = max(self.separation - SAME_SPOT, 0.0 if self.by_name else SAME_SPOT)
        return limit * limit
