"""Where a robot stands to drop a sensor on a site, and whether it may drop one there yet."""

import math
from typing import NamedTuple

import numpy as np

from dssel_ros.arrays import Point
from dssel_ros.geometry.drop_poses import UNDER_THE_CENTRE, drop_poses
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.pose import ORIGIN
from dssel_ros.mission.motion import Motion
from dssel_ros.mission.traffic.closures import ASIDE, Closures
from dssel_ros.mission.traffic.fixed import is_fixed
from dssel_ros.mission.traffic.legs import LEEWAY
from dssel_ros.mission.traffic.margins import PARKING
from dssel_ros.mission.traffic.sensors import Sensors
from dssel_ros.mission.traffic.teammates import Teammates
from dssel_ros.protocol.facts.intent import Intent, Stance
from dssel_ros.protocol.link.link import Link
from dssel_ros.protocol.sensors_on_floor import MISS

_ALMOST_THERE = 0.5  # metres
_NO_ROOM = "the robot has no room to stand so that its sensor lands there"
_OWN_WAY = "a sensor there would close the robot's own way"


class Drop(NamedTuple):
    """What it takes to place a sensor on a site now."""

    goal: Placement  # the robot's pose for it
    objection: str = ""  # why it may not, as things stand
    awaited: tuple[str, ...] = ()  # the teammates that are why
    is_occupied: bool = False  # they are on the site itself, and should step aside


