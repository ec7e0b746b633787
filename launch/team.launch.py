"""A selector for every robot: ros2 launch dssel_ros team.launch.py scenario:=FILE"""

from launch import LaunchDescription
from launch_ros.actions import Node

from dssel_ros.app import launching


def actions(arguments: launching.Arguments) -> list[Node]:
    scenario = launching.outline(arguments)
    return [launching.selector(arguments, scenario, name) for name in scenario["robots"]]


def generate_launch_description() -> LaunchDescription:
    return launching.description(actions)
