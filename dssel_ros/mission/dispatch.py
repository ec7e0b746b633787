"""Hands a robot's sites to its navigation stack one at a time. No ROS: inputs in, commands out."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from dssel_ros.world.placement import Placement, turn_between

_FIRST_REPEAT, _LONGEST_REPEAT = 2.0, 8.0
_STALL = 30.0  # a robot that set off and then stood this long gets its goal again
_RETRY = 1.0
_ANSWER_WITHIN = 10.0
_SETTLE = 1.5
_STEP, _TURN = 0.05, 0.1  # less than this is not motion


class Pose(NamedTuple):
    x: float
    y: float
    yaw: float


class Outcome(Enum):
    """What a navigation action says about a goal."""

    ACCEPTED = "accepted"
    REJECTED = "rejected"
    SUCCEEDED = "succeeded"
    ABORTED = "aborted"
    CANCELED = "canceled"


@dataclass(frozen=True)
class Send:
    goal: int
    site: Placement


@dataclass(frozen=True)
class Cancel:
    goal: int


@dataclass(frozen=True)
class Arrived:
    site: Placement


@dataclass(frozen=True)
class GaveUp:
    site: Placement


Command = Send | Cancel | Arrived | GaveUp


class Dispatcher(ABC):
    """The visiting order. Subclasses say how a goal is sent and how arrival is known."""

    def __init__(self, wait_at_sites: bool) -> None:
        self.site: Placement | None = None  # where the robot is bound now
        self._wait_at_sites = wait_at_sites
        self._queue: list[Placement] = []
        self._waiting = False
        self._goal = 0
        self._sent = False
        self._due = -math.inf
        self._commands: list[Command] = []

    @property
    def state(self) -> str:
        if self.site is not None:
            return "driving" if self._sent else "starting"
        if self._waiting:
            return "waiting"
        return "paused" if self._queue else "done"

    def follow(self, sites: Sequence[Placement]) -> None:
        """Take a new plan. A goal that it keeps runs on undisturbed."""
        if self.site is not None and self.site not in sites[:1]:
            self._abandon()
        self._queue = [site for site in sites if site != self.site]
        self._due = min(self._due, self._due_after_plan())

    def keep_only(self, sites: Sequence[Placement]) -> None:
        """Drop the sites that are no longer this robot's, without waiting for a new plan."""
        kept = {site.stance for site in sites}
        if self.site is not None and self.site.stance not in kept:
            self._abandon()
        self._queue = [site for site in self._queue if site.stance in kept]

    def next_goal(self) -> bool:
        """Leave the site that the robot waits at, or count the one it is bound for as reached."""
        if self.site is not None:
            site = self.site
            self._abandon()
            self._commands.append(Arrived(site))
        elif not self._waiting:
            return False
        self._waiting = False
        return True

    def tick(self, now: float, may_set_off: bool, listening: bool) -> list[Command]:
        """`may_set_off` is false while the team replans; `listening`, while no stack is there."""
        if self.site is not None:
            self._watch(now)
        arrived = any(isinstance(command, Arrived | GaveUp) for command in self._commands)
        # After an arrival, wait a tick: the caller may have to replan before the next site.
        if self.site is None and self._queue and may_set_off and not (self._waiting or arrived):
            self.site, self._sent, self._due = self._queue.pop(0), False, now
            self._begin(now)
        if self.site is not None and listening and now >= self._due:
            self._send(now)
            self._goal, self._sent = self._goal + 1, True
            self._commands.append(Send(self._goal, self.site))
        commands, self._commands = self._commands, []
        return commands

    def _arrive(self) -> None:
        assert self.site is not None
        self._commands.append(Arrived(self.site))
        self.site, self._waiting = None, self._wait_at_sites

    def _abandon(self) -> None:
        if self._sent:
            self._commands.append(Cancel(self._goal))
        self.site = None

    def _due_after_plan(self) -> float:
        return math.inf

    @abstractmethod
    def _begin(self, now: float) -> None:
        """A new site is current."""

    @abstractmethod
    def _watch(self, now: float) -> None:
        """Notice arrival or failure."""

    @abstractmethod
    def _send(self, now: float) -> None:
        """The goal goes out; say when it is due again."""


