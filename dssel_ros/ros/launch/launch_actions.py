"""What the launch files are made of."""

import json
import os
import signal
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    LogInfo,
    OpaqueFunction,
    RegisterEventHandler,
    SetEnvironmentVariable,
    Shutdown,
    UnsetEnvironmentVariable,
)
from launch.event_handlers import OnShutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from dssel_ros.ros.launch import keep_out
from dssel_ros.ros.launch.confinement import confinement
from dssel_ros.ros.launch.rviz import rviz_config
from dssel_ros.scenario.load import read_outline
from dssel_ros.scenario.sections.addresses import Addresses

Arguments = Mapping[str, str]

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
    "battery_reserve": "the share of charge below which the robot hands its sites to the team",
    "wait_for_next_goal": "true: stay at each site until dssel/next_goal is called",
    "drive_alone": "true: set off even while refusing a teammate's scenario",
    "right_of_way": "false: give no way to teammates, as when another program manages traffic",
    "use_sim_time": "true: stamp messages with /clock",
}


def description(
    build: Callable[[Arguments], list[Any]], **more: tuple[str | None, str]
) -> LaunchDescription:
    """`more` maps further arguments to their default (None: required) and description."""
    declared: dict[str, tuple[str | None, str]] = {
        "scenario": (None, "path of the scenario file"),
        "selector_params": ("", "a parameter file for the selectors, keyed by /**"),
        **{name: ("", text) for name, text in SELECTOR_ARGUMENTS.items()},
        **more,
    }

    def actions(context: Any) -> list[Any]:
        values = {name: context.launch_configurations[name] for name in declared}
        return build(
            {**values, "scenario": os.path.abspath(os.path.expanduser(values["scenario"]))}
        )

    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(n, default_value=v, description=t)
                for n, (v, t) in declared.items()
            ),
            OpaqueFunction(function=_suspend_keyboard_interrupts),
            OpaqueFunction(function=actions),
        ]
    )


def _suspend_keyboard_interrupts(_: Any) -> list[Any]:
    """launch waits for ever for a process whose start a KeyboardInterrupt has cut short.

    It still shuts down on Ctrl-C, of which it learns through a socket.
    """

    def restore(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)

    if signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        return []
    signal.signal(signal.SIGINT, lambda *_: None)
    return [RegisterEventHandler(OnShutdown(on_shutdown=restore))]


def outline(arguments: Arguments) -> dict[str, Any]:
    return read_outline(Path(arguments["scenario"]))


def _enabled(value: str) -> bool:
    return value.lower() in ("true", "1")


def selector(
    arguments: Arguments, scenario: Mapping[str, Any], robot: str, is_on_robot: bool = False
) -> Node:
    """Robots that share a machine need namespaces, even if their real stacks have none."""
    optional = ("state_file", "goal_frame", *SELECTOR_ARGUMENTS)
    names = [name for name in optional if arguments.get(name)]
    parameters = _as_text({name: arguments[name] for name in ("scenario", *names)})
    if "use_sim_time" in names:
        parameters["use_sim_time"] = _enabled(arguments["use_sim_time"])
    files = [arguments["selector_params"]] if arguments["selector_params"] else []
    addresses = Addresses.of(scenario)
    namespace = addresses.stack_namespace(robot) if is_on_robot else addresses.namespace(robot)
    if namespace == "/":
        parameters |= _as_text({"robot": robot})
    return _node("selector_node", namespace, [*files, parameters])


def simulated_selector(arguments: Arguments, scenario: Mapping[str, Any], robot: str) -> Node:
    """Simulated robots all navigate in the scenario's frame."""
    return selector({**arguments, "goal_frame": Addresses.of(scenario).frame_id}, scenario, robot)


def simulator(
    arguments: Arguments, scenario: Mapping[str, Any], robot: str, publish_map: bool
) -> Node:
    names = [name for name in ("scenario", "speed", "pose_topic") if arguments[name]]
    parameters = {**_as_text({name: arguments[name] for name in names}), "publish_map": publish_map}
    return _node("sim_node", Addresses.of(scenario).namespace(robot), [parameters])


def simulation(arguments: Arguments, scenario: Mapping[str, Any], actions: list[Any]) -> list[Any]:
    """The actions, kept on this machine lest a goal reach a real robot, and RViz if asked for."""
    changes = confinement(os.environ)
    local = [
        UnsetEnvironmentVariable(name) if value is None else SetEnvironmentVariable(name, value)
        for name, value in changes.items()
    ]
    note = LogInfo(
        msg=f"kept on this machine, with RMW_IMPLEMENTATION={changes['RMW_IMPLEMENTATION']}"
    )
    return [*local, note, *actions, *([_rviz(arguments)] if _enabled(arguments["rviz"]) else [])]


def ends_the_launch(what: str) -> Callable[[Any, Any], list[Any]]:
    """For `on_exit` of a process without which the rest would only wait."""

    def on_exit(event: Any, context: Any) -> list[Any]:
        reason = f"{what} has ended, with status {event.returncode}"
        return [] if context.is_shutdown else [LogInfo(msg=reason), Shutdown(reason=reason)]

    return on_exit


def bring_up(flags: list[str], then: list[Any]) -> ExecuteProcess:
    def on_exit(event: Any, context: Any) -> list[Any]:
        if context.is_shutdown:
            return []
        return then if event.returncode == 0 else [Shutdown(reason="Nav2 did not come up")]

    command = [sys.executable, "-m", "dssel_ros.entry", "launch.bringup", *flags]
    return ExecuteProcess(cmd=command, name="bringup", output="screen", on_exit=on_exit)


def keep_out_servers(arguments: Arguments, scenario: Mapping[str, Any]) -> list[Any]:
    servers = keep_out.servers(Path(arguments["scenario"]), Addresses.of(scenario).frame_id)
    nodes = [
        Node(
            package="nav2_map_server",
            executable=executable,
            name=name,
            parameters=[parameters],
            on_exit=ends_the_launch(name),
        )
        for name, (executable, parameters) in servers.items()
    ]
    return [*nodes, bring_up(["--activate", *servers], [])] if servers else []


def _rviz(arguments: Arguments) -> Node:
    with NamedTemporaryFile("w", prefix="dssel_", suffix=".rviz", delete=False) as config:
        json.dump(rviz_config(Path(arguments["scenario"])), config)
    return Node(package="rviz2", executable="rviz2", arguments=["-d", config.name])


def _node(executable: str, namespace: str, parameters: list[Any]) -> Node:
    return Node(
        package="dssel_ros",
        executable=executable,
        # Relative, so that a parent launch file can push it.
        namespace=namespace.lstrip("/") or None,
        parameters=parameters,
        output="screen",
    )


def _as_text(values: Arguments) -> dict[str, Any]:
    """Unless typed, launch_ros would read a path or a name as YAML."""
    return {name: ParameterValue(value, value_type=str) for name, value in values.items()}
