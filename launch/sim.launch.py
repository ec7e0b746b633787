"""Selectors and kinematic robots on this machine: ros2 launch dssel_ros sim.launch.py"""

from typing import Any

from launch import LaunchDescription

from dssel_ros.files import shipped
from dssel_ros.ros.launch import launch_actions


def actions(arguments: launch_actions.Arguments) -> list[Any]:
    scenario = launch_actions.outline(arguments)
    started: list[Any] = []
    for index, name in enumerate(scenario["robots"]):
        started.append(launch_actions.simulated_selector(arguments, scenario, name))
        started.append(launch_actions.simulator(arguments, scenario, name, publish_map=index == 0))
    return launch_actions.simulation(arguments, scenario, started)


def generate_launch_description() -> LaunchDescription:
    return launch_actions.description(
        actions,
        scenario=(str(shipped("building.yaml")), "path of the scenario file"),
        speed=("", "of the robots, in metres per second"),
        rviz=("false", "true: start RViz with the team's markers"),
    )
