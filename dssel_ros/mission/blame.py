"""Whose fault a failed goal is: the site's, or the robot's. Only the first strikes a site off."""

import math
from typing import NamedTuple

from dssel_ros.arrays import Point
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.pose import Pose
from dssel_ros.mission.motion import Motion

NO_CODE = 0  # Humble has none, the status topic shows none, and an interrupted goal has none
NO_VALID_PATH = 208
# Nav2's error codes, the same from Jazzy to Lyrical.
_ABOUT_THE_SITE = {204: "it is outside the map", 206: "it is occupied", 208: "no path leads there"}
_ABOUT_THE_WAY = (104, 105, 106)  # no patience, progress or valid control; or the motors are off
_INVALID_PATH, _PLANNER_TIMEOUT = 103, 207
_ABOUT_THE_ROBOT = {
    **dict.fromkeys((100, 200, 9000), "Nav2 gives no cause; see its log"),
    **dict.fromkeys((101, 201, 9001), "a plugin or behaviour tree is not set up"),
    **dict.fromkeys((102, 202, 9002), "it is not localised"),
    _INVALID_PATH: "the controller cannot follow the planned path; has the pose jumped?",
    203: "the robot is outside the map",
    205: "the robot is inside an obstacle",
    _PLANNER_TIMEOUT: "the planner times out, and the robot does not move",
    **dict.fromkeys((107, 108, 9003), "a server timed out"),
    **dict.fromkeys(_ABOUT_THE_WAY, "the robot does not move"),
}
# Nav2 gives a site up only after recoveries, which take longer than this and get nowhere.
_RECOVERIES = 8.0
# A planner ends a path near a blocked goal. A pose farther off than this is wrong itself.
_PLANNER_SLACK = 1.5
_HEADWAY = 1.0
PASSER_BY = 30.0  # seconds; whatever stays on a site or in its way for longer is not just passing
# Two sites this far apart that are missed by the same offset point to the pose.
_OTHER_SITE, _SAME_OFFSET = 2.0, 0.25
# So many sites, this far apart, that all fail from one spot show that the robot is shut in.
_SHUT_IN, _APART = 3, 5.0


class Blame(NamedTuple):
    """Whose fault one failure is, and the evidence in words."""

    on_site: bool
    why: str
    certain: bool = True


OFF_THE_FLOOR = Blame(
    False, "on the map, no path leads from the pose to the site; is the pose right?"
)

AT_A_ZONE = Blame(False, "navigation finds no way out of the keep-out zone; drive the robot out")


def blame_abort(
    code: int, motion: Motion, distance: float | None, sent_at: float, ended_at: float
) -> Blame:
    # A robot that turned or backed up has shown that its motors and its localisation work.
    works = motion.pose is None or motion.moved_at > sent_at
    if code in _ABOUT_THE_SITE:
        return Blame(True, _ABOUT_THE_SITE[code])
    if code in _ABOUT_THE_WAY and works:
        return Blame(True, "the way there is blocked")
    # A planner searches the whole map for a site that is walled in, and may run out of time.
    if code == _PLANNER_TIMEOUT and works:
        return Blame(True, "the planner finds no path there in time")
    # Right beside a blocked site, the path that is left may be too short to follow.
    if code == _INVALID_PATH and works and distance is not None and distance <= _PLANNER_SLACK:
        return Blame(True, "the controller finds no usable path for the last metres")
    if code != NO_CODE:
        known = f": {_ABOUT_THE_ROBOT[code]}" if code in _ABOUT_THE_ROBOT else ""
        return Blame(False, f"navigation aborts with error {code}{known}")
    if works and ended_at - max(sent_at, motion.advanced_at) >= _RECOVERIES:
        return Blame(True, "navigation tried and gave up", certain=False)
    return Blame(False, "navigation aborts goals without trying; is it paused, busy or lost?")


def blame_miss(distance: float, tolerance: float, doubt: str) -> Blame:
    """For a goal that succeeded with the pose too far from the site. `doubt` is about the pose."""
    if distance <= tolerance + _PLANNER_SLACK and not doubt:
        return Blame(True, f"navigation gets no nearer than {distance:.2f} m")
    evidence = f", and {doubt}" if doubt else ""
    return Blame(
        False,
        f"navigation reports success, but the pose is {distance:.1f} m away{evidence}; "
        "is the pose right?",
    )


class SiteFailures:
    """Counts the failures that speak against the current site."""

    def __init__(self, attempts: int) -> None:
        self.attempts = attempts
        self._failed_nearby: list[Placement] = []  # given up since the robot last got anywhere
        self._missed: dict[Placement, Point] = {}  # by what offset, since the last arrival
        self.new_site()

    def new_site(self) -> None:
        self._count, self._nearest, self._in_doubt = 0, math.inf, False
        self._first_at = math.inf

    def robot_advanced(self) -> None:
        self._failed_nearby = []

    @property
    def is_beside_failed_site(self) -> bool:
        return bool(self._failed_nearby)

    def repeats_a_miss(self, site: Placement, pose: Pose) -> bool:
        """Notes the miss. Returns whether another site was missed in just the same way."""
        self._missed[site] = offset = pose.x - site.x, pose.y - site.y
        return any(
            math.dist((site.x, site.y), (other.x, other.y)) >= _OTHER_SITE
            and math.dist(offset, earlier) <= _SAME_OFFSET
            for other, earlier in self._missed.items()
        )

    def navigator_answered(self, accepted: bool) -> None:
        """Takes a failure back if Nav2 is down right after an abort with no code: it was paused."""
        if self._in_doubt and not accepted:
            self._count -= 1
        self._in_doubt = False

    def add(self, blame: Blame, distance: float | None, now: float) -> bool:
        """Returns whether those are enough failures to give the site up."""
        if distance is not None and distance < self._nearest - _HEADWAY:
            self._count, self._nearest = 0, distance
        self._first_at = self._first_at if self._count else now
        self._count, self._in_doubt = self._count + 1, not blame.certain
        return self._count >= self.attempts

    def may_be_passing(self, now: float) -> bool:
        return now < self._first_at + PASSER_BY

    def shut_in(self, site: Placement) -> bool:
        """Whether giving this site up as well would point to the robot instead."""
        earlier = self._failed_nearby
        if any(math.dist((site.x, site.y), (other.x, other.y)) < _APART for other in earlier):
            return False
        if len(earlier) + 1 >= _SHUT_IN:
            return True
        earlier.append(site)
        return False
