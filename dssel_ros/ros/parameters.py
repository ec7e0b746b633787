"""Node parameters, typed leniently: ROS reads `2` as an integer and `[]` as a byte array."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, TypeVar

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from dssel_ros import limits
from dssel_ros.errors import ScenarioError
from dssel_ros.mission.battery import BATTERY_TOPIC
from dssel_ros.mission.dispatch import GOAL_ATTEMPTS, GOAL_TOLERANCE
from dssel_ros.mission.executor import TROUBLE_TIMEOUT
from dssel_ros.mission.payload import DROP_TIMEOUT
from dssel_ros.protocol.agent import NEIGHBOR_TIMEOUT, STARTUP_TIMEOUT
from dssel_ros.ros.parameter_audit import audit
from dssel_ros.scenario.load import read_addresses
from dssel_ros.scenario.sections.addresses import ROS_NAME, Addresses

_P = TypeVar("_P", bound="RobotParameters")
AMCL_TOPIC = "amcl_pose"
_CHOICES = {
    "dispatch": ("topic", "nav2", "none"),
    "pose_type": ("auto", "amcl", "pose", "odometry"),
}
_RANGES = {
    "rounds": (1, limits.ROUNDS),
    "samples": (1, limits.SAMPLES),
    "goal_attempts": (1, math.inf),
    "team_domain": (0, limits.DOMAIN),
    "seed": (-math.inf, math.inf),
}


@dataclass(frozen=True)
class RobotParameters:
    """The ROS parameters that selector_node and sim_node have in common."""

    scenario: str = ""
    robot: str = ""
    pose_topic: str = AMCL_TOPIC

    @property
    def path(self) -> Path:
        return Path(self.scenario).expanduser()


@dataclass(frozen=True)
class SimParameters(RobotParameters):
    """The ROS parameters of sim_node."""

    speed: float | None = None
    publish_map: bool = False


@dataclass(frozen=True)
class SelectorParameters(RobotParameters):
    """The ROS parameters of selector_node."""

    dispatch: str = "topic"
    pose_type: str = "auto"
    robot_base_frame: str = "base_link"
    goal_frame: str = ""
    startup_timeout: float = STARTUP_TIMEOUT
    neighbor_timeout: float = NEIGHBOR_TIMEOUT
    neighbors: tuple[str, ...] | None = None
    team_domain: int | None = None
    team_keystore: str = ""
    state_file: str = ""
    keep_placed: bool = True
    autostart: bool = True
    drive_alone: bool = False
    right_of_way: bool = True
    drop_service: str = ""
    drop_timeout: float = DROP_TIMEOUT
    undock_service: str = ""
    dock_service: str = ""
    wait_for_next_goal: bool = False
    goal_tolerance: float = GOAL_TOLERANCE
    goal_attempts: int = GOAL_ATTEMPTS
    trouble_timeout: float = TROUBLE_TIMEOUT
    battery_reserve: float = 0.0
    battery_topic: str = BATTERY_TOPIC
    seed: int | None = None
    rounds: int | None = None
    samples: int | None = None


def declare(node: Node, kind: type[_P], arguments: Sequence[str]) -> tuple[_P, Addresses]:
    """`arguments` are the process's own, to be searched for settings that ROS has dropped."""
    defaults: dict[str, Any] = {field.name: field.default for field in fields(kind)}
    scenario = _declare(node, "scenario", "")
    if not scenario:
        raise ScenarioError(
            f"the parameter `scenario` is not set for {node.get_fully_qualified_name()}. In a "
            "parameter file, a key with the bare node name misses a node in a namespace; use /**"
        )
    for warning in audit(arguments, node.get_fully_qualified_name(), defaults):
        node.get_logger().warning(warning)
    addresses = read_addresses(Path(scenario).expanduser())
    defaults["robot"] = addresses.robot_in(node.get_namespace())
    if "neighbors" in defaults:
        defaults["neighbors"] = ""
    values = {n: _declare(node, n, default) for n, default in defaults.items() if n != "scenario"}
    _check_robot(values["robot"])
    return kind(scenario=scenario, **values), addresses


def _declare(node: Node, name: str, default: Any) -> Any:
    descriptor = ParameterDescriptor(dynamic_typing=True, read_only=name != "neighbors")
    return typed(name, node.declare_parameter(name, default, descriptor).value, default)


def typed(name: str, value: Any, default: Any) -> Any:
    def wrong(expected: str) -> ScenarioError:
        return ScenarioError(f"the parameter `{name}` must be {expected}, not {value!r}")

    if name == "neighbors":
        if value == "":
            return None
        # ROS delivers `[]` as a parameter with no value, so "" has to stand for "not set".
        names = value.split(",") if isinstance(value, str) else value or ()
        if not isinstance(names, list | tuple) or not all(isinstance(n, str) for n in names):
            raise wrong("a list of robot names")
        return tuple(n.strip() for n in names if n.strip())
    if value is None:
        return default
    if isinstance(default, bool):
        if str(value).lower() not in ("true", "false"):
            raise wrong("true or false")
        return str(value).lower() == "true"
    if isinstance(default, str):
        if isinstance(value, bool):
            raise wrong("text (quote names such as no or on)")
        if name in _CHOICES and value not in _CHOICES[name]:
            raise wrong(f"one of {', '.join(_CHOICES[name])}")
        if name.endswith("_service") and value and not ROS_NAME.fullmatch(str(value)):
            raise wrong("a ROS service name")
        if name == "battery_topic" and not ROS_NAME.fullmatch(str(value)):
            raise wrong("a ROS topic name")
        return str(value)
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        number = math.nan
    if name == "battery_reserve":
        if not 0 <= number < 1:
            raise wrong("a share below 1, such as 0.2")
        return number
    if name not in _RANGES:
        if not number > 0:
            raise wrong("a positive number")
        return number
    least, most = _RANGES[name]
    if not (number.is_integer() and least <= number <= most):
        raise wrong(f"a whole number from {least} to {most}")
    return value if isinstance(value, int) else int(number)


def _check_robot(robot: str) -> None:
    if not robot:
        raise ScenarioError("set the parameter `robot`, or start the node in its robot's namespace")
    if not (robot.isascii() and robot.isidentifier()):
        raise ScenarioError(
            f"the robot name {robot!r} cannot be a ROS namespace: use ASCII letters, digits and "
            "underscores, and do not start with a digit"
        )
