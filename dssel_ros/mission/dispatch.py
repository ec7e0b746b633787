"""Hands a robot's sites to its navigation stack one at a time. It has no I/O."""

import math
from collections.abc import Callable, Sequence
from enum import Enum, auto

import numpy as np

from dssel_ros.geometry.placement import Placement, turn_between
from dssel_ros.geometry.pose import ORIGIN, Pose
from dssel_ros.geometry.route import Route
from dssel_ros.geometry.travel import StraightLines, TravelModel
from dssel_ros.mission.blame import (
    AT_A_ZONE,
    NO_CODE,
    OFF_THE_FLOOR,
    Blame,
    SiteFailures,
    blame_abort,
    blame_miss,
)
from dssel_ros.mission.goal_slot import ANSWER_WITHIN, Goal, GoalSlot
from dssel_ros.mission.motion import Motion
from dssel_ros.mission.navigation import Arrived, GaveUp, Instruction, Outcome, Stack
from dssel_ros.mission.other_drivers import OtherDrivers
from dssel_ros.mission.troubles import Trouble, Troubles

GOAL_TOLERANCE, GOAL_ATTEMPTS = 0.5, 3
_FIRST_REPEAT, _LONGEST_REPEAT = 2.0, 8.0  # to a silent stack, until the robot moves
_REPEAT_AT_REST = 30.0  # a robot that set off and then stood this long gets its goal again
_PARKED = 1.5
_AIM = 0.5
_FLOOR_WITHIN = 0.75  # a robot may stand nearer to a wall than it would plan to
_FIRST_RETRY, _LONGEST_RETRY = 1.0, 10.0
# An ending is judged this much later, by when its code, the last pose or a rival goal has come.
_JUDGE_AFTER = {Outcome.ABORTED: 1.0, Outcome.SUCCEEDED: 2.0}
_RUNS = 10.0  # a goal that lasts this long was not aborted out of hand
_LOOK_AGAIN = 3.0  # whether a passer-by has left


class Purpose(Enum):
    """Why the robot is sent to its goal."""

    SITE = auto()
    REFUGE = auto()
    OTHER = auto()  # home, or a point on a detour


