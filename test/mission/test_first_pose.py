import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dssel_ros import build_scenario
from dssel_ros.mission.first_pose import FirstPose
from dssel_ros.simulation.network import Network
from test.cases import on_a_line


def team(*positions):
    sections = on_a_line([9, 8], [1, 1], rounds=3)
    for index, robot in enumerate(sections["robots"].values()):
        robot["start"] = [index, 5]
    network = Network(build_scenario(**sections)).start_all()
    for robot, position in zip(network.robots.values(), positions, strict=True):
        robot.agent.set_pose(position)
    network.run(10)
    return network.robots["r0"].agent


def warnings(agent, *poses):
    """Each pose comes with whether the robot has had a goal by then."""
    judge = FirstPose()
    for position, has_had_goal in poses:
        judge.review(agent, position, has_had_goal)
    return " ".join(judge.warnings(agent))


@settings(max_examples=20)
@given(st.floats(-9, 9), st.floats(-9, 4))
def test_only_a_pose_over_2_m_from_the_start_is_doubted(x, y):
    is_far = math.dist((x, y), (0, 5)) > 2
    assert ("from its `start`" in warnings(team((x, y), (1, 5)), ((x, y), False))) == is_far


def test_a_pose_on_top_of_a_teammate_is_doubted():
    assert "(1.0, 5.0), is on top of r1" in warnings(team((1, 5), (1, 5)), ((1, 5), False))


@pytest.mark.parametrize(
    ("poses", "is_doubted"),
    [
        ([((9, 9), False), ((0, 5), False)], False),
        ([((0, 5), False), ((9, 9), True)], False),
        ([((9, 9), False), ((0, 5), True)], True),
        ([(None, True), ((9, 9), True)], True),
    ],
    ids=["corrected", "drives off", "drives past its start", "the pose comes late"],
)
def test_poses_count_until_the_first_goal(poses, is_doubted):
    assert bool(warnings(team((0, 5), (1, 5)), *poses)) == is_doubted


def test_a_robot_that_restarts_in_the_field_is_not_doubted():
    agent = team((9, 9), (1, 5))
    agent.progress.set_en_route(agent.status().plan.sites[0], moving=True)
    assert not warnings(agent, ((9, 9), False))
