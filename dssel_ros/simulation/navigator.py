"""Drives a simulated robot to its goals, and answers as a navigation action does.

Like Nav2's TurtleBots, it does not see a teammate until it runs into it. It then stands for a
moment, backs away a little, and steers round if there is room.
"""

import math
from collections.abc import Collection

from dssel_ros.arrays import Point
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.pose import Pose
from dssel_ros.geometry.route import Route
from dssel_ros.geometry.travel import Disc
from dssel_ros.mission.blame import NO_CODE, NO_VALID_PATH
from dssel_ros.mission.dispatch import Dispatcher
from dssel_ros.mission.navigation import Outcome
from dssel_ros.simulation.contacts import Contacts
from dssel_ros.simulation.kinematics import KinematicRobot

_SEES_OBSTACLE = 2.0  # metres from a blocked site, or from a robot that it has run into
_RECOVERY, _GIVES_UP = 2.0, 15.0  # seconds after it has run into one
_BERTH = 0.1
_PROGRESS = 0.5  # metres, as for Nav2's progress checker


class SimulatedNavigator:
    """One robot's navigation stack. It starts afresh whenever the robot's software does."""

    def __init__(
        self,
        name: str,
        body: KinematicRobot,
        dispatcher: Dispatcher,
        blocked: Collection[Point],
        contacts: Contacts | None,
    ) -> None:
        """Without `contacts`, it passes through other robots."""
        self._name, self._body, self._dispatcher = name, body, dispatcher
        self._blocked, self._contacts = blocked, contacts
        self._goal: tuple[int, Pose] | None = None
        self._stuck_since, self._stuck_at = math.inf, body.pose
        self._path: Route | None = None
        self._canceled: int | None = None
        self._run_into: set[Point] = set()  # as in a costmap, it avoids them while they stay

    def report_news(self, now: float) -> bool:
        """Confirms a cancel, and publishes a new path. Returns whether there was either."""
        (path, canceled), self._path, self._canceled = (self._path, self._canceled), None, None
        if canceled is not None:
            self._dispatcher.report(canceled, Outcome.CANCELED, now)
        if path is not None:
            self._dispatcher.navigators_path = path
        return (path, canceled) != (None, None)

    def send(self, goal: int, site: Placement, now: float) -> None:
        self._goal, self._stuck_since = (goal, Pose(site.x, site.y, site.yaw)), math.inf
        self._dispatcher.report(goal, Outcome.ACCEPTED, now)
        discs = self._contacts.discs(self._name).values() if self._contacts else ()
        known = [self._with_berth(disc) for disc in discs if disc.centre in self._run_into]
        self._path = self._body.go_to(self._goal[1], known)
        if self._path is None:
            self._end(Outcome.ABORTED, now)

    def cancel(self, goal: int) -> None:
        self._canceled = goal
        self._stop()

    def _stop(self) -> None:
        self._goal = None
        self._body.stop()

    def advance(self, seconds: float, now: float) -> bool:
        """Returns whether the robot moved."""
        if self._goal is None or not self._body.speed:
            return False
        target = self._goal[1][:2]
        if target in self._blocked and math.dist(self._body.pose[:2], target) <= _SEES_OBSTACLE:
            self._end(Outcome.ABORTED, now)
            return False
        if self._contacts and self._contacts.collides(self._name, seconds, now):
            return self._recover(self._contacts, self._goal[1], now)
        if math.dist(self._body.pose[:2], self._stuck_at[:2]) > _PROGRESS:
            self._stuck_since = math.inf
        if not (moved := self._body.advance(seconds)):
            self._end(Outcome.SUCCEEDED, now)
        return moved

    def _recover(self, contacts: Contacts, goal: Pose, now: float) -> bool:
        """Returns whether the robot moved."""
        before = self._body.pose
        if self._stuck_since > now:
            self._stuck_since, self._stuck_at = now, before
        if now >= self._stuck_since + _GIVES_UP:
            self._end(Outcome.ABORTED, now)
        elif now >= self._stuck_since + _RECOVERY:
            discs = contacts.discs(self._name).values()
            nearest = min(discs, key=self._gap)
            if self._gap(nearest) < _BERTH / 2:
                self._body.back_away(nearest.centre, _BERTH / 2)
            self._run_into.add(nearest.centre)
            seen = [disc for disc in discs if disc.radius + self._gap(disc) < _SEES_OBSTACLE]
            self._path = self._body.go_to(goal, list(map(self._with_berth, seen)))
        return self._body.pose != before

    def _with_berth(self, disc: Disc) -> Disc:
        return Disc(disc.centre, disc.radius + min(_BERTH, self._gap(disc) - 1e-3))

    def _gap(self, disc: Disc) -> float:
        return math.dist(self._body.pose[:2], disc.centre) - disc.radius

    def _end(self, outcome: Outcome, now: float) -> None:
        assert self._goal is not None
        code = NO_VALID_PATH if outcome is Outcome.ABORTED else NO_CODE
        self._dispatcher.report(self._goal[0], outcome, now, code)
        self._stop()
