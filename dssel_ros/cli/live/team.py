"""`dssel team` and `dssel demo`: real nodes on this machine."""

from argparse import Namespace
from pathlib import Path

from dssel_ros.cli.arguments import Subcommands, add_command, add_domain, add_scenario, seconds
from dssel_ros.cli.output import Output
from dssel_ros.cli.plan_output import plan_output
from dssel_ros.cli.planning_flags import (
    add_export,
    add_planning_flags,
    is_animated,
    overrides,
    scenario_of,
)
from dssel_ros.cli.recording import Recording, Run
from dssel_ros.entry import require_ros
from dssel_ros.files import shipped
from dssel_ros.runners.solve import solve

_DEMOS = ("building", "section4", "follow")


def add_commands(commands: Subcommands) -> None:
    demo = add_command(
        commands,
        "demo",
        _demo,
        "run a shipped scenario over DDS, ending with a table and a picture",
    )
    demo.add_argument(
        "example",
        nargs="?",
        choices=_DEMOS,
        default=_DEMOS[0],
        help="a floor plan (default), the paper's example, or robots that follow a hot spot",
    )
    team = add_command(
        commands, "team", _team, "run one selector_node per robot over DDS on this machine"
    )
    add_scenario(team)
    team.add_argument("--sim", action="store_true", help="add simulated robots and let them arrive")
    for parser in (demo, team):
        add_planning_flags(parser)
        add_export(parser)
        add_domain(parser, "the DDS domain; default: a free one")
        parser.add_argument(
            "--timeout",
            type=seconds,
            default=600.0,
            metavar="SECONDS",
            help="give up by then; default: 600",
        )


def _team(options: Namespace) -> Output:
    scenario = scenario_of(options)
    require_ros()
    from dssel_ros.cli.live.local_team import run_team  # imports rclpy

    result = run_team(
        options.scenario, scenario, overrides(options), options.sim, options.domain, options.timeout
    )
    recording = Recording()
    if is_animated(options):
        # Nodes report too seldom for a GIF, but the rounds depend on the scenario and seed alone.
        solve(scenario, on_round=recording.add)
    return plan_output(scenario, Run(result, recording.rounds))


def _demo(options: Namespace) -> Output:
    options.scenario = shipped(f"{options.example}.yaml")
    suffix = ".gif" if options.example == "follow" else ".png"
    options.plot = options.plot or Path(f"dssel_{options.example}{suffix}")
    if options.example != "follow":
        options.sim = options.example == "building"
        return _team(options)
    scenario = scenario_of(options)
    require_ros()
    from dssel_ros.cli.live.follow import follow  # imports rclpy

    return follow(scenario, options)
