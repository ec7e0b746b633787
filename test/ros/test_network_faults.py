# ruff: noqa: E402
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")
pytestmark = pytest.mark.ros

import signal
import time

from benchmarks.namespaces import Namespaces, unavailable
from dssel_ros import load_scenario, solve
from test.cases import ROOT, names

if reason := unavailable():
    pytest.skip(reason, allow_module_level=True)

SECTION_4 = ROOT / "config/section4.yaml"
ROBOTS = [f"robot{i}" for i in range(1, 6)]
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
    assert_optimal(hosts.wait_for_plans(WHOLE, cut + 30, 90))

    cut = time.time()
    hosts.disturb(blocked=[("robot1", "robot2")])
    plans = hosts.wait_for_plans(WHOLE, cut + 5, 90)
    assert "not hearing robot1" in plans["robot2"].summary
    assert_optimal(plans)


def test_kill_9_and_restart(hosts):
    start(hosts, neighbor_timeout=4)
    killed = time.time()
    hosts.children.processes["robot2"].send_signal(signal.SIGKILL)
    survivors = hosts.wait_for_plans({n: "robot2" for n in ROBOTS if n != "robot2"}, killed, 60)
    assert len({site for plan in survivors.values() for site in plan.sites}) == 8
    restarted = time.time()
    hosts.start("robot2", dispatch="none", neighbor_timeout=4)
    assert_optimal(hosts.wait_for_plans(WHOLE, restarted, 90))
