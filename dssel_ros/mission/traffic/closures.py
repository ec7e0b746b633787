"""Which ways a further sensor would close."""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from dssel_ros.arrays import Floats, Mask, Point
from dssel_ros.geometry.route import Route
from dssel_ros.geometry.travel import Disc, TravelModel, nearest_floor
from dssel_ros.mission.traffic.legs import LEEWAY, passing_distances, steps_from
from dssel_ros.protocol.config import RobotConfig
from dssel_ros.protocol.sensors_on_floor import narrowing_discs

ASIDE = 0.1  # metres by which a sensor may land beside the robot's line of approach
_MARGIN = 0.15  # metres beyond a disc, since paths begin and end on a lattice
# A robot or a dock may be nearer to a wall than a path would go.
_NUDGES = ((0.0, 0.0), (0.3, 0.0), (-0.3, 0.0), (0.0, 0.3), (0.0, -0.3))
_SECTOR = math.radians(30)  # round a sensor; one way out of each is tried


class Closures:
    """Answers for one set of sensors on the floor, and remembers the answers.

    A sensor parts two places if the shortest way between them crosses it, and there is no way
    from where that goes in to where it comes out. Only the second needs a search of the floor, and
    its answer holds while a robot drives about on either side.
    """

    def __init__(self, config: RobotConfig, sensors: tuple[Point, ...]) -> None:
        self._config, self._sensors = config, sensors
        self._further = lru_cache(1024)(self._discs_with)
        self._exits = lru_cache(1024)(self._exits_from)
        self._way = lru_cache(1024)(self._shortest)
        self._crossing = lru_cache(4096)(self._crossing_of)
        self._has_way_round = lru_cache(1024)(self._search_round)

    @cached_property
    def discs(self) -> tuple[Disc, ...]:
        """Of the sensors that could close a way."""
        return narrowing_discs(self._config, self._sensors)

    def may_close(self, site: Point) -> bool:
        return bool(self._further(site))

    def splits(self, site: Point, places: Sequence[Point]) -> bool:
        """Whether a sensor there would cut some of the places off from the first."""
        first, *others = self._outside(site, places) or [site]
        return any(self._parts(site, first, other) for other in others)

    def shuts_in(self, site: Point, robot: Point, places: Sequence[Point]) -> bool:
        """Whether a robot that drives away from the sensor is cut off from the first place."""
        return any(
            all(self._parts(site, first, exit) for exit in self._exits(site, robot))
            for first in self._outside(site, places)[:1]
        )

    @cached_property
    def _travel(self) -> TravelModel:
        return self._config.travel.without(self.discs)

    def _discs_with(self, site: Point) -> tuple[Disc, ...]:
        """Those that a sensor there would add, with its own last; none if it can close nothing."""
        discs = narrowing_discs(self._config, [*self._sensors, site])
        if not discs or discs[-1].centre != site:
            return ()
        return *(d for d in discs[:-1] if d not in self.discs), Disc(site, discs[-1].radius + ASIDE)

    def _reach(self, site: Point) -> float:
        return self._further(site)[-1].radius + _MARGIN

    def _exits_from(self, site: Point, robot: Point) -> list[Point]:
        """Places clear of the discs, to which the robot can drive straight without nearing one."""
        if math.dist(site, robot) > (reach := self._reach(site)):
            return [robot]
        points, headings, lengths = steps_from(self._config.travel, robot, 1.5 * reach)
        discs = [*self.discs, *self._further(site)]
        near = [disc for disc in discs if math.dist(disc.centre, robot) < 3 * reach]
        is_open = ~_are_in(points, near, _MARGIN / 2) & ~_are_in(points, discs[-1:], _MARGIN)
        for centre, radius in near:
            gap, ahead = math.dist(centre, robot), headings @ np.subtract(centre, robot)
            is_open &= passing_distances(gap, ahead, lengths) >= min(gap - LEEWAY, radius)
        points = points[is_open]
        sectors = np.round(np.arctan2(*(points - site).T) / _SECTOR)
        return [(x, y) for x, y in points[np.unique(sectors, return_index=True)[1]].tolist()]

    def _outside(self, site: Point, places: Sequence[Point]) -> list[Point]:
        return [place for place in places if math.dist(place, site) > self._reach(site)]

    def _parts(self, site: Point, origin: Point, target: Point) -> bool:
        crossing = self._crossing(site, origin, target)
        return crossing is not None and not self._has_way_round(site, *crossing)

    def _shortest(self, origin: Point, target: Point) -> Route | None:
        origin = nearest_floor(self._config.travel, origin)
        # A teammate may stand on a sensor of its own, where no way round the sensors ends.
        for travel in (self._travel, self._config.travel):
            for dx, dy in _NUDGES:
                if (corners := travel.route(origin, (target[0] + dx, target[1] + dy))) is not None:
                    return Route(corners)
        return None

    def _crossing_of(self, site: Point, origin: Point, target: Point) -> tuple[Point, Point] | None:
        if (way := self._way(origin, target)) is None:
            return None
        samples, further = way.samples, self._further(site)
        if not (crossed := np.flatnonzero(_are_in(samples, further[-1:], 0.0))).size:
            return None
        # The way may go on through the discs of the sensors beside this one.
        clear = np.flatnonzero(~_are_in(samples, (*self.discs, *further), _MARGIN))
        entry = clear[clear < crossed[0]].max(initial=0)
        exit = clear[clear > crossed[-1]].min(initial=len(samples) - 1)
        (in_x, in_y), (out_x, out_y) = np.round(samples[[entry, exit]], 2).tolist()
        return (in_x, in_y), (out_x, out_y)

    def _search_round(self, site: Point, entry: Point, exit: Point) -> bool:
        discs, after = (
            (*self.discs, *self._further(site)),
            self._travel.without(self._further(site)),
        )
        exits = _clear_places(exit, discs)
        # A search from a place in a wall would begin on the nearest floor, on either side.
        entries = _clear_places(entry, discs)
        on_floor = entries[np.isfinite(self._config.travel.lengths(entry, entries))].tolist()
        return any(np.isfinite(after.lengths((x, y), exits)).any() for x, y in on_floor)


def _are_in(points: Floats, discs: Sequence[Disc], margin: float) -> Mask:
    found = np.zeros(len(points), dtype=bool)
    for centre, radius in discs:
        found |= np.hypot(*(points - centre).T) < radius + margin
    return found


def _clear_places(place: Point, discs: Sequence[Disc]) -> Floats:
    """The place itself; or for one beside a sensor, those to which a robot could leave it."""
    centre, radius = min(discs, key=lambda disc: math.dist(place, disc.centre) - disc.radius)
    if math.dist(place, centre) >= radius + _MARGIN / 2:
        return np.array([place])
    angles = np.linspace(0, math.tau, 12, endpoint=False)
    ring = centre + (radius + _MARGIN) * np.column_stack([np.cos(angles), np.sin(angles)])
    return np.asarray(ring[~_are_in(ring, discs, _MARGIN / 2)])
