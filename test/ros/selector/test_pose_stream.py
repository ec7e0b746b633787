from hypothesis import given
from hypothesis import strategies as st

from dssel_ros.geometry.pose import Pose
from dssel_ros.ros.selector.pose_stream import PoseStream


def heard(period, step=0.0, source="odom"):
    """Twenty poses, the last at time 0."""
    stream = PoseStream()
    for i in range(-19, 1):
        stream.hear(Pose(i * step, 0, 0), source, i * period)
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


@given(st.floats(0.1, 10), st.floats(0.06, 1))
def test_a_source_that_speaks_only_of_motion_may_be_silent(period, step):
    assert not lost_after(heard(period, step), 60)


def test_so_may_a_latched_source_and_one_that_repeats_itself_now_and_then():
    assert not lost_after(heard(0.1, source=""), 60) and not lost_after(heard(2), 60)


def test_a_node_that_was_held_up_does_not_blame_the_source():
    stream = heard(0.1)
    stream.miss(60)
    assert not stream.lost_source