class TopicDispatcher(Dispatcher):
    """`goal_pose` is never acknowledged, so the robot's pose is the only feedback."""

    def __init__(self, wait_at_sites: bool, tolerance: float) -> None:
        super().__init__(wait_at_sites)
        self._tolerance = tolerance
        self._pose: Pose | None = None
        self._rest: Pose | None = None  # where it last was seen to have moved to
        self._moved_at = -math.inf
        self._repeat = _FIRST_REPEAT

    def set_pose(self, pose: Pose, now: float) -> None:
        if self._rest is None or not _near(pose, self._rest):
            if self._rest is not None and self._sent:
                self._due = now + _STALL
            self._rest, self._moved_at = pose, now
        self._pose = pose

    def _begin(self, now: float) -> None:
        self._moved_at, self._repeat = now, _FIRST_REPEAT

    def _watch(self, now: float) -> None:
        assert self.site is not None
        if self._pose is None:
            return
        target = Pose(self.site.x, self.site.y, self.site.yaw)
        # AMCL goes quiet when the robot parks, so its last pose may be well short of the goal.
        parked = (
            now - self._moved_at >= _SETTLE
            and math.dist(self._pose[:2], target[:2]) <= self._tolerance
        )
        aimed = self.site.fov >= math.tau or abs(turn_between(self._pose.yaw, target.yaw)) <= 0.5
        if (parked and aimed) or _near(self._pose, target):
            self._arrive()

    def _send(self, now: float) -> None:
        self._due, self._repeat = now + self._repeat, min(1.5 * self._repeat, _LONGEST_REPEAT)


class ActionDispatcher(Dispatcher):
    """One NavigateToPose goal at a time, judged by its status."""

    def __init__(self, wait_at_sites: bool, attempts: int) -> None:
        super().__init__(wait_at_sites)
        self._attempts = attempts
        self._failures = 0
        self._aborted = False  # but not yet judged
        self._canceled = False
        self._other_goal = False
        self._other_goal_seen = False

    @property
    def state(self) -> str:
        return "paused" if self.site and (self._canceled or self._other_goal) else super().state

    def report(self, goal: int, outcome: Outcome, now: float) -> None:
        if goal != self._goal or self.site is None or not self._sent:
            # We replaced it ourselves; Nav2 reports that as aborted.
            if outcome is Outcome.ACCEPTED:
                self._commands.append(Cancel(goal))
        elif outcome is Outcome.SUCCEEDED:
            self._arrive()
        else:
            self._aborted, self._canceled = outcome is Outcome.ABORTED, outcome is Outcome.CANCELED
            self._due = now + _RETRY if self._aborted or outcome is Outcome.REJECTED else math.inf

    def set_other_goal(self, running: bool) -> None:
        """Whether the navigator is working on somebody else's goal."""
        self._other_goal = running
        self._other_goal_seen |= running

    def server_lost(self, now: float) -> None:
        """A navigator that restarts forgets its goal, and never reports on it."""
        if not self._canceled:
            self._due = min(self._due, now)

    def _due_after_plan(self) -> float:
        return -math.inf if self._canceled else math.inf

    def _begin(self, now: float) -> None:
        self._failures, self._aborted, self._canceled = 0, False, False

    def _watch(self, now: float) -> None:
        """An abort is judged after the retry delay, by when a replacing goal has shown itself."""
        if not self._aborted or now < self._due:
            return
        if self._other_goal:
            self._due = now + _RETRY
            return
        self._aborted = False
        self._failures += not self._other_goal_seen
        if self._failures >= self._attempts:
            assert self.site is not None
            self._commands.append(GaveUp(self.site))
            self.site = None

    def _send(self, now: float) -> None:
        self._due, self._canceled, self._other_goal_seen = now + _ANSWER_WITHIN, False, False


def _near(a: Pose, b: Pose) -> bool:
    return math.dist(a[:2], b[:2]) <= _STEP and abs(turn_between(a.yaw, b.yaw)) <= _TURN
