# ruff: noqa: E402
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")
pytestmark = [pytest.mark.ros, pytest.mark.slow]

import json
import math

from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import BatteryState
from visualization_msgs.msg import MarkerArray

from test.cases import case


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
    assert {"sensor_network", "return_to"} <= {marker.ns for marker in markers[-1].markers}
    reading.percentage = 0.1
    world.expect("r1", phase="released")
    assert "the battery is at 10%" in world.status("r1")["error"]
    assert world.call("/r1/dssel/next_goal").success
    world.until(lambda: (goals[-1].pose.position.x, goals[-1].pose.position.y) == (1, 3))
