# ruff: noqa: E402
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")
pytestmark = [pytest.mark.ros, pytest.mark.slow]

import json
import signal
import sys
import time

import numpy as np

from benchmarks import fields
from benchmarks.namespaces import OPERATOR, Namespaces, unavailable
from dssel_ros import load_scenario, solve
from dssel_ros.ros.launch.processes import node_command
from test.cases import ROOT, names, on_a_line

if reason := unavailable():
    pytest.skip(reason, allow_module_level=True)

SECTION_4 = ROOT / "config/section4.yaml"
ROBOTS = [f"robot{i}" for i in range(1, 6)]
DSSEL = [sys.executable, "-m", "dssel_ros"]
ENDLESS = on_a_line([1, 1], [1, 1], rounds=10_000, consensus_hops=100)
WHOLE = dict.fromkeys(ROBOTS, "")


@pytest.fixture
def hosts():
    with Namespaces(SECTION_4, ROBOTS) as made:
        yield made


def start(hosts, **parameters):
    for name in ROBOTS:
        hosts.start(name, dispatch="none", **parameters)
    return hosts.wait_for_plans(WHOLE, 0, 180)


def assert_optimal(plans):
    assert len({site for plan in plans.values() for site in plan.sites}) == 10


def test_30_percent_loss_gives_the_lossless_plan(hosts):
    hosts.disturb(loss_percent=30)
    plans = start(hosts, startup_timeout=180)
    assert {name: plan.sites for name, plan in plans.items()} == {
        name: names(sites) for name, sites in solve(load_scenario(SECTION_4)).robots.items()
    }


def test_a_30_second_partition_then_a_one_way_link_for_good(hosts):
    start(hosts)
    cut, west, east = time.time(), ROBOTS[:2], ROBOTS[2:]
    hosts.disturb(blocked=[pair for a in west for b in east for pair in ((a, b), (b, a))])
    apart = dict.fromkeys(west, ", ".join(east)) | dict.fromkeys(east, ", ".join(west))
    hosts.wait_for_plans(apart, cut, 60)
    assert "robot3 went silent" in hosts.children.output("robot2")
    time.sleep(max(cut + 30 - time.time(), 0))
    hosts.disturb()
    assert_optimal(plans := hosts.wait_for_plans(WHOLE, cut + 30, 90))

    hosts.disturb(blocked=[("robot1", "robot2")])
    deadline = time.monotonic() + 60
    while "robot1 went silent" not in hosts.children.output("robot2"):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    time.sleep(3)
    assert hosts.wait_for_plans(WHOLE, 0, 1) == plans, "a link alone must not cause a plan"


def test_kill_9_and_restart(hosts):
    start(hosts, neighbor_timeout=4)
    killed = time.time()
    hosts.children.processes["robot2"].send_signal(signal.SIGKILL)
    survivors = hosts.wait_for_plans({n: "robot2" for n in ROBOTS if n != "robot2"}, killed, 60)
    assert len({site for plan in survivors.values() for site in plan.sites}) == 8
    restarted = time.time()
    hosts.start("robot2", dispatch="none", neighbor_timeout=4)
    assert_optimal(hosts.wait_for_plans(WHOLE, restarted, 90))


def test_a_team_that_drives_out_of_radio_range_delivers_its_plan(tmp_path):
    path = fields.save(fields.from_one_base(np.random.default_rng(0)), tmp_path)
    scenario = load_scenario(path)
    expected = solve(scenario)
    with Namespaces(path, scenario.robots) as hosts:
        for name in scenario.robots:
            hosts.start(name, neighbor_timeout=5, startup_timeout=180)
            hosts.start(name, "sim_node", speed=3)
        watch = [*DSSEL, "watch", str(path), "--json", "--wait"]
        hosts.run("watch", OPERATOR, watch)
        deadline = time.monotonic() + 300
        while hosts.children.processes["watch"].poll() is None:
            assert time.monotonic() < deadline, hosts.children.output("watch")
            hosts.follow_distances(30)
            time.sleep(0.1)
        report = json.loads(hosts.children.output("watch").splitlines()[-1])
        plans = [len(hosts.plans(name)) for name in scenario.robots]
    assert report["ended"] and report["delivered_utility"] == pytest.approx(expected.utility)
    assert (report["sensors"], report["doubled"], plans) == (10, 0, [1] * 5)
    assert all(robot["out_of_range"] for robot in report["robots"].values())


@pytest.mark.parametrize("confined", [False, True])
def test_a_simulation_stays_on_its_host_whoever_lists_whom_as_a_peer(write, confined):
    path = write(on_a_line([1], [1]))
    with Namespaces(path, ["r0"]) as hosts:
        local = "ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST"
        peers = {name: f"ROS_STATIC_PEERS={hosts.address(name)}" for name in ("r0", OPERATOR)}
        if confined:
            simulation = [*DSSEL, "team", str(write(ENDLESS)), "--domain", "0"]
        else:
            simulation = node_command("selector_node", ["r0"], {"scenario": str(path)})
        hosts.run("simulation", "r0", [local, peers[OPERATOR], *simulation])
        hosts.run("watch", OPERATOR, [local, peers["r0"], *DSSEL, "watch", "--json"])
        assert hosts.children.processes["watch"].wait(120) == confined
        assert ("no robot was heard" in hosts.children.output("watch")) == confined
        assert hosts.children.processes["simulation"].poll() is None
