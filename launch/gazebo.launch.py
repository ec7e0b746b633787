"""Nav2's TurtleBot simulation with a selector per robot: ros2 launch dssel_ros gazebo.launch.py"""

import os
import sys
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any

import yaml
from ament_index_python.packages import get_package_share_path
from launch import LaunchDescription
from launch.actions import ExecuteProcess

from dssel_ros.files import shipped
from dssel_ros.ros.launch import gazebo, launch_actions
from dssel_ros.ros.launch.supervisor import GRACE


def actions(arguments: launch_actions.Arguments) -> list[Any]:
    scenario = launch_actions.outline(arguments)
    share, distro = get_package_share_path("nav2_bringup"), os.environ.get("ROS_DISTRO", "")
    parameters = gazebo.nav2_parameters(
        share, arguments["params_file"], bool(scenario.get("keep_out"))
    )
    with NamedTemporaryFile("w", prefix="dssel_nav2_", suffix=".yaml", delete=False) as file:
        yaml.safe_dump(parameters, file)
    extra = {name: arguments[name] for name in ("world", "use_rviz")} | {"params_file": file.name}
    nav2 = gazebo.nav2_command(Path(arguments["scenario"]), scenario, distro, extra)
    started = [
        ExecuteProcess(
            cmd=[sys.executable, "-m", "dssel_ros.entry", "launch.supervisor", *nav2],
            name="nav2",
            additional_env=gazebo.gazebo_environment(os.environ),
            output="screen",
            sigterm_timeout=str(2 * GRACE),
            on_exit=launch_actions.ends_the_launch("Nav2's launch"),
        ),
        *launch_actions.keep_out_servers(arguments, scenario),
    ]
    for name, robot in scenario["robots"].items():
        frame = scenario.get("frame_id", "map")
        started.append(ExecuteProcess(cmd=gazebo.initial_pose_command(name, robot, frame)))
        started.append(launch_actions.simulated_selector(arguments, scenario, name))
    return launch_actions.simulation(arguments, scenario, started)


def generate_launch_description() -> LaunchDescription:
    return launch_actions.description(
        actions,
        scenario=(str(shipped("sandbox.yaml")), "path of the scenario file"),
        dispatch=("nav2", "topic, nav2 or none"),
        use_sim_time=("true", "Nav2's launch file forces simulated time"),
        startup_timeout=("300", "seconds to wait for a neighbour; Gazebo is slow to start"),
        world=("", "the Gazebo world; default: Nav2's sandbox"),
        params_file=("", "Nav2's parameter file; default: its own for several robots"),
        use_rviz=("false", "true: Nav2 starts an RViz per robot"),
        rviz=("false", "true: start one RViz with the team's markers"),
    )
