"""The command that starts Nav2's multi-TurtleBot simulation for a scenario.

On Humble and Jazzy, Nav2's launch file reads `robots` from sys.argv and ignores an including
file's argument. So it is always started as a `ros2 launch` of its own.
"""

import os
from collections.abc import Mapping, Sequence
from math import cos, sin
from pathlib import Path
from typing import Any

import yaml

from dssel_ros.errors import PlanningError, ScenarioError
from dssel_ros.geometry.pose import Pose
from dssel_ros.ros.launch import given_files, keep_out
from dssel_ros.scenario.sections.map import map_path

# The inner launch writes this to its standard error, before a cause for which the outer must end.
LOST = "the simulation is lost: "
# Nav2 starts Gazebo together with the xacro that writes its world, and Gazebo ends if it is first.
# So this goes before Gazebo's command, and waits up to a minute for the file that is named last.
AWAIT_WORLD = [
    "sh",
    "-c",
    'for world; do :; done; case "$world" in *.sdf) for _ in $(seq 600); do '
    'grep -qs "</sdf>" "$world" && break; sleep 0.1; done; esac; exec "$@"',
    "sh",
]
_BEFORE_KILTED = "humble", "iron", "jazzy"


def nav2_command(
    path: Path, scenario: Mapping[str, Any], distro: str, extra: Mapping[str, str]
) -> list[str]:
    entries = []
    for name, robot in scenario["robots"].items():
        if "start" not in robot:
            raise ScenarioError(f"{path}: robots.{name}: Gazebo needs its `start`")
        if robot.get("namespace", name).strip("/") != name:
            raise ScenarioError(f"{path}: robots.{name}: Gazebo uses its name as its `namespace`")
        x, y, yaw = Pose.of(robot["start"])
        # Fixed-point, since Nav2 parses this with PyYAML, which reads 1e-05 as text.
        pose = f"{{x: {x:.4f}, y: {y:.4f}, yaw: {yaw:.4f}}}"
        old_style = distro in _BEFORE_KILTED
        entries.append(f"{name}={pose}" if old_style else f"{{name: '{name}', pose: {pose}}}")
    arguments = {"robots": "; ".join(entries), "autostart": "true"}
    if file := map_path(scenario):
        arguments["map"] = str(path.parent / Path(file).expanduser())
    arguments |= {name: value for name, value in extra.items() if value}
    launch = ["ros2", "launch", "dssel_ros", "gazebo_stacks.launch.py"]
    return launch + [f"{name}:={value}" for name, value in arguments.items()]


def nav2_parameters(share: Path, given: str, distro: str) -> dict[str, Any]:
    """The user's parameter file, or else that of nav2_bringup made fit for a slow world."""
    names = "nav2_multirobot_params_all.yaml", "nav2_params.yaml"  # the first is gone from Kilted
    stock = next(path for name in names if (path := share / "params" / name).is_file())
    nodes = given_files.read_yaml(given or stock)
    if not given:
        # The stock 20 ms causes aborts on a busy machine.
        nodes["bt_navigator"]["ros__parameters"]["default_server_timeout"] = 1000
        # It would wait for a transform while the world is paused, and lose its bond.
        monitor = nodes.get("collision_monitor", {}).get("ros__parameters", {})
        monitor["base_shift_correction"] = False
    # One file serves all robots. Later releases look for a relative topic in the robot's namespace.
    topic = f"<robot_namespace>/{keep_out.INFO}" if distro in _BEFORE_KILTED else keep_out.INFO
    for name in keep_out.COSTMAPS:
        found = [values for key, values in given_files.sections(nodes) if key.endswith(f"/{name}")]
        costmap = found[-1] if found else {}
        if not found:
            nodes[name] = {"ros__parameters": costmap}
        for key, value in keep_out.filters(costmap, topic).items():
            costmap[key] = costmap.get(key, {}) | value if isinstance(value, dict) else value
    return nodes


def check_files(
    path: Path, scenario: Mapping[str, Any], world: str, environment: Mapping[str, str]
) -> None:
    """Gazebo Classic looks for a world in its own folders too, and then takes an empty one."""
    if file := map_path(scenario):
        given_files.existing_map(f"{path}: map", path.parent / Path(file).expanduser())
    classic = environment.get("ROS_DISTRO") == "humble"
    folders = environment.get("GAZEBO_RESOURCE_PATH", "").split(os.pathsep) if classic else []
    if world and not any(Path(folder, world).is_file() for folder in folders):
        given_files.existing("world", world)


def loss(command: Sequence[str], status: int) -> str | None:
    """What to tell the user, if the simulation cannot go on after this end of one of its parts."""
    if list(command[: len(AWAIT_WORLD)]) == AWAIT_WORLD:
        command = command[len(AWAIT_WORLD) :]
    words = " ".join([Path(command[0]).name, *command[1:]]).split()
    if words[0] == "gzserver" or words[0] in ("gz", "ruby") and "-s" in words:
        return f"Gazebo has ended, with status {status}"
    if status == 0 or words[0] in ("gz", "ruby", "gzclient", "rviz2"):  # done, or a mere window
        return None
    if words[0] == "xacro":
        return f"xacro cannot read the world {command[-1]}"
    return f"{words[0]} has ended, with status {status}"


def gazebo_environment(environment: Mapping[str, str]) -> dict[str, str]:
    """Humble's Nav2 leaves it to the user to tell Gazebo Classic where its world's models are."""
    if environment.get("ROS_DISTRO") != "humble":
        return {}
    prefixes = filter(None, environment.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    folders = (Path(prefix, "share/turtlebot3_gazebo/models") for prefix in prefixes)
    if (models := next((folder for folder in folders if folder.is_dir()), None)) is None:
        raise PlanningError(
            "on Humble the simulation needs turtlebot3_gazebo: apt install "
            "ros-humble-turtlebot3-gazebo, or run rosdep with DSSEL_SIMULATION=1"
        )
    paths = filter(None, [environment.get("GAZEBO_MODEL_PATH"), str(models)])
    return {"GAZEBO_MODEL_PATH": os.pathsep.join(paths)}


def initial_pose_command(name: str, robot: Mapping[str, Any], frame: str) -> list[str]:
    """AMCL publishes no pose, and Nav2 does not activate, until it is told where it is."""
    x, y, yaw = Pose.of(robot["start"])
    pose = {"position": {"x": x, "y": y}, "orientation": {"z": sin(yaw / 2), "w": cos(yaw / 2)}}
    message = yaml.safe_dump(
        {"header": {"frame_id": frame}, "pose": {"pose": pose}}, default_flow_style=True
    )
    # Repeated, because it is not acknowledged. An AMCL that is not yet active keeps it for later.
    publish = ["ros2", "topic", "pub", "--times", "3", "--wait-matching-subscriptions", "1"]
    return [
        *publish,
        f"/{name}/initialpose",
        "geometry_msgs/msg/PoseWithCovarianceStamped",
        message,
    ]
