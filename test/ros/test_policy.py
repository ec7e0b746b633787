# ruff: noqa: E402
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")
pytestmark = [pytest.mark.ros, pytest.mark.slow, pytest.mark.distro]

import os
import sys
from importlib.util import find_spec
from xml.etree import ElementTree

from test.cases import dssel, on_a_line

ACTION_PARTS = {
    "subscribe": ("status", "feedback"),
    "request": ("send_goal", "get_result", "cancel_goal"),
}


def permitted(path, *flags):
    """For each enclave and node, the pairs of a permission and a name."""
    run = dssel("policy", path, *flags)
    assert run.returncode == 0, run.stderr
    found = {}
    for enclave in ElementTree.fromstring(run.stdout).iter("enclave"):
        for profile in enclave.iter("profile"):
            rules = {(kind, e.text) for group in profile for kind in group.attrib for e in group}
            actions = {name for kind, name in rules if kind == "call"}
            rules |= {
                (kind, f"{action}/_action/{part}")
                for action in actions
                for kind, parts in ACTION_PARTS.items()
                for part in parts
            }
            found[enclave.get("path"), profile.get("node")] = {r for r in rules if r[0] != "call"}
    return found


def live(world, name, namespace):
    if (name, namespace) not in world.node.get_node_names_and_namespaces():
        return set()
    queries = {
        "publish": world.node.get_publisher_names_and_types_by_node,
        "subscribe": world.node.get_subscriber_names_and_types_by_node,
        "reply": world.node.get_service_names_and_types_by_node,
        "request": world.node.get_client_names_and_types_by_node,
    }
    return {(kind, found) for kind, query in queries.items() for found, _ in query(name, namespace)}


def is_absent_here(name):
    if name.endswith(("/tf", "/tf_static")):
        return find_spec("tf2_ros") is None
    if name.endswith("keep_out_info"):
        return find_spec("nav2_msgs") is None
    return name.endswith("get_type_description") and os.environ.get("ROS_DISTRO") == "humble"


@pytest.mark.parametrize("dispatch", ["topic", "none", "nav2"])
def test_the_policy_covers_exactly_what_a_live_node_has(world, write, dispatch):
    if dispatch == "nav2":
        pytest.importorskip("nav2_msgs", reason="needs nav2_msgs, which is on no Python registry")
    sections = on_a_line([3, 2, 1], [1, 1, 1], "line")
    sections["robots"]["r1"]["namespace"] = "/upstairs/cart"
    path = write(sections)
    parameters = {"dispatch": dispatch}
    if dispatch != "none":
        parameters |= {"battery_topic": "bms", "undock_service": "out", "dock_service": "/in"}
    policy = permitted(path, *(f"--{k.replace('_', '-')}={v}" for k, v in parameters.items()))
    parameters |= {"use_sim_time": True, "battery_reserve": 0.2}
    world.start(path, "r0", "upstairs/cart", "r2", **parameters)
    world.final("r0", "upstairs/cart", "r2")
    for robot, namespace in (("r0", "/r0"), ("r1", "/upstairs/cart")):
        for node in ("selector_node", "dssel_link"):
            rules = policy[f"/dssel/robots/{robot}", node]
            expected = {rule for rule in rules if not is_absent_here(rule[1])}
            if node == "dssel_link":  # rclpy makes this publisher, and the node destroys it
                expected.remove(("publish", "/parameter_events"))
            world.until(lambda n=node, ns=namespace, e=expected: live(world, n, ns) >= e)
            assert live(world, node, namespace) == expected
    assert {rule for rule in policy["/dssel/robots/r0", "dssel_link"] if "dssel" in rule[1]} == {
        *(("publish", f"/r0/dssel/{name}") for name in ("information_set", "retask_answer")),
        ("publish", "/dssel/answers"),
        ("subscribe", "/dssel/operator"),
        ("subscribe", "/r0/dssel/retask"),
        ("subscribe", "/upstairs/cart/dssel/information_set"),
    }


def test_the_operator_may_watch_and_call_but_not_speak_for_a_robot(world, write):
    path = write(on_a_line([3, 2], [1, 1]))
    rules = permitted(path)["/dssel/operator", "dssel_watch"]
    assert ("request", "/r1/dssel/new_mission") in rules
    assert not any("information_set" in name or "goal_pose" in name for _, name in rules)
    world.start(path, "r0", "r1")
    world.children.start("watch", [sys.executable, "-m", "dssel_ros", "watch"])
    world.until(lambda: sum("dssel/" in name for _, name in live(world, "dssel_watch", "/")) == 2)
    assert live(world, "dssel_watch", "/") <= rules


def test_with_auto_any_teammate_may_become_a_neighbour(write):
    rules = permitted(write(on_a_line([1], [1] * 5, "auto")))["/dssel/robots/r0", "dssel_link"]
    assert sum(kind == "subscribe" and "information_set" in name for kind, name in rules) == 4


def test_only_the_operator_may_give_commands(write):
    policy = permitted(write(on_a_line([1], [1, 1])), "--drop-service", "drop_sensor")
    calls = ("hold", "resume", "recall", "replan", "new_mission", "enable")
    commands = {("request", f"/r1/dssel/{name}") for name in calls}
    commands |= {("publish", f"/r1/dssel/{n}") for n in ("release", "lost", "retask", "priorities")}
    commands.add(("publish", "/dssel/operator"))
    assert commands <= policy.pop(("/dssel/operator", "dssel_watch"))
    assert all(commands.isdisjoint(rules) for rules in policy.values())
    assert ("request", "/r1/drop_sensor") in policy["/dssel/robots/r1", "selector_node"]


def test_stacks_with_no_namespace_keep_their_names_on_the_link(write):
    sections = on_a_line([1], [1, 1])
    for robot in sections["robots"].values():
        robot["namespace"] = "/"
    policy = permitted(write(sections))
    assert ("publish", "/goal_pose") in policy["/dssel/robots/r1", "selector_node"]
    assert ("publish", "/r1/dssel/information_set") in policy["/dssel/robots/r1", "dssel_link"]
    assert ("request", "/dssel/hold") in policy["/dssel/operator", "dssel_watch"]
