"""What a subcommand hands back to be printed or drawn."""

import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple


class Output(NamedTuple):
    """A subcommand's result: its text, its exit status, and what the output flags would write."""

    text: str
    data: Any = None  # for --json
    draw: Callable[[Path], None] | None = None  # for --plot
    status: int = 0
    export: Callable[[Path], None] | None = None  # for --export


def printable(text: str) -> str:
    """Control characters in a name must not steer the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)
