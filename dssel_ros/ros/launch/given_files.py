"""The files that a user names in launch arguments.

launch_ros skips a missing parameter file with a warning, and Nav2 waits for a missing map for ever.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from dssel_ros.errors import ScenarioError
from dssel_ros.ros.parameter_audit import key_matches


def existing(argument: str, name: str | Path) -> Path:
    if not (file := Path(name).expanduser().absolute()).is_file():
        raise ScenarioError(f"{argument}: no such file: {file}")
    return file


def existing_map(argument: str, name: str | Path) -> Path:
    file = existing(argument, name)
    existing(f"{file}: image", file.parent / str(read_yaml(file, yaml.BaseLoader).get("image", "")))
    return file


def read_yaml(file: str | Path, loader: Any = yaml.SafeLoader) -> dict[str, Any]:
    try:
        content = yaml.load(Path(file).read_bytes(), loader) or {}
    except yaml.YAMLError as error:
        raise ScenarioError(f"{file}: {error}") from None
    if not isinstance(content, dict):
        raise ScenarioError(f"{file}: expected keys with values")
    return content


def sections(content: Any, pattern: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    """Each pattern of node names in a parameter file, with its parameters."""
    for key, value in content.items() if isinstance(content, dict) else ():
        if key == "ros__parameters" and isinstance(value, dict):
            yield pattern, value
        else:
            yield from sections(value, f"{pattern}/{str(key).strip('/')}")


def parameters_of(node: str, file: str | Path) -> dict[str, Any]:
    """What the file sets for this node. All stays text, or a robot `no` would be false."""
    found = sections(read_yaml(file, yaml.BaseLoader))
    return {
        k: v for pattern, values in found if key_matches(pattern, node) for k, v in values.items()
    }
