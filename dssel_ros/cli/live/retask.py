"""`dssel retask`: checks a task, says what it would change, and gives it to a running team."""

import sys
import time
from argparse import Namespace
from collections.abc import Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from dssel_ros.cli.arguments import Subcommands, add_command
from dssel_ros.cli.live.commands import add_command_flags, give, only_removed_heard, unheard
from dssel_ros.cli.live.watch import NOBODY_HEARD
from dssel_ros.cli.output import Output, warn
from dssel_ros.cli.progress import showing_activity
from dssel_ros.cli.text import printable
from dssel_ros.entry import has_ros, require_ros
from dssel_ros.errors import PlanningError, ScenarioError
from dssel_ros.protocol.facts.commands import Kind
from dssel_ros.protocol.wire.envelope import parcel_digest, short_name
from dssel_ros.scenario.load import check_task, load_task
from dssel_ros.scenario.sections.map import MapNeeded
from dssel_ros.scenario.task.outline import changes, outline_of, robots_of
from dssel_ros.scenario.task.packing import unpack_task

if TYPE_CHECKING:
    from dssel_ros.ros.commander import Commander
    from dssel_ros.ros.watcher import Watcher

_TIMEOUT = 90.0
_PATIENCE = 15.0  # for the first robot, and for its map
_DRY_RUN = "dry run: nothing was sent"


def add_commands(commands: Subcommands) -> None:
    parser = add_command(
        commands, "retask", _retask, "send a running team a new task, which it passes on"
    )
    task = parser.add_mutually_exclusive_group(required=True)
    task.add_argument(
        "file", nargs="?", type=Path, metavar="FILE", help="a scenario, whose shared part is sent"
    )
    task.add_argument("--clear", action="store_true", help="return the team to its own files")
    parser.add_argument(
        "--dry-run", action="store_true", help="check it and say what would change; send nothing"
    )
    add_command_flags(parser, _TIMEOUT)


def _retask(options: Namespace) -> Output:
    path: Path | None = options.file
    task = load_task(path) if path else b""
    outline = outline_of(unpack_task(task, str(path))) if task else {}
    if path and not has_ros():
        _check(path, task)
        if options.dry_run:
            lines = [_size(task), "there is nothing to compare it with, as that needs ROS"]
            return Output(_text([*lines, _DRY_RUN]))
    require_ros()
    from dssel_ros.ros.commander import STRAGGLERS, Commander  # imports rclpy
    from dssel_ros.ros.watcher import Watcher

    with closing(Watcher([], options.domain, options.namespace)) as watcher:
        map_topic = _check(path, task) if path else ""  # while DDS finds the robots
        began, commander = time.monotonic(), Commander(watcher, Kind.RETASK, task=task)
        patience = min(options.timeout, _PATIENCE) if options.dry_run else options.timeout
        while time.monotonic() < began + patience and not commander.has_found_team:
            commander.listen()
        # A real retask must not wait for robots that only their teammates can reach.
        until = time.monotonic() + STRAGGLERS if options.dry_run else 0.0
        while time.monotonic() < until and _unheard(watcher):
            commander.listen()
        if path and map_topic:
            _check_on_live_map(path, task, map_topic, watcher)
        lines = [_size(task)] if task else []
        if watcher.ledgers:
            lines += _changes(path, outline, watcher) if path else _return_to_files(watcher)
        elif options.dry_run:
            lines.append(f"there is nothing to compare it with, as {NOBODY_HEARD}")
        else:
            raise PlanningError(f"{NOBODY_HEARD}. The command was not given")
        if options.dry_run:
            return Output(_text([*lines, _DRY_RUN]))
        print(_text(lines), file=sys.stderr, flush=True)
        deadline = began + options.timeout
        return _send(watcher, commander, parcel_digest(task), robots_of(outline), deadline)


def _check(path: Path, task: bytes) -> str:
    """If it can be checked only on a robot's map, returns the topic of that."""
    try:
        with showing_activity():
            scenario = check_task(path, task, None)
    except MapNeeded as need:
        return need.topic
    warn(scenario.warnings)
    return ""


def _check_on_live_map(path: Path, task: bytes, topic: str, watcher: "Watcher") -> None:
    grid = watcher.map(topic, _PATIENCE) if watcher.namespaces else None
    if grid is None:
        warn([f"{path}: no map came on {topic!r}, so only the robots can check its sites"])
    else:
        warn(check_task(path, task, grid).warnings)


def _size(task: bytes) -> str:
    return (
        f"task {short_name(parcel_digest(task))}, {len(task):,} bytes; each robot keeps its own "
        "sites, map, factory and ROS names"
    )


def _changes(path: Path, outline: Mapping[str, str], watcher: "Watcher") -> list[str]:
    """Robots need not all be on one task now, so each kind gets a list."""
    if watcher.team.keys().isdisjoint(robots_of(outline)):
        if not watcher.hears_team:
            raise PlanningError(f"{only_removed_heard(watcher)}. The command was not given")
        raise ScenarioError(
            f"{path}: robots: has none of the running team, which is {', '.join(watcher.team)}"
        )
    groups: dict[tuple[str, ...], list[str]] = {}
    for robot, namespace in sorted(watcher.team.items()):
        if (told := watcher.briefings.get(namespace)) and not told.is_left_out:
            groups.setdefault(tuple(changes(told.outline, outline)), []).append(robot)
    lines = []
    for found, robots in groups.items():
        lines.append(f"{'changes' if found else 'no change'} for {', '.join(robots)}")
        lines += [f"  {change}" for change in found]
    if names := _unheard(watcher):
        lines.append(f"not heard, and so not compared: {', '.join(names)}")
    return lines


def _unheard(watcher: "Watcher") -> list[str]:
    return sorted(name for name, home in watcher.team.items() if home not in watcher.briefings)


def _return_to_files(watcher: "Watcher") -> list[str]:
    records = sorted(watcher.ledger.records.values())
    lines = [f"{r.name} would leave task {short_name(r.task)}" for r in records if r.task]
    if any(status.get("priorities") for status in watcher.statuses.values()):
        lines.append("the team's priorities would end")
    return lines or ["no change: no robot is on a task"]


def _send(
    watcher: "Watcher", commander: "Commander", digest: int, robots: list[str], deadline: float
) -> Output:
    name = f"task {short_name(digest)}" if digest else "its own file"

    def answer_of(robot: str) -> str:
        record = watcher.ledger.records[robot]
        if record.task != digest:
            return f"has not adopted it: {record.task_trouble or 'another task is in force'}"
        return f"is on {name}" if robot in robots or not digest else "has left the team, and stands"

    heard = give(watcher, commander, deadline, answer_of)
    ledger = watcher.ledger
    failed = sorted(robot for robot in heard if ledger.records[robot].task != digest)
    lines = [f"retask: adopted by {len(heard) - len(failed)} robot(s)"]
    lines += [f"{robot} {answer_of(robot)}" for robot in failed]
    lines += unheard(watcher, commander, Kind.RETASK)
    if heard and (rival := ledger.commands.retask) and rival.task != digest:
        lines.append(f"but a retask given on {rival.robot} is in force; give the command again")
    return Output(_text(lines), status=0 if len(lines) == 1 else 1)


def _text(lines: Iterable[str]) -> str:
    return "\n".join(map(printable, lines))
