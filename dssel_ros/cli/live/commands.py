"""`dssel hold`, `resume`, `recall`, `replan`, `new-mission`, `release` and `lost`."""

import sys
from argparse import ArgumentParser, Namespace
from functools import partial

from dssel_ros.cli.arguments import Subcommands, add_command, add_team_flags, seconds
from dssel_ros.cli.output import Output, printable
from dssel_ros.protocol.facts.commands import ONE_ROBOT_KINDS, Kind
from dssel_ros.ros.team import COMMAND_TIMEOUT, Team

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
_ALONE = {
    Kind.HOLD: "hold this robot alone, until `dssel resume ROBOT`",
    Kind.RESUME: "only free this robot, which was held alone or had its goal cancelled",
}
WORDS = {kind.word.replace("_", "-"): kind for kind in _HELP}


def add_commands(commands: Subcommands) -> None:
    for word, kind in WORDS.items():
        parser = add_command(commands, word, partial(_command, kind), _HELP[kind])
        if kind in _NAMED:
            parser.add_argument("name", metavar=_NAMED[kind][0], help=_NAMED[kind][1])
        elif kind in ONE_ROBOT_KINDS:
            parser.add_argument("name", nargs="?", metavar="ROBOT", help=_ALONE[kind])
        add_command_flags(parser, COMMAND_TIMEOUT)


def add_command_flags(parser: ArgumentParser, timeout: float) -> None:
    parser.add_argument(
        "--timeout",
        type=seconds,
        default=timeout,
        metavar="SECONDS",
        help=f"how long to wait for every robot to acknowledge; default: {timeout:g}",
    )
    add_team_flags(parser)


def _command(kind: Kind, options: Namespace) -> Output:
    def show(robot: str, _: str) -> None:
        print(printable(f"{robot} has acknowledged"), file=sys.stderr, flush=True)

    with Team(options.domain, options.namespace) as team:
        target = getattr(options, "name", None)
        receipt = team.give(kind, options.timeout, target, on_acknowledged=show)
        with team.end.access() as watcher:
            log = watcher.ledger.commands
            held = [name for name in sorted(watcher.team) if log.about(name, Kind.DISABLE)]
    command = f"{kind.word} {target}" if target and kind in ONE_ROBOT_KINDS else kind.word
    lines = [*receipt.problems] or [
        f"{command}: acknowledged by {len(receipt.acknowledged)} robot(s)"
    ]
    if kind in (Kind.RESUME, Kind.RECALL) and target is None:
        lines += [f"{name} stays held until `dssel resume {name}`" for name in held]
    return Output("\n".join(map(printable, lines)), status=0 if receipt else 1)
