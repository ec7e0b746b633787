"""Nav2's TurtleBot simulation with a selector per robot: ros2 launch dssel_ros gazebo.launch.py"""

import os
import re
import sys
from pathlib import Path
from typing import Any

import yaml
from ament_index_python.packages import get_package_share_path
from launch import LaunchDescription
from launch.actions import ExecuteProcess, RegisterEventHandler, Shutdown
from launch.event_handlers import OnProcessIO

from dssel_ros.files import shipped
from dssel_ros.ros.launch import endings, gazebo, launch_actions
from dssel_ros.ros.launch.supervisor import GRACE


def supervised(run: launch_actions.Run, command: list[str]) -> list[Any]:
    """Nav2's launch, and ours ending with it or with what gazebo_stacks.launch.py reports."""

    def on_exit(event: Any, context: Any) -> list[Any]:
        if event.returncode == 0 and not context.is_shutdown:  # as when its RViz is closed
            return [Shutdown(reason="Nav2's launch has ended")]
        return endings.ends_the_launch("Nav2's launch")(event, context)

    def on_stderr(event: Any) -> list[Any]:
        lost = re.search(f"{gazebo.LOST}(.*)", event.text.decode(errors="replace"))
        return endings.failure(lost[1]) if lost else []

    nav2 = ExecuteProcess(
        cmd=[sys.executable, "-m", "dssel_ros.entry", "launch.supervisor", *command],
        name="nav2",
        env=run.scratch.environment | gazebo.gazebo_environment(os.environ),
        output="screen",
        sigterm_timeout=str(2 * GRACE),
        on_exit=on_exit,
    )
    return [RegisterEventHandler(OnProcessIO(target_action=nav2, on_stderr=on_stderr)), nav2]


def actions(run: launch_actions.Run) -> list[Any]:
    arguments, scenario = run.arguments, run.outline()
    path, world = Path(arguments["scenario"]), os.path.expanduser(arguments["world"])
    gazebo.check_files(path, scenario, world, os.environ)
    share, distro = get_package_share_path("nav2_bringup"), os.environ.get("ROS_DISTRO", "")
    parameters = gazebo.nav2_parameters(share, arguments["params_file"], distro)
    # Not as JSON, which would quote what PyYAML takes for text and ROS for a number, such as 5e-2.
    (file := run.scratch.path / "nav2.yaml").write_text(yaml.safe_dump(parameters), "utf-8")
    extra = {"world": world, "use_rviz": arguments["use_rviz"], "params_file": str(file)}
    started = supervised(run, gazebo.nav2_command(path, scenario, distro, extra))
    for name, robot in scenario["robots"].items():
        command = gazebo.initial_pose_command(name, robot, scenario.get("frame_id", "map"))
        started.append(ExecuteProcess(cmd=command, env=run.scratch.environment))
        started.append(launch_actions.selector(run, scenario, name, is_simulated=True))
    return started


def generate_launch_description() -> LaunchDescription:
    return launch_actions.simulation(
        actions,
        scenario=(str(shipped("sandbox.yaml")), "path of the scenario file"),
        dispatch=("nav2", "topic, nav2 or none"),
        use_sim_time=("true", "Nav2's launch file forces simulated time"),
        startup_timeout=("300", "seconds to wait for a neighbour; Gazebo is slow to start"),
        world=("", "the Gazebo world; default: Nav2's sandbox"),
        params_file=("", "Nav2's parameter file; default: its own for several robots"),
        use_rviz=("false", "true: Nav2 starts an RViz per robot"),
    )
