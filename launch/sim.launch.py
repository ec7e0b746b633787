"""Selectors and kinematic robots on this machine: ros2 launch dssel_ros sim.launch.py"""

from typing import Any

from launch import LaunchDescription

from dssel_ros.files import shipped
from dssel_ros.ros.launch import launch_actions


def actions(run: launch_actions.Run) -> list[Any]:
    scenario = run.outline()
    started: list[Any] = []
    for index, name in enumerate(scenario["robots"]):
        started.append(launch_actions.selector(run, scenario, name, is_simulated=True))
        started.append(launch_actions.simulator(run, scenario, name, publish_map=index == 0))
    return started


def generate_launch_description() -> LaunchDescription:
    return launch_actions.simulation(
        actions,
        scenario=(str(shipped("building.yaml")), "path of the scenario file"),
        speed=("", "of the robots, in metres per second"),
    )
