"""Whose fault a failed goal is: the site's, or the robot's. Only the first strikes a site off."""

import math
from typing import NamedTuple

from dssel_ros.geometry.placement import Placement
from dssel_ros.mission.motion import Motion

NO_CODE = 0  # Humble has none, the status topic shows none, and an interrupted goal has none
NO_VALID_PATH = 208
# Nav2's error codes, the same from Jazzy to Lyrical.
_ABOUT_THE_SITE = {204: "it is outside the map", 206: "it is occupied", 208: "no path leads there"}
_ABOUT_THE_WAY = (104, 105, 106)  # no patience, progress or valid control; or the motors are off
_ABOUT_THE_ROBOT = {
    **dict.fromkeys((102, 202, 9002), "it is not localised"),
    203: "the robot is outside the map",
    205: "the robot is inside an obstacle",
    **dict.fromkeys((107, 108, 207, 9003), "a server timed out"),
    **dict.fromkeys(_ABOUT_THE_WAY, "the robot does not move"),
}
# Nav2 gives a site up only after recoveries, which take longer than this and get nowhere.
_RECOVERIES = 8.0
# A planner ends a path near a blocked goal. A pose farther off than this is wrong itself.
_PLANNER_SLACK = 1.5
_HEADWAY = 1.0
# So many sites, this far apart, that all fail from one spot show that the robot is shut in.
_SHUT_IN, _APART = 3, 5.0


class Blame(NamedTuple):
    on_site: bool
    why: str
    certain: bool = True


def blame_abort(code: int, motion: Motion, sent_at: float, ended_at: float) -> Blame:
    # A robot that turned or backed up has shown that its motors and its localisation work.
    works = motion.pose is None or motion.moved_at > sent_at
    if code in _ABOUT_THE_SITE:
        return Blame(True, _ABOUT_THE_SITE[code])
    if code in _ABOUT_THE_WAY and works:
        return Blame(True, "the way there is blocked")
    if code != NO_CODE:
        known = f": {_ABOUT_THE_ROBOT[code]}" if code in _ABOUT_THE_ROBOT else ""
        return Blame(False, f"navigation aborts with error {code}{known}")
    if works and ended_at - max(sent_at, motion.advanced_at) >= _RECOVERIES:
        return Blame(True, "navigation tried and gave up", certain=False)
    return Blame(False, "navigation aborts goals without trying; is it paused, busy or lost?")


def blame_miss(distance: float, tolerance: float) -> Blame:
    """For a goal that succeeded with the robot too far from the site."""
    if distance <= tolerance + _PLANNER_SLACK:
        return Blame(True, f"navigation gets no nearer than {distance:.2f} m")
    return Blame(False, f"navigation reports success, but the pose is {distance:.1f} m away")


class SiteFailures:
    """Counts the failures that speak against the current site."""

    def __init__(self, attempts: int) -> None:
        self._attempts = attempts
        self._failed_nearby: list[Placement] = []  # given up since the robot last got anywhere
        self.new_site()

    def new_site(self) -> None:
        self._count, self._nearest, self._in_doubt = 0, math.inf, False

    def robot_advanced(self) -> None:
        self._failed_nearby = []

    def navigator_answered(self, accepted: bool) -> None:
        """Takes a failure back if Nav2 is down right after an abort with no code: it was paused."""
        if self._in_doubt and not accepted:
            self._count -= 1
        self._in_doubt = False

    def add(self, blame: Blame, distance: float | None) -> bool:
        """Returns whether that is enough to give the site up."""
        if distance is not None and distance < self._nearest - _HEADWAY:
            self._count, self._nearest = 0, distance
        self._count, self._in_doubt = self._count + 1, not blame.certain
        return self._count >= self._attempts

    def shut_in(self, site: Placement) -> bool:
        """Whether giving this site up as well would point to the robot instead."""
        earlier = self._failed_nearby
        if any(math.dist((site.x, site.y), (other.x, other.y)) < _APART for other in earlier):
            return False
        if len(earlier) + 1 >= _SHUT_IN:
            return True
        earlier.append(site)
        return False
