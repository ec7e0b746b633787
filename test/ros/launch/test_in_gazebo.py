"""Whole missions in Gazebo, judged by where it has the robots, and not by where they think."""

# ruff: noqa: E402
import pytest

pytest.importorskip("launch_ros", reason="needs launch_ros, which is on no Python registry")
pytestmark = [pytest.mark.ros, pytest.mark.slow]

import json
import math
import os
import secrets
import shutil
import signal
import subprocess
from itertools import pairwise

import psutil
from rosgraph_msgs.msg import Clock

from dssel_ros.geometry.pose import Pose
from dssel_ros.ros import endpoints

ROBOTS = ("robot1", "robot2")
SWAP = {
    "map": {"topic": "map"},
    "objective": {"type": "coverage", "range": 0.5, "sources": [[-1.8, -0.55], [1.8, -0.55]]},
    "robots": {
        "robot1": {"budget": 1, "start": [-1.8, -0.55, 0], "sites": [[1.8, -0.55]]},
        "robot2": {"budget": 1, "start": [1.8, -0.55, 3.14], "sites": [[-1.8, -0.55]]},
    },
}


@pytest.fixture
def launch(world, ros2, needs):
    needs("nav2_bringup", "ros_gz_bridge")
    if not shutil.which("gz"):
        pytest.skip("needs Gazebo")
    os.environ["GZ_PARTITION"] = secrets.token_hex(8)
    command = [*ros2, "launch", "dssel_ros", "gazebo.launch.py"]
    return lambda *arguments: world.children.start("launch", [*command, *arguments])


def follow_truth(world):
    """Returns a function that gives both robots' positions at each moment so far."""
    world.until(lambda: all(world.status(name).get("phase") for name in ROBOTS), 400)
    world.until(lambda: "dynamic_pose" in gz("topic", "-l"))
    world.children.start(
        "truth", ["gz", "topic", "-e", "--json-output", "-t", "/world/default/dynamic_pose/info"]
    )

    def moments():
        lines = [line for line in world.children.output("truth").split("\n")[:-1] if line]
        poses = ({p["name"]: p["position"] for p in json.loads(line)["pose"]} for line in lines)
        both = (found for found in poses if found.keys() >= set(ROBOTS))
        return [[(at[n].get("x", 0), at[n].get("y", 0)) for n in ROBOTS] for at in both]

    return moments


def gz(*arguments):
    return subprocess.run(["gz", *arguments], capture_output=True, text=True, timeout=60).stdout


def set_paused(paused):
    types = "--reqtype", "gz.msgs.WorldControl", "--reptype", "gz.msgs.Boolean"
    request = "--timeout", "20000", "--req", f"pause: {str(paused).lower()}"
    assert "true" in gz("service", "-s", "/world/default/control", *types, *request)


def finish(world, moments):
    """Returns how far each recorded sensor is from where its robot ever really was."""
    world.until(lambda: all([world.status(n).get("dispatch") == "done" for n in ROBOTS]), 900)  # noqa: C419
    world.final(*ROBOTS, plan="1", warnings="")
    seen = moments()
    assert min(math.dist(*both) for both in seen) > 0.44, "the robots touched"
    return [
        min(math.dist((site["x"], site["y"]), both[index]) for both in seen)
        for index, name in enumerate(ROBOTS)
        for site in json.loads(world.status(name)["placed"])
    ]


def test_two_robots_swap_places_along_one_lane(world, launch, write):
    launch(f"scenario:={write(SWAP)}")
    misses = finish(world, follow_truth(world))
    assert len(misses) == 2 and max(misses) < 0.5


def test_the_sandbox_has_one_clock_and_outlasts_a_pause(world, launch):
    times = []
    world.node.create_subscription(
        Clock,
        "/clock",
        lambda m: times.append((m.clock.sec, m.clock.nanosec)),
        endpoints.BEST_EFFORT,
    )
    launch()
    moments = follow_truth(world)
    world.until(lambda: world.status("robot1").get("dispatch") == "driving", 400)
    set_paused(True)
    world.idle(150)
    set_paused(False)
    misses = finish(world, moments)
    assert len(misses) == 4 and max(misses) < 0.5
    assert world.node.count_publishers("/clock") == 1 and all(a <= b for a, b in pairwise(times))


@pytest.mark.parametrize("awaited", ["supervisor", "gz sim", "parameter_bridge"])
def test_an_early_ctrl_c_leaves_nothing_running(world, launch, awaited):
    def ours():
        found = psutil.process_iter(["environ", "cmdline", "status"])
        return [
            " ".join(process.info["cmdline"])
            for process in found
            if (process.info["environ"] or {}).get("GZ_PARTITION") == os.environ["GZ_PARTITION"]
            if process.info["status"] != psutil.STATUS_ZOMBIE
        ]

    process = launch()
    world.until(lambda: any(awaited in command for command in ours()))
    os.killpg(process.pid, signal.SIGINT)
    process.wait(90)
    assert ours() == []


def test_a_dropped_sensor_is_not_run_over(world, launch, write):
    """The way back from the second site leads straight over the first."""
    first, second, offset = (-0.55, -0.55), (1.8, -0.55), Pose(-0.4, 0, 0)
    sections = {
        "map": {"topic": "map"},
        "sensor_radius": 0.1,
        "objective": {"type": "coverage", "range": 0.5, "sources": [[*first], [*second]]},
        "robots": {
            "robot1": {
                "budget": 2,
                "start": [-1.8, -0.55, 0],
                "sites": [[*first], [*second]],
                "return_to": "start",
                "drop_offset": [*offset[:2]],
            },
            "robot2": {"budget": 0, "start": [0.55, 1.8, 0]},
        },
    }
    launch(f"scenario:={write(sections)}", "wait_for_next_goal:=true")
    moments, sensors = follow_truth(world), {}
    for placed in (1, 2):
        world.until(
            lambda n=placed: world.status("robot1").get("placed", "").count("name") == n, 900
        )
        world.idle(3)
        poses = json.loads(world.children.output("truth").split("\n")[-3])["pose"]
        true = next(pose for pose in poses if pose["name"] == "robot1")
        yaw = 2 * math.atan2(true["orientation"].get("z", 0), true["orientation"].get("w", 0))
        sensors[Pose(*moments()[-1][0], yaw).carry(offset)[:2]] = len(moments())
        assert world.call("/robot1/dssel/next_goal").success
    world.until(lambda: world.status("robot1").get("dispatch") == "done", 900)
    world.final(*ROBOTS, warnings="")
    for sensor, since in sensors.items():
        miss = min(math.dist(sensor, site) for site in (first, second))
        gap = min(math.dist(sensor, both[0]) for both in moments()[since:])
        print(f"a sensor landed {miss:.2f} m from its site, and the robot kept {gap:.2f} m from it")
        assert miss < 0.5 and gap >= 0.32