class Drops:
    """Judges each of the robot's sites when it is about to drive there, and on the way."""

    def __init__(
        self,
        link: Link,
        motion: Motion,
        teammates: Teammates,
        sensors: Sensors,
        leaves_sensors: bool,
    ) -> None:
        self._link, self._motion, self._teammates, self._sensors = link, motion, teammates, sensors
        self._leaves_sensors = leaves_sensors
        self._sites: dict[Placement, Placement] = {}  # by goal
        self._goals: dict[Placement, list[Placement]] = {}  # by site
        self._goals_among: Closures | None = None
        self._occupants: dict[Point, tuple[str, ...]] = {}  # of each site, when last judged

    @property
    def room(self) -> float:
        """The metres round a site that teammates must leave free for the drop."""
        return (self._link.config.workspace.sensor_radius or 0.0) + MISS + LEEWAY

    def site_of(self, goal: Placement) -> Placement:
        """Any other goal stands for itself."""
        return self._sites.get(goal, goal)

    def at(self, place: Placement) -> Drop:
        config, site = self._link.config, (place.x, place.y)
        is_obstacle = self._leaves_sensors and config.workspace.sensor_radius is not None
        record = self._link.ledger.records.get(config.robot)
        is_plain = config.drop_offset == ORIGIN and not is_obstacle
        if is_plain or record is None or place not in record.pending:
            return Drop(place)
        if not (goals := self._goals_for(place)):
            return Drop(place, _NO_ROOM)
        if there := self._teammates_on(site):
            objection = f"{', '.join(there)} is where the sensor would land"
            return Drop(goals[0], objection, there, is_occupied=True)
        closures = self._sensors.closures
        if not (is_obstacle and closures.may_close(site)):
            return Drop(goals[0])
        home = record.home[:2] if record.home else config.start
        if (goal := self._with_own_way_open(place, goals, home)) is None:
            return Drop(goals[0], _OWN_WAY)
        others = sorted(config.team - {config.robot})
        if awaited := tuple(name for name in others if closures.splits(site, self._way_of(name))):
            return Drop(
                goal, f"a sensor there would close the way of {', '.join(awaited)}", awaited
            )
        return Drop(goal)

    def _teammates_on(self, site: Point) -> tuple[str, ...]:
        """One that may yet move off counts once the robot is almost there, and until it leaves."""
        config, pose = self._link.config, self._motion.pose
        if (reach := math.hypot(*config.drop_offset[:2])) < UNDER_THE_CENTRE:
            return ()  # the robot's own body keeps them off
        is_near = pose is not None and math.dist(pose[:2], site) < reach + _ALMOST_THERE
        known = self._occupants.get(site, ())
        self._occupants[site] = tuple(
            other.name
            for other in (*self._teammates.solid, *self._teammates.on_same_start)
            if is_near or other.stance is Stance.PARKED or other.name in known
            if not is_fixed(other.name) and _least_distance(other, site) < other.radius + self.room
        )
        return self._occupants[site]

    def _with_own_way_open(
        self, place: Placement, goals: list[Placement], home: Point | None
    ) -> Placement | None:
        """A robot that need not return still keeps its way home open if it can, for a recall."""
        config, closures, site = self._link.config, self._sensors.closures, (place.x, place.y)
        stops = self._stops(config.robot, but=place)
        wishes = [*stops, home] if home else stops
        if closures.splits(site, wishes):
            return None
        if math.hypot(*config.drop_offset[:2]) < UNDER_THE_CENTRE:
            return goals[0]  # it can drive off it to either side
        for places in (wishes, stops):
            for goal in goals:
                if not closures.shuts_in(site, (goal.x, goal.y), places):
                    return goal
        return None

    def _goals_for(self, site: Placement) -> list[Placement]:
        if self._goals_among is not self._sensors.closures:
            self._goals, self._goals_among = {}, self._sensors.closures
        if site not in self._goals:
            self._goals[site] = self._poses(site)
            self._sites.update(dict.fromkeys(self._goals[site], site))
        return self._goals[site]

    def _poses(self, site: Placement) -> list[Placement]:
        """Those from which the sensor lands on the site, best first."""
        config = self._link.config
        if config.drop_offset == ORIGIN:
            return [site]
        (poses,), (fits,) = drop_poses(config.workspace, config.radius, config.drop_offset, [site])
        goals = [site._replace(x=x, y=y, yaw=yaw) for x, y, yaw in poses.tolist()]
        points = poses[:, :2]
        fits &= np.isfinite(config.travel.lengths((site.x, site.y), points))
        least = config.radius + (config.workspace.sensor_radius or 0.0) + PARKING + ASIDE
        for sensor in self._sensors.positions.values():
            fits &= np.linalg.norm(points - sensor, axis=1) >= least
        # A stack ends short of a goal that is very near a wall.
        is_tight = ~config.workspace.have_room(points, config.radius + ASIDE)
        return [goals[index] for index in np.argsort(is_tight, kind="stable") if fits[index]]

    def _stops(self, robot: str, but: Placement | None = None) -> list[Point]:
        """The places to which it has yet to drive, with its dock first."""
        ledger, docks = self._link.ledger, self._link.config.docks
        if (record := ledger.records.get(robot)) is None:
            return []
        dock = (docks[robot] or record.home) if robot in docks else None
        sites = () if robot in ledger.failed else record.pending
        left = (site for site in sites if site.located and site not in (but, *record.reached))
        return [*([dock[:2]] if dock else []), *((site.x, site.y) for site in left)]

    def _way_of(self, teammate: str) -> list[Point]:
        """Its stops, and where it was last known to be."""
        link = self._link
        is_gone = teammate in link.ledger.failed and teammate not in link.view.links
        if is_gone or not (stops := self._stops(teammate)):
            return []
        record = link.ledger.records[teammate]
        traces = [other.position for other in link.intents.of_teammates if other.name == teammate]
        traces += filter(None, [link.detector.positions.get(teammate)])
        traces += [(site.x, site.y) for site in record.placed[-1:]]
        traces += [record.home[:2]] if record.home else []
        return [*stops, *((round(x, 1), round(y, 1)) for x, y in traces[:1])]


def _least_distance(teammate: Intent, site: Point) -> float:
    """It may drive all that it has reserved before it hears of the drop."""
    reservation = teammate.reservation
    return reservation.nearest(site)[0] if reservation else math.dist(teammate.position, site)
