"""What befalls a team in `dssel simulate`: each event as a flag gives it, and as it happens."""

import re
from argparse import ArgumentTypeError, Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from dssel_ros.cli.output import warn
from dssel_ros.cli.planning_flags import protect_inputs
from dssel_ros.errors import ScenarioError
from dssel_ros.objectives.priorities import Priorities
from dssel_ros.protocol.facts.commands import ONE_ROBOT_KINDS, Kind
from dssel_ros.scenario.formats.map_file import read_map
from dssel_ros.scenario.formats.reading import FileReport
from dssel_ros.scenario.load import load_scenario, load_task
from dssel_ros.scenario.sections.robots import unknown_robot
from dssel_ros.simulation.hot_spot import HotSpot
from dssel_ros.simulation.mission import MissionSimulation

_WORDLESS = (Kind.CANCEL, *ONE_ROBOT_KINDS.values())
_KINDS = {kind.word.replace("_", "-"): kind for kind in Kind if kind not in _WORDLESS}
_WORDS = (*_KINDS, "priorities")
_NAMING = ("release", "lost", "retask", "priorities")
_MAY_NAME = ("hold", "resume")
_COMMAND = re.compile(r"([\w-]+)(?: (?!on \w+ at )(.+?))??(?: on (\w+))? at (\d+\.?\d*) ?s?")
_NUMBER = r"-?\d{1,12}\.?\d*"
_HOT_SPOT = re.compile(rf"((?:{_NUMBER}, ?{_NUMBER} +(?:to +)?)+)in (\d{{1,5}}\.?\d*) ?s?")
_CLEAR = "--clear"


class Failure(NamedTuple):
    """The failure of one robot at a given time of a simulated mission."""

    robot: str
    time: float


class TimedCommand(NamedTuple):
    """An operator's command that is given at a set time of a simulated mission."""

    word: str
    name: str  # a robot, the site of a lost sensor, or a file
    robot: str | None  # on which it is given
    time: float


def failure(text: str) -> Failure:
    match = re.fullmatch(r"\s*(\w+)(?:\s+at\s+|\s*[@:=]\s*)(\d+\.?\d*)\s*s?\s*", text)
    if match is None:
        raise ArgumentTypeError(f"{text!r} is not of the form 'robot2 at 60 s'")
    return Failure(match[1], float(match[2]))


def timed_command(text: str) -> TimedCommand:
    match = _COMMAND.fullmatch(text.strip())
    if match is None or (word := match[1].replace("_", "-")) not in _WORDS:
        raise ArgumentTypeError(
            f"{text!r} is not of the form 'hold at 10 s'; the commands are {', '.join(_WORDS)}"
        )
    if bool(match[2]) != (word in _NAMING) and word not in _MAY_NAME:
        raise ArgumentTypeError(
            f"{text!r}: release takes a robot, lost a site, retask and priorities a file, hold and "
            "resume a robot or none, and the others no name"
        )
    return TimedCommand(word, match[2] or "", match[3], float(match[4]))


def hot_spot(text: str) -> HotSpot:
    match = _HOT_SPOT.fullmatch(text.strip())
    if match is None or not float(match[2]):
        raise ArgumentTypeError(f"{text!r} is not of the form '5,5 to 30,5 to 30,20 in 80 s'")
    numbers = [float(number) for number in re.findall(_NUMBER, match[1])]
    return HotSpot(list(zip(numbers[::2], numbers[1::2], strict=True)), float(match[2]))


def schedule(simulation: MissionSimulation, options: Namespace, time_limit: float) -> None:
    """Reads the files that the commands name, so that a bad one fails before the mission runs."""
    scenario, named = simulation.scenario, list[str | None]()
    events: list[tuple[str, float, Callable[[], None]]] = []
    for flag, mishap, given in (
        ("--fail", simulation.crash, options.fail),
        ("--low-battery", simulation.drain_battery, options.low_battery),
    ):
        events += [(flag, time, partial(mishap, robot)) for robot, time in given]
        named += [robot for robot, _ in given]
    for command in options.commands:
        give = partial(_give, simulation, command, _action(simulation, command, options))
        events.append(("--command", command.time, give))
        is_about_robot = command.name and command.word in ("release", *_MAY_NAME)
        named += [command.robot, command.name if is_about_robot else None]
    spot: HotSpot | None = options.hot_spot
    for time in spot.times if spot else ():
        events.append(
            ("--hot-spot", time, partial(_move_hot_spot, simulation, options.hot_spot, time))
        )
    known = {**scenario.robots, **simulation.network.own_files}
    for name in named:
        if name is not None and name not in known:
            raise unknown_robot(scenario.label, name, known)
    for flag, time, action in events:
        if time > time_limit:
            raise ScenarioError(f"{flag}: {time:g} s is after the --time-limit of {time_limit:g} s")
        simulation.at(time, action)


def _action(
    simulation: MissionSimulation, command: TimedCommand, options: Namespace
) -> Callable[[str], None]:
    """What gives the command on a robot."""
    if command.word == "priorities":
        warnings, readings = list[str](), list[FileReport]()
        grid = read_map(Path(command.name), warnings, as_nav2=True, readings=readings)
        protect_inputs(options, Path(command.name), readings)
        warn(warnings)
        return partial(simulation.prioritize, packed=Priorities(grid).packed())
    if command.word != "retask":
        return partial(simulation.command, kind=_KINDS[command.word], name=command.name)
    job = own = simulation.network.scenario
    task = None
    if command.name != _CLEAR:
        task = load_task(command.name)
        # A robot that the task adds has that file for its own.
        job = load_scenario(command.name).overridden(**own.overrides)
        warn(job.warnings)
        protect_inputs(options, Path(command.name), job.readings)
        added = [name for name in job.robots if name not in own.robots]
        simulation.network.own_files |= dict.fromkeys(added, job)

    def retask(robot: str) -> None:
        simulation.retask(robot, task)
        newcomers = [name for name in job.robots if name not in simulation.vehicles]
        simulation.scenario = job  # by which the mission is judged from now on
        simulation.add_vehicles(job)
        for name in newcomers:
            simulation.start(name)

    return retask


def _give(
    simulation: MissionSimulation, command: TimedCommand, action: Callable[[str], None]
) -> None:
    """By default on the first robot that runs; or for a lost sensor, the first that knows of it."""
    running = [name for name in simulation.network.robots if command.robot in (None, name)]
    problem = ScenarioError(f"{command.robot or 'every robot'} has failed by then")
    for robot in running:
        try:
            action(robot)
        except ScenarioError as error:
            problem = error
        else:
            return
    raise ScenarioError(f"--command {command.word} at {command.time:g} s: {problem}")


def _move_hot_spot(simulation: MissionSimulation, spot: HotSpot, time: float) -> None:
    scenario = simulation.scenario
    try:
        packed = spot.priorities(scenario, time).packed()
    except ScenarioError as error:
        raise ScenarioError(f"--hot-spot: {scenario.label}: {error}") from None
    for robot in [name for name in simulation.network.robots if name in scenario.robots][:1]:
        simulation.prioritize(robot, packed)
