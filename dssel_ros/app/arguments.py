"""The command line's grammar."""

import argparse
from collections.abc import Callable
from pathlib import Path

from dssel_ros import __version__, limits
from dssel_ros.drivers.solve import METHODS, TIME_LIMIT

DEMOS = ("building", "section4")
_PICTURES = (".png", ".gif", ".svg", ".pdf", ".jpg", ".jpeg")


def parser() -> argparse.ArgumentParser:
    root = argparse.ArgumentParser(
        prog="dssel",
        description="Robots choose sensor sites as a team, with no centre.",
        epilog="Exit status: 0 done, 1 the run failed, 2 bad input.",
    )
    root.add_argument("--version", action="version", version=f"dssel_ros {__version__}")
    commands = root.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=text, description=text)

    demo = command("demo", "run a shipped scenario over DDS, ending with a table and a picture")
    team = command("team", "run one selector_node per robot over DDS on this machine")
    solve = command("solve", "run the same agents, or another method, in one process")
    compare = command("compare", "run every method side by side")
    check = command("check", "validate and summarise a scenario")
    init = command("init", "write a commented starter scenario")
    command("schema", "print the scenario's JSON Schema")

    demo.add_argument("example", nargs="?", choices=DEMOS, default=DEMOS[0])
    for sub in (team, solve, compare, check):
        sub.add_argument("scenario", type=Path, metavar="SCENARIO")
    for sub in (demo, team, solve, compare, check):
        sub.add_argument("--json", action="store_true", help="print the result alone, as JSON")
        sub.add_argument("--plot", type=_picture, metavar="FILE", help="draw it; a .gif animates")
        sub.add_argument("--seed", type=_whole(-(2**53), 2**53), metavar="N")
        sub.add_argument("--rounds", type=_whole(1, limits.ROUNDS), metavar="T")
        sub.add_argument("--samples", type=_whole(1, limits.SAMPLES), metavar="K")
    team.add_argument("--sim", action="store_true", help="add simulated robots and let them arrive")
    for sub in (demo, team):
        sub.add_argument("--domain", type=_whole(0, 232), metavar="ID", help="default: a free one")
        sub.add_argument(
            "--timeout", type=_seconds, default=600.0, metavar="SECONDS", help="default: 600"
        )
    solve.add_argument("--method", choices=METHODS, default=METHODS[0])
    for sub in (solve, compare):
        sub.add_argument("--order", nargs="+", metavar="ROBOT", help="for sequential: a,b,c")
        sub.add_argument(
            "--time-limit",
            type=_seconds,
            default=TIME_LIMIT,
            metavar="SECONDS",
            help=f"for optimal; default: {TIME_LIMIT:g}",
        )
    init.add_argument("file", nargs="?", type=Path, default=Path("scenario.yaml"), metavar="FILE")
    init.add_argument("--map", type=Path, metavar="MAP.yaml", help="a Nav2 map to cover")
    return root


def _whole(least: int, most: int) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        if not least <= int(text) <= most:
            raise argparse.ArgumentTypeError(f"must be from {least} to the limit of {most}")
        return int(text)

    return whole_number


def _seconds(text: str) -> float:
    try:
        if 0 < float(text) <= 1e6:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError("must be a positive number of seconds, at most 1e6")


def _picture(text: str) -> Path:
    path = Path(text)
    if path.suffix.lower() not in _PICTURES:
        raise argparse.ArgumentTypeError(f"{text} must end in one of {', '.join(_PICTURES)}")
    if not path.parent.is_dir() or path.is_dir():
        raise argparse.ArgumentTypeError(f"{text} is not a file in an existing folder")
    return path
