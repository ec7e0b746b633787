"""`dssel simulate`: a whole mission in simulated time, and its outcome in words."""

import argparse
import math
import re
from argparse import ArgumentTypeError, Namespace
from collections.abc import Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dssel_ros.algorithm.routes.tour import SPEED
from dssel_ros.cli.arguments import (
    Subcommands,
    add_command,
    add_export,
    add_planning_flags,
    add_scenario,
    positive,
    scenario_of,
    seconds,
    share,
)
from dssel_ros.cli.export import export
from dssel_ros.cli.output import Output
from dssel_ros.cli.progress import Bar
from dssel_ros.cli.text import cut_off_text, number, of_limit, table
from dssel_ros.errors import PlanningError, ScenarioError
from dssel_ros.geometry.placement import positions
from dssel_ros.protocol.commands import Kind
from dssel_ros.protocol.events import Failed
from dssel_ros.runners.result import with_degrees
from dssel_ros.scenario.model import Scenario
from dssel_ros.scenario.sections.robots import unknown_robot
from dssel_ros.simulation.delivery import Delivery
from dssel_ros.simulation.mission import MissionSimulation
from dssel_ros.simulation.network import Conditions


class Failure(NamedTuple):
    robot: str
    time: float


class TimedCommand(NamedTuple):
    kind: Kind
    name: str  # the robot to release, or the site of a lost sensor
    robot: str | None  # on which it is given
    time: float


_KINDS = {kind.word.replace("_", "-"): kind for kind in Kind if kind is not Kind.CANCEL}
_COMMAND = re.compile(r"([\w-]+)(?: (?!on \w+ at )(.+?))??(?: on (\w+))? at (\d+\.?\d*) ?s?")
_HOUR = 3600.0


def add_commands(commands: Subcommands) -> None:
    parser = add_command(
        commands, "simulate", _simulate, "run the whole mission in simulated time, without ROS"
    )
    add_scenario(parser)
    add_planning_flags(parser)
    add_export(parser)
    parser.add_argument(
        "--radio-range",
        type=positive("metres"),
        metavar="METRES",
        help="how far the radios reach; default: the scenario's radio_range, or no limit",
    )
    parser.add_argument(
        "--loss",
        type=share,
        default=0.0,
        metavar="SHARE",
        help="how many packets are lost, as 0.1 or 10%%; default: 0",
    )
    parser.add_argument(
        "--fail",
        type=_failure,
        action="append",
        default=[],
        metavar="'ROBOT at SECONDS'",
        help="stop a robot dead, as in 'robot2 at 60 s'; may be repeated",
    )
    parser.add_argument(
        "--low-battery",
        type=_failure,
        action="append",
        default=[],
        metavar="'ROBOT at SECONDS'",
        help="let a robot's battery fall below its reserve; may be repeated",
    )
    parser.add_argument(
        "--command",
        type=_timed_command,
        action="append",
        default=[],
        dest="commands",
        metavar="'COMMAND at SECONDS'",
        help="give a command, as in 'hold at 10 s', 'resume on robot2 at 30 s' or 'release robot2 "
        "at 60 s'; may be repeated",
    )
    parser.add_argument(
        "--time-limit",
        type=seconds,
        metavar="SECONDS",
        help="stop after this much simulated time; default: 3600, or more on a large field",
    )


def _failure(text: str) -> Failure:
    match = re.fullmatch(r"\s*(\w+)(?:\s+at\s+|\s*[@:=]\s*)(\d+\.?\d*)\s*s?\s*", text)
    if match is None:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form 'robot2 at 60 s'")
    return Failure(match[1], float(match[2]))


def _timed_command(text: str) -> TimedCommand:
    match = _COMMAND.fullmatch(text.strip())
    if match is None or (kind := _KINDS.get(match[1].replace("_", "-"))) is None:
        raise ArgumentTypeError(
            f"{text!r} is not of the form 'hold at 10 s'; the commands are {', '.join(_KINDS)}"
        )
    if bool(match[2]) != (kind in (Kind.RELEASE, Kind.LOST)):
        raise ArgumentTypeError(
            f"{text!r}: release takes a robot, lost a site, and the others no name"
        )
    return TimedCommand(kind, match[2] or "", match[3], float(match[4]))


def _simulate(options: Namespace) -> Output:
    scenario = scenario_of(options)
    conditions = (
        options.radio_range,
        options.loss,
        options.fail,
        options.commands,
        options.time_limit or _ample_time(scenario),
    )
    simulation = rehearse(scenario, *conditions, options.low_battery)
    delivery = simulation.delivery()

    def draw(path: Path) -> None:
        from dssel_ros.cli.plots.mission import save_mission_plot  # imports Matplotlib

        save_mission_plot(path, simulation)

    placed = [sensor for robot in delivery.robots.values() for sensor in robot.placed]
    write = partial(export, scenario=scenario, sensors=placed)
    data = with_degrees(delivery.to_json(), scenario.datum)
    return Output(delivery_text(delivery), data, draw, 0 if delivery.ended else 1, write)


