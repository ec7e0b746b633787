"""The flags and argument types that several subcommands share."""

import argparse
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from dssel_ros import limits
from dssel_ros.cli.output import Output

Subcommands = Any  # what argparse's add_subparsers returns, whose type is private


def add_command(
    commands: Subcommands, name: str, run: Callable[[Namespace], Output], text: str
) -> ArgumentParser:
    parser: ArgumentParser = commands.add_parser(name, help=text, description=text)
    parser.set_defaults(run=run, export=None)
    return parser


def add_scenario(parser: ArgumentParser) -> None:
    parser.add_argument("scenario", type=Path, metavar="SCENARIO", help="the team's YAML file")


def add_domain(parser: ArgumentParser, text: str) -> None:
    parser.add_argument(
        "--domain",
        type=whole_number_in(0, limits.DOMAIN),
        metavar="ID",
        help=text,
    )


def add_team_flags(parser: ArgumentParser) -> None:
    """Those that say which running team is meant."""
    add_domain(parser, "the team's DDS domain: its team_domain, if any; default: ROS_DOMAIN_ID")
    parser.add_argument(
        "--namespace",
        default="",
        metavar="PREFIX",
        help="only the robots under this namespace, if several teams share the domain",
    )


def whole_number_in(least: int, most: int) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        try:
            number = int(text)
        except ValueError:
            raise argparse.ArgumentTypeError(f"must be a whole number, not {text!r}") from None
        if not least <= number <= most:
            raise argparse.ArgumentTypeError(f"must be from {least} to the limit of {most}")
        return number

    return whole_number


def positive(unit: str) -> Callable[[str], float]:
    def quantity(text: str) -> float:
        try:
            if 0 < float(text) <= 1e6:
                return float(text)
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"must be a positive number of {unit}, at most 1e6")

    return quantity


seconds = positive("seconds")


def share(text: str) -> float:
    try:
        share = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        if 0 <= share < 1:
            return share
    except ValueError:
        pass
    raise argparse.ArgumentTypeError("must be a share below 1, such as 0.1 or 10%")
