"""Tasks and priorities on real nodes."""

# ruff: noqa: E402
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")
pytestmark = [pytest.mark.ros, pytest.mark.slow]

import json
import math
import signal
import sys

from nav_msgs.msg import OccupancyGrid
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import Header

from dssel_ros import Team
from dssel_ros.errors import PlanningError
from dssel_ros.geometry.pose import Pose
from dssel_ros.objectives.priorities import Priorities
from dssel_ros.ros import conversions, endpoints
from test.cases import dssel, on_a_line
from test.ros.selector.test_mission import watched
from test.ros.test_commands import succeeds
from test.simulation.test_tasks import large

WEIGHTS = [9, 8, 2, 1]


@pytest.mark.distro
def test_a_task_is_checked_adopted_stored_and_cleared(world, write, tmp_path):
    path, robots = write(on_a_line(WEIGHTS, [1, 1])), ("r0", "r1")
    task = write(large(on_a_line([1, 2, 30, 40], [1, 1]), write), "task.yaml")

    def start():
        states = {name: str(tmp_path / f"{name}.json") for name in robots}
        return [world.start(path, n, dispatch="none", state_file=states[n]) for n in robots]

    nodes = start()
    world.final(*robots, utility="17.0", plan="1")
    told = succeeds("retask", task, "--dry-run").splitlines()
    assert told[1] == "changes for r0, r1" and told[2].startswith("  objective.sources: ")
    world.final(*robots, task="", plan="1")
    name, run = told[0].split()[1].rstrip(","), dssel("retask", task)
    assert run.stdout == "retask: adopted by 2 robot(s)\n" and f"r1 is on task {name}" in run.stderr
    world.final(*robots, utility="70.0", plan="2", task=name, warnings="")
    for node in nodes:
        world.kill(node)
    start()
    world.final(*robots, utility="70.0", plan="3", task=name)
    assert watched(path, "--json", "--timeout", 20)["robots"]["r1"]["task"] == name
    assert "the utility is that of the file given" in watched(path, "--timeout", 8)
    assert succeeds("retask", "--clear") == "retask: adopted by 2 robot(s)\n"
    world.final(*robots, utility="17.0", task="", warnings="")
    assert not list(tmp_path.glob("*.parcel"))


def test_a_task_swaps_one_robot_for_another(world, write):
    path, sections = write(on_a_line(WEIGHTS, [1, 1])), on_a_line(WEIGHTS, [1, 1, 2])
    del sections["robots"]["r1"]
    sections["robots"]["r2"]["namespace"] = "/upstairs/cart"
    task = write(sections, "task.yaml")
    world.start(path, "r0", "r1", dispatch="none")
    world.final("r0", "r1")
    run = dssel("retask", task, "--timeout", 12)
    assert "r2 is added" in run.stderr and "r1 has left the team, and stands" in run.stderr
    assert run.returncode == 1 and "not acknowledged by r2" in run.stdout
    world.start(task, "upstairs/cart", dispatch="none")
    world.final("r0", "upstairs/cart", utility="19.0", members="r0,r2", warnings="")
    world.final("r1", sites="[]", warnings="the task leaves this robot out, so it stands")
    assert succeeds("hold") == "hold: acknowledged by 3 robot(s)\n"


def without_r1(world, write):
    """Returns the nodes of r0, and of r1, which a task has removed."""
    path = write(on_a_line(WEIGHTS, [1, 1]))
    nodes = [world.start(path, name, dispatch="none") for name in ("r0", "r1")]
    world.final("r0", "r1")
    succeeds("retask", write(on_a_line(WEIGHTS, [1]), "task.yaml"))
    return nodes


@pytest.mark.parametrize(("early", "late"), [("r0", 1), ("r1", 0)], ids=["member", "removed"])
def test_a_hold_reaches_team_and_removed_robot_whichever_is_found_first(world, write, early, late):
    stalled = without_r1(world, write)[late]
    stalled.send_signal(signal.SIGSTOP)
    try:
        hold = world.children.start("hold", [sys.executable, "-m", "dssel_ros", "hold"])
        world.until(lambda: f"{early} has acknowledged" in world.children.output("hold"))
    finally:
        stalled.send_signal(signal.SIGCONT)
    assert hold.wait(60) == 0
    assert world.children.output("hold").endswith("hold: acknowledged by 2 robot(s)\n")


def test_a_removed_robot_that_is_switched_off_is_not_missed(world, write):
    world.kill(without_r1(world, write)[1])
    assert succeeds("hold") == "hold: acknowledged by 1 robot(s)\n"


