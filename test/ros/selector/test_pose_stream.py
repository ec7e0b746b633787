from hypothesis import given
from hypothesis import strategies as st

from dssel_ros.geometry.pose import Pose
from dssel_ros.ros.selector.pose_stream import PoseStream


def heard(period, step=0.0, source="odom", is_periodic=False, count=20):
    """The last pose comes at time 0."""
    stream = PoseStream()
    for i in range(1 - count, 1):
        stream.hear(Pose(i * step, 0, 0), source, i * period, is_periodic)
    return stream


def lost_after(stream, seconds):
    for tick in range(1, round(10 * seconds) + 1):
        stream.miss(tick / 10)
    return stream.lost_source


@given(st.floats(0.1, 1.4))
def test_a_source_that_speaks_at_a_standstill_is_missed_until_the_next_pose(period):
    assert not lost_after(heard(period), 2.9)
    stream = heard(period)
    assert lost_after(stream, 3.1) == "odom"
    stream.hear(Pose(0, 0, 0), "", 3.2)
    assert not stream.lost_source


@given(st.floats(0.1, 10), st.floats(0.002, 1))
def test_a_source_that_speaks_only_of_motion_may_be_silent(period, step):
    assert not lost_after(heard(period, step), 60)


def test_so_may_feedback_and_a_source_that_repeats_itself_only_now_and_then():
    for stream in (heard(0.1, source=""), heard(2), heard(1.2, count=3)):
        assert not lost_after(stream, 60)


@given(st.floats(0.1, 1.4), st.floats(0, 1))
def test_a_periodic_source_is_missed_however_its_poses_move(period, step):
    assert lost_after(heard(period, step, is_periodic=True), 3.1) == "odom"


def test_a_node_that_was_held_up_does_not_blame_the_source():
    stream = heard(0.1)
    stream.miss(60)
    assert not stream.lost_source
