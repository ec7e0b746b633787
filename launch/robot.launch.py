"""One robot's selector: ros2 launch dssel_ros robot.launch.py scenario:=FILE robot:=NAME"""

from pathlib import Path

from launch import LaunchDescription
from launch_ros.actions import Node

from dssel_ros.app import launching
from dssel_ros.scenario.load import read_outline


def actions(arguments: launching.Arguments) -> list[Node]:
    scenario = read_outline(Path(arguments["scenario"]), arguments["robot"])
    return [launching.selector(arguments, scenario, arguments["robot"])]


def generate_launch_description() -> LaunchDescription:
    return launching.description(
        actions,
        robot=(None, "this robot's name in the scenario, and by default its namespace"),
        state_file=("", "where to remember the mission across restarts"),
    )
