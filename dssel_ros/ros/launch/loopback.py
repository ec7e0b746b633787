"""Nav2's parameters for a robot on its loopback simulator: the lightest stack that drives."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dssel_ros.algorithm.routes.tour import SPEED
from dssel_ros.errors import ScenarioError
from dssel_ros.ros.launch import given_files, keep_out
from dssel_ros.scenario.sections.map import map_path
from dssel_ros.scenario.sections.workspace import robot_radii

# Each server's package, in the order of activation. Its executable and its node share the name.
SERVERS = {
    "controller_server": "nav2_controller",
    "planner_server": "nav2_planner",
    "behavior_server": "nav2_behaviors",
    "bt_navigator": "nav2_bt_navigator",
}
# Seven processes each, and localhost discovery finds about 32.
MOST_ROBOTS = 4
_BODY = "base_link"


def map_file(path: Path, scenario: Mapping[str, Any], given: str) -> Path:
    """Checks that the scenario suits the simulator. `given` is the launch argument `map`."""
    for robot, entry in scenario["robots"].items():
        if "start" not in entry:
            raise ScenarioError(f"{path}: robots.{robot}: the simulator needs its `start`")
    if len(scenario["robots"]) > MOST_ROBOTS:
        raise ScenarioError(
            f"{path}: one machine has room for {MOST_ROBOTS} Nav2 stacks; for more robots, use "
            "sim.launch.py or dssel simulate"
        )
    if not (name := given or map_path(scenario)):
        raise ScenarioError(f"{path}: Nav2 needs a map file; give `map: FILE.yaml`, or map:=FILE")
    file = (Path() if given else path.parent) / Path(name).expanduser()
    return given_files.existing_map("map" if given else f"{path}: map", file).resolve()


def nav2_parameters(
    scenario: Mapping[str, Any], robot: str, namespace: str, map_yaml: Path, distro: str
) -> dict[str, Any]:
    """The content of a parameter file."""
    frame = scenario.get("frame_id", "map")
    speed = float(scenario["robots"][robot].get("speed", SPEED))
    radius = float(robot_radii(scenario)[robot])
    costmap = _costmap(f"{namespace}/map", radius)
    costmap |= keep_out.filters(costmap, f"{namespace}/{keep_out.INFO}")
    # Jazzy reports no error codes without these, and later releases throw on them.
    codes = ["compute_path_error_code", "follow_path_error_code"]
    nodes = {
        "map_server": {"yaml_filename": str(map_yaml), "frame_id": frame},
        "loopback_simulator": {
            "map_frame_id": frame,
            "base_frame_id": _BODY,
            "scan_frame_id": _BODY,
            "publish_clock": False,
            "update_duration": 0.05,
            "scan_publish_dur": 2.0,  # the costmaps use the map alone
            "scan_angle_increment": 0.1,
        },
        "controller_server": _controller(speed),
        "local_costmap/local_costmap": {
            **costmap,
            "global_frame": "odom",
            "rolling_window": True,
            "width": 4,
            "height": 4,
            "update_frequency": 2.0,
        },
        "planner_server": {
            "planner_plugins": ["GridBased"],
            "GridBased": {"plugin": "nav2_navfn_planner::NavfnPlanner", "allow_unknown": False},
        },
        "global_costmap/global_costmap": {
            **costmap,
            "global_frame": frame,
            "update_frequency": 1.0,
        },
        "behavior_server": {"global_frame": frame, "transform_tolerance": 1.0},
        # The stock 20 ms for a server's answer causes aborts on a busy machine.
        "bt_navigator": {
            "global_frame": frame,
            "bt_loop_duration": 50,
            "default_server_timeout": 1000,
            "wait_for_service_timeout": 10000,
            "transform_tolerance": 1.0,
            **({"error_code_names": codes} if distro == "jazzy" else {}),
        },
    }
    # The default type of cmd_vel differs between releases.
    common = {"robot_base_frame": _BODY, "enable_stamped_cmd_vel": True}
    return {
        f"{namespace}/{node}": {"ros__parameters": {**common, **values}}
        for node, values in nodes.items()
    }


def last_word(built_in: Mapping[str, Any], namespace: str, given: str) -> dict[str, Any]:
    """A parameter file to follow the user's, whose `filters` would replace the built-in ones."""
    nodes = {}
    for node in (f"{namespace}/{name}" for name in keep_out.COSTMAPS):
        costmap = built_in[node]["ros__parameters"] | given_files.parameters_of(node, given)
        changes = keep_out.filters(costmap, f"{namespace}/{keep_out.INFO}")
        # ROS applies sections in the order in which their keys first appear, so this one differs.
        nodes[f"/**{node}"] = {"ros__parameters": changes}
    return nodes


def _costmap(map_topic: str, radius: float) -> dict[str, Any]:
    return {
        "robot_radius": radius,
        "resolution": 0.05,
        "transform_tolerance": 1.0,
        "track_unknown_space": True,
        "plugins": ["static_layer", "inflation_layer"],
        "static_layer": {"plugin": "nav2_costmap_2d::StaticLayer", "map_topic": map_topic},
        "inflation_layer": {
            "plugin": "nav2_costmap_2d::InflationLayer",
            "inflation_radius": radius + 0.5,
            "cost_scaling_factor": 3.0,
        },
    }


def _controller(speed: float) -> dict[str, Any]:
    return {
        "controller_frequency": 10.0,
        "costmap_update_timeout": 2.0,
        "controller_plugins": ["FollowPath"],
        "FollowPath": {
            "plugin": "nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController",
            "desired_linear_vel": speed,
            "rotate_to_heading_angular_vel": 1.0,
            "max_angular_accel": 10.0,
            "transform_tolerance": 1.0,
        },
    }
