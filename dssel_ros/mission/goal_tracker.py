"""Reads the status lists of Nav2's actions: which goals are ours, and what the others' mean."""

import math
from collections.abc import Mapping, Set
from dataclasses import dataclass, field

from dssel_ros.mission.dispatch import Dispatcher
from dssel_ros.mission.goal_slot import ANSWER_WITHIN
from dssel_ros.mission.navigation import Outcome

OUR_ACTION = "navigate_to_pose"
_NAVIGATIONS = (OUR_ACTION, "navigate_through_poses", "follow_waypoints", "follow_gps_waypoints")
DOCKINGS = ("dock_robot", "undock_robot")
# Nav2 uses these itself, to recover in the course of a navigation, while its controller rests.
_BEHAVIORS, _CONTROLLER = ("spin", "backup", "drive_on_heading", "assisted_teleop"), "follow_path"
ACTIONS = (*_NAVIGATIONS, *DOCKINGS, *_BEHAVIORS, _CONTROLLER)
_LAG = 1.0  # seconds by which the status of one server may trail that of another
_REMEMBERED = 200
_ADOPTED = 0  # stands for the number of a goal that we cancel, and have not sent


@dataclass
class _Action:
    goals: Mapping[bytes, Outcome] | None = None  # ACCEPTED stands for all that still run
    servers: Set[bytes] = field(default_factory=set)
    spoke: bool = False  # since its servers were last listed


class GoalTracker:
    """Tells the dispatcher how its goals fare, and when somebody else drives or cancels."""

    def __init__(self, dispatcher: Dispatcher) -> None:
        self._dispatcher = dispatcher
        self._actions = {name: _Action() for name in ACTIONS}
        self._ours: dict[bytes, int] = {}
        self._called_off: set[int] = set()
        self._inherited: Set[bytes] | None = None  # goals that ran before this process started
        self._behaviors: set[bytes] = set()  # those that are no recoveries
        self._excused: set[bytes] = set()  # others' goals whose cancel does not stop the robot
        self._may_recover_at: float | None = None  # when a behaviour last could be a recovery
        self._awaited: int | None = None
        self._awaited_until = -math.inf

    def sent(self, goal: int, identity: bytes | None, now: float) -> None:
        """A goal sent on a topic has no identity: it is the next one to show up."""
        if identity is None:
            self._awaited, self._awaited_until = goal, now + ANSWER_WITHIN
        else:
            self._claim(identity, goal)

    def call_off(self, goal: int) -> bytes | None:
        """Notes that we cancel it ourselves. Returns its identity, if known and not yet over."""
        identity = next((key for key, number in self._ours.items() if number == goal), None)
        states = self._actions[OUR_ACTION].goals or {}
        if identity is None or states.get(identity, Outcome.ACCEPTED) is not Outcome.ACCEPTED:
            return None
        self._called_off.add(goal)
        return identity

    def call_off_inherited(self) -> list[bytes]:
        """The goals that still run from before this process started. We may have sent them."""
        states = self._actions[OUR_ACTION].goals or {}
        running = [key for key in self._inherited or () if states.get(key) is Outcome.ACCEPTED]
        return self._adopt(running)

    def call_off_docking(self, action: str) -> list[bytes]:
        """The docking server will cancel a navigation of its own in turn."""
        self._excused |= self._running(*_NAVIGATIONS)
        return self._adopt(list(self._running(action) - self._ours.keys()))

    def review(self, now: float) -> None:
        """A behaviour is somebody else's if it runs with no navigation, or with the controller."""
        behaviors = self._running(*_BEHAVIORS)
        is_rivalled = behaviors and self._running(_CONTROLLER)
        if self._may_recover_at is None or (self._running(*_NAVIGATIONS) and not is_rivalled):
            self._may_recover_at = now
        if behaviors - self._behaviors and now >= self._may_recover_at + _LAG:
            self._behaviors = behaviors
            self._dispatcher.yield_to_operator(False, now)
        theirs = self._running(*_NAVIGATIONS, *DOCKINGS) - self._ours.keys()
        theirs |= behaviors & self._behaviors
        others = self._dispatcher.others
        self._excused = theirs if others.are_invited else self._excused & theirs
        others.set_running(bool(theirs), now)

    def is_awaiting(self, now: float) -> bool:
        return self._awaited is not None and now < self._awaited_until

    def update(
        self,
        name: str,
        goals: Mapping[bytes, Outcome],
        now: float,
        recent: Set[bytes] = frozenset(),
    ) -> None:
        """`recent` are the goals whose stamps show that they began after this process did."""
        action = self._actions[name]
        before, action.goals, action.spoke = action.goals, goals, True
        for identity, outcome in goals.items():
            is_new = before is None or identity not in before
            history = before is None and outcome is not Outcome.ACCEPTED
            if history or (before is not None and before.get(identity) is outcome):
                continue
            if is_new and name == OUR_ACTION and self._awaited and self.is_awaiting(now):
                self._claim(identity, self._awaited)
                self._awaited = None
            self._tell(name, identity, outcome, is_new, now)
        if name == OUR_ACTION and self._inherited is None:
            self._inherited = goals.keys() - self._ours.keys() - recent
        gone = (key for key, was in (before or {}).items() if was is Outcome.ACCEPTED)
        if name == OUR_ACTION and any(key in self._ours and key not in goals for key in gone):
            self._dispatcher.goal_lost(now)
        self.review(now)

    def set_servers(self, name: str, servers: Set[bytes], now: float) -> None:
        """A server that is killed stays listed for a while, so a new one is the only sign."""
        action = self._actions[name]
        replaced = bool(action.servers) and (not servers or not servers <= action.servers)
        if replaced and not action.spoke:
            action.goals = None
            if name == OUR_ACTION:
                self._dispatcher.goal_lost(now)
            self.review(now)
        action.servers, action.spoke = servers, False

    def _running(self, *actions: str) -> set[bytes]:
        listed = (item for name in actions for item in (self._actions[name].goals or {}).items())
        return {identity for identity, outcome in listed if outcome is Outcome.ACCEPTED}

    def _adopt(self, identities: list[bytes]) -> list[bytes]:
        for identity in identities:
            self._claim(identity, _ADOPTED)
        self._called_off.add(_ADOPTED)
        return identities

    def _claim(self, identity: bytes, goal: int) -> None:
        self._ours[identity] = goal
        if len(self._ours) > _REMEMBERED:
            self._called_off.discard(self._ours.pop(next(iter(self._ours))))

    def _tell(self, name: str, identity: bytes, outcome: Outcome, is_new: bool, now: float) -> None:
        dispatcher, goal = self._dispatcher, self._ours.get(identity)
        if name in (*_BEHAVIORS, _CONTROLLER) and identity not in self._behaviors:
            return
        if goal is not None:
            if goal != _ADOPTED:
                dispatcher.report(goal, outcome, now)
        elif is_new:
            dispatcher.yield_to_operator(name == OUR_ACTION, now)
        if name in DOCKINGS and outcome is Outcome.SUCCEEDED:
            dispatcher.others.have_docked = name == DOCKINGS[0]
        is_expected = goal in self._called_off or identity in self._excused
        if outcome is Outcome.CANCELED and not is_expected:
            dispatcher.canceled_by_operator()
