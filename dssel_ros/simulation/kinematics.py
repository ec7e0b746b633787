"""A robot that follows a route at constant speed, then turns to the goal's heading."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from dssel_ros.arrays import Point
from dssel_ros.geometry.placement import turn_between
from dssel_ros.geometry.pose import Pose
from dssel_ros.geometry.route import Route
from dssel_ros.geometry.travel import Disc, TravelModel

_TURN_RATE = 3.0


class KinematicRobot:
    def __init__(self, pose: Pose, speed: float, travel: TravelModel, radius: float = 0.0) -> None:
        self.pose = pose
        self.driven = 0.0
        self.speed, self.radius = speed, radius
        self._travel = travel
        self._waypoints: list[list[float]] = []
        self._final_yaw = pose.yaw

    def go_to(self, goal: Pose, around: Sequence[Disc] = ()) -> bool:
        """Replace the current goal, unless there is no way to the new one."""
        route = self._travel.without(around).route(self.pose[:2], goal[:2])
        if route is not None:
            self._waypoints, self._final_yaw = route.tolist(), goal.yaw
        return route is not None

    def back_away(self, obstacle: Point, metres: float) -> None:
        """As Nav2's recovery does, if the floor has room for it."""
        position = np.array(self.pose[:2])
        away = position + metres * (position - obstacle) / math.dist(position, obstacle)
        if self._travel.lengths(self.pose[:2], away[None])[0] < 2 * metres:
            self.pose = Pose(float(away[0]), float(away[1]), self.pose.yaw)
            self.driven += metres

    def stop(self) -> None:
        self._waypoints, self._final_yaw = [], self.pose.yaw

    def first_hit(self, seconds: float, discs: Mapping[str, Disc]) -> str | None:
        """Which of these its centre would enter, if it drove on for that long."""
        position, reach = self.pose[:2], self.speed * seconds
        near = {n: d for n, d in discs.items() if math.dist(position, d.centre) < d.radius + reach}
        if not (near and self._waypoints):
            return None
        ahead = Route(np.array([position, *self._waypoints])).until(reach)
        return next((n for n, d in near.items() if ahead.nearest(d.centre)[0] < d.radius), None)

    def advance(self, seconds: float) -> bool:
        """Returns whether the robot moved."""
        (x, y, yaw), left = self.pose, self.speed * seconds
        while self._waypoints and left > 0:
            to_x, to_y = self._waypoints[0]
            length = math.hypot(to_x - x, to_y - y)
            yaw = math.atan2(to_y - y, to_x - x) if length > 0 else yaw
            if length <= left:
                x, y = self._waypoints.pop(0)
            else:
                x, y = x + (to_x - x) * left / length, y + (to_y - y) * left / length
            self.driven += min(length, left)
            left -= length
        if not self._waypoints:
            turn, most = turn_between(yaw, self._final_yaw), _TURN_RATE * seconds
            yaw = self._final_yaw if abs(turn) <= most else yaw + math.copysign(most, turn)
        before, self.pose = self.pose, Pose(x, y, yaw)
        return self.pose != before
