"""A robot that follows a route at constant speed, then turns to the goal's heading."""

import math
import zlib
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from dssel_ros.arrays import Point
from dssel_ros.geometry.placement import turn_between
from dssel_ros.geometry.pose import Pose
from dssel_ros.geometry.route import Route
from dssel_ros.geometry.travel import Disc, TravelModel

_TURN_RATE = 3.0
_GOAL_TOLERANCE = 0.25  # Nav2's default
_LONGEST_BEND = 6.0  # metres


class KinematicRobot:
    """A disc on wheels. With `stray`, it is as inexact as a robot under a real navigation stack.

    Its paths then bend up to that far from the shortest, and it stops up to that far short.
    """

    def __init__(
        self, pose: Pose, speed: float, travel: TravelModel, radius: float = 0.0, stray: float = 0.0
    ) -> None:
        self.pose = pose
        self.driven = self.backed = 0.0  # metres, and those of them in recoveries
        self.speed, self.radius, self.stray = speed, radius, stray
        self.travel = travel  # the floor, as its stack knows it
        self._waypoints: list[list[float]] = []
        self._final_yaw = pose.yaw

    def go_to(self, goal: Pose, around: Sequence[Disc] = ()) -> Route | None:
        """Replaces the current goal, unless there is no way to the new one. Returns the path."""
        travel = self.travel.without(around)
        if (corners := travel.route(self.pose[:2], goal[:2])) is None:
            return None
        path = Route(corners).without_jogs()
        if self.stray and not around:
            path = self._bent(path.simplified(0.03))
        shortfall = min(self.stray, _GOAL_TOLERANCE, path.length)
        self._waypoints = path.until(path.length - shortfall).corners.tolist()
        self._final_yaw = goal.yaw
        return path

    def _bent(self, path: Route) -> Route:
        """To the side that its end picks, as a planner bends the same way each time it is asked."""
        side = 1 if zlib.crc32(path.corners[-1].tobytes()) % 2 else -1
        corners = [path.corners[0]]
        for start, end in pairwise(path.corners):
            count = math.ceil((length := math.dist(start, end)) / _LONGEST_BEND)
            for a, b in pairwise(np.linspace(start, end, count + 1)):
                across = np.array([a[1] - b[1], b[0] - a[0]]) * count / length
                bend = (a + b) / 2 + side * across * min(self.stray, length / count / 6)
                is_on_floor = np.isfinite(self.travel.lengths(self.pose[:2], bend[None])[0])
                corners += [bend, b] if is_on_floor else [b]
        return Route(np.array(corners))

    def back_away(self, obstacle: Point, metres: float) -> None:
        """As Nav2's recovery does, if the floor has room for it."""
        position = np.array(self.pose[:2])
        away = position + metres * (position - obstacle) / math.dist(position, obstacle)
        if self.travel.lengths(self.pose[:2], away[None])[0] < 2 * metres:
            self.pose = Pose(float(away[0]), float(away[1]), self.pose.yaw)
            self.driven, self.backed = self.driven + metres, self.backed + metres

    def stop(self) -> None:
        self._waypoints, self._final_yaw = [], self.pose.yaw

    def first_hit(self, seconds: float, discs: Mapping[str, Disc]) -> str | None:
        """Which of these its centre would enter, if it drove on for that long."""
        position, reach = self.pose[:2], self.speed * seconds
        near = {n: d for n, d in discs.items() if math.dist(position, d.centre) < d.radius + reach}
        if not (near and self._waypoints):
            return None
        ahead = Route(np.array([position, *self._waypoints])).until(reach)
        # One that has just parted from another is on the edge, and rounding must not put it inside.
        hits = (n for n, disc in near.items() if ahead.nearest(disc.centre)[0] < disc.radius - 1e-9)
        return next(hits, None)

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
