"""The shipped RViz configuration, fitted to a team."""

import json
from pathlib import Path
from typing import Any

import yaml

from dssel_ros.files import shipped
from dssel_ros.scenario.load import read_addresses


def rviz_config(scenario: Path) -> dict[str, Any]:
    addresses = read_addresses(scenario)
    robots = [addresses.namespace(robot).lstrip("/") for robot in addresses.robots]
    config: dict[str, Any] = yaml.safe_load(shipped("dssel.rviz").read_text(encoding="utf-8"))
    manager = config["Visualization Manager"]
    grid, floor, first, *_ = manager["Displays"]

    def renamed(display: Any, robot: str) -> Any:
        return json.loads(json.dumps(display).replace("robot1", robot))

    manager["Displays"] = [grid, renamed(floor, robots[0]), *(renamed(first, r) for r in robots)]
    manager["Global Options"]["Fixed Frame"] = addresses.frame_id
    return config
