"""`dssel watch`: a running team as a live table. It only listens."""

import shutil
import sys
import time
from argparse import Namespace
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from dssel_ros.cli.arguments import Subcommands, add_command, add_domain, add_namespace, seconds
from dssel_ros.cli.live.overview import Overview, delivered_text
from dssel_ros.cli.output import Output
from dssel_ros.entry import require_ros
from dssel_ros.errors import PlanningError
from dssel_ros.scenario.load import load_with_map, read_outline
from dssel_ros.scenario.model import Scenario
from dssel_ros.scenario.sections.map import MapNeeded

if TYPE_CHECKING:
    from dssel_ros.ros.watcher import Watcher

NOBODY_HEARD = "no robot was heard; check ROS_DOMAIN_ID, or give --domain"
_REFRESH = 0.5
_STALE = 5.0  # a node sends its status every second
_DISCOVERY = 3.0  # without a new robot, after which all are taken to be found
_PATIENCE = 15.0  # for the first robot, when only one look is wanted
# A robot that has just failed may still be taken over from, so the end must last.
_LINGER = 2.0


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
        "--wait", action="store_true", help="with --json: wait for the mission's end"
    )
    add_domain(parser, default="ROS_DOMAIN_ID")
    add_namespace(parser)
    parser.add_argument("--timeout", type=seconds, metavar="SECONDS", help="stop watching by then")


def _watch(options: Namespace) -> Output:
    require_ros()
    once = options.json and not options.wait
    overview = watch(options.scenario, options.domain, options.namespace, once, options.timeout)
    data = overview.report()
    return Output(f"{overview.text()}\n\n{delivered_text(data)}", data)


def watch(
    path: Path | None, domain: int | None, prefix: str, once: bool, timeout: float | None
) -> Overview:
    """Until the mission ends, `timeout` passes or Ctrl-C comes; with `once`, a single look."""
    from dssel_ros.ros.watcher import Watcher  # imports rclpy

    scenario, map_topic = _load(path)
    began = found_at = busy_at = time.monotonic()
    screen, count = _Screen(), 0
    with closing(Watcher([], domain, prefix)) as watcher, closing(screen):
        overview = Overview({}, (), watcher.ledger, scenario)
        with suppress(KeyboardInterrupt):
            while timeout is None or time.monotonic() < began + timeout:
                now = _listen(watcher)
                if path and map_topic and watcher.namespaces:
                    scenario, map_topic = _load_with_live_map(path, map_topic, watcher), ""
                if len(watcher.statuses) != count:
                    count, found_at = len(watcher.statuses), now
                live = [name for name, at in watcher.heard_at.items() if now - at < _STALE]
                overview = Overview(watcher.statuses, live, watcher.ledger, scenario)
                busy_at = busy_at if overview.ended else now
                found = now >= (found_at + _DISCOVERY if count else began + _PATIENCE)
                if found and (once or now >= busy_at + _LINGER):
                    break
                if not once:
                    screen.show(overview.text() if count else "waiting for a robot's status")
    if not count:
        raise PlanningError(NOBODY_HEARD)
    return overview


def _listen(watcher: "Watcher") -> float:
    watcher.discover()
    deadline = time.monotonic() + _REFRESH
    while (now := time.monotonic()) < deadline:
        watcher.wait(deadline - now)
    return now


def _load(path: Path | None) -> tuple[Scenario | None, str]:
    """The scenario, or else the topic of the map that it needs."""
    try:
        return load_with_map(path, _any_robot(path), None) if path else None, ""
    except MapNeeded as need:
        return None, need.topic


def _load_with_live_map(path: Path, topic: str, watcher: "Watcher") -> Scenario | None:
    grid = watcher.map(topic, _STALE)
    return None if grid is None else load_with_map(path, _any_robot(path), grid)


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
