"""Where a robot stands to drop a sensor on a site, and whose way that sensor would close."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dssel_ros.arrays import Floats, Point
from dssel_ros.geometry.placement import Placement, positions
from dssel_ros.geometry.pose import ORIGIN, Pose
from dssel_ros.geometry.travel import Disc, TravelModel, nearest_floor
from dssel_ros.mission.traffic.margins import PARKING
from dssel_ros.mission.traffic.sensors import Sensors
from dssel_ros.protocol.config import RobotConfig
from dssel_ros.protocol.link.link import Link
from dssel_ros.protocol.sensors_on_floor import narrowing_discs

# The turns from a site's heading that a robot may make, if its sensor faces every way.
_TURNS = [math.tau * sixteenths / 16 for sixteenths in sorted(range(-7, 9), key=abs)]
_ASIDE = 0.1  # metres by which a sensor may land beside the robot's line of approach
_MARGIN = 0.15  # metres beyond a disc, since paths begin and end on a lattice
# A robot or a dock may be nearer to a wall than a path would go.
_CROSS = 0.3 * np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)])
_WAYS_OUT = np.radians([-60, -30, 0, 30, 60])
_NO_ROOM = "the robot has no room to stand so that its sensor lands there"
_OWN_WAY = "a sensor there would close the robot's own way"


class Drop(NamedTuple):
    """What it takes to place a sensor on a site now."""

    goal: Placement  # the robot's pose for it
    objection: str = ""  # why it may not, as things stand
    awaited: tuple[str, ...] = ()  # the teammates that need the way, if that is why


class _Closure(NamedTuple):
    """The floor before a sensor is dropped, and after."""

    before: TravelModel
    after: TravelModel
    disc: Disc

    def splits(self, places: Sequence[Point]) -> bool:
        """Whether some of these would be cut off from the first."""
        first, *others = self._outside(places) or [self.disc.centre]
        return any(self.parts(first, _CROSS + other) for other in others)

    def shuts_in(self, goal: Placement, places: Sequence[Point]) -> bool:
        """Whether a robot that drives away from the sensor is cut off from the first place."""
        centre = np.array(self.disc.centre)
        angles = math.atan2(goal.y - centre[1], goal.x - centre[0]) + _WAYS_OUT
        exits = (self.disc.radius + _MARGIN) * np.column_stack([np.cos(angles), np.sin(angles)])
        return any(self.parts(first, centre + exits) for first in self._outside(places)[:1])

    def parts(self, origin: Point, targets: Floats) -> bool:
        origin = nearest_floor(self.before, origin)
        had_way, has_way = (np.isfinite(t.lengths(origin, targets)).any() for t in self[:2])
        return bool(had_way and not has_way)

    def _outside(self, places: Sequence[Point]) -> list[Point]:
        return [p for p in places if math.dist(p, self.disc.centre) > self.disc.radius + _MARGIN]


class Drops:
    """Judges each of the robot's sites when it is about to drive there, and on the way."""

    def __init__(self, link: Link, sensors: Sensors, leaves_sensors: bool) -> None:
        self._link, self._sensors = link, sensors
        self._leaves_sensors = leaves_sensors
        self._sites: dict[Placement, Placement] = {}  # by goal

    def site_of(self, goal: Placement) -> Placement:
        """Any other goal stands for itself."""
        return self._sites.get(goal, goal)

    def at(self, place: Placement) -> Drop:
        config = self._link.config
        is_plain = config.drop_offset == ORIGIN and config.workspace.sensor_radius is None
        record = self._link.ledger.records.get(config.robot)
        if is_plain or record is None or place not in record.pending:
            return Drop(place)
        sensors = tuple(self._sensors.positions.values())
        closure = _closure(config, sensors, place) if self._leaves_sensors else None
        ways = tuple(self._stops(config.robot, but=place))
        home = record.home[:2] if record.home else config.start
        drop = _own_drop(config, sensors, place, closure, ways, home)
        self._sites[drop.goal] = place
        if closure is None or drop.objection:
            return drop
        others = sorted(config.team - {config.robot})
        awaited = tuple(n for n in others if (stops := self._way_of(n)) and _splits(closure, stops))
        objection = f"a sensor there would close the way of {', '.join(awaited)}"
        return Drop(drop.goal, objection, awaited) if awaited else drop

    def _stops(self, robot: str, but: Placement | None = None) -> list[Point]:
        """The places to which it has yet to drive, with its dock first."""
        ledger, docks = self._link.ledger, self._link.config.docks
        if (record := ledger.records.get(robot)) is None:
            return []
        dock = (docks[robot] or record.home) if robot in docks else None
        sites = () if robot in ledger.failed else record.pending
        left = (site for site in sites if site.located and site not in (but, *record.reached))
        return [*([dock[:2]] if dock else []), *((site.x, site.y) for site in left)]

    def _way_of(self, teammate: str) -> tuple[Point, ...]:
        """Its stops, and where it was last known to be."""
        link = self._link
        is_gone = teammate in link.ledger.failed and teammate not in link.view.links
        if is_gone or not (stops := self._stops(teammate)):
            return ()
        record = link.ledger.records[teammate]
        traces = [
            intent.position for intent in link.intents.of_teammates if intent.name == teammate
        ]
        traces += filter(None, [link.detector.positions.get(teammate)])
        traces += [(site.x, site.y) for site in record.placed[-1:]]
        traces += [record.home[:2]] if record.home else []
        return *stops, *((round(x, 1), round(y, 1)) for x, y in traces[:1])


