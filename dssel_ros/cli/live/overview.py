"""What `dssel watch` shows: the team's state as a table, and as JSON."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from dssel_ros.cli.output import printable
from dssel_ros.cli.text import column_table, cut_off_text, number, of_limit
from dssel_ros.geometry.placement import Spacing
from dssel_ros.protocol.facts.commands import CommandLog
from dssel_ros.runners.result import RESULT_VERSION, site_json, with_degrees
from dssel_ros.scenario.model import Scenario
from dssel_ros.supervision.state import RobotState, TeamState


@dataclass(frozen=True)
class Overview:
    """One look at the team."""

    state: TeamState
    commands: CommandLog
    scenario: Scenario | None
    doubts: Sequence[str]  # about who has answered
    is_anybody_known: bool

    def text(self) -> str:
        robots = self.state.robots.values()
        columns = {
            "robot": list(self.state.robots),
            "task": [robot.task or "own file" for robot in robots],
            "phase": [robot.phase for robot in robots],
            "dispatch": [_doing(robot) for robot in robots],
            "goal": [robot.goal or "" for robot in robots],
            "placed": [_listed(site.name for site in robot.placed) for robot in robots],
            "to visit": [_listed(site.name for site in robot.pending) for robot in robots],
            "metres": [_metres(robot) for robot in robots],
            "out of range": [_listed(robot.out_of_range) for robot in robots],
            "warnings": ["; ".join(robot.warnings) for robot in robots],
        }
        if self.commands.retask is None:
            del columns["task"]
        if all(robot.max_travel is None for robot in robots):
            del columns["metres"]
        text = column_table(columns, left=len(columns))
        notes = "\n".join(map(printable, self._notes()))
        return f"{text}\n\n{notes}" if notes else text

    def report(self) -> dict[str, Any]:
        scenario, state = self.scenario, self.state
        placed = [site for robot in state.robots.values() for site in robot.placed]
        pending = [site for robot in state.robots.values() for site in robot.pending]
        spacing = scenario.spacing if scenario else Spacing()
        data = {
            "version": RESULT_VERSION,
            "ended": state.has_ended,
            "at_rest": state.is_at_rest,
            "command": state.command,
            "task": state.task,
            "sensors": len(placed),
            "doubled": sum(spacing.same_spot(a, b) for a, b in combinations(placed, 2)),
            "delivered_utility": scenario and scenario.utility(placed),
            "expected_utility": scenario and scenario.utility(placed + pending),
            "target_reached": scenario and scenario.is_enough(scenario.utility(placed)),
            "cut_off": scenario and [sensor.name for sensor in scenario.cut_off(placed)],
            "robots": {
                name: {
                    "phase": robot.phase,
                    "task": robot.task,
                    "dispatch": robot.dispatch,
                    "yields_to": robot.yields_to,
                    "goal": robot.goal,
                    "placed": [site_json(site) for site in robot.placed],
                    "pending": [site_json(site) for site in robot.pending],
                    "driven": robot.driven,
                    "max_travel": robot.max_travel,
                    "out_of_range": robot.out_of_range,
                    "warnings": "; ".join(robot.warnings),
                }
                for name, robot in state.robots.items()
            },
        }
        return with_degrees(data, scenario.datum if scenario else None)

    def _notes(self) -> list[str]:
        state, notes = self.state, list(filter(None, self.doubts))
        if command := self.commands.in_force:
            notes.append(f"command in force: {command.kind.word}, given on {command.robot}")
        if state.is_at_rest and not state.has_ended:
            notes.append("the team is at rest after its recall; dssel resume sends it on")
        if retask := self.commands.retask:
            name = state.task or "the robots' own files"
            notes.append(f"task in force: {name}, given on {retask.robot}")
        if state.has_priorities:
            notes.append("priorities scale the weights")
        if self.scenario and (state.task or state.has_priorities):
            notes.append("the utility is that of the file given here, without priorities")
        return notes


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


def _doing(robot: RobotState) -> str:
    if not robot.yields_to:
        return robot.dispatch or ""
    link = "by" if robot.dispatch == "blocked" else "to"
    return f"{robot.dispatch} {link} {_listed(robot.yields_to)}"


def _metres(robot: RobotState) -> str:
    limit = math.inf if robot.max_travel is None else robot.max_travel
    return "-" if robot.driven is None else of_limit(robot.driven, limit)


def _listed(names: Iterable[str]) -> str:
    return ", ".join(names) or "-"
