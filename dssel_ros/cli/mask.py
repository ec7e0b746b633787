"""`dssel mask`: the scenario's keep-out zones as a mask for Nav2's keep-out filter."""

from argparse import Namespace
from pathlib import Path

from dssel_ros.cli.arguments import Subcommands, add_command, add_scenario
from dssel_ros.cli.output import Output
from dssel_ros.errors import ScenarioError
from dssel_ros.scenario.formats.map_file import write_map
from dssel_ros.scenario.load import keep_out_mask


def add_commands(commands: Subcommands) -> None:
    parser = add_command(commands, "mask", _mask, "write the keep-out zones as a mask for Nav2")
    add_scenario(parser)
    parser.add_argument("file", type=Path, metavar="MASK.yaml", help="its image goes beside it")


def _mask(options: Namespace) -> Output:
    path: Path = options.file
    if path.suffix.lower() not in (".yaml", ".yml"):
        raise ScenarioError(f"{path}: a mask's name must end in .yaml")
    # Either could be the map, or a mask that the scenario names.
    for file in (path, path.with_suffix(".pgm")):
        if file.exists():
            raise ScenarioError(f"{file}: it exists already; remove it, or choose another name")
    if (mask := keep_out_mask(options.scenario)) is None:
        raise ScenarioError(f"{options.scenario}: it has no `keep_out`")
    write_map(path, mask)
    return Output(f"wrote {path} and {path.with_suffix('.pgm')}")
