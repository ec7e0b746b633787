"""Nav2's TurtleBot simulation with a selector per robot: ros2 launch dssel_ros gazebo.launch.py"""

import os
from pathlib import Path
from typing import Any

from launch import LaunchDescription
from launch.actions import ExecuteProcess, Shutdown

from dssel_ros.files import shipped
from dssel_ros.ros.launch import gazebo, launch_actions

PASSED_TO_NAV2 = ("world", "params_file", "use_rviz")


def actions(arguments: launch_actions.Arguments) -> list[Any]:
    scenario = launch_actions.outline(arguments)
    extra = {name: arguments[name] for name in PASSED_TO_NAV2}
    distro = os.environ.get("ROS_DISTRO", "")
    nav2 = gazebo.nav2_command(Path(arguments["scenario"]), scenario, distro, extra)
    started: list[Any] = []
    # Nav2's own launch process needs time to stop Gazebo before it is terminated.
    started.append(
        ExecuteProcess(
            cmd=nav2,
            additional_env=gazebo.gazebo_environment(os.environ),
            output="screen",
            sigterm_timeout="30",
            on_exit=Shutdown(),
        )
    )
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