class Dispatcher:
    """Sends each goal as often as need be, and says when the robot arrives or gives up."""

    def __init__(self, tolerance: float = GOAL_TOLERANCE, attempts: int = GOAL_ATTEMPTS) -> None:
        self.site: Placement | None = None  # where the robot is bound now
        self.others = OtherDrivers()
        self.troubles = Troubles()  # with the robot, as opposed to a site
        self.tolerance = tolerance
        self.motion = Motion()
        self.travel: TravelModel = StraightLines()  # tells a pose that cannot be right
        self.is_teammates_fault: Callable[[], bool] = lambda: False  # asked when a goal fails
        self.is_at_a_zone: Callable[[], bool] = lambda: False  # likewise
        self.pose_spread = 0.0  # one standard deviation, in the pose's widest direction
        self.purpose = Purpose.SITE
        self.drop_offset = ORIGIN  # a site is reached once this point of the robot is on it
        self.navigators_pose: Pose | None = None  # by the feedback of the goal that is out
        self.navigators_path: Route | None = None  # the latest since that goal went out
        self._site_failures = SiteFailures(attempts)
        self._site_trouble = ""
        self._abandoned: Placement | None = None  # the last site, if it was left unfinished
        self._queue: list[Placement] = []
        self._instructions: list[Instruction] = []
        self.slot = GoalSlot(self._instructions)
        self._ever_accepted = False
        self._due = self._began_at = -math.inf
        self._repeat, self._retry = _FIRST_REPEAT, _FIRST_RETRY

    @property
    def trouble(self) -> str:
        return self.troubles.latest

    def site_trouble(self, bound_for: Placement | None) -> str:
        """Why the last goal failed, if its site is to blame. A stop on the way does not end it."""
        is_same_site = self.site or (bound_for and bound_for == self._abandoned)
        return self._site_trouble if is_same_site else ""

    def is_driving(self, stack: Stack) -> bool:
        """Whether navigation has taken the goal, as far as can be told."""
        return self.slot.goal is not None and (
            self.slot.goal.outcome is not None or stack is Stack.SILENT
        )

    def follow(self, sites: Sequence[Placement], passed: Placement | None = None) -> None:
        """Takes the sites to visit. A goal that stays first runs on undisturbed.

        One that is as good as `passed` is preempted by the next, and not cancelled.
        """
        if self.site is not None and self.site not in sites[:1]:
            if self.site == passed:
                self.slot.let_be_preempted()
            self._abandon()
        self._queue = [site for site in sites if site != self.site]

    def count_as_reached(self, site: Placement) -> None:
        """Ends the goal as an arrival, whatever the pose says."""
        self._abandon()
        self._instructions.append(Arrived(site))

    def set_pose(self, pose: Pose, now: float) -> None:
        self.motion.update(pose, now)
        if self.motion.advanced_at == now:
            self.troubles.end_stall()
        if self.slot.goal is None:
            return
        if self.motion.moved_at == now and self.slot.stack is Stack.SILENT:
            self._due = now + _REPEAT_AT_REST
        if self.motion.advanced_at == now:
            self._site_failures.robot_advanced()
            self._clear_trouble()

    def report(self, number: int, outcome: Outcome, now: float, code: int = NO_CODE) -> None:
        """The same news may come twice, from the action's status and from its result."""
        if not self.slot.concerns_goal(number, outcome) or (goal := self.slot.goal) is None:
            return
        if outcome is Outcome.CANCELED:
            self.slot.goal = None
            self.canceled_by_operator()
        elif outcome is Outcome.REJECTED:
            self._site_failures.navigator_answered(accepted=False)
            self._back_off(
                Trouble.SERVER, "navigation rejects goals; is it active and localised?", now
            )
        else:
            self._site_failures.navigator_answered(accepted=True)
            self.troubles.end(Trouble.SERVER)
            self._ever_accepted, goal.code = True, code or goal.code
            if not goal.has_ended:
                goal.outcome, goal.outcome_at = outcome, now

    def yield_to_operator(self, replaces_ours: bool, now: float) -> None:
        """Somebody else has sent a goal. Nav2 refuses one on another action while ours runs."""
        if not replaces_ours:
            self.slot.cancel()
        if self.slot.goal is not None and self.slot.goal.outcome is not Outcome.SUCCEEDED:
            self.slot.goal = None
        self._due = now
        self.others.sent_goal(now)
        self._clear_trouble()

    def canceled_by_operator(self) -> None:
        """Whether the goal was ours or theirs, the robot stands until it is told to go on."""
        self.others.have_canceled, self._due = True, -math.inf
        self.slot.cancel()
        self._clear_trouble()

    def goal_lost(self, now: float) -> None:
        """A navigator that restarts forgets its goal, and never reports on it."""
        self.slot.running_on = None
        if self.slot.goal is not None and not self.slot.goal.has_ended:
            self._site_failures.navigator_answered(accepted=False)
            self._back_off(Trouble.SERVER, "navigation has lost the goal", now)

    def tick(self, now: float, may_set_off: bool, stack: Stack) -> list[Instruction]:
        """`may_set_off` is false while the team plans."""
        paused = self.others.have_canceled or self.others.is_driving(now)
        self.slot.review(now, stack)
        if self.site is not None:
            self._watch(self.site, paused, now)
        # After an arrival, wait a tick: the caller may have to replan before the next site.
        ended = any(isinstance(instruction, Arrived | GaveUp) for instruction in self._instructions)
        if self.site is None and self._queue and may_set_off and not ended:
            self._begin(self._queue.pop(0), now)
        if self.site is None and not self._queue:
            self._clear_trouble()
        may_drive = not paused and stack is not Stack.ABSENT
        may_send = (self.slot.goal is None or stack is Stack.SILENT) and not self.slot.is_canceling
        if self.site is not None and may_drive and may_send and now >= self._due:
            self._send(self.site, now)
        self.slot.cancel_unless_preempted()
        # The time between two tries counts too, or goals that fail at once would hide a stall.
        self.troubles.time_stall(now, may_drive and None not in (self.site, self.motion.pose))
        instructions, self._instructions[:] = self._instructions[:], []
        return instructions

    def _begin(self, site: Placement, now: float) -> None:
        self.site, self._began_at, self._repeat = site, now, _FIRST_REPEAT
        if self._retry == _FIRST_RETRY:
            self._due = now
        # A stop for a teammate or a hold leaves the failures on the way there as they were.
        if site != self._abandoned:
            self._site_failures.new_site()
            self._site_trouble = ""
        self._abandoned = None

    def _send(self, site: Placement, now: float) -> None:
        self.slot.send(site, now)
        self.navigators_pose = self.navigators_path = None
        self._due, self._repeat = now + self._repeat, min(1.5 * self._repeat, _LONGEST_REPEAT)

    def _watch(self, site: Placement, paused: bool, now: float) -> None:
        goal = self.slot.goal
        if goal is not None and goal.outcome is Outcome.ACCEPTED and now > goal.sent_at + _RUNS:
            self.troubles.end(Trouble.INSTANT_ABORTS)
        if self.slot.stack is Stack.SILENT:
            self.troubles.end(Trouble.SERVER)
        if self.pose_spread <= self.tolerance:
            self.troubles.end(Trouble.UNCERTAIN_POSE)
        if goal is not None and goal.has_ended:
            self._judge(site, goal, now)
        elif self.slot.stack is Stack.ANSWERING:
            if goal is not None and goal.outcome is None and now >= goal.sent_at + ANSWER_WITHIN:
                self.report(goal.number, Outcome.REJECTED, now)
        elif not paused and self._is_parked_at(site, now):
            self._arrive(site, now)
        elif self.slot.stack is Stack.ABSENT and self._ever_accepted and not paused:
            self.slot.goal = None
            self._note_trouble(Trouble.SERVER, "navigation has gone", now)

    def _miss(self, site: Placement) -> float | None:
        """How far the robot is from its goal; or at a site, how far off its sensor would land."""
        offset = self.drop_offset if self.purpose is Purpose.SITE else ORIGIN
        pose, wanted = self.motion.pose, Pose(site.x, site.y, site.yaw)
        return pose and math.dist(pose.carry(offset)[:2], wanted.carry(offset)[:2])

    def _is_parked_at(self, site: Placement, now: float) -> bool:
        motion, distance = self.motion, self._miss(site)
        if motion.pose is None or distance is None:
            return False
        # AMCL goes quiet when the robot parks, so its last pose may be well short of the goal.
        parked = now - max(motion.moved_at, self._began_at) >= _PARKED
        aimed = site.fov >= math.tau or abs(turn_between(motion.pose.yaw, site.yaw)) <= _AIM
        return (parked and aimed and distance <= self.tolerance) or motion.is_exactly_at(site)

    def _judge(self, site: Placement, goal: Goal, now: float) -> None:
        assert goal.outcome is not None
        distance, succeeded = self._miss(site), goal.outcome is Outcome.SUCCEEDED
        from_old = goal.preempted and self.motion.distance_to(goal.preempted)
        if succeeded and from_old is not None and from_old <= self.tolerance:
            # Nav2 finished the old path before it had planned the new one.
            self.slot.goal, self._due = None, now
        elif succeeded and (distance is None or distance <= self.tolerance):
            self._arrive(site, now)
        elif now < goal.outcome_at + _JUDGE_AFTER[goal.outcome]:
            return
        elif succeeded and distance is not None:
            self._fail(site, blame_miss(distance, self.tolerance, self._doubt_of_pose(site)), now)
        else:
            blame = blame_abort(goal.code, self.motion, distance, goal.sent_at, goal.outcome_at)
            self._fail(site, blame, now)

    def _doubt_of_pose(self, site: Placement) -> str:
        """Evidence that a miss of this site lies in our pose, and not in where the robot stands."""
        motion, theirs, failures = self.motion, self.navigators_pose, self._site_failures
        assert motion.pose is not None
        if theirs is not None and math.dist(theirs[:2], motion.pose[:2]) > self.tolerance:
            return "navigation has the robot somewhere else"
        if failures.repeats_a_miss(site, motion.pose):
            return "was off by as much at another site"
        if motion.moved_at < self._began_at and not failures.is_beside_failed_site:
            return "has not changed since the goal was sent"
        return ""

    def _is_off_the_floor(self, site: Placement) -> bool:
        """The site was reachable when it was planned, so a pose cut off from it is wrong."""
        if self.motion.pose is None:
            return False
        position = np.array([self.motion.pose[:2]])
        return not self.travel.connected((site.x, site.y), position, _FLOOR_WITHIN)[0]

    def _fail(self, site: Placement, blame: Blame, now: float) -> None:
        is_instant = (
            self.slot.goal is not None
            and self.slot.goal.outcome_at < self.slot.goal.sent_at + _RUNS
        )
        self.slot.goal, self._due = None, now
        if blame.on_site and self._is_off_the_floor(site):
            blame = AT_A_ZONE if self.is_at_a_zone() else OFF_THE_FLOOR
        if blame.on_site and self.motion.advanced_at < self._began_at and self.is_at_a_zone():
            blame = AT_A_ZONE
        if blame.on_site and self.is_teammates_fault():
            self._due = now + _FIRST_RETRY
            return
        if blame.on_site and self.purpose is not Purpose.REFUGE:  # only refuges never run out
            self.troubles.end_stall()
        self._site_trouble = f"{site.name}: {blame.why}; trying again" if blame.on_site else ""
        if not blame.on_site:
            kind = Trouble.INSTANT_ABORTS if is_instant else Trouble.NO_HEADWAY
            self._back_off(kind, blame.why, now)
        elif not self._site_failures.add(blame, self.motion.distance_to(site), now):
            self._clear_trouble()
        elif self._site_failures.may_be_passing(now) and self.purpose is not Purpose.REFUGE:
            self._clear_trouble()
            self._due = now + _LOOK_AGAIN
        elif self._site_failures.shut_in(site):
            self._back_off(Trouble.NO_HEADWAY, "no site can be reached from here", now)
        else:
            self._instructions.append(GaveUp(site, blame.why))
            self.site = None
            self._clear_trouble()

    def _back_off(self, kind: Trouble, text: str, now: float) -> None:
        self.slot.goal, self._due = None, now + self._retry
        self._retry = min(2 * self._retry, _LONGEST_RETRY)
        self._note_trouble(kind, text, now)

    def _note_trouble(self, kind: Trouble, text: str, now: float) -> None:
        # A robot that still awaits its initial pose is not yet in the mission, let alone failing.
        counts = self._ever_accepted or self.motion.pose is not None
        self.troubles.note(kind, text, now if counts else None)

    def _clear_trouble(self) -> None:
        self.troubles.end(*Trouble)
        self._retry = _FIRST_RETRY

    def _arrive(self, site: Placement, now: float) -> None:
        if self.purpose is Purpose.SITE and self.pose_spread > self.tolerance:
            text = f"the pose is less certain than goal_tolerance, so {site.name} is not recorded"
            self._note_trouble(Trouble.UNCERTAIN_POSE, text, now)
            return
        self._instructions.append(Arrived(site))
        self.site = self.slot.goal = None
        self._site_failures = SiteFailures(self._site_failures.attempts)
        # A robot may reach other goals again and again, and get nowhere.
        if self.purpose is Purpose.SITE:
            self.troubles.end_stall()
        self._clear_trouble()

    def _abandon(self) -> None:
        self.slot.cancel()
        self._abandoned, self.site, self.slot.goal = self.site, None, None
