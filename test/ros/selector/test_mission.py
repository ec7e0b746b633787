# ruff: noqa: E402
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")
pytestmark = [pytest.mark.ros, pytest.mark.slow]

import json
import shutil
import signal

from geometry_msgs.msg import PoseStamped
from std_msgs.msg import String

from test.cases import ROOT, dssel, on_a_line
from test.ros.test_selector import listeners, sites

WEIGHTS = [9, 8, 7, 6]


def set_off(world, path, *robots, **parameters):
    """Each robot's goal has a listener, so it counts as on its way, and never arrives."""
    for name in robots:
        world.collect(PoseStamped, f"/{name}/goal_pose")
    nodes = {name: world.start(path, name, **parameters) for name in robots}
    world.final(*robots, dispatch="driving")
    world.idle(1)
    best = next(name for name in robots if sites(world, name)[0] == "p0")
    return nodes, best, next(name for name in robots if name != best)


def watched(*arguments):
    run = dssel("watch", *arguments)
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout) if "--json" in arguments else run.stdout


def test_silence_keeps_the_plan_until_an_operator_releases_the_robot(world, write):
    path = write(on_a_line(WEIGHTS, [1, 1]))
    nodes, lost, other = set_off(world, path, "r0", "r1", neighbor_timeout=2)
    world.kill(nodes[lost])
    world.final(other, out_of_range=lost, failed="", plan="1", goal="p1")
    seen = watched(path, "--json")
    assert (seen["ended"], seen["delivered_utility"], seen["expected_utility"]) == (False, 0, 17)
    assert seen["robots"][lost]["phase"] == "out of range"

    release = world.node.create_publisher(String, f"/{other}/dssel/release", 10)
    world.until(release.get_subscription_count)
    world.idle(0.5)
    for name in ("nobody", lost):
        release.publish(String(data=name))
    world.final(other, out_of_range="", failed=lost, dropped=lost, goal="p0")
    assert "no robot of the scenario is named 'nobody'" in world.children.output(other)
    assert world.call(f"/{other}/dssel/next_goal").success
    assert "released by an operator" in (table := watched(path))
    assert table.endswith("delivered: 1 sensor(s) placed, utility 9\n")


@pytest.mark.distro
def test_a_node_that_is_shut_down_says_so(world, write):
    path = write(on_a_line(WEIGHTS, [1, 1]))
    nodes, leaving, other = set_off(world, path, "r0", "r1", neighbor_timeout=1000)
    nodes[leaving].send_signal(signal.SIGINT)
    world.final(other, failed=leaving, dropped=leaving, goal="p0")
    assert "shut down" in world.status(other)["warnings"] and nodes[leaving].wait(20) == 0


def stored_sensors(path, robot):
    records = json.loads(path.read_text())["ledger"]["records"]
    return [sensor["site"][0] for r in records if r["name"] == robot for sensor in r["sensors"]]


def test_sensors_survive_a_restart_through_teammates_but_not_a_new_mission(world, write, tmp_path):
    path, state = write(on_a_line(WEIGHTS, [1, 1])), tmp_path / "state.json"
    nodes, first, other = set_off(world, path, "r0", "r1")
    assert world.call(f"/{first}/dssel/next_goal").success
    world.final(first, dispatch="done")
    world.idle(1)
    world.kill(nodes[first])
    world.start(path, first, state_file=str(state))
    world.final(first, plan="2", dispatch="done")
    assert stored_sensors(state, first) == ["p0"]
    assert world.call(f"/{other}/dssel/new_mission").success
    world.final("r0", "r1", mission="1", placed="[]", dispatch="driving", utility="17.0")
    assert stored_sensors(state, first) == []


def test_a_state_file_from_another_map_ends_the_node(world, tmp_path):
    folder = shutil.copytree(ROOT / "test/inputs/state_other_map", tmp_path / "case")
    node = world.start(folder / "s.yaml", "r1", state_file=str(folder / "other.json"))
    assert node.wait(60) == 2 and "other.json: cannot use" in world.children.output("r1")


def test_a_robot_that_refuses_its_teammate_sends_no_goal_unless_it_may(world, write):
    path = write(on_a_line(WEIGHTS, [1, 1]))
    goals = {name: world.collect(PoseStamped, f"/{name}/goal_pose") for name in ("r0", "r1")}
    world.start(path, "r0", startup_timeout=12)
    world.start(path, "r1", startup_timeout=12, rounds=20, drive_alone=True)
    world.until(lambda: goals["r1"] and "standing still" in world.children.output("r0"))
    world.expect("r0", phase="discovering", waiting_for="r1")
    world.idle(2)
    assert not goals["r0"]


@pytest.mark.distro
def test_auto_bridges_a_gap_and_only_neighbours_subscribe(world, write):
    path = write(on_a_line(WEIGHTS, [1] * 6, "auto"))
    robots = ["r0", "r1", "r3", "r4"]
    world.start(path, *robots, startup_timeout=8, neighbor_timeout=4)
    world.final(*robots, dropped="r2,r5", utility="30.0")
    world.until(lambda: sum(len(listeners(world, name)) for name in robots) == 2 * 3)


def test_watch_says_when_nobody_is_there(world):
    run = dssel("watch", "--timeout", 1)
    assert run.returncode == 1 and "no robot was heard" in run.stderr
