"""Selectors and kinematic robots on this machine: ros2 launch dssel_ros sim.launch.py"""

from typing import Any

from launch import LaunchDescription

from dssel_ros.app import launching
from dssel_ros.files import shipped


def actions(arguments: launching.Arguments) -> list[Any]:
    scenario = launching.outline(arguments)
    started: list[Any] = []
    for index, name in enumerate(scenario["robots"]):
        started.append(launching.simulated_selector(arguments, scenario, name))
        started.append(launching.simulator(arguments, scenario, name, publish_map=index == 0))
    return launching.simulation(arguments, scenario, started)


def generate_launch_description() -> LaunchDescription:
    return launching.description(
        actions,
        scenario=(str(shipped("building.yaml")), "path of the scenario file"),
        speed=("", "of the robots, in metres per second"),
        rviz=("false", "true: start RViz with the team's markers"),
    )
