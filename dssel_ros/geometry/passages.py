"""Whether something that stands on a site is in the way of robots.

Seen from a robot's centre, it takes a disc out of the drivable floor. If what the disc cuts stays
joined within a thin ring around it, any path through the disc can go round it. Sites that are
`passing_separation` apart leave each other's rings alone, so no set of them closes anything either.
"""

import math
from collections.abc import Collection, Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import label

from dssel_ros.activity import tracked
from dssel_ros.arrays import Floats, Indices, Mask
from dssel_ros.geometry.occupancy import OccupancyMap
from dssel_ros.geometry.pairs import pairs_within
from dssel_ros.geometry.placement import SAME_SPOT

# Robots are also taken to be this much narrower and wider, as maps and controllers are not exact.
_SLACK = 0.08
# A door joins two stretches of floor that are both wider than it, by `_FLARE` on each side.
_DOOR_HALF_WIDTHS, _FLARE = (0.6, 0.8, 1.0), 0.15
_NOOK = 0.5
_DOOR_APRON = 0.9  # about how far in front of a door a site is still at it
_DOOR_VIEW = _DOOR_HALF_WIDTHS[-1] + _DOOR_APRON
_IN_PLANE = np.zeros((3, 3, 3), dtype=bool)
_IN_PLANE[1] = True


class Passages:
    """A test of whether sensors on given sites would close a way through a map's floor.

    `radii` are those of the robots that must get through.
    """

    def __init__(self, floor: OccupancyMap, radii: Collection[float]) -> None:
        self._floor, self._radii = floor, sorted(set(radii))
        self._stride = max(1, int(min(0.05, self._radii[0] / 2) / floor.resolution + 1e-6))
        self._spacing = self._stride * floor.resolution
        self._ring = max(0.15, 1.5 * self._spacing)

    @property
    def passing_separation(self) -> float:
        return round(4 * self._radii[-1] + self._ring, 6)

    def closed_by(
        self, sites: Floats, radius: float, partners: Floats | None = None, nook: float = 0.0
    ) -> Mask:
        """For bodies of that radius on each site, together with one on its partner, if given.

        Floor that ends within `nook` of the ring leads nowhere, and does not count.
        """
        partners = sites if partners is None else partners
        apart = float(np.linalg.norm(partners - sites, axis=1).max(initial=0.0))
        closed = np.zeros(len(sites), dtype=bool)
        for passer in (r + slack for r in self._radii for slack in (0.0, -_SLACK, _SLACK)):
            cut = radius + passer
            reach = cut + self._ring + apart + nook
            near_wall = self._floor.clearance_at(sites) < reach + passer + self._spacing
            for part, clearance, x, y in self._windows(sites, near_wall & ~closed, reach):
                distance = np.hypot(x, y)
                if apart:
                    dx, dy = (partners[part] - sites[part]).T[:, :, None, None]
                    distance = np.minimum(distance, np.hypot(x - dx, y - dy))
                floor = clearance >= max(passer, 1e-9)
                disc = floor & (distance <= cut + self._ring)
                rim = distance > cut + self._ring - math.sqrt(2) * self._spacing
                if nook:
                    pieces = label(floor & (distance > cut - SAME_SPOT), _IN_PLANE)[0]
                    rim &= np.isin(pieces, pieces[floor & (distance > cut + self._ring + nook)])
                closed[part] = _splits(disc, disc & (distance > cut - SAME_SPOT), rim)
        return closed

    def cuts_off_floor(self, sites: Floats, radius: float, partners: Floats | None = None) -> Mask:
        """`closed_by`, unless all that the bodies shut off is a nook, such as a room's corner."""
        partners = sites if partners is None else partners
        closed = self.closed_by(sites, radius, partners)
        closed[closed] = self.closed_by(sites[closed], radius, partners[closed], _NOOK)
        return closed

    def close_pairs(self, sites: Floats, least: float) -> tuple[Indices, Indices]:
        """The sites that a plan may hold together, but that no robot can pass between."""
        pairs = pairs_within(sites, self.passing_separation)
        apart = np.linalg.norm(sites[pairs[:, 0]] - sites[pairs[:, 1]], axis=1)
        # Two that are both clear of the walls can be passed on either side.
        by_a_wall = self._floor.clearance_at(sites) < self.passing_separation
        first, second = pairs[(apart >= least - SAME_SPOT) & by_a_wall[pairs].any(axis=1)].T
        return first, second

    def at_a_door(self, sites: Floats) -> Mask:
        """Even where there is room to pass, nobody wants a sensor in a doorway."""
        found = np.zeros(len(sites), dtype=bool)
        near_wall = self._floor.clearance_at(sites) < _DOOR_VIEW - _FLARE
        for part, clearance, x, y in self._windows(sites, near_wall, _DOOR_VIEW, coarse=True):
            distance = np.hypot(x, y)
            open_floor = (clearance >= self._radii[0]) & (distance <= _DOOR_VIEW)
            labels = label(open_floor, _IN_PLANE)[0]
            under_site = np.where(distance <= 0.2, labels, 0)
            own = labels == under_site.max(axis=(1, 2), keepdims=True)
            for half_width in _DOOR_HALF_WIDTHS:
                in_view = own & open_floor & (distance <= half_width + _DOOR_APRON)
                wide = label(in_view & (clearance >= half_width), _IN_PLANE)[0]
                found[part] |= _count(np.where(clearance >= half_width + _FLARE, wide, 0)) > 1
        return found

    def _windows(
        self, sites: Floats, wanted: Mask, reach: float, coarse: bool = False
    ) -> Iterator[tuple[Indices, NDArray[np.float32], Floats, Floats]]:
        """For some sites at a time: the clearance around each, and the offsets of those points."""
        floor = self._floor
        stride = max(self._stride, int(0.1 / floor.resolution + 1e-6)) if coarse else self._stride
        steps = math.ceil(reach / floor.resolution / stride) + 1
        offsets = stride * np.arange(-steps, steps + 1)
        indices, height, width = np.flatnonzero(wanted), *floor.cells.shape
        size = 100_000 // len(offsets) ** 2 + 1  # so that a batch stays in the processor's cache
        for start in tracked("checking passages", range(0, len(indices), size)):
            part = indices[start : start + size]
            exact = floor.in_cells(sites[part])
            columns, rows = np.floor(exact).astype(np.intp).T[:, :, None] + offsets
            columns, rows = columns[:, None, :], rows[:, :, None]
            on_map = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
            clearance = floor.clearance[rows.clip(0, height - 1), columns.clip(0, width - 1)]
            x = (columns + 0.5 - exact[:, :1, None]) * floor.resolution
            y = (rows + 0.5 - exact[:, 1:, None]) * floor.resolution
            yield part, np.where(on_map, clearance, np.float32(-1)), x, y


def _splits(whole: Mask, remainder: Mask, rim: Mask) -> Mask:
    """For each layer, whether a connected piece of `whole` is several in `remainder`.

    A piece that does not reach the rim is a nook that leads nowhere, and does not count.
    """
    before, after = label(whole, _IN_PLANE)[0], label(remainder, _IN_PLANE)[0]
    return np.asarray(
        _count(np.where(rim, after, 0)) > _count(np.where(rim & remainder, before, 0))
    )


def _count(labels: NDArray[np.int32]) -> Indices:
    """The distinct labels in each layer. No label is in two."""
    layer_of = np.full(int(labels.max(initial=0)) + 1, -1)
    flat = labels.reshape(len(labels), -1)
    layer_of[flat] = np.arange(len(labels))[:, None]
    return np.bincount(layer_of[1:][layer_of[1:] >= 0], minlength=len(labels))
