"""Real Nav2 stacks on its loopback simulator: ros2 launch dssel_ros loopback.launch.py"""

import os
from pathlib import Path
from typing import Any

from launch import LaunchDescription
from launch_ros.actions import Node

from dssel_ros.files import shipped
from dssel_ros.geometry.pose import Pose
from dssel_ros.ros.launch import endings, launch_actions, loopback
from dssel_ros.scenario.sections.addresses import Addresses


def nav2_node(
    run: launch_actions.Run, package: str, executable: str, namespace: str, files: list[str]
) -> Node:
    return Node(
        package=package,
        executable=executable,
        namespace=namespace,
        parameters=files,
        remappings=[
            ("/tf", "tf"),
            ("/tf_static", "tf_static"),
            ("/map_server/map", "map_server/map"),
        ],
        arguments=["--ros-args", "--log-level", "warn"],
        env=run.scratch.environment,
        output="screen",
        on_exit=endings.ends_the_launch(f"{namespace}/{executable}"),
    )


def actions(run: launch_actions.Run) -> list[Any]:
    arguments, scenario = run.arguments, run.outline()
    map_path = loopback.map_file(Path(arguments["scenario"]), scenario, arguments["map"])
    addresses = Addresses.of(scenario)
    homes = {robot: addresses.namespace(robot) for robot in addresses.robots}
    distro = os.environ.get("ROS_DISTRO", "")
    servers, simulators, selectors, starts = [], [], [], []
    for robot, home in homes.items():
        built_in = loopback.nav2_parameters(scenario, robot, home, map_path, distro)
        files = [run.scratch.write(f"{robot}_nav2.yaml", built_in)]
        if given := arguments["params_file"]:
            filters = loopback.last_word(built_in, home, given)
            files += [given, run.scratch.write(f"{robot}_filters.yaml", filters)]
        for name, package in {"map_server": "nav2_map_server", **loopback.SERVERS}.items():
            servers.append(nav2_node(run, package, name, home, files))
        simulators.append(nav2_node(run, "nav2_loopback_sim", "loopback_simulator", home, files))
        selectors.append(launch_actions.selector(run, scenario, robot, is_simulated=True))
        start = Pose.of(scenario["robots"][robot]["start"])
        starts += ["--start", ",".join(map(str, (home, *start)))]
    names = [f"{home}/{server}" for server in loopback.SERVERS for home in homes.values()]
    navigation = launch_actions.bring_up(
        run, [*starts, "--frame", addresses.frame_id, "--activate", *names], selectors
    )
    # The simulator fails if it starts before the map server is active.
    map_servers = [f"{home}/map_server" for home in homes.values()]
    maps = launch_actions.bring_up(run, ["--activate", *map_servers], [*simulators, navigation])
    return [*servers, maps]


def generate_launch_description() -> LaunchDescription:
    return launch_actions.simulation(
        actions,
        scenario=(str(shipped("loopback.yaml")), "path of the scenario file"),
        dispatch=("nav2", "topic, nav2 or none"),
        map=("", "a Nav2 map file, for a scenario that takes its map from a topic"),
        params_file=("", "Nav2 parameters that override the built-in ones"),
    )
