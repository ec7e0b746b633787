"""The whole team at one moment, joined from the robots' reports."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType

from dssel_ros.geometry.placement import Placement
from dssel_ros.protocol.facts.ledger import Ledger
from dssel_ros.protocol.wire.envelope import short_name
from dssel_ros.supervision.report import Condition
from dssel_ros.supervision.watcher import Watcher

_GIVEN_UP = ("failed", "released")
_SILENT = (
    "it fell silent within radio reach, and may still be driving; check its selector and radio"
)


@dataclass(frozen=True)
class RobotState:
    """One robot, by its own word if it is heard, and otherwise by its teammates'."""

    phase: str
    is_heard: bool = False
    placed: tuple[Placement, ...] = ()
    pending: tuple[Placement, ...] = ()
    has_finished: bool = False
    task: str | None = None
    dispatch: str | None = None
    goal: str | None = None
    plan: int | None = None
    utility: float | None = None
    driven: float | None = None
    max_travel: float | None = None
    yields_to: tuple[str, ...] = ()
    out_of_range: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def is_at_rest(self) -> bool:
        return self.has_finished or self.dispatch == "recalled"


@dataclass(frozen=True)
class TeamState:
    """The team at one moment. Nothing is true of a team of which no robot is heard."""

    robots: Mapping[str, RobotState]
    command: str | None = None
    task: str | None = None
    has_priorities: bool = False

    @property
    def has_plan(self) -> bool:
        phases = {robot.phase for robot in self.robots.values() if robot.is_heard}
        return phases.difference(_GIVEN_UP) == {"final"}

    @property
    def has_ended(self) -> bool:
        return self._is_heard and all(robot.has_finished for robot in self.robots.values())

    @property
    def is_at_rest(self) -> bool:
        return self._is_heard and all(robot.is_at_rest for robot in self.robots.values())

    @property
    def _is_heard(self) -> bool:
        return any(robot.is_heard for robot in self.robots.values())

    def __str__(self) -> str:
        if not self._is_heard:
            return "no robot is heard"
        doing = {
            name: robot.dispatch if robot.phase == "final" else robot.phase
            for name, robot in self.robots.items()
        }
        return ", ".join(f"{name}: {word}" for name, word in doing.items())


def team_state(watcher: Watcher, expected: Iterable[str] = ()) -> TeamState:
    """`expected` robots come first, and are there even if nobody knows of them."""
    ledger, peers = watcher.ledger, watcher.robots
    heard = {n: p.report.condition for n, p in peers.items() if p.report and watcher.is_live(p)}
    # A robot that has been taken out of the scenario may have placed sensors, or still run.
    known = {*peers, *watcher.team, *(name for name, r in ledger.records.items() if r.sensors)}
    robots = {
        name: _heard(_recorded(ledger, name), heard[name], name in ledger.records)
        if name in heard
        else _unheard(watcher, name, heard.values())
        for name in dict.fromkeys([*expected, *sorted(known)])
    }
    in_force = ledger.commands.in_force
    return TeamState(
        MappingProxyType(robots),
        command=in_force.kind.word if in_force else None,
        task=short_name(ledger.commands.task) or None,
        has_priorities=any(condition.has_priorities for condition in heard.values()),
    )


def _recorded(ledger: Ledger, name: str) -> RobotState:
    if (record := ledger.records.get(name)) is None:
        return RobotState("not heard")
    pending = [site for site in record.pending if site not in record.reached]
    return RobotState(
        "not heard",
        placed=(*ledger.sensors(name), *record.reached),
        pending=() if name in ledger.failed else tuple(pending),
        task=short_name(record.task) or None,
    )


def _heard(recorded: RobotState, condition: Condition, has_record: bool) -> RobotState:
    phase, dispatch = condition.phase, condition.dispatch
    has_arrived = dispatch in ("done", "recalled") and not any(s.located for s in recorded.pending)
    is_moving = dispatch in ("returning", "yielding", "undocking", "docking")
    is_done = phase == "final" and has_arrived and has_record
    return replace(
        recorded,
        phase=phase,
        is_heard=True,
        has_finished=is_done or (phase in _GIVEN_UP and not is_moving),
        dispatch=dispatch,
        goal=condition.goal or None,
        plan=condition.plan or None,
        utility=condition.utility,
        driven=condition.driven,
        max_travel=condition.max_travel,
        yields_to=condition.yields_to,
        out_of_range=condition.out_of_range,
        warnings=condition.warnings,
    )


def _unheard(watcher: Watcher, name: str, others: Iterable[Condition]) -> RobotState:
    ledger = watcher.ledger
    recorded, record, others = _recorded(ledger, name), ledger.records.get(name), list(others)
    in_force = ledger.commands.in_force
    if record and record.is_recalled and in_force and in_force.id in record.heard:
        recorded = replace(recorded, dispatch="recalled")
    if release := ledger.failed.get(name):
        return replace(recorded, phase="failed", has_finished=True, warnings=(release.cause.words,))
    if any(name in condition.refused for condition in others):
        why = (record.task_trouble,) if record and record.task_trouble else ()
        return replace(recorded, phase="refused", warnings=why)
    if ledger.team and name not in ledger.team and record:
        return replace(recorded, phase="removed", pending=(), has_finished=True)
    if any(name in condition.silent_in_reach for condition in others):
        return replace(
            recorded, phase="silent", warnings=(_SILENT,), has_finished=not recorded.pending
        )
    if ledger.keeps_sites(name):
        phase = recorded.phase if watcher.is_in_first_search else "out of range"
        return replace(recorded, phase=phase, has_finished=not recorded.pending)
    is_dropped = any(name in condition.dropped for condition in others)
    return replace(recorded, pending=(), has_finished=is_dropped)
