# ruff: noqa: E402
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")
pytestmark = pytest.mark.ros

import json
import os
import signal
import sys
import time

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseArray
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from std_msgs.msg import UInt8MultiArray
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from dssel_ros import load_scenario, solve
from dssel_ros.ros.launch.processes import node_command
from test.cases import ROOT, names, on_a_line

SECTION_4 = ROOT / "config/section4.yaml"
WEIGHTS = [9, 8, 7, 6, 5]


def sites(world, robot):
    return [site["name"] for site in json.loads(world.status(robot)["sites"])]


def listeners(world, robot):
    found = world.node.get_subscriptions_info_by_topic(f"/{robot}/dssel/information_set")
    return sorted(info.node_namespace[1:] for info in found)


def test_nodes_choose_what_solve_chooses_and_only_neighbours_subscribe(world):
    scenario = load_scenario(SECTION_4)
    expected = solve(scenario)
    for name in scenario.robots:
        world.start(SECTION_4, name)
    world.final(*scenario.robots, plan="1", round=str(expected.rounds))
    goals = {
        n: world.collect(PoseArray, f"/{n}/dssel/goals", latched=True) for n in scenario.robots
    }
    markers = world.collect(MarkerArray, "/robot1/dssel/markers", latched=True)
    diagnostics = world.collect(DiagnosticArray, "/diagnostics")
    world.until(lambda: all(goals.values()) and markers and diagnostics)
    world.until(lambda: all(len(listeners(world, name)) >= 2 for name in goals))
    for name, (message,) in goals.items():
        assert message.header.frame_id == "map"
        assert [(p.position.x, p.position.y) for p in message.poses] == [
            s[2:4] for s in expected.robots[name]
        ]
        assert listeners(world, name) == list(scenario.graph[name])
        assert float(world.status(name)["upper_bound"]) == expected.upper_bound
    world.until(lambda: markers and any(m.ns == "names" for m in markers[-1].markers))
    labels = [m.text for m in markers[-1].markers if m.ns == "names"]
    assert labels == names(expected.robots["robot1"])
    assert "of the best possible" in diagnostics[-1].status[0].message


@pytest.mark.slow
def test_the_last_of_a_line_starts_late_and_sampling_still_matches(world, write):
    sections = on_a_line(
        WEIGHTS, [2, 1, 2], "line", gradient="sampled", samples=3, refine=False, seed=5
    )
    path = write(sections)
    world.start(path, "r0")
    world.start(path, "r1")
    world.expect("r0", "r1", phase="discovering", waiting_for="r2")
    world.idle(5)
    world.start(path, "r2")
    world.final("r0", "r1", "r2", plan="1")
    assert {n: sites(world, n) for n in sections["robots"]} == {
        name: names(own) for name, own in solve(load_scenario(path)).robots.items()
    }


@pytest.mark.parametrize("count", [5, 10, 20])
def test_subscriptions_grow_with_links(world, write, count):
    path, robots = write(on_a_line(WEIGHTS, [1] * count, rounds=2)), [f"r{i}" for i in range(count)]
    for first in range(0, count, 5):
        world.start(path, *robots[first : first + 5])
    world.final(*robots)
    world.until(lambda: sum(len(listeners(world, name)) for name in robots) == 2 * count)


def run_node(world, *arguments):
    command = [
        sys.executable,
        "-m",
        "dssel_ros.entry",
        "selector_node",
        "--ros-args",
        *map(str, arguments),
    ]
    return world.children.start("node", command)


def test_a_parameter_file_keyed_without_the_namespace(world, write):
    parameters = write(
        {"selector_node": {"ros__parameters": {"scenario": str(SECTION_4)}}}, "p.yaml"
    )
    assert run_node(world, "-r", "__ns:=/robot1", "--params-file", parameters).wait(60) == 2
    log = world.children.output("node")
    assert "`scenario` is not set" in log and "/**" in log and "Traceback" not in log


