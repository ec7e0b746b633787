import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dssel_ros.geometry.pose import ORIGIN, Pose
from test.cases import drawn_map

poses = st.builds(Pose, st.floats(-50, 50), st.floats(-50, 50), st.floats(-3, 3))
ROOM = drawn_map(["########", "#......#", "#..##..#", "#..##..#", "#......?", "########"], 0.5)


def test_a_pose_carries_another():
    assert Pose(1, 2, math.pi / 2).carry(Pose(3, 0, 0.5)) == pytest.approx(
        (1, 5, math.pi / 2 + 0.5)
    )


@given(poses, poses)
def test_the_inverse_undoes_it(frame, pose):
    assert frame.inverse().carry(frame.carry(pose)) == pytest.approx(pose, abs=1e-9)


def test_a_map_that_is_only_shifted_keeps_its_cells():
    assert ROOM.moved(ORIGIN).origin == ROOM.origin
    moved = ROOM.moved(Pose(3, -1, 0))
    assert moved.cells is ROOM.cells and moved.origin == (3, -1)


def test_a_quarter_turn_is_exact():
    assert np.array_equal(ROOM.moved(Pose(0, 0, math.pi / 2)).cells, np.rot90(ROOM.cells, -1))


@given(poses)
def test_a_moved_map_has_its_obstacle_where_the_frame_puts_it(frame):
    moved, pillar = ROOM.moved(frame), frame.carry(Pose(2.0, 1.5, 0))
    column, row = moved.in_cells(np.array([pillar[:2]]))[0].astype(int)
    assert moved.cells[row, column] == 100
