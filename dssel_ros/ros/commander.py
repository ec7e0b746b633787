"""Gives one command to a running team, and finds out which robots have acknowledged it."""

import time
from typing import Any

from std_msgs.msg import String
from std_srvs.srv import Trigger

from dssel_ros.errors import PlanningError, ScenarioError
from dssel_ros.protocol.facts.commands import REREADING_KINDS, CommandId, CommandLog, Kind
from dssel_ros.ros.task_sender import TaskSender
from dssel_ros.ros.watcher import Watcher
from dssel_ros.scenario.sections.robots import unknown_robot

_POLL = 0.05
_LEAST_SEARCH = 3.0  # on a busy computer, DDS can take over 2 s to find a robot
_DISCOVERY = 1.5  # without a new robot, after which all are taken to be found
STRAGGLERS = 5.0  # likewise, if there is reason to expect another
_SPREAD = 1.5  # a robot that lacks the command this long after a call is called itself
_REREAD = 20.0  # for the answer to a call that rereads the scenario


class Commander:
    """Calls one robot of each part that is in our reach, since links spread the command."""

    def __init__(self, watcher: Watcher, kind: Kind, name: str = "", task: bytes = b"") -> None:
        """`name` is the robot to release, or the site of a lost sensor. `task` is a retask's."""
        self._watcher, self._kind, self._name = watcher, kind, name
        self._sender = TaskSender(watcher, task) if kind is Kind.RETASK else None
        self._given: set[CommandId] = set()
        self._before: dict[str, CommandLog] = {}  # the log of each robot called, at the first call
        self._called_at: dict[str, float] = {}
        self._answer: tuple[str, Any] | None = None  # the robot whose answer is awaited
        self._call_at = 0.0
        self._found, self._found_at = 0, time.monotonic()

    @property
    def awaited(self) -> list[str]:
        """A robot that is released may well be dead."""
        return sorted(
            self._watcher.team.keys() - ({self._name} if self._kind is Kind.RELEASE else set())
        )

    @property
    def is_given(self) -> bool:
        return bool(self._given)

    @property
    def acknowledged(self) -> set[str]:
        records = self._watcher.ledger.records.values()
        return {record.name for record in records if not self._given.isdisjoint(record.heard)}

    @property
    def has_found_team(self) -> bool:
        return bool(self._found) and self._is_quiet(expects_more=not self._watcher.hears_team)

    @property
    def is_done(self) -> bool:
        """Whether all have acknowledged, and no robot is likely still to be found."""
        ledger, acknowledged = self._watcher.ledger, self.acknowledged
        if not (acknowledged and acknowledged.issuperset(self.awaited)):
            return False
        # No teammate lists a removed robot, which may still run, or may be switched off.
        lacks_removed = bool(ledger.commands.retask and ledger.records.keys() - acknowledged)
        return self._watcher.hears_team and self._is_quiet(expects_more=lacks_removed)

    def _is_quiet(self, expects_more: bool) -> bool:
        watcher = self._watcher
        quiet = STRAGGLERS if expects_more or watcher.awaits_records else _DISCOVERY
        return time.monotonic() >= max(self._found_at + quiet, watcher.started_at + _LEAST_SEARCH)

    def listen(self) -> None:
        """Raises ScenarioError if it is not one team."""
        watcher = self._watcher
        watcher.discover()
        watcher.wait(_POLL)
        if len(watcher.ledgers) != self._found:
            self._found, self._found_at = len(watcher.ledgers), time.monotonic()
            self._check_one_team()

    def step(self) -> None:
        """Raises ScenarioError for a name that the team does not know, or if it is not one team."""
        self.listen()
        now = time.monotonic()
        self._note_given()
        self._check_answer(now)
        # A hold must not wait. Any other command must not go to a team that is not meant.
        is_found = self._kind is Kind.HOLD or self._before or self.has_found_team
        if is_found and now >= self._call_at:
            for robot in sorted(self._uninformed(), key=lambda r: (self._called_at.get(r, 0.0), r)):
                if self._call(robot, now):
                    break

    def _uninformed(self) -> list[str]:
        ledgers = self._watcher.ledgers
        return [
            robot
            for robot, namespace in self._watcher.team.items()
            if namespace in ledgers and robot in self.awaited
            if not any(map(ledgers[namespace].commands.has_seen, self._given))
        ]

    def _call(self, robot: str, now: float) -> bool:
        watcher, kind = self._watcher, self._kind
        namespace = watcher.team[robot]
        endpoint = f"{namespace}/dssel/{kind.word}"
        if self._sender is not None:
            if not self._sender.call(namespace):
                return False
        elif kind in (Kind.RELEASE, Kind.LOST):
            name, publisher = self._checked_name(), watcher.publisher(endpoint)
            if not publisher.get_subscription_count():
                return False
            publisher.publish(String(data=name))
        elif watcher.client(endpoint).service_is_ready():
            self._answer = robot, watcher.client(endpoint).call_async(Trigger.Request())
        else:
            return False
        self._before.setdefault(robot, watcher.ledgers[namespace].commands)
        self._called_at[robot] = now
        self._call_at = now + (_REREAD if kind in REREADING_KINDS else _SPREAD)
        return True

    def _checked_name(self) -> str:
        """A topic gives no answer, so what the robot would refuse is refused here."""
        ledger = self._watcher.ledger
        if self._kind is Kind.LOST and not self._before:
            robot, sensor = ledger.find_sensor(self._name)
            self._name = f"{robot}/{sensor.site.name}"
        known = {**dict.fromkeys(ledger.records), **self._watcher.team}
        if self._kind is Kind.RELEASE and self._name not in known:
            raise unknown_robot("the team", self._name, known)
        return self._name

    def _note_given(self) -> None:
        for command in self._watcher.ledger.commands.of_kind(self._kind):
            before = self._before.get(command.robot)
            is_new = before is not None and not before.has_seen(command.id)
            if self._sender.is_ours(command) if self._sender else is_new:
                self._given.add(command.id)

    def _check_answer(self, now: float) -> None:
        if self._sender is not None:
            # A robot that is still fetching the task has not failed to answer.
            self._call_at = max(self._call_at, self._sender.asked_at + _SPREAD)
            if verdict := self._sender.step(now):
                self._take_answer(verdict.sender, not verdict.refusal, verdict.refusal, now)
        elif self._answer is not None and self._answer[1].done():
            (robot, future), self._answer = self._answer, None
            self._take_answer(robot, future.result().success, future.result().message, now)

    def _take_answer(self, robot: str, success: bool, message: str, now: float) -> None:
        if not success:
            raise PlanningError(f"{robot} refuses: {message}")
        self._call_at = now + _SPREAD

    def _check_one_team(self) -> None:
        briefings = self._watcher.briefings.values()
        teams = [set(told.team.values()) for told in briefings if not told.is_left_out]
        first, *others = teams or [set()]
        if other := next((team for team in others if team.isdisjoint(first)), None):
            done = f"; {', '.join(self._before)} has been called" if self._before else ""
            raise ScenarioError(
                f"there are several teams, with {min(first)} and with {min(other)}; choose one "
                f"with --namespace{done}"
            )
