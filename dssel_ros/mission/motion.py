"""What a robot's poses say about how it is getting on, and for how long it has not."""

import math

from dssel_ros.geometry.placement import Placement, turn_between
from dssel_ros.geometry.pose import Pose

_STEP, _TURN = 0.05, 0.1  # less than this is not motion
_PROGRESS = 0.75  # farther than Nav2's recoveries back up


class Motion:
    """The robot's pose, and when that last changed."""

    def __init__(self) -> None:
        self.pose: Pose | None = None
        self.heard_at = -math.inf
        self.moved_at = -math.inf  # when it last moved or turned at all
        self.advanced_at = -math.inf  # when it last got somewhere
        self._rest: Pose | None = None
        self._milestone: Pose | None = None

    def update(self, pose: Pose, now: float) -> None:
        self.pose, self.heard_at = pose, now
        if self._rest is None or self._milestone is None:
            self._rest = self._milestone = pose
        if not _alike(pose, self._rest):
            self._rest, self.moved_at = pose, now
        if math.dist(pose[:2], self._milestone[:2]) > _PROGRESS:
            self._milestone, self.advanced_at = pose, now

    @property
    def has_moved(self) -> bool:
        return math.isfinite(self.moved_at)

    def distance_to(self, site: Placement) -> float | None:
        return self.pose and math.dist(self.pose[:2], (site.x, site.y))

    def is_exactly_at(self, site: Placement) -> bool:
        return self.pose is not None and _alike(self.pose, Pose(site.x, site.y, site.yaw))


class Stopwatch:
    """Adds up only the time for which it runs, so that no patience runs out under a hold."""

    def __init__(self) -> None:
        self.seconds, self.is_running = 0.0, False
        self._read_at = -math.inf

    def run(self, now: float, is_running: bool) -> None:
        self.seconds += now - self._read_at if self.is_running else 0.0
        self._read_at, self.is_running = now, is_running

    def reset(self) -> None:
        self.seconds = 0.0


def _alike(a: Pose, b: Pose) -> bool:
    return math.dist(a[:2], b[:2]) <= _STEP and abs(turn_between(a.yaw, b.yaw)) <= _TURN
