"""`dssel watch`: a running team as a live table. It changes nothing."""

import math
import shutil
import sys
import time
from argparse import Namespace
from contextlib import closing, suppress
from pathlib import Path

from dssel_ros.cli.arguments import Subcommands, add_command, add_team_flags, seconds
from dssel_ros.cli.live.overview import Overview, delivered_text
from dssel_ros.cli.output import Output, warn
from dssel_ros.errors import PlanningError
from dssel_ros.geometry.packed_grid import unpack_grid
from dssel_ros.ros.team import LINGER, Team
from dssel_ros.scenario.load import load_with_map, read_outline
from dssel_ros.scenario.model import Scenario
from dssel_ros.scenario.sections.map import MapNeeded
from dssel_ros.supervision.state import team_state

_REFRESH = 0.5
_PATIENCE = 15.0  # for the first robot, when only one look is wanted


def add_commands(commands: Subcommands) -> None:
    parser = add_command(
        commands, "watch", _watch, "show a running team as a live table, and what it has delivered"
    )
    parser.add_argument(
        "scenario", nargs="?", type=Path, metavar="SCENARIO", help="needed only for the utility"
    )
    parser.add_argument(
        "--json", action="store_true", help="print what has been delivered so far, as JSON, and end"
    )
    parser.add_argument(
        "--wait",
        action="store_true",
        help="wait for the mission's end, or until the team is home after a recall",
    )
    add_team_flags(parser)
    parser.add_argument("--timeout", type=seconds, metavar="SECONDS", help="stop watching by then")


def _watch(options: Namespace) -> Output:
    with Team(options.domain, options.namespace) as team:
        overview, has_timed_out = _follow(team, options)
        if not overview.is_anybody_known:
            raise PlanningError(team.end.why_nobody())
    if has_timed_out and options.wait:
        when = f"timed out after {options.timeout:g} s"
        warn([f"{when}, before the team was at rest ({overview.state})"])
    if options.json:
        warn(list(filter(None, overview.doubts)))
    data = overview.report() | {"timed_out": has_timed_out}
    return Output(f"{overview.text()}\n\n{delivered_text(data)}", data)


def _follow(team: Team, options: Namespace) -> tuple[Overview, bool]:
    """Until there is nothing more to wait for, or Ctrl-C. Also returns whether time ran out."""
    path, is_one_look = options.scenario, options.json and not options.wait
    scenario, needs_map = _load(path)
    began = busy_at = time.monotonic()
    deadline = began + (options.timeout or math.inf)
    overview = _look(team, scenario)
    with closing(_Screen()) as screen, suppress(KeyboardInterrupt):
        while (left := deadline - time.monotonic()) > 0:
            time.sleep(min(_REFRESH, left))
            if needs_map and (packed := team.end.live_map(0)):
                scenario, needs_map = (
                    load_with_map(path, _any_robot(path), unpack_grid(packed)),
                    False,
                )
            with team.end.access() as watcher:  # first, so that the last look follows the search
                has_searched = watcher.has_searched()
            overview, now = _look(team, scenario), time.monotonic()
            is_over = overview.state.is_at_rest if options.wait else overview.state.has_ended
            busy_at = busy_at if is_over else now
            is_found = overview.is_anybody_known and has_searched and not needs_map
            if (is_found or now >= began + _PATIENCE) and (is_one_look or now >= busy_at + LINGER):
                break
            if not is_one_look:
                screen.show(overview.text() if overview.is_anybody_known else "waiting for a robot")
        else:
            return overview, True
    return overview, False


def _look(team: Team, scenario: Scenario | None) -> Overview:
    with team.end.access() as watcher:
        state = team_state(watcher, scenario.robots if scenario else ())
        notes = [watcher.several_teams(), *watcher.twins()]
        return Overview(state, watcher.ledger.commands, scenario, notes, bool(watcher.reports))


def _load(path: Path | None) -> tuple[Scenario | None, bool]:
    """The scenario, and whether it cannot be read without a robot's map."""
    try:
        return load_with_map(path, _any_robot(path), None) if path else None, False
    except MapNeeded:
        return None, True


def _any_robot(path: Path) -> str:
    """Loading for one robot spares us the others' private files. Prefers one that has none."""
    robots = read_outline(path)["robots"]
    return str(min(robots, key=lambda name: "sites" in robots[name]))


class _Screen:
    """Redraws in place on a terminal, and elsewhere prints each table that differs."""

    def __init__(self) -> None:
        self._shown = ""
        self._lines = 0

    def show(self, text: str) -> None:
        if text == self._shown:
            return
        self._shown = text
        if sys.stderr.isatty():
            self.close()
            columns, rows = shutil.get_terminal_size()
            lines = [line[: columns - 1] for line in text.split("\n")[: rows - 1]]
            text, self._lines = "\n".join(lines), len(lines)
        print(text, end="\n" if self._lines else "\n\n", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._lines:
            print(f"\x1b[{self._lines}F\x1b[J", end="", file=sys.stderr, flush=True)
        self._lines = 0
