"""What `dssel watch` shows: the robots' statuses and records, joined into one table."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from dssel_ros.cli.text import cut_off_text, number, of_limit, printable, table
from dssel_ros.geometry.placement import Placement, Spacing
from dssel_ros.protocol.facts.ledger import Ledger
from dssel_ros.protocol.wire.envelope import short_name
from dssel_ros.runners.result import RESULT_VERSION, site_json, with_degrees
from dssel_ros.scenario.model import Scenario

_HEADER = ("robot", "phase", "dispatch", "goal", "placed", "to visit", "out of range", "warnings")


@dataclass(frozen=True)
class RobotOverview:
    """One robot's row of the table."""

    phase: str
    placed: tuple[Placement, ...]
    pending: tuple[Placement, ...]
    finished: bool
    dispatch: str = ""
    goal: str = ""
    out_of_range: tuple[str, ...] = ()
    warnings: str = ""
    yields_to: tuple[str, ...] = ()
    driven: float | None = None
    max_travel: float | None = None

    @property
    def doing(self) -> str:
        link = "by" if self.dispatch == "blocked" else "to"
        return (
            f"{self.dispatch} {link} {_listed(self.yields_to)}" if self.yields_to else self.dispatch
        )


class Overview:
    """The team's table. `live` robots have a fresh status, and records speak for the rest."""

    def __init__(
        self,
        statuses: Mapping[str, Mapping[str, str]],
        live: Collection[str],
        ledger: Ledger,
        scenario: Scenario | None,
    ) -> None:
        self._ledger, self._scenario = ledger, scenario
        # A robot that has been taken out of the scenario may have placed sensors, or still run.
        known = {
            *statuses,
            *(ledger.team or ()),
            *(n for n, r in ledger.records.items() if r.sensors),
        }
        names = dict.fromkeys([*(scenario.robots if scenario else ()), *sorted(known)])
        self._refused = {
            name for robot in live for name in _names(statuses[robot], "refused_robots")
        }
        self._has_priorities = any(statuses[robot].get("priorities") for robot in live)
        self._command = ledger.commands.in_force
        self._dropped = {name for robot in live for name in _names(statuses[robot], "dropped")}
        self.robots = {
            name: self._heard(name, statuses[name]) if name in live else self._unheard(name)
            for name in names
        }
        self.ended = bool(live) and all(robot.finished for robot in self.robots.values())

    def text(self) -> str:
        rows = [
            [
                name,
                robot.phase,
                robot.doing,
                robot.goal,
                *(_listed(site.name for site in sites) for sites in (robot.placed, robot.pending)),
                _listed(robot.out_of_range),
                robot.warnings,
            ]
            for name, robot in self.robots.items()
        ]
        header = list(_HEADER)
        if any(robot.max_travel is not None for robot in self.robots.values()):
            header.insert(-2, "metres")
            for row, robot in zip(rows, self.robots.values(), strict=True):
                limit = math.inf if robot.max_travel is None else robot.max_travel
                row.insert(-2, "-" if robot.driven is None else of_limit(robot.driven, limit))
        notes, retask = [], self._ledger.commands.retask
        if self._command is not None:
            given = f"{self._command.kind.word}, given on {self._command.robot}"
            notes.append(f"command in force: {given}")
        if retask is not None:
            header.insert(1, "task")
            for row in rows:
                row.insert(1, self._task_of(row[0]) or "own file")
            name = short_name(retask.task) or "the robots' own files"
            notes.append(f"task in force: {name}, given on {retask.robot}")
        if self._has_priorities:
            notes.append("priorities scale the weights")
        if self._scenario and (self._ledger.commands.task or self._has_priorities):
            notes.append("the utility is that of the file given here, without priorities")
        text = table(header, rows, left=len(header))
        return "\n".join([text, *[""] * bool(notes), *map(printable, notes)])

    def report(self) -> dict[str, Any]:
        scenario, robots = self._scenario, self.robots
        placed = [site for robot in robots.values() for site in robot.placed]
        pending = [site for robot in robots.values() for site in robot.pending]
        spacing = scenario.spacing if scenario else Spacing()
        data = {
            "version": RESULT_VERSION,
            "ended": self.ended,
            "command": self._command and self._command.kind.word,
            "task": short_name(self._ledger.commands.task) or None,
            "sensors": len(placed),
            "doubled": sum(spacing.same_spot(a, b) for a, b in combinations(placed, 2)),
            "delivered_utility": scenario and scenario.utility(placed),
            "expected_utility": scenario and scenario.utility(placed + pending),
            "target_reached": scenario and scenario.is_enough(scenario.utility(placed)),
            "cut_off": scenario and [sensor.name for sensor in scenario.cut_off(placed)],
            "robots": {
                name: {
                    "phase": robot.phase,
                    "task": self._task_of(name) or None,
                    "dispatch": robot.dispatch or None,
                    "yields_to": robot.yields_to,
                    "goal": robot.goal or None,
                    "placed": [site_json(site) for site in robot.placed],
                    "pending": [site_json(site) for site in robot.pending],
                    "driven": robot.driven,
                    "out_of_range": robot.out_of_range,
                    "warnings": robot.warnings,
                }
                for name, robot in robots.items()
            },
        }
        return with_degrees(data, scenario.datum if scenario else None)

    def _task_of(self, name: str) -> str:
        record = self._ledger.records.get(name)
        return short_name(record.task) if record else ""

    def _heard(self, name: str, status: Mapping[str, str]) -> RobotOverview:
        placed, pending = self._recorded(name)
        record = self._ledger.records.get(name)
        # Its record comes on another topic, and may be behind its status.
        arrived = status["dispatch"] in ("done", "recalled") and not any(
            site.located for site in pending
        )
        done = status["phase"] == "final" and arrived and record is not None
        is_moving = status["dispatch"] in ("returning", "yielding")
        return RobotOverview(
            phase=status["phase"],
            placed=placed,
            pending=pending,
            finished=done or (status["phase"] in ("failed", "released") and not is_moving),
            dispatch=status["dispatch"],
            yields_to=_names(status, "yields_to"),
            goal=status["goal"],
            driven=_metres(status, "driven"),
            max_travel=_metres(status, "max_travel"),
            out_of_range=_names(status, "out_of_range"),
            warnings=status.get("warnings", ""),
        )

    def _unheard(self, name: str) -> RobotOverview:
        placed, pending = self._recorded(name)
        if release := self._ledger.failed.get(name):
            return RobotOverview("failed", placed, (), True, warnings=release.cause.words)
        if name in self._refused:
            record = self._ledger.records.get(name)
            why = record.task_trouble if record else ""
            return RobotOverview("refused", placed, pending, False, warnings=why)
        if self._ledger.team and name not in self._ledger.team and name in self._ledger.records:
            return RobotOverview("removed", placed, (), True)
        if self._ledger.keeps_sites(name):
            return RobotOverview("out of range", placed, pending, not pending)
        return RobotOverview("not heard", placed, (), name in self._dropped)

    def _recorded(self, name: str) -> tuple[tuple[Placement, ...], tuple[Placement, ...]]:
        if (record := self._ledger.records.get(name)) is None:
            return (), ()
        pending = [site for site in record.pending if site not in record.reached]
        sensors = (*self._ledger.sensors(name), *record.reached)
        return sensors, () if name in self._ledger.failed else tuple(pending)


def delivered_text(report: Mapping[str, Any]) -> str:
    parts = [f"{report['sensors']} sensor(s) placed"]
    if report["doubled"]:
        parts.append(f"{report['doubled']} doubled")
    if report["delivered_utility"] is None:
        parts.append("utility unknown without the scenario")
    else:
        parts.append(f"utility {number(report['delivered_utility'])}")
    if report["target_reached"] is not None:
        parts.append(f"target {'reached' if report['target_reached'] else 'not reached'}")
    if report["cut_off"]:
        parts.append(cut_off_text(report["cut_off"]))
    return f"{'delivered' if report['ended'] else 'so far'}: {', '.join(parts)}"


def _names(status: Mapping[str, str], key: str) -> tuple[str, ...]:
    return tuple(filter(None, status.get(key, "").split(",")))


def _metres(status: Mapping[str, str], key: str) -> float | None:
    return float(status[key]) if status.get(key) else None


def _listed(names: Any) -> str:
    return ", ".join(names) or "-"
