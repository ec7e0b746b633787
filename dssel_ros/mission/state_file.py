"""The sensors that a robot has placed, kept across restarts of its node."""

import json
from collections.abc import Sequence
from pathlib import Path

from dssel_ros import limits
from dssel_ros.agent.brief import Brief
from dssel_ros.drivers.result import site_from_json, site_json
from dssel_ros.errors import ScenarioError
from dssel_ros.files import write_atomically
from dssel_ros.scenario.text import read_bytes
from dssel_ros.world.placement import Placement

STATE_VERSION = 1


def save_placed(path: Path, brief: Brief, placed: Sequence[Placement]) -> None:
    state = {
        "version": STATE_VERSION,
        "robot": brief.robot,
        "frame_id": brief.terms["frame_id"],
        "placed": [site_json(site) for site in placed],
    }
    write_atomically(path, json.dumps(state, indent=1).encode())


def load_placed(path: Path, brief: Brief) -> list[Placement]:
    """A damaged file is an error, since planning without it would forget real sensors."""
    if not path.parent.is_dir():
        raise ScenarioError(f"{path}: the state file's folder does not exist")
    if not path.exists():
        return []
    data = read_bytes(path, limits.YAML_BYTES)
    try:
        state = json.loads(data)
        expected = {
            "version": STATE_VERSION,
            "robot": brief.robot,
            "frame_id": brief.terms["frame_id"],
        }
        for key, value in expected.items():
            if state[key] != value:
                raise ValueError(f"its {key} is {state[key]!r}, not {value!r}")
        return [
            site_from_json(site, brief.robot, brief.range, brief.fov) for site in state["placed"]
        ]
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise ScenarioError(
            f"{path}: cannot use this state file: {cause}; repair it, or delete it to start afresh"
        ) from None
