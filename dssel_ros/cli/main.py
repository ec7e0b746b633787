"""The `dssel` command: it runs a subcommand, and prints its output or its error."""

import json
import os
import signal
import sys
from argparse import ArgumentParser
from collections.abc import Iterable, Sequence
from contextlib import redirect_stdout

from dssel_ros.cli.output import Output, printable
from dssel_ros.entry import import_for_good
from dssel_ros.errors import PlanningError, ScenarioError, users_traceback
from dssel_ros.files import package_version

# The commands that each family declares. To import them all takes longer than many a command.
FAMILIES = {
    "live.team": ("demo", "team"),
    "init": ("init", "schema"),
    "check": ("check",),
    "solve": ("solve", "compare"),
    "size": ("size",),
    "simulate": ("simulate",),
    "live.watch": ("watch",),
    "live.doctor": ("doctor",),
    "live.commands": ("hold", "resume", "recall", "replan", "new-mission", "release", "lost"),
    "live.retask": ("retask",),
    "mask": ("mask",),
    "policy": ("policy",),
}


def parser(families: Iterable[str] = FAMILIES) -> ArgumentParser:
    root = ArgumentParser(
        prog="dssel",
        description="Robots choose sensor sites as a team, with no centre.",
        epilog="Exit status: 0 done, 1 the run failed, 2 bad input.",
    )
    root.add_argument("--version", action="version", version=f"dssel_ros {package_version()}")
    subcommands = root.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for family in families:
        import_for_good(f"cli.{family}").add_commands(subcommands)
    return root


def _families_for(arguments: Sequence[str]) -> list[str]:
    """Only the help, and the error for an unknown command, need every family."""
    first = arguments[0] if arguments else None
    if first == "--version":
        return []
    return [family for family, commands in FAMILIES.items() if first in commands] or [*FAMILIES]


def main(arguments: Sequence[str]) -> int:
    options = parser(_families_for(arguments)).parse_args(arguments)
    # Unwind on these too, so that `team` stops its nodes gently.
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda received, _: sys.exit(128 + received))
    try:
        # Whatever a user's objective prints must not end up in the result.
        with redirect_stdout(sys.stderr):
            output: Output = options.run(options)
        as_json = getattr(options, "json", False)
        text = json.dumps(output.data, allow_nan=False) if as_json else output.text
        encoding = sys.stdout.encoding or "utf-8"
        print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
        if output.export and options.export:
            output.export(options.export)
            print(f"sensors: {options.export}", file=sys.stderr)
        if output.draw and options.plot:
            from dssel_ros.cli.progress import showing_activity  # imports the planner

            with showing_activity():
                output.draw(options.plot)
            print(f"picture: {options.plot}", file=sys.stderr)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (ScenarioError, PlanningError, OSError, MemoryError) as error:
        text = str(error) or "out of memory"
        if isinstance(error, OSError) and error.filename:
            text = f"{error.filename}: {error.strerror}"
        lines = text.split("\n")
        lines[0] = f"error: {lines[0]}"
        lines[:0] = users_traceback(error).splitlines()
        print("\n".join(map(printable, lines)), file=sys.stderr)
        return 2 if isinstance(error, ScenarioError) else 1
    return output.status