@pytest.mark.parametrize(
    ("parameter", "message"),
    [
        ("robot:=1", "'1' cannot be a ROS namespace"),
        ("robot:=robot9", "no robot is named 'robot9'"),
        ("dispatch:=nav", "one of topic, nav2, none"),
        ("dispach:=none", "did you mean 'dispatch'"),
        ("neighbor_timeout:=-1", "a positive number"),
        ("neighbors:=[stranger]", "not another robot"),
    ],
)
def test_bad_parameters(world, parameter, message):
    node = run_node(world, "-r", "__ns:=/robot1", "-p", f"scenario:={SECTION_4}", "-p", parameter)
    assert node.wait(60) == 2
    assert message in world.children.output("node") and "Traceback" not in world.children.output(
        "node"
    )


def test_a_team_of_one(world, write):
    world.start(write(on_a_line(WEIGHTS, [2]), "it's: [1].yaml"), "r0")
    world.final("r0", utility="17.0")


def test_with_no_neighbours_a_robot_plans_alone(world):
    run_node(world, "-r", "__ns:=/robot3", "-p", f"scenario:={SECTION_4}", "-p", "neighbors:=[]")
    world.final("robot3", members="robot3", silent="", dropped="robot1,robot2,robot4,robot5")


def test_timeouts_run_under_sim_time_with_no_clock(world, write):
    path = write(on_a_line(WEIGHTS, [1, 1, 1], "line"))
    settings = {"use_sim_time": True, "neighbor_timeout": 2, "startup_timeout": 8}
    world.start(path, "r0", **settings)
    second = world.start(path, "r1", **settings)
    world.final("r0", "r1", dropped="r2", degraded="true")
    assert "r2 was never heard" in world.children.output("r1")
    world.kill(second)
    world.final("r0", dropped="r1,r2", silent="r1", utility="9.0")


@pytest.mark.parametrize("signals", [[signal.SIGINT], [signal.SIGTERM], [signal.SIGINT] * 2])
def test_signals_in_mid_round(world, write, signals):
    path = write(on_a_line(WEIGHTS, [1, 1], rounds=10_000, consensus_hops=100))
    node = world.start(path, "r0")
    world.start(path, "r1")
    world.until(lambda: int(world.status("r0").get("round", 0)) > 20)
    for number in signals:
        node.send_signal(number)
        time.sleep(0.01)
    assert node.wait(20) == 0 and "Traceback" not in world.children.output("r0")


def black_box(write, body):
    write(
        f"import os, time\ndef make():\n    def f(sites):\n        {body}\n"
        "        return len({s.name for s in sites})\n    return f\n",
        "box.py",
    )
    sections = on_a_line([1, 1], [1, 1], rounds=1, samples=1)
    return write({**sections, "objective": {"type": "python", "factory": "box:make"}})


def test_long_computation_blocks_no_callback_and_drops_nobody(world, write):
    path = black_box(write, "time.sleep(6 * ('SLOW' in os.environ and not sites))")
    world.start(path, "r0", neighbor_timeout=2)
    world.children.start(
        "r1", ["env", "SLOW=1", *node_command("selector_node", ["r1"], {"scenario": str(path)})]
    )
    world.expect("r0", phase="ascending", waiting_for="r1")
    world.expect("r1", phase="ascending")
    assert not world.call("/r1/dssel/next_goal").success and world.status("r1")["round"] == "0"
    world.final("r0", "r1", plan="1")


def test_the_team_goes_on_when_one_oracle_raises(world, write):
    path = black_box(write, "assert 'BAD' not in os.environ, 'no GPU'")
    world.start(path, "r0")
    world.children.start(
        "r1", ["env", "BAD=1", *node_command("selector_node", ["r1"], {"scenario": str(path)})]
    )
    world.expect("r1", phase="failed")
    world.final("r0", dropped="r1")
    assert "AssertionError: no GPU" in world.status("r1")["error"]


def test_a_neighbour_with_another_t_is_refused(world):
    world.start(SECTION_4, "robot1")
    world.start(SECTION_4, "robot2", rounds=20)
    world.expect("robot1", refused="robot2: rounds is 20 there and 50 here")
    world.until(lambda: "refusing robot2" in world.children.output("robot1"))


