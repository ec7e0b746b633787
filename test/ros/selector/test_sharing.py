"""A live selector beside its owner's program, a dock and a costmap filter."""

# ruff: noqa: E402
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")
pytestmark = [pytest.mark.ros, pytest.mark.slow, pytest.mark.distro]

import numpy as np
from action_msgs.msg import GoalStatus
from nav_msgs.msg import OccupancyGrid
from std_srvs.srv import SetBool, Trigger

from dssel_ros.ros import conversions
from test.cases import on_a_line
from test.ros.selector.test_goals import one_robot
from test.ros.selector.test_mission import WEIGHTS, watched
from test.ros.selector.test_topic_dispatch import Stack
from test.ros.test_commands import succeeds


def enable(world, is_enabled):
    return world.call("/r0/dssel/enable", SetBool.Request(data=is_enabled), SetBool)


def test_the_owner_has_the_robot_through_a_restart_until_it_is_freed(world, write, tmp_path):
    stack, path, state = Stack(world), write(one_robot()), str(tmp_path / "state.json")
    node = world.start(path, "r0", state_file=state)
    world.final("r0", dispatch="driving")
    assert enable(world, False).success
    assert stack.statuses[-1].status == GoalStatus.STATUS_CANCELED
    stack.start_goal()
    world.kill(node)
    world.start(path, "r0", state_file=state)
    world.final("r0", plan="2", dispatch="held")
    world.idle(2)
    assert stack.statuses[-1].status == GoalStatus.STATUS_EXECUTING
    stack.end(GoalStatus.STATUS_CANCELED)
    assert succeeds("resume").endswith("r0 stays held until `dssel resume r0`\n")
    assert succeeds("resume", "r0") == "resume r0: acknowledged by 1 robot(s)\n"
    world.final("r0", dispatch="driving", warnings="")
    assert len(stack.goals) == 2


def test_a_robot_undocks_drives_and_docks(world, write):
    sections, calls = one_robot(budget=1, start=(-3, 0)), []
    sections["robots"]["r0"]["return_to"] = "start"

    def serve(name):
        def answer(_, response):
            calls.append((name, world.status("r0")["placed"].count("name")))
            response.success = True
            return response

        world.node.create_service(Trigger, f"/r0/{name}", answer)

    world.start(path := write(sections), "r0", executable="sim_node", speed=3.0)
    world.start(path, "r0", undock_service="out", dock_service="in")
    world.final(
        "r0", dispatch="undocking", warnings="there is no service /r0/out, so the robot waits"
    )
    serve("out")
    serve("in")
    world.final("r0", dispatch="done", warnings="")
    assert calls == [("out", 0), ("in", 1)]


def test_the_mask_follows_a_task_and_the_sensors_in_the_robots_own_frame(world, write):
    sections = one_robot(budget=1, start=(-3, 0)) | {"sensor_radius": 0.2}
    sections["robots"]["r0"] |= {"frame_id": "own", "frame_origin": [10, 0]}
    masks = world.collect(OccupancyGrid, "/r0/dssel/keep_out_mask", latched=True)

    def is_barred(x, y):
        grid = conversions.map_from_ros(masks[-1], "")
        return grid.look_up(grid.cells, np.array([(x - 10, y)]), -1)[0] == 100

    Stack(world)
    world.start(write(sections), "r0")
    world.final("r0", dispatch="driving")
    world.until(lambda: masks)
    assert masks[-1].header.frame_id == "own" and not is_barred(0, 0)
    assert world.call("/r0/dssel/next_goal").success
    world.until(lambda: is_barred(0, 0))
    succeeds("retask", write(sections | {"keep_out": [[0, 3], [2, 3], [2, 5]]}, "task.yaml"))
    world.until(lambda: is_barred(1.5, 3.5))
    assert is_barred(0, 0) and not is_barred(0, 2)


def test_a_robot_that_dies_beside_its_teammate_is_called_silent(world, write):
    sections = on_a_line(WEIGHTS, [1, 1])
    for index, robot in enumerate(sections["robots"].values()):
        robot["start"] = [3 * index, 12]
    world.start(path := write(sections), "r0", "r1", executable="sim_node", speed=0.05)
    nodes = [world.start(path, name, neighbor_timeout=3) for name in ("r0", "r1")]
    world.final("r0", "r1", dispatch="driving")
    world.idle(2)
    world.kill(nodes[1])
    world.until(lambda: "r1 fell silent 3 m away" in world.status("r0")["warnings"])
    seen = watched("--json")["robots"]
    assert (seen["r1"]["phase"], seen["r0"]["out_of_range"]) == ("silent", [])
    assert "may still be driving" in seen["r1"]["warnings"] and seen["r1"]["pending"]
