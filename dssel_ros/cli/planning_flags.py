"""The flags of the subcommands that plan, and the scenario that those flags give."""

import argparse
from argparse import ArgumentParser, Namespace
from collections.abc import Collection, Sequence
from functools import partial
from pathlib import Path

from dssel_ros import limits
from dssel_ros.cli.arguments import whole_number_in
from dssel_ros.cli.export import WRITERS, check_export
from dssel_ros.cli.output import warn
from dssel_ros.cli.progress import showing_activity
from dssel_ros.errors import ScenarioError
from dssel_ros.scenario.formats.reading import FileReport
from dssel_ros.scenario.load import load_scenario
from dssel_ros.scenario.model import Scenario

_PICTURES = (".png", ".gif", ".svg", ".pdf", ".jpg", ".jpeg")


def add_planning_flags(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the result alone, as JSON")
    parser.add_argument(
        "--plot",
        type=partial(_output_path, _PICTURES),
        metavar="FILE",
        help="draw it to a .png, .jpg, .svg or .pdf; a .gif animates",
    )
    parser.add_argument(
        "--seed",
        type=whole_number_in(-(2**53), 2**53),
        metavar="N",
        help="fixes every random draw; default: the scenario's, or 0",
    )
    parser.add_argument(
        "--rounds",
        type=whole_number_in(1, limits.ROUNDS),
        metavar="T",
        help="steps toward the first plan; default: the scenario's",
    )
    parser.add_argument(
        "--samples",
        type=whole_number_in(1, limits.SAMPLES),
        metavar="K",
        help="random plans in which each site is tried per round, where its worth has no "
        "formula; default: the scenario's, or as few as will do",
    )


def add_export(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--export",
        type=partial(_output_path, WRITERS),
        metavar="FILE",
        help="write the sensors to a .geojson, .kml, .csv, or a .yaml of Nav2 waypoints",
    )


def overrides(options: Namespace) -> dict[str, int | None]:
    return {key: getattr(options, key) for key in ("seed", "rounds", "samples")}


def is_animated(options: Namespace) -> bool:
    return options.plot is not None and options.plot.suffix.lower() == ".gif"


def has_positions(scenario: Scenario) -> bool:
    return all(site.located for robot in scenario.robots.values() for site in robot.sites or ())


def refuse_animated_chart(options: Namespace) -> None:
    if is_animated(options):
        raise ScenarioError(f"--plot {options.plot}: this is a chart, and cannot be animated")


def scenario_of(options: Namespace, draws_sites: bool = True) -> Scenario:
    """The scenario that the arguments name, with its warnings printed."""
    with showing_activity():
        scenario = load_scenario(options.scenario).overridden(**overrides(options))
    warn(scenario.warnings)
    if options.plot and draws_sites and not has_positions(scenario):
        raise ScenarioError(f"{options.scenario}: --plot needs sites with x and y")
    protect_inputs(options, options.scenario, scenario.readings)
    if options.export:
        check_export(options.export, scenario)
        if options.export.suffix.lower() == ".geojson" and scenario.datum is None:
            warn([f"--export {options.export}: with no `datum`, it holds map metres, not degrees"])
    return scenario


def protect_inputs(options: Namespace, file: Path, readings: Sequence[FileReport]) -> None:
    """Refuses an output that would replace the file, or one that it names."""
    inputs = file, *(reading.path for reading in readings if reading.path)
    for flag, target in (("--plot", options.plot), ("--export", options.export)):
        for path in inputs if target and target.exists() else ():
            if target.samefile(path):
                raise ScenarioError(
                    f"{flag} {target}: that would replace {path}, which is an input; name "
                    "another file"
                )


def _output_path(suffixes: Collection[str], text: str) -> Path:
    path = Path(text)
    if path.suffix.lower() not in suffixes:
        raise argparse.ArgumentTypeError(f"{text} must end in one of {', '.join(suffixes)}")
    if not path.parent.is_dir() or path.is_dir():
        raise argparse.ArgumentTypeError(f"{text} is not a file in an existing folder")
    return path
