import pytest

from dssel_ros.geometry.pose import Pose
from dssel_ros.geometry.travel import StraightLines
from dssel_ros.simulation.kinematics import KinematicRobot


def test_the_simulated_robot_drives_turns_and_stops():
    robot = KinematicRobot(Pose(0, 0, 0), 2.0, StraightLines())
    assert robot.go_to(Pose(3, 4, -2)) and robot.advance(1.0)
    assert robot.pose[:2] == pytest.approx((1.2, 1.6))
    assert [robot.advance(1.0) for _ in range(3)] == [True, True, False]
    assert robot.pose == (3, 4, -2)