_splits = lru_cache(maxsize=256)(_Closure.splits)


@lru_cache(maxsize=8)
def _closure(config: RobotConfig, sensors: tuple[Point, ...], site: Placement) -> _Closure | None:
    """None if a sensor on that site can close nothing."""
    centre = site.x, site.y
    discs = narrowing_discs(config, [*sensors, centre]) if config.workspace.sensor_radius else ()
    if not discs or discs[-1].centre != centre:
        return None
    before, disc = config.travel.without(discs[:-1]), Disc(centre, discs[-1].radius + _ASIDE)
    return _Closure(before, before.without([disc]), disc)


@lru_cache(maxsize=64)
def _own_drop(
    config: RobotConfig,
    sensors: tuple[Point, ...],
    site: Placement,
    closure: _Closure | None,
    stops: tuple[Point, ...],
    home: Point | None,
) -> Drop:
    """A robot that need not return still keeps its way home open if it can, for a recall."""
    if not (goals := _goals(config, sensors, site)):
        return Drop(site, _NO_ROOM)
    if closure is None:
        return Drop(goals[0])
    wishes = (*stops, home) if home else stops
    if closure.splits(wishes):
        return Drop(goals[0], _OWN_WAY)
    if math.hypot(*config.drop_offset[:2]) < _ASIDE:  # it can drive off its sensor to either side
        return Drop(goals[0])
    free = (
        goal for places in (wishes, stops) for goal in goals if not closure.shuts_in(goal, places)
    )
    return Drop(goal) if (goal := next(free, None)) else Drop(goals[0], _OWN_WAY)


def _goals(config: RobotConfig, sensors: Sequence[Point], site: Placement) -> list[Placement]:
    """The poses from which the sensor lands on the site, best first."""
    if config.drop_offset == ORIGIN:
        return [site]
    back, turns = config.drop_offset.inverse(), _TURNS if site.fov >= math.tau else [0.0]
    poses = [Pose(site.x, site.y, site.yaw + turn).carry(back) for turn in turns]
    goals = [site._replace(**pose._asdict()) for pose in poses]
    points, reach = positions(goals), math.hypot(back.x, back.y)
    fits = config.travel.lengths((site.x, site.y), points) < 1.5 * reach + 2 * _MARGIN
    least = config.radius + (config.workspace.sensor_radius or 0.0) + PARKING + _ASIDE
    for sensor in sensors:
        fits &= np.linalg.norm(points - sensor, axis=1) >= least
    # A stack ends short of a goal that is very near a wall.
    is_tight = ~config.workspace.have_room(points, config.radius + _ASIDE)
    return [goals[index] for index in np.argsort(is_tight, kind="stable") if fits[index]]