def test_replan_rereads_the_file_and_a_bad_file_keeps_the_plan(world, write):
    path = write(on_a_line(WEIGHTS, [1, 1, 1], "line"))
    for name in ("r0", "r1", "r2"):
        world.start(path, name, dispatch="none")
    goals = world.collect(PoseArray, "/r2/dssel/goals", latched=True)
    world.final("r0", "r1", "r2", utility="24.0")
    world.until(lambda: goals)
    write("objective: [")
    response = world.call("/r0/dssel/replan")
    assert not response.success and "scenario.yaml" in response.message
    world.until(lambda: "kept the old scenario" in world.status("r0")["error"])
    write(on_a_line([1, 1, 10, 20, 30], [1, 1, 1], "line"))
    assert world.call("/r0/dssel/replan").success
    world.final("r0", "r1", "r2", utility="60.0", plan="2", error="")
    world.until(lambda: len(goals) == 2)


def test_neighbours_change_through_the_parameter(world, write):
    path = write(on_a_line(WEIGHTS, [1, 1, 1], "line"))
    nodes = [world.start(path, name, neighbor_timeout=3) for name in ("r0", "r1", "r2")]
    world.final("r0", "r1", "r2")

    def set_neighbors(value):
        request = SetParameters.Request(
            parameters=[Parameter("neighbors", value=value).to_parameter_msg()]
        )
        return (
            world.call("/r0/selector_node/set_parameters", request, SetParameters)
            .results[0]
            .successful
        )

    assert not set_neighbors(["r7"]) and set_neighbors(["r1", "r2"])
    world.until(lambda: listeners(world, "r0") == ["r1", "r2"])
    world.kill(nodes[1])
    world.final("r0", "r2", dropped="r1")


def test_garbage_on_a_neighbours_topic_is_counted(world, write):
    world.start(write(on_a_line(WEIGHTS, [1, 1])), "r0", "r1")
    world.final("r0", "r1")
    publisher = world.node.create_publisher(UInt8MultiArray, "/r1/dssel/information_set", 10)

    def spam():
        publisher.publish(UInt8MultiArray(data=list(os.urandom(50))))
        return int(world.status("r0")["rejected"]) > 30

    world.until(spam)
    assert (
        world.status("r0")["plan"] == "1" and 1 <= world.children.output("r0").count("ignored") <= 3
    )


def test_dispatch_none_under_the_bare_node_name_sends_no_goal(world, write):
    parameters = write({"selector_node": {"ros__parameters": {"dispatch": "none"}}}, "p.yaml")
    scenario = f"scenario:={write(on_a_line(WEIGHTS, [1]))}"
    node = run_node(world, "-r", "__ns:=/r0", "-p", scenario, "--params-file", parameters)
    assert node.wait(60) == 2 and "did you mean '/**'" in world.children.output("node")


def test_ctrl_c_during_a_replan_answers_the_call_and_ends_the_node(world, write):
    path = black_box(write, "pass")
    node = world.start(path, "r0", "r1")
    world.final("r0", "r1")
    write(
        "import time\ndef make():\n    open(__file__ + '.read', 'w')\n    time.sleep(99)\n",
        "slow.py",
    )
    client = world.node.create_client(Trigger, "/r0/dssel/replan")
    world.until(client.service_is_ready)
    # A node that ends cannot send an answer again, so the way back must be known to work.
    world.until(client.call_async(Trigger.Request()).done)
    world.final("r0", "r1", plan="2")
    path.write_text(path.read_text().replace("box:make", "slow:make"))
    answer = client.call_async(Trigger.Request())
    world.until(path.with_name("slow.py.read").exists)
    node.send_signal(signal.SIGINT)
    world.until(answer.done)
    assert node.wait(20) == 0 and answer.result().message == "the node is shutting down"


def test_no_robot_drives_by_a_guessed_datum(world):
    scenario = f"scenario:={ROOT / 'test/inputs/waypoint_files/team_gps.yaml'}"
    node = run_node(world, "-r", "__ns:=/robot1", "-p", scenario)
    assert node.wait(60) == 2 and "error: " in world.children.output("node")
    assert "add `datum" in world.children.output("node").splitlines()[-1]