def _ample_time(scenario: Scenario) -> float:
    """An hour, or enough for each robot to cross the field for every site, and back."""
    starts = [robot.start[:2] for robot in scenario.robots.values() if robot.start]
    points = np.vstack([positions(scenario.ground_set()), *starts])
    across = float(np.linalg.norm(np.ptp(points, axis=0))) if len(points) else 0.0
    crossings = ((r.budget + 1) * across / (r.speed or SPEED) for r in scenario.robots.values())
    return float(np.clip(round(max(crossings), -2), _HOUR, 24 * _HOUR))


def rehearse(
    scenario: Scenario,
    radio_range: float | None,
    loss: float,
    failures: Sequence[Failure],
    commands: Sequence[TimedCommand],
    time_limit: float,
    low_batteries: Sequence[Failure] = (),
) -> MissionSimulation:
    if not all(site.located for site in scenario.ground_set()):
        raise ScenarioError(f"{scenario.label}: simulate needs sites with x and y")
    reach = radio_range or scenario.radio_range or math.inf
    simulation = MissionSimulation(
        scenario, abs(scenario.settings.seed), Conditions(loss=loss), reach
    )
    mishaps = [("--fail", simulation.crash, failure) for failure in failures]
    mishaps += [("--low-battery", simulation.drain_battery, low) for low in low_batteries]
    for flag, mishap, (robot, time) in mishaps:
        if robot not in scenario.robots:
            raise unknown_robot(scenario.label, robot, scenario.robots)
        if time > time_limit:
            raise ScenarioError(f"{flag}: {time:g} s is after the --time-limit of {time_limit:g} s")
        simulation.at(time, mishap, robot)
    for command in commands:
        for name in (command.robot, command.name if command.kind is Kind.RELEASE else None):
            if name is not None and name not in scenario.robots:
                raise unknown_robot(scenario.label, name, scenario.robots)
        if command.time > time_limit:
            raise ScenarioError(
                f"--command: {command.time:g} s is after the --time-limit of {time_limit:g} s"
            )
        simulation.at(command.time, _give, simulation, command)
    with closing(Bar(time_limit, "{n:.0f} simulated s")) as bar:

        def on_tick() -> None:
            simulation.record_history()
            bar.show("driving", simulation.network.now)
            _stop_if_objective_failed(simulation)

        simulation.on_tick = on_tick
        simulation.start_all().finish(time_limit)
    return simulation


def _give(simulation: MissionSimulation, command: TimedCommand) -> None:
    """By default on the first robot that runs; or for a lost sensor, the first that knows of it."""
    running = [name for name in simulation.network.robots if command.robot in (None, name)]
    problem = ScenarioError(f"{command.robot or 'every robot'} has failed by then")
    for robot in running:
        try:
            simulation.command(robot, command.kind, command.name)
        except ScenarioError as error:
            problem = error
        else:
            return
    raise ScenarioError(f"--command {command.kind.word} at {command.time:g} s: {problem}")


def _stop_if_objective_failed(simulation: MissionSimulation) -> None:
    for name, robot in simulation.network.robots.items():
        for event in robot.events:
            if isinstance(event, Failed) and event.error is not None:
                raise PlanningError(f"{name}: {event.reason}") from event.error


def delivery_text(delivery: Delivery) -> str:
    rows = [
        [
            name,
            ", ".join(site.name for site in robot.planned) or "-",
            ", ".join(site.name for site in robot.placed) or "-",
            "failed" if robot.failed else "battery low" if robot.battery_low else "",
            of_limit(robot.distance, robot.max_travel),
        ]
        for name, robot in delivery.robots.items()
    ]
    lines = [table(["robot", "first plan", "placed", "", "metres"], rows, left=4), ""]
    lines.append(delivery_headline(delivery))
    if not delivery.together:
        lines.append("the robots were not all in contact at the start, so each part planned alone")
    if delivery.command in ("hold", "recall"):
        lines.append(f"a {delivery.command} is in force at the end")
    if delivery.target_reached is not None:
        lines.append(f"the target is {'reached' if delivery.target_reached else 'not reached'}")
    if delivery.cut_off:
        lines.append(cut_off_text(delivery.cut_off))
    if delivery.doubled:
        lines.append(f"{delivery.doubled} site(s) got two sensors")
    if delivery.contacts or delivery.waited:
        lines.append(
            f"traffic: {delivery.contacts} contact(s), {delivery.waited:.0f} s of waiting in all"
        )
    time = f"{delivery.seconds:.0f} s" if delivery.ended else f"not over at {delivery.seconds:g} s"
    lines.append(
        f"mission: {time}, {delivery.distance:.0f} m, {delivery.plans} plan(s), "
        f"{delivery.messages:,} messages, {delivery.bytes:,} bytes"
    )
    return "\n".join(lines)


def delivery_headline(delivery: Delivery) -> str:
    delivered, planned = number(delivery.delivered), number(delivery.planned)
    if delivery.share is None:
        return f"delivered utility {delivered}"
    return f"delivered utility {delivered} of {planned} planned ({delivery.share:.1%})"
