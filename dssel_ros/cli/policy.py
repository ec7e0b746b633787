"""`dssel policy`: the SROS 2 policy that lets a team do what it needs, and nothing else."""

import argparse
from argparse import Namespace
from collections.abc import Iterable, Mapping, Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from dssel_ros.cli.arguments import Subcommands, add_command, add_scenario
from dssel_ros.cli.output import Output
from dssel_ros.mission.battery import BATTERY_TOPIC
from dssel_ros.mission.goal_tracker import ACTIONS, DOCKINGS, OUR_ACTION
from dssel_ros.ros import topics
from dssel_ros.scenario.formats.document import Document
from dssel_ros.scenario.load import read_outline
from dssel_ros.scenario.sections.addresses import ROS_NAME, Addresses
from dssel_ros.scenario.sections.map import map_topic_need
from dssel_ros.scenario.sections.topology import read_graph, roaming_robots

# For each kind of permission: the element, and the attribute that grants it.
_RULES = {
    "publish": "topic",
    "subscribe": "topic",
    "reply": "service",
    "request": "service",
    "call": "action",
}
_OUTPUTS = (
    "dssel/status",
    "dssel/records",
    "dssel/goals",
    "dssel/arrived",
    "dssel/at_site",
    "dssel/markers",
    topics.KEEP_OUT_MASK,
    topics.KEEP_OUT_INFO,
)
_COMMAND_TOPICS = ("dssel/release", "dssel/lost", "dssel/priorities")
_CALLS = (
    "dssel/hold",
    "dssel/resume",
    "dssel/recall",
    "dssel/replan",
    "dssel/new_mission",
    "dssel/next_goal",
    "dssel/enable",
    *(f"selector_node/{verb}_parameters" for verb in ("describe", "get", "list", "set")),
    "selector_node/get_parameter_types",
    "selector_node/set_parameters_atomically",
)


def add_commands(commands: Subcommands) -> None:
    parser = add_command(commands, "policy", _policy, "print the team's SROS 2 policy")
    add_scenario(parser)
    parser.add_argument(
        "--dispatch",
        choices=("topic", "nav2", "none"),
        default="topic",
        help="how the nodes send goals, as their parameter; default: topic",
    )
    parser.add_argument(
        "--pose-topic",
        type=_topic,
        default="amcl_pose",
        metavar="TOPIC",
        help="where the nodes hear their pose, as their parameter; default: amcl_pose",
    )
    parser.add_argument(
        "--battery-topic",
        type=_topic,
        default=BATTERY_TOPIC,
        metavar="TOPIC",
        help=f"where the nodes hear their charge, as their parameter; default: {BATTERY_TOPIC}",
    )
    for work in ("drop", "undock", "dock"):
        parser.add_argument(
            f"--{work}-service",
            type=_topic,
            metavar="SERVICE",
            help=f"the nodes' parameter {work}_service",
        )


def _topic(text: str) -> str:
    if not ROS_NAME.fullmatch(text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a ROS topic name")
    return text


def _policy(options: Namespace) -> Output:
    data = read_outline(path := options.scenario)
    addresses, roaming = Addresses.of(data), roaming_robots(data)
    graph = read_graph(Document(str(path), path.parent), data)
    maps = [user[1]] if (user := map_topic_need(data)) else []
    homes = {robot: addresses.namespace(robot) for robot in addresses.robots}
    policy = Element("policy", version="0.2.0")
    enclaves = SubElement(policy, "enclaves")
    for robot, home in homes.items():
        # With `topology: auto`, any teammate may become a neighbour.
        heard = sorted({*graph[robot], *(roaming - {robot} if robot in roaming else ())})
        link = {
            "publish": [
                *(topics.INFORMATION_SET, topics.TASK_ASKS, topics.TO_OPERATORS),
                "/parameter_events",
            ],
            "subscribe": [
                *(f"{homes[name]}/{topics.INFORMATION_SET}" for name in heard),
                *(topics.TASK_PARTS, topics.FROM_OPERATORS),
            ],
        }
        profiles = _enclave(enclaves, topics.enclave_of(robot))
        selector = _selector(options, maps)
        _profile(profiles, addresses.stack_namespace(robot), "selector_node", selector)
        _profile(profiles, home, topics.ROBOT_NODE, link)
    operator = _operator(addresses, maps)
    _profile(_enclave(enclaves, "/dssel/operator"), "/", topics.OPERATOR_NODE, operator)
    indent(policy)
    return Output('<?xml version="1.0" encoding="UTF-8"?>\n' + tostring(policy, encoding="unicode"))


def _selector(options: Namespace, maps: Sequence[str]) -> dict[str, list[str]]:
    dispatch, inputs = options.dispatch, [options.pose_topic, options.battery_topic, *maps]
    docking = [name for name in (options.undock_service, options.dock_service) if name]
    rules = {
        "publish": [*_OUTPUTS, "/diagnostics", "/rosout", "/parameter_events"],
        "subscribe": [*_COMMAND_TOPICS, *inputs, "tf", "tf_static", "/tf", "/tf_static", "/clock"],
        "reply": [*_CALLS, "selector_node/get_type_description"],
        "request": [options.drop_service, *docking] if options.drop_service else [*docking],
    }
    if dispatch != "none":
        rules["subscribe"] += [f"{action}/_action/status" for action in ACTIONS]
        rules["subscribe"].append("plan")
        canceled = (OUR_ACTION, *DOCKINGS) if docking else (OUR_ACTION,)
        rules["request"] += [f"{action}/_action/cancel_goal" for action in canceled]
    if dispatch == "topic":
        rules["publish"].append("goal_pose")
    if dispatch == "nav2":
        rules["call"] = [OUR_ACTION]
    return rules


def _operator(addresses: Addresses, maps: Sequence[str]) -> dict[str, list[str]]:
    """For the `dssel` and `ros2` commands. The nodes of the second have names of their own."""
    homes = [addresses.namespace(robot) for robot in addresses.robots]

    def on_each_robot(names: Iterable[str]) -> list[str]:
        stacks = [addresses.stack_namespace(robot) for robot in addresses.robots]
        return [_resolved(name, stack) for name in names for stack in stacks]

    link_out = [topics.FROM_OPERATORS, *(f"{home}/{topics.TASK_PARTS}" for home in homes)]
    link_in = [topics.TO_OPERATORS, *(f"{home}/{topics.TASK_ASKS}" for home in homes)]
    return {
        "publish": [*link_out, *on_each_robot(_COMMAND_TOPICS), "/parameter_events", "/rosout"],
        "subscribe": [*link_in, *on_each_robot([*_OUTPUTS, *maps]), "/diagnostics"],
        "request": on_each_robot(_CALLS),
        "reply": ["/_ros2cli_*/*"],
    }


def _enclave(enclaves: Element, path: str) -> Element:
    return SubElement(SubElement(enclaves, "enclave", path=path), "profiles")


def _profile(profiles: Element, home: str, node: str, rules: Mapping[str, Sequence[str]]) -> None:
    profile = SubElement(profiles, "profile", ns=home, node=node)
    for permission, kind in _RULES.items():
        if names := sorted({_resolved(name, home) for name in rules.get(permission, ())}):
            group = SubElement(profile, f"{kind}s", {permission: "ALLOW"})
            for name in names:
                SubElement(group, kind).text = name


def _resolved(name: str, home: str) -> str:
    return name if name.startswith("/") else f"{home.rstrip('/')}/{name}"
