"""Drives a simulated robot to its goals, and answers as a navigation action does."""

import math
from collections.abc import Collection

from dssel_ros.arrays import Point
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.pose import Pose
from dssel_ros.mission.blame import NO_CODE, NO_VALID_PATH
from dssel_ros.mission.dispatch import Dispatcher
from dssel_ros.mission.navigation import Outcome
from dssel_ros.simulation.kinematics import KinematicRobot

_SEES_OBSTACLE = 2.0  # metres from a blocked site


class SimulatedNavigator:
    def __init__(
        self, body: KinematicRobot, dispatcher: Dispatcher, blocked: Collection[Point]
    ) -> None:
        self._body, self._dispatcher, self._blocked = body, dispatcher, blocked
        self._goal: tuple[int, Point] | None = None

    def send(self, goal: int, site: Placement, now: float) -> None:
        self._goal = goal, (site.x, site.y)
        self._dispatcher.report(goal, Outcome.ACCEPTED, now)
        if not self._body.go_to(Pose(site.x, site.y, site.yaw)):
            self._end(Outcome.ABORTED, now)

    def cancel(self) -> None:
        self._goal = None
        self._body.stop()

    def advance(self, seconds: float, now: float) -> bool:
        """Returns whether the robot moved."""
        if self._goal is None:
            return False
        target = self._goal[1]
        if target in self._blocked and math.dist(self._body.pose[:2], target) <= _SEES_OBSTACLE:
            self._end(Outcome.ABORTED, now)
            return False
        moved = self._body.advance(seconds)
        if not moved:
            self._end(Outcome.SUCCEEDED, now)
        return moved

    def _end(self, outcome: Outcome, now: float) -> None:
        assert self._goal is not None
        code = NO_VALID_PATH if outcome is Outcome.ABORTED else NO_CODE
        self._dispatcher.report(self._goal[0], outcome, now, code)
        self.cancel()
