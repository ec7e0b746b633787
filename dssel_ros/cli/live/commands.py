"""`dssel hold`, `resume`, `recall`, `replan`, `new-mission`, `release` and `lost`."""

import sys
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING

from dssel_ros.cli.arguments import Subcommands, add_command, add_domain, add_namespace, seconds
from dssel_ros.cli.live.watch import NOBODY_HEARD
from dssel_ros.cli.output import Output
from dssel_ros.cli.text import printable
from dssel_ros.entry import require_ros
from dssel_ros.errors import PlanningError
from dssel_ros.protocol.facts.commands import MOTION_KINDS, Kind

if TYPE_CHECKING:
    from dssel_ros.ros.commander import Commander
    from dssel_ros.ros.watcher import Watcher

_TIMEOUT = 30.0
_HELP = {
    Kind.HOLD: "have every robot cancel its goal and stand; this is no emergency stop",
    Kind.RESUME: "have the team set off, or go on after a hold, a recall or a cancel",
    Kind.RECALL: "have every robot drive back to where it set off",
    Kind.REPLAN: "have every robot reread its scenario, and plan again",
    Kind.NEW_MISSION: "have the team forget its sensors, and plan again",
    Kind.RELEASE: "hand a robot's unvisited sites to its teammates",
    Kind.LOST: "say that a placed sensor is dead or gone, so that the team replaces it",
}
_NAMED = {Kind.RELEASE: ("ROBOT", "the robot"), Kind.LOST: ("SITE", "its site, or ROBOT/SITE")}


def add_commands(commands: Subcommands) -> None:
    for kind, text in _HELP.items():
        parser = add_command(commands, kind.word.replace("_", "-"), partial(_command, kind), text)
        if kind in _NAMED:
            parser.add_argument("name", metavar=_NAMED[kind][0], help=_NAMED[kind][1])
        add_command_flags(parser, _TIMEOUT)


def add_command_flags(parser: ArgumentParser, timeout: float) -> None:
    parser.add_argument(
        "--timeout",
        type=seconds,
        default=timeout,
        metavar="SECONDS",
        help=f"how long to wait for every robot to acknowledge; default: {timeout:g}",
    )
    add_domain(parser, default="ROS_DOMAIN_ID")
    add_namespace(parser)


def _command(kind: Kind, options: Namespace) -> Output:
    require_ros()
    from dssel_ros.ros.commander import Commander  # imports rclpy
    from dssel_ros.ros.watcher import Watcher

    deadline = time.monotonic() + options.timeout
    with closing(Watcher([], options.domain, options.namespace)) as watcher:
        commander = Commander(watcher, kind, getattr(options, "name", ""))
        heard = give(watcher, commander, deadline, lambda _: "has acknowledged")
        shortfall = unheard(watcher, commander, kind)
        in_force = watcher.ledger.commands.in_force
    lines = shortfall or [f"{kind.word}: acknowledged by {len(heard)} robot(s)"]
    status = 1 if shortfall else 0
    if kind in MOTION_KINDS and heard and in_force and in_force.kind is not kind:
        rival, status = f"a {in_force.kind.word} given on {in_force.robot}", 1
        lines.append(f"but {rival} is in force; give the command again")
    return Output("\n".join(map(printable, lines)), status=status)


def give(
    watcher: "Watcher", commander: "Commander", deadline: float, answer_of: Callable[[str], str]
) -> set[str]:
    """Shows each robot's answer as it comes. Returns those that have answered."""
    shown = set[str]()
    while time.monotonic() < deadline and not commander.is_done:
        commander.step()
        for robot in sorted(commander.acknowledged - shown):
            print(printable(f"{robot} {answer_of(robot)}"), file=sys.stderr, flush=True)
            shown.add(robot)
    if not watcher.ledgers:
        raise PlanningError(f"{NOBODY_HEARD}. The command was not given")
    return shown


def unheard(watcher: "Watcher", commander: "Commander", kind: Kind) -> list[str]:
    """What to say of the robots that have not acknowledged; nothing if all have."""
    if not watcher.hears_team:
        return [f"{kind.word}: {only_removed_heard(watcher)}."]
    if not (missing := sorted(set(commander.awaited) - commander.acknowledged)):
        return []
    fate = "No robot is known to have taken it"
    if commander.is_given:
        fate = "It reaches them when links allow"
    lines = [f"{kind.word}: not acknowledged by {', '.join(missing)}. {fate}."]
    return lines + [
        f"{robot}: {warnings}"
        for robot in missing
        if (warnings := watcher.statuses.get(robot, {}).get("warnings"))
    ]


def only_removed_heard(watcher: "Watcher") -> str:
    removed = ", ".join(sorted(watcher.team))
    return f"the team was not heard, only {removed}, which a task has removed"
