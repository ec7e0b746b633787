"""What the launch files are made of."""

import os
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    LogInfo,
    OpaqueFunction,
    SetEnvironmentVariable,
    UnsetEnvironmentVariable,
)
from launch_ros.actions import Node

from dssel_ros.ros.launch import endings, given_files
from dssel_ros.ros.launch.confinement import confinement
from dssel_ros.ros.launch.rviz import rviz_config
from dssel_ros.ros.launch.scratch import Scratch
from dssel_ros.scenario.load import read_outline
from dssel_ros.scenario.sections.addresses import Addresses

# Left empty, each keeps the node's own default or the parameter file's value.
SELECTOR_ARGUMENTS = {
    "dispatch": "topic, nav2 or none",
    "pose_topic": "where the robot's pose comes from",
    "startup_timeout": "seconds to wait for a neighbour that was never heard",
    "neighbor_timeout": "seconds that a neighbour may be silent",
    "team_domain": "the DDS domain of the team's link, if the robot has a domain of its own",
    "team_keystore": "the SROS 2 keystore for that domain",
    "autostart": "false: plan, and wait for dssel/resume before driving",
    "drop_service": "a Trigger service to call at each site, which drops the sensor",
    "undock_service": "a Trigger service to call before the robot sets off from its dock",
    "dock_service": "a Trigger service to call when the robot is back, which docks it",
    "battery_topic": "where the robot's BatteryState comes from",
    "battery_reserve": "the share of charge below which the robot hands its sites to the team",
    "wait_for_next_goal": "true: stay at each site until dssel/next_goal is called",
    "drive_alone": "true: set off even while refusing a teammate's scenario",
    "right_of_way": "false: give no way to teammates, as when another program manages traffic",
    "use_sim_time": "true: stamp messages with /clock",
}


@dataclass(frozen=True)
class Run:
    """One run of a launch file, from which its actions are built."""

    arguments: Mapping[str, str]
    scratch: Scratch
    scope: Mapping[str, Any]  # all launch configurations, with those of an including file

    def outline(self) -> dict[str, Any]:
        return read_outline(Path(self.arguments["scenario"]))


Build = Callable[[Run], list[Any]]
Argument = tuple[str | None, str]  # its default (None: required) and its description


def description(build: Build, *first: Any, **more: Argument) -> LaunchDescription:
    """`first` are actions to take before those of `build`, and `more` are further arguments."""
    declared: dict[str, Argument] = {
        "scenario": (None, "path of the scenario file"),
        "selector_params": ("", "a parameter file for the selectors, keyed by /**"),
        **{name: ("", text) for name, text in SELECTOR_ARGUMENTS.items()},
        **more,
    }

    def actions(context: Any) -> list[Any]:
        values = {name: context.launch_configurations[name] for name in declared}
        values["scenario"] = os.path.abspath(os.path.expanduser(values["scenario"]))
        for name in filter(values.get, ("selector_params", "params_file")):
            values[name] = str(given_files.existing(name, values[name]))
        return build(Run(values, Scratch(), context.launch_configurations))

    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(n, default_value=v, description=t)
                for n, (v, t) in declared.items()
            ),
            OpaqueFunction(function=endings.suspend_keyboard_interrupts),
            *first,
            OpaqueFunction(function=actions),
        ]
    )


def simulation(build: Build, **more: Argument) -> LaunchDescription:
    """Kept on this machine lest a goal reach a real robot, and with RViz if that is asked for."""

    def actions(run: Run) -> list[Any]:
        return [*build(run), *([_rviz(run)] if _enabled(run.arguments["rviz"]) else [])]

    rviz = "false", "true: start RViz with the team's markers"
    return description(actions, OpaqueFunction(function=_confine), **more, rviz=rviz)


def _confine(_: Any) -> list[Any]:
    changes = confinement(os.environ)
    local = [
        UnsetEnvironmentVariable(name) if value is None else SetEnvironmentVariable(name, value)
        for name, value in changes.items()
    ]
    middleware = changes["RMW_IMPLEMENTATION"]
    return [*local, LogInfo(msg=f"kept on this machine, with RMW_IMPLEMENTATION={middleware}")]


