"""`dssel doctor`: what stands between this machine and a working team. It changes nothing."""

import textwrap
from argparse import Namespace
from pathlib import Path

from dssel_ros.cli.arguments import Subcommands, add_command, add_team_flags, seconds
from dssel_ros.cli.output import Output, printable
from dssel_ros.ros.team import Team
from dssel_ros.scenario.load import load_task
from dssel_ros.scenario.task.outline import outline_of
from dssel_ros.scenario.task.packing import unpack_task
from dssel_ros.supervision.diagnosis import Chapter, Machine, diagnose, has_heard_all
from dssel_ros.supervision.report import Finding

_TIMEOUT = 15.0
_MEASURING = 3.0  # seconds of queries, from which a robot's loss and delay are told
_WIDTH = 100


def add_commands(commands: Subcommands) -> None:
    parser = add_command(
        commands, "doctor", _doctor, "say what stands between this machine and a working team"
    )
    parser.add_argument(
        "scenario",
        nargs="?",
        type=Path,
        metavar="SCENARIO",
        help="the one that the team should run",
    )
    parser.add_argument(
        "--timeout",
        type=seconds,
        default=_TIMEOUT,
        metavar="SECONDS",
        help=f"how long to look for a robot that is not heard; default: {_TIMEOUT:g}",
    )
    add_team_flags(parser)


def _doctor(options: Namespace) -> Output:
    path: Path | None = options.scenario
    outline = outline_of(unpack_task(load_task(path), str(path))) if path else {}
    with Team(options.domain, options.namespace) as team:
        from dssel_ros.ros.link_node import software  # imports rclpy

        end = team.end
        with end.access() as watcher:
            watcher.wants_checkups = True
        end.until(lambda watcher: has_heard_all(watcher, outline), options.timeout)
        end.until(lambda watcher: not watcher.peers, _MEASURING)
        networks = tuple(link.network for link in end.links)
        machine = Machine(software(), networks, end.selectors_in_graph(), end.refusals())
        with end.access() as watcher:
            chapters = diagnose(watcher, machine, str(path), outline)
    problems = sum(finding.is_problem for chapter in chapters for finding in chapter.findings)
    verdict = f"{problems} problem(s)" if problems else "no problem found"
    return Output("\n\n".join([*map(_chapter_text, chapters), verdict]), status=min(problems, 1))


def _chapter_text(chapter: Chapter) -> str:
    return "\n".join([printable(chapter.title), *map(_finding_text, chapter.findings)])


def _finding_text(finding: Finding) -> str:
    level = "PROBLEM" if finding.is_problem else "note" if finding.is_note else "ok"
    label = f"  {level:<8} {printable(finding.subject):<11} "
    return textwrap.fill(
        printable(finding.text),
        _WIDTH,
        initial_indent=label,
        subsequent_indent=" " * len(label),
        break_long_words=False,
        break_on_hyphens=False,
    )
