"""`Team`: a running team, for programs and for the `dssel` command. Making one needs ROS."""

import math
import os
import time
import weakref
from collections.abc import Callable
from numbers import Real

from dssel_ros.entry import require_ros
from dssel_ros.errors import PlanningError, ScenarioError
from dssel_ros.limits import DOMAIN
from dssel_ros.protocol.facts.commands import ONE_ROBOT_KINDS, Kind
from dssel_ros.protocol.wire.envelope import parcel_digest
from dssel_ros.supervision.commander import Commander, Receipt
from dssel_ros.supervision.state import TeamState, team_state
from dssel_ros.supervision.watcher import Watcher

COMMAND_TIMEOUT, RETASK_TIMEOUT = 30.0, 90.0
# A robot that has just failed may still be taken over from, so a rest must last.
LINGER = 2.0


class Team:
    """The robots on one domain, or those of them under a namespace. Any thread may use it.

    It has a ROS context and threads of its own, so it neither needs nor disturbs the caller's.
    `end` and `give` are for the `dssel` command, and are not public.
    """

    def __init__(self, domain: int | None = None, namespace: str = "") -> None:
        if domain is not None and not (type(domain) is int and 0 <= domain <= DOMAIN):
            raise ScenarioError(f"domain must be a whole number from 0 to {DOMAIN}, not {domain!r}")
        own = os.environ.get("ROS_DOMAIN_ID", "").strip() or "0"
        if domain is None and not (own.isdecimal() and int(own) <= DOMAIN):
            raise ScenarioError(f"ROS_DOMAIN_ID must be from 0 to {DOMAIN}, not {own!r}")
        require_ros()
        from dssel_ros.ros.operator_end import OperatorEnd  # imports rclpy

        self.end = OperatorEnd(domain, _text("namespace", namespace))
        self._close = weakref.finalize(self, self.end.close)

    def __enter__(self) -> "Team":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Stops listening. The robots go on as they are."""
        self._close()

    def state(self) -> TeamState:
        """What is known now. It is empty until the first robot has been found."""
        with self.end.access() as watcher:
            return team_state(watcher)

    def wait_for_plan(self, timeout: float) -> TeamState:
        """Until every robot in reach has a final plan. Raises TimeoutError."""
        return self._wait("no plan", lambda state: state.has_plan, 0.0, timeout)

    def wait_for_end(self, timeout: float) -> TeamState:
        """Until the mission has ended, or the team is home after a recall. Raises TimeoutError."""
        return self._wait("not at rest", lambda state: state.is_at_rest, LINGER, timeout)

    def hold(self, timeout: float = COMMAND_TIMEOUT, *, robot: str | None = None) -> Receipt:
        """Has every robot, or that one, cancel its goal and stand. It is no emergency stop."""
        return self.give(Kind.HOLD, timeout, None if robot is None else _text("robot", robot))

    def resume(self, timeout: float = COMMAND_TIMEOUT, *, robot: str | None = None) -> Receipt:
        """Has the team set off or go on; or frees a robot that was held alone."""
        return self.give(Kind.RESUME, timeout, None if robot is None else _text("robot", robot))

    def recall(self, timeout: float = COMMAND_TIMEOUT) -> Receipt:
        """Has every robot drive back to where it set off."""
        return self.give(Kind.RECALL, timeout)

    def replan(self, timeout: float = COMMAND_TIMEOUT) -> Receipt:
        """Has every robot reread its scenario, and plan again."""
        return self.give(Kind.REPLAN, timeout)

    def new_mission(self, timeout: float = COMMAND_TIMEOUT) -> Receipt:
        """Has the team forget its sensors, and plan again."""
        return self.give(Kind.NEW_MISSION, timeout)

    def release(self, robot: str, timeout: float = COMMAND_TIMEOUT) -> Receipt:
        """Hands a robot's unvisited sites to its teammates."""
        return self.give(Kind.RELEASE, timeout, target=_text("robot", robot))

    def lost(self, site: str, timeout: float = COMMAND_TIMEOUT) -> Receipt:
        """Says that the sensor on a site, or on `ROBOT/SITE`, is dead or gone."""
        return self.give(Kind.LOST, timeout, target=_text("site", site))

    def retask(self, task: bytes | None, timeout: float = RETASK_TIMEOUT) -> Receipt:
        """Gives the team a task from `load_task`, or with None returns it to its own files."""
        if not isinstance(task, bytes | None):
            raise ScenarioError("a task must come from load_task, or be None")
        return self.give(Kind.RETASK, timeout, task=task or b"")

    def give(
        self,
        kind: Kind,
        timeout: float,
        target: str | None = None,
        task: bytes = b"",
        on_acknowledged: Callable[[str, str], None] = lambda robot, trouble: None,
    ) -> Receipt:
        """`on_acknowledged` gets each robot, and any trouble that it has with a task."""
        end, shown, timeout = self.end, set[str](), _seconds(timeout)
        if target is not None:
            kind = ONE_ROBOT_KINDS.get(kind, kind)
        digest = parcel_digest(task)
        with end.access() as watcher:
            commander = Commander(watcher, kind, target or "", digest, int(time.time()))

        def is_done(_: Watcher) -> bool:
            for call in commander.step():
                end.call(call)
            for robot in sorted(commander.acknowledged - shown):
                shown.add(robot)
                on_acknowledged(robot, commander.answer_of(robot))
            return commander.is_done

        with end.offering(task):
            end.until(is_done, timeout)
        with end.access() as watcher:
            is_heard = commander.called or any(map(watcher.is_live, watcher.peers.values()))
            if not is_heard:
                fate = "The command was not given"
                if commander.has_called_all:
                    fate = "The hold was sent, and any robot that heard it stands"
                raise PlanningError(f"{end.why_nobody()}. {fate}")
            return commander.receipt()

    def _wait(
        self, failure: str, is_met: Callable[[TeamState], bool], lasting: float, timeout: float
    ) -> TeamState:
        met_at, state, timeout = math.inf, self.state(), _seconds(timeout)

        def has_lasted(watcher: Watcher) -> bool:
            nonlocal met_at, state
            if several := watcher.several_teams():
                raise ScenarioError(several)
            state = team_state(watcher)
            met_at = min(met_at, watcher.now) if is_met(state) else math.inf
            is_whole = all(robot.is_heard for robot in state.robots.values())
            return watcher.now >= met_at + lasting and (is_whole or watcher.has_searched())

        if self.end.until(has_lasted, timeout):
            return state
        warnings = [f"{name}: {text}" for name, r in state.robots.items() for text in r.warnings]
        why = "; ".join([str(state), *warnings]) if state.robots else self.end.why_nobody()
        raise TimeoutError(f"{failure} after {timeout:g} s: {why}")


def _text(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise ScenarioError(f"{name} must be text, not {value!r}")
    return value


def _seconds(timeout: object) -> float:
    if not (isinstance(timeout, Real) and float(timeout) >= 0):
        raise ScenarioError(f"timeout must be seconds, or math.inf for no limit, not {timeout!r}")
    return float(timeout)
