"""The command line's grammar."""

import argparse
import re
from collections.abc import Callable
from pathlib import Path

from dssel_ros import __version__, limits
from dssel_ros.app.rehearsal import Failure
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
    simulate = command("simulate", "fly the whole mission in simulated time, without ROS")
    watch = command("watch", "show a running team as a live table, and what it has delivered")
    compare = command("compare", "run every method side by side")
    check = command("check", "validate and summarise a scenario")
    init = command("init", "write a commented starter scenario")
    policy = command("policy", "print the team's SROS 2 policy")
    command("schema", "print the scenario's JSON Schema")

    demo.add_argument(
        "example",
        nargs="?",
        choices=DEMOS,
        default=DEMOS[0],
        help="a floor plan (default), or the paper's example",
    )
    for sub in (team, solve, simulate, compare, check, policy):
        sub.add_argument("scenario", type=Path, metavar="SCENARIO", help="the team's YAML file")
    for sub in (demo, team, solve, simulate, compare, check):
        sub.add_argument("--json", action="store_true", help="print the result alone, as JSON")
        sub.add_argument(
            "--plot",
            type=_picture,
            metavar="FILE",
            help="draw it to a .png, .jpg, .svg or .pdf; a .gif animates",
        )
        sub.add_argument(
            "--seed",
            type=_whole(-(2**53), 2**53),
            metavar="N",
            help="fixes every random draw; default: the scenario's, or 0",
        )
        sub.add_argument(
            "--rounds",
            type=_whole(1, limits.ROUNDS),
            metavar="T",
            help="steps toward the first plan; default: the scenario's, or 50",
        )
        sub.add_argument(
            "--samples",
            type=_whole(1, limits.SAMPLES),
            metavar="K",
            help="random plans in which each site is tried per round, where its worth has no "
            "formula; default: the scenario's, or as few as will do",
        )
    team.add_argument("--sim", action="store_true", help="add simulated robots and let them arrive")
    for sub in (demo, team):
        sub.add_argument(
            "--domain",
            type=_whole(0, 232),
            metavar="ID",
            help="the DDS domain; default: a free one",
        )
        sub.add_argument(
            "--timeout",
            type=_seconds,
            default=600.0,
            metavar="SECONDS",
            help="give up by then; default: 600",
        )
    solve.add_argument(
        "--method",
        choices=METHODS,
        default=METHODS[0],
        help="dssel (default), the paper's algorithm alone, a greedy one, or the exact optimum",
    )
    for sub in (solve, compare):
        sub.add_argument(
            "--order",
            nargs="+",
            metavar="ROBOT",
            help="who chooses when, for the method sequential, as in a,b,c",
        )
        sub.add_argument(
            "--time-limit",
            type=_seconds,
            default=TIME_LIMIT,
            metavar="SECONDS",
            help=f"how long the method optimal may search; default: {TIME_LIMIT:g}",
        )
    init.add_argument(
        "file",
        nargs="?",
        type=Path,
        default=Path("scenario.yaml"),
        metavar="FILE",
        help="the new file; default: scenario.yaml",
    )
    init.add_argument("--map", type=Path, metavar="MAP.yaml", help="a Nav2 map to cover")
    _add_simulate_flags(simulate)
    _add_watch_flags(watch)
    policy.add_argument(
        "--dispatch",
        choices=("topic", "nav2", "none"),
        default="topic",
        help="how the nodes send goals, as their parameter; default: topic",
    )
    policy.add_argument(
        "--pose-topic",
        type=_topic,
        default="amcl_pose",
        metavar="TOPIC",
        help="where the nodes hear their pose, as their parameter; default: amcl_pose",
    )
    return root


def _add_simulate_flags(simulate: argparse.ArgumentParser) -> None:
    simulate.add_argument(
        "--radio-range",
        type=_positive("metres"),
        metavar="METRES",
        help="how far the radios reach; default: the scenario's radio_range, or no limit",
    )
    simulate.add_argument(
        "--loss",
        type=_share,
        default=0.0,
        metavar="SHARE",
        help="how many messages are lost, as 0.1 or 10%%; default: 0",
    )
    simulate.add_argument(
        "--fail",
        type=_failure,
        action="append",
        default=[],
        metavar="'ROBOT at SECONDS'",
        help="stop a robot dead, as in 'robot2 at 60 s'; may be repeated",
    )
    simulate.add_argument(
        "--time-limit",
        type=_seconds,
        default=3600.0,
        metavar="SECONDS",
        help="stop after this much simulated time; default: 3600",
    )


def _add_watch_flags(watch: argparse.ArgumentParser) -> None:
    watch.add_argument(
        "scenario", nargs="?", type=Path, metavar="SCENARIO", help="needed only for the utility"
    )
    watch.add_argument(
        "--json", action="store_true", help="print what has been delivered so far, as JSON, and end"
    )
    watch.add_argument(
        "--wait", action="store_true", help="with --json: wait for the mission's end"
    )
    watch.add_argument(
        "--domain", type=_whole(0, 232), metavar="ID", help="the DDS domain; default: ROS_DOMAIN_ID"
    )
    watch.add_argument("--timeout", type=_seconds, metavar="SECONDS", help="stop watching by then")


def _whole(least: int, most: int) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        if not least <= int(text) <= most:
            raise argparse.ArgumentTypeError(f"must be from {least} to the limit of {most}")
        return int(text)

    return whole_number


def _positive(unit: str) -> Callable[[str], float]:
    def quantity(text: str) -> float:
        try:
            if 0 < float(text) <= 1e6:
                return float(text)
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"must be a positive number of {unit}, at most 1e6")

    return quantity


_seconds = _positive("seconds")


def _share(text: str) -> float:
    try:
        share = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        if 0 <= share < 1:
            return share
    except ValueError:
        pass
    raise argparse.ArgumentTypeError("must be a share below 1, such as 0.1 or 10%")


def _failure(text: str) -> Failure:
    match = re.fullmatch(r"\s*(\w+)(?:\s+at\s+|\s*[@:=]\s*)(\d+\.?\d*)\s*s?\s*", text)
    if match is None:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form 'robot2 at 60 s'")
    return Failure(match[1], float(match[2]))


def _topic(text: str) -> str:
    if not re.fullmatch(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", text, re.ASCII):
        raise argparse.ArgumentTypeError(f"{text!r} is not a ROS topic name")
    return text


def _picture(text: str) -> Path:
    path = Path(text)
    if path.suffix.lower() not in _PICTURES:
        raise argparse.ArgumentTypeError(f"{text} must end in one of {', '.join(_PICTURES)}")
    if not path.parent.is_dir() or path.is_dir():
        raise argparse.ArgumentTypeError(f"{text} is not a file in an existing folder")
    return path