def _enabled(value: str) -> bool:
    return value.lower() in ("true", "1")


def selector(
    run: Run,
    scenario: Mapping[str, Any],
    robot: str,
    is_on_robot: bool = False,
    is_simulated: bool = False,
) -> Node:
    """Robots that share a machine need namespaces, even if their real stacks have none.

    A real robot's selector takes nothing down with it, for an including file may run the drivers.
    """
    arguments, addresses = run.arguments, Addresses.of(scenario)
    names = filter(arguments.get, ("scenario", "state_file", *SELECTOR_ARGUMENTS))
    parameters: dict[str, Any] = {name: arguments[name] for name in names}
    if "use_sim_time" in parameters:
        parameters["use_sim_time"] = _enabled(arguments["use_sim_time"])
    if is_simulated:  # they all navigate in the scenario's frame
        parameters["goal_frame"] = addresses.frame_id
    namespace = addresses.stack_namespace(robot) if is_on_robot else addresses.namespace(robot)
    if namespace == "/":
        parameters["robot"] = robot
    files = [arguments["selector_params"]] if arguments["selector_params"] else []
    if not _is_given_a_state_file(run, namespace, files):
        # Without one, a restarted selector would forget its sensors and a hold.
        parameters.setdefault("state_file", str(run.scratch.path / f"{robot}_state.json"))
    files.append(_parameter_file(run, f"{robot}_selector", parameters))
    restart = endings.restarting(f"the selector of {robot}", ends_the_rest=is_simulated)
    return _node(run, "selector_node", namespace, files, **restart)


def _is_given_a_state_file(run: Run, namespace: str, files: list[str]) -> bool:
    """An including file can push a namespace, and set parameters singly or from files."""
    pushed = (run.scope.get("ros_namespace") or "").rstrip("/")
    node = f"{pushed}{namespace.rstrip('/')}/selector_node"
    given: dict[str, Any] = {}
    for entry in (*run.scope.get("global_params", ()), *files):
        given |= [entry] if isinstance(entry, tuple) else given_files.parameters_of(node, entry)
    return bool(given.get("state_file"))


def simulator(run: Run, scenario: Mapping[str, Any], robot: str, publish_map: bool) -> Node:
    names = filter(run.arguments.get, ("scenario", "speed", "pose_topic"))
    parameters = {**{name: run.arguments[name] for name in names}, "publish_map": publish_map}
    return _node(
        run,
        "sim_node",
        Addresses.of(scenario).namespace(robot),
        [_parameter_file(run, f"{robot}_simulator", parameters)],
        on_exit=endings.ends_the_launch(f"the simulator of {robot}"),
    )


def bring_up(run: Run, flags: list[str], then: list[Any]) -> ExecuteProcess:
    def on_exit(event: Any, context: Any) -> list[Any]:
        if context.is_shutdown:
            return []
        return then if event.returncode == 0 else endings.failure("Nav2 did not come up")

    return ExecuteProcess(
        cmd=[sys.executable, "-m", "dssel_ros.entry", "launch.bringup", *flags],
        name="bringup",
        env=run.scratch.environment,
        output="screen",
        on_exit=on_exit,
    )


def _parameter_file(run: Run, name: str, parameters: Mapping[str, Any]) -> str:
    """Given the parameters themselves, launch_ros would write a file that it never removes."""
    return run.scratch.write(f"{name}.yaml", {"/**": {"ros__parameters": parameters}})


def _rviz(run: Run) -> Node:
    fitted = rviz_config(Path(run.arguments["scenario"]), run.arguments.get("map", ""))
    config = run.scratch.write("dssel.rviz", fitted)
    return Node(
        package="rviz2", executable="rviz2", arguments=["-d", config], env=run.scratch.environment
    )


def _node(run: Run, executable: str, namespace: str, files: list[str], **more: Any) -> Node:
    return Node(
        package="dssel_ros",
        executable=executable,
        # Relative, so that a parent launch file can push it.
        namespace=namespace.lstrip("/") or None,
        parameters=files,
        env=run.scratch.environment,
        output="screen",
        **more,
    )
