# ruff: noqa: E402
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")
pytestmark = [pytest.mark.ros, pytest.mark.slow, pytest.mark.distro]

import json
import math
import signal

from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import BatteryState
from visualization_msgs.msg import MarkerArray

from test.cases import case, on_a_line


def test_a_robot_keeps_its_limits_and_goes_home_when_its_battery_is_low(world, write, tmp_path):
    limits = {"max_travel": 45, "return_to": [1, 3]}
    sections = case("stay_connected", limits, sensor_network={"base": [0, 0], "range": 12})
    del sections["robots"]["base"]
    path, state = write(sections), tmp_path / "state.json"
    goals = world.collect(PoseStamped, "/r1/goal_pose")
    markers = world.collect(MarkerArray, "/r1/dssel/markers", latched=True)
    battery, reading = (
        world.node.create_publisher(BatteryState, "/r1/battery_state", 1),
        BatteryState(percentage=math.nan),
    )
    world.node.create_timer(0.2, lambda: battery.publish(reading))
    world.start(path, "r1", executable="sim_node", speed=5.0)
    world.start(path, "r1", battery_reserve=0.2, wait_for_next_goal=True, state_file=str(state))
    world.final("r1", dispatch="waiting", max_travel="45.0")
    assert float(world.status("r1")["driven"]) == pytest.approx(9, abs=1)
    assert json.loads(state.read_text())["driven"] == pytest.approx(9, abs=1.5)
    world.until(lambda: markers)  # they are made only once a subscriber has been found
    assert {"sensor_network", "return_to"} <= {marker.ns for marker in markers[-1].markers}
    reading.percentage = 0.1
    world.expect("r1", phase="released")
    assert "the battery is at 10%" in world.status("r1")["error"]
    assert world.call("/r1/dssel/next_goal").success
    world.until(lambda: (goals[-1].pose.position.x, goals[-1].pose.position.y) == (1, 3))


def test_a_selector_that_is_often_held_up_counts_each_metre_once(world, write):
    sections = on_a_line([1], [1])
    sections["robots"]["r0"] |= {"start": [40, 0], "max_travel": 100}
    world.start(path := write(sections), "r0", executable="sim_node", speed=5.0)
    selector = world.start(path, "r0")
    world.expect("r0", dispatch="driving")
    for _ in range(16):
        selector.send_signal(signal.SIGSTOP)
        world.idle(0.3)
        selector.send_signal(signal.SIGCONT)
        world.idle(0.15)
    world.final("r0", dispatch="done")
    assert float(world.status("r0")["driven"]) == pytest.approx(40, rel=0.05)
