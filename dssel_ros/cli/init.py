"""`dssel init` and `dssel schema`: help with writing a scenario."""

import json
from argparse import Namespace
from pathlib import Path

from dssel_ros.cli.arguments import Subcommands, add_command
from dssel_ros.cli.output import Output, warn
from dssel_ros.cli.progress import showing_activity
from dssel_ros.errors import ScenarioError
from dssel_ros.files import write_atomically
from dssel_ros.scenario.schema import scenario_schema


def add_commands(commands: Subcommands) -> None:
    init = add_command(commands, "init", _init, "write a commented starter scenario")
    init.add_argument(
        "file",
        nargs="?",
        type=Path,
        default=Path("scenario.yaml"),
        metavar="FILE",
        help="the new file; default: scenario.yaml",
    )
    ground = init.add_mutually_exclusive_group()
    ground.add_argument("--map", type=Path, metavar="MAP.yaml", help="a Nav2 map to cover")
    ground.add_argument(
        "--area", type=Path, metavar="OUTLINE", help="a field to cover, as GeoJSON or KML"
    )
    add_command(commands, "schema", _schema, "print the scenario's JSON Schema")


def _init(options: Namespace) -> Output:
    # They import SciPy, which is slow.
    from dssel_ros.scenario.outdoor_starter import outdoor_starter_text
    from dssel_ros.scenario.starter import starter_text

    if options.file.exists():
        raise ScenarioError(f"{options.file} exists; name a new file (a map goes after --map)")
    if not options.file.parent.is_dir():
        raise ScenarioError(f"{options.file}: its folder does not exist")
    warnings: list[str] = []
    with showing_activity():
        write = outdoor_starter_text if options.area else starter_text
        text = write(options.file, options.area or options.map, warnings)
    write_atomically(options.file, text.encode())
    warn(warnings)
    return Output(f"wrote {options.file}; next: dssel solve {options.file} --plot plan.png")


def _schema(_: Namespace) -> Output:
    return Output(json.dumps(scenario_schema(), indent=2))
