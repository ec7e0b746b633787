"""One robot's selector: ros2 launch dssel_ros robot.launch.py scenario:=FILE robot:=NAME"""

from pathlib import Path

from launch import LaunchDescription
from launch_ros.actions import Node

from dssel_ros.ros.launch import launch_actions
from dssel_ros.scenario.load import read_outline


def actions(run: launch_actions.Run) -> list[Node]:
    robot = run.arguments["robot"]
    scenario = read_outline(Path(run.arguments["scenario"]), robot)
    return [launch_actions.selector(run, scenario, robot, is_on_robot=True)]


def generate_launch_description() -> LaunchDescription:
    return launch_actions.description(
        actions,
        robot=(None, "this robot's name in the scenario, and by default its namespace"),
        state_file=(
            "",
            "where to remember the mission across restarts; default: only in this launch",
        ),
    )
