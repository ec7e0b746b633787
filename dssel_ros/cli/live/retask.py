"""`dssel retask`: checks a task, says what it would change, and gives it to a running team."""

import sys
import time
from argparse import Namespace
from collections.abc import Iterable, Mapping
from pathlib import Path

from dssel_ros.cli.arguments import Subcommands, add_command
from dssel_ros.cli.live.commands import add_command_flags
from dssel_ros.cli.output import Output, printable, warn
from dssel_ros.cli.progress import showing_activity
from dssel_ros.entry import has_ros
from dssel_ros.errors import PlanningError, ScenarioError
from dssel_ros.geometry.packed_grid import unpack_grid
from dssel_ros.protocol.facts.commands import Kind
from dssel_ros.protocol.wire.envelope import parcel_digest, short_name
from dssel_ros.ros.team import RETASK_TIMEOUT, Team
from dssel_ros.scenario.load import check_task, load_task
from dssel_ros.scenario.sections.map import MapNeeded
from dssel_ros.scenario.task.outline import changes, outline_of, robots_of
from dssel_ros.scenario.task.packing import unpack_task
from dssel_ros.supervision.commander import why_no_team
from dssel_ros.supervision.watcher import STRAGGLERS, Watcher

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
    add_command_flags(parser, RETASK_TIMEOUT)


def _retask(options: Namespace) -> Output:
    path: Path | None = options.file
    task = load_task(path) if path else b""
    outline = outline_of(unpack_task(task, str(path))) if task else {}
    if path and not has_ros():
        _check(path, task)
        if options.dry_run:
            lines = [_size(task), "there is nothing to compare it with, as that needs ROS"]
            return Output(_text([*lines, _DRY_RUN]))
    with Team(options.domain, options.namespace) as team:
        map_topic = _check(path, task) if path else ""  # while DDS finds the robots
        deadline = time.monotonic() + options.timeout
        patience = min(options.timeout, _PATIENCE) if options.dry_run else options.timeout
        is_found = team.end.until(Watcher.has_found_team, patience)
        # A real retask must not wait for robots that only their teammates can reach.
        if options.dry_run and is_found:
            team.end.until(lambda watcher: not _unheard(watcher), STRAGGLERS)
        if path and map_topic:
            _check_on_live_map(
                path, task, map_topic, team.end.live_map(_PATIENCE if is_found else 0)
            )
        lines = [_size(task)] if task else []
        with team.end.access() as watcher:
            if several := watcher.several_teams():
                raise ScenarioError(several)
            if watcher.team:
                lines += _changes(path, outline, watcher) if path else _return_to_files(watcher)
            elif options.dry_run:
                lines.append(f"there is nothing to compare it with, as {team.end.why_nobody()}")
            else:
                raise PlanningError(f"{team.end.why_nobody()}. The command was not given")
        if options.dry_run:
            return Output(_text([*lines, _DRY_RUN]))
        print(_text(lines), file=sys.stderr, flush=True)
        return _send(team, task, robots_of(outline), max(deadline - time.monotonic(), 0))


def _check(path: Path, task: bytes) -> str:
    """If it can be checked only on a robot's map, returns the topic of that."""
    try:
        with showing_activity():
            scenario = check_task(path, task, None)
    except MapNeeded as need:
        return need.topic
    warn(scenario.warnings)
    return ""


def _check_on_live_map(path: Path, task: bytes, topic: str, packed: bytes | None) -> None:
    if packed is None:
        warn([f"{path}: no robot sent its map from {topic!r}, so only they can check its sites"])
    else:
        warn(check_task(path, task, unpack_grid(packed)).warnings)


def _size(task: bytes) -> str:
    return (
        f"task {short_name(parcel_digest(task))}, {len(task):,} bytes; each robot keeps its own "
        "sites, map, factory and ROS names"
    )


def _changes(path: Path, outline: Mapping[str, str], watcher: Watcher) -> list[str]:
    """Robots need not all be on one task now, so each kind gets a list."""
    if watcher.team.keys().isdisjoint(robots_of(outline)):
        if not watcher.hears_team:
            raise PlanningError(f"{why_no_team(watcher)}. The command was not given")
        raise ScenarioError(
            f"{path}: robots: has none of the running team, which is {', '.join(watcher.team)}"
        )
    groups: dict[tuple[str, ...], list[str]] = {}
    for robot, report in sorted(watcher.reports.items()):
        if (told := report.briefing).team and not told.is_left_out:
            groups.setdefault(tuple(changes(dict(told.outline), outline)), []).append(robot)
    lines = []
    for found, robots in groups.items():
        lines.append(f"{'changes' if found else 'no change'} for {', '.join(robots)}")
        lines += [f"  {change}" for change in found]
    if names := _unheard(watcher):
        lines.append(f"not heard, and so not compared: {', '.join(names)}")
    return lines


def _unheard(watcher: Watcher) -> list[str]:
    return sorted(watcher.team.keys() - {n for n, r in watcher.reports.items() if r.briefing.team})


def _return_to_files(watcher: Watcher) -> list[str]:
    records = sorted(watcher.ledger.records.values())
    lines = [f"{r.name} would leave task {short_name(r.task)}" for r in records if r.task]
    if any(report.condition.has_priorities for report in watcher.reports.values()):
        lines.append("the team's priorities would end")
    return lines or ["no change: no robot is on a task"]


def _send(team: Team, task: bytes, robots: list[str], timeout: float) -> Output:
    adopted = []

    def show(robot: str, trouble: str) -> None:
        if not trouble:
            adopted.append(robot)
        done = "is on its own file"
        if task:
            name = short_name(parcel_digest(task))
            done = f"is on task {name}" if robot in robots else "has left the team, and stands"
        print(printable(f"{robot} {trouble or done}"), file=sys.stderr, flush=True)

    receipt = team.give(Kind.RETASK, timeout, task=task, on_acknowledged=show)
    lines = [f"retask: adopted by {len(adopted)} robot(s)", *receipt.problems]
    return Output(_text(lines), status=0 if receipt else 1)


def _text(lines: Iterable[str]) -> str:
    return "\n".join(map(printable, lines))
