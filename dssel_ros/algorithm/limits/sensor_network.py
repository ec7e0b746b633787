"""The sensors' own radios, over which each must reach a base, directly or through others."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from dssel_ros.arrays import Floats, Mask, Point
from dssel_ros.geometry.placement import SAME_SPOT, Placement, positions
from dssel_ros.geometry.sight import Sight

_REMEMBERED_EYES = 5000


class SensorNetwork:
    """With `sight`, a link needs each end to see the other."""

    def __init__(self, base: Point, link_range: float, sight: Sight | None = None) -> None:
        self.base, self.range, self._sight = base, link_range, sight
        self._seen: dict[Point, dict[Point, bool]] = {}

    def __repr__(self) -> str:
        return f"{self.range:g} m to {self.base}{' in sight' if self._sight else ''}"

    def links(self, sensors: Sequence[Placement]) -> Mask:
        """Which pairs can talk. A last row and column are the base's."""
        points = np.vstack([positions(sensors), self.base])
        near = self._in_range(points, points)
        if self._sight is not None:
            places = list(zip(*points.T.tolist(), strict=True))
            for eye, row in zip(places, near, strict=True):
                row[row] = self._visible(self._sight, eye, list(compress(places, row.tolist())))
            near &= near.T
        return near

    def cut_off(self, sensors: Sequence[Placement]) -> list[Placement]:
        return list(compress(sensors, np.logical_not(reaching_base(self.links(sensors)))))

    def beside(self, sites: Sequence[Placement], sensors: Sequence[Placement]) -> Mask:
        """Which of the sites have a link to the base, or to one of the sensors."""
        others = np.vstack([positions(sensors), self.base])
        near = self._in_range(positions(sites), others)
        if self._sight is not None:
            places = list(zip(*others.T.tolist(), strict=True))
            for site, row in zip(sites, near, strict=True):
                for other in np.flatnonzero(row).tolist():
                    ends = (site.x, site.y), places[other]
                    ways = (self._visible(self._sight, a, [b])[0] for a, b in (ends, ends[::-1]))
                    row[other] = all(ways)
        return np.asarray(near.any(axis=1))

    def within_hops(
        self, sites: Sequence[Placement], fixed: Sequence[Placement], hops: int
    ) -> Mask:
        """False for a site that no chain of so many new sensors could link."""
        anchors = np.vstack([positions(fixed), self.base])
        return np.asarray(self._in_range(positions(sites), anchors, hops).any(axis=1))

    def tree(self, sensors: Sequence[Placement]) -> list[tuple[Point, Point]]:
        """For each sensor that reaches the base, its first link on a way with the fewest hops."""
        links, points = self.links(sensors), [*((s.x, s.y) for s in sensors), self.base]
        reached, found = [len(sensors)], []
        for parent in reached:
            for child in np.flatnonzero(links[parent]).tolist():
                if child not in reached:
                    reached.append(child)
                    found.append((points[child], points[parent]))
        return found

    def _in_range(self, rows: Floats, columns: Floats, hops: int = 1) -> Mask:
        dx, dy = rows[:, :1] - columns[:, 0], rows[:, 1:] - columns[:, 1]
        near: Mask = dx * dx + dy * dy <= (hops * (self.range + SAME_SPOT)) ** 2
        return near

    def _visible(self, sight: Sight, eye: Point, targets: Sequence[Point]) -> list[bool]:
        if len(self._seen) > _REMEMBERED_EYES:
            self._seen = {}
        seen = self._seen.setdefault(eye, {eye: True})
        if unknown := [target for target in targets if target not in seen]:
            seen.update(zip(unknown, sight.visible(eye, np.array(unknown)).tolist(), strict=True))
        return [seen[target] for target in targets]


def reaching_base(links: Mask) -> Mask:
    """For each row of `links`, of which the last is the base."""
    reached: Mask = links[-1]
    while np.count_nonzero(further := links[reached].any(axis=0)) > np.count_nonzero(reached):
        reached = np.asarray(further)
    return reached
