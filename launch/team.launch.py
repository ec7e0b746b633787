"""A selector for every robot: ros2 launch dssel_ros team.launch.py scenario:=FILE"""

from launch import LaunchDescription
from launch_ros.actions import Node

from dssel_ros.ros.launch import launch_actions


def actions(run: launch_actions.Run) -> list[Node]:
    scenario = run.outline()
    return [launch_actions.selector(run, scenario, name) for name in scenario["robots"]]


def generate_launch_description() -> LaunchDescription:
    return launch_actions.description(actions)
