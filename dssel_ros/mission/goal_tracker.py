"""Reads the status lists of Nav2's actions: which goals are ours, and what the others' mean."""

import math
from collections.abc import Mapping, Set
from dataclasses import dataclass, field

from dssel_ros.mission.dispatch import ANSWER_WITHIN, Dispatcher
from dssel_ros.mission.navigation import Outcome

OUR_ACTION = "navigate_to_pose"
# Those on which an operator drives the robot.
ACTIONS = (OUR_ACTION, "navigate_through_poses", "follow_waypoints", "follow_gps_waypoints")
_REMEMBERED = 200
_INHERITED = 0  # stands for the number of a goal that an earlier process sent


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
        for identity in running:
            self._claim(identity, _INHERITED)
        self._called_off.add(_INHERITED)
        return running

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
        self._after_change(before or {}, goals, now)

    def set_servers(self, name: str, servers: Set[bytes], now: float) -> None:
        """A server that is killed stays listed for a while, so a new one is the only sign."""
        action = self._actions[name]
        replaced = bool(action.servers) and (not servers or not servers <= action.servers)
        if replaced and not action.spoke:
            action.goals = None
            if name == OUR_ACTION:
                self._dispatcher.goal_lost(now)
            self._after_change({}, {}, now)
        action.servers, action.spoke = servers, False

    def _claim(self, identity: bytes, goal: int) -> None:
        self._ours[identity] = goal
        if len(self._ours) > _REMEMBERED:
            self._called_off.discard(self._ours.pop(next(iter(self._ours))))

    def _tell(self, name: str, identity: bytes, outcome: Outcome, is_new: bool, now: float) -> None:
        dispatcher, goal = self._dispatcher, self._ours.get(identity)
        if goal is not None:
            if goal != _INHERITED:
                dispatcher.report(goal, outcome, now)
        elif is_new:
            dispatcher.yield_to_operator(name == OUR_ACTION, now)
        if outcome is Outcome.CANCELED and goal not in self._called_off:
            dispatcher.canceled_by_operator()

    def _after_change(
        self, before: Mapping[bytes, Outcome], after: Mapping[bytes, Outcome], now: float
    ) -> None:
        vanished = (key for key in before if before[key] is Outcome.ACCEPTED and key not in after)
        if any(key in self._ours for key in vanished):
            self._dispatcher.goal_lost(now)
        running = (
            identity not in self._ours
            for action in self._actions.values()
            for identity, outcome in (action.goals or {}).items()
            if outcome is Outcome.ACCEPTED
        )
        self._dispatcher.set_other_goal(any(running), now)