def test_a_removed_robot_does_not_answer_for_the_team(world, write):
    world.kill(without_r1(world, write)[0])
    run = dssel("hold", "--timeout", 10)
    assert run.returncode == 1 and "the team was not heard, only r1," in run.stdout
    run = dssel("retask", write(on_a_line(WEIGHTS, [2]), "next.yaml"), "--timeout", 10)
    assert run.returncode == 1 and "only r1, which a task has removed. The command" in run.stderr
    run = dssel("retask", "--clear", "--timeout", 15)
    assert "r1 is on its own file" in run.stderr and "not acknowledged by r0" in run.stdout


def test_the_operator_is_told_why_a_robot_cannot_use_it(world, write):
    sections, fewer = on_a_line(WEIGHTS, [1, 1]), on_a_line([5, 6, 7], [1, 1])
    sections["robots"]["r1"]["sites"] = ["p3"]
    world.start(write(sections), "r0", "r1", dispatch="none")
    world.final("r0", "r1")
    run = dssel("retask", write(fewer | {"frame_id": "world"}, "task.yaml"))
    assert run.returncode == 1 and "r0 refuses" in run.stderr and "is 'world'" in run.stderr
    world.final("r0", "r1", plan="1", task="", warnings="")
    run = dssel("retask", write(fewer, "task.yaml"))
    assert run.returncode == 1 and "r1 has not adopted it: cannot use task" in run.stdout
    assert "unknown site 'p3'" in run.stdout
    strangers = fewer | {"robots": {"other": {"budget": 1}}}
    assert "none of the running team" in dssel("retask", write(strangers, "task.yaml")).stderr


@pytest.mark.parametrize(
    ("task", "cause"),
    [(b"DSTASK\x01junk", "it is damaged"), (bytes(9 * 2**20), "over the limit of 8 MiB")],
    ids=["damaged", "too large"],
)
def test_a_bad_task_changes_nothing(world, write, task, cause):
    world.start(write(on_a_line(WEIGHTS, [1])), "r0", dispatch="none")
    world.final("r0")
    with Team() as team:
        with pytest.raises(PlanningError, match=f"r0 refuses: .*{cause}"):
            team.retask(task)
        assert team.state().task is None
    world.final("r0", plan="1", warnings="")


def grid(values, frame="map", origin=(-1.5, -1.5, 0.0)):
    message = conversions.map_to_ros(
        Priorities.of([values], 3, origin).grid, Header(frame_id=frame)
    )
    message.info.origin = conversions.pose_to_ros(Pose(*origin))
    return message


@pytest.mark.parametrize(
    "qos",
    [1, endpoints.LATCHED, QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)],
    ids=["volatile", "latched", "best effort"],
)
@pytest.mark.distro
def test_priorities_from_any_publisher_spread(world, write, qos):
    grids = world.node.create_publisher(OccupancyGrid, "/r1/dssel/priorities", qos)
    # It is turned half round, so that its first cell holds the last source.
    message = grid([100, 100, 50, 0], origin=(10.5, 1.5, math.pi))
    grids.publish(message)
    if qos is not endpoints.LATCHED:
        world.node.create_timer(0.5, lambda: grids.publish(message))
    world.start(write(on_a_line(WEIGHTS, [1, 1])), "r0", "r1", dispatch="none")
    world.final("r0", "r1", utility="6.0", warnings="")
    assert world.status("r0")["priorities"]


def test_a_bad_grid_is_named_and_changes_nothing(world, write):
    grids = world.node.create_publisher(OccupancyGrid, "/r0/dssel/priorities", endpoints.LATCHED)
    world.start(write(on_a_line(WEIGHTS, [1])), "r0", dispatch="none")
    too_high, too_short = grid([0]), grid([0])
    too_high.data[0], too_short.info.width = 101, 2
    for message, cause in [
        (too_high, "a cell is 101"),
        (too_short, "its size"),
        (grid([0], "elsewhere"), "no transform from 'elsewhere'"),
    ]:
        grids.publish(message)
        world.until(lambda cause=cause: cause in world.status("r0").get("warnings", ""))
    world.final("r0", plan="1")
    grids.publish(grid([0]))
    world.final("r0", utility="8.0", warnings="")


def test_the_demo_follows_its_hot_spot(tmp_path):
    run = dssel("demo", "follow", "--json", cwd=tmp_path)
    assert run.returncode == 0, run.stderr
    sites = [site for robot in json.loads(run.stdout)["robots"].values() for site in robot["sites"]]
    assert len(sites) == 4 and all(math.dist((s["x"], s["y"]), (32, 17)) < 12 for s in sites)
    assert (tmp_path / "dssel_follow.gif").stat().st_size > 10_000
