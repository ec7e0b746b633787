import pytest

from dssel_ros.geometry.pose import Pose
from dssel_ros.mission.blame import Blame, SiteFailures, blame_abort, blame_miss
from dssel_ros.mission.motion import Motion
from test.mission.test_dispatch import A, B


@pytest.mark.parametrize(
    ("code", "has_moved", "distance", "is_on_site"),
    [
        (207, True, 9, True),
        (207, False, 9, False),
        (103, True, 1, True),
        (103, False, 1, False),
        (103, True, 9, False),
        (102, True, 1, False),
        (105, True, 9, True),
        (105, False, 9, False),
        (0, True, 9, True),
        (0, False, 9, False),
    ],
)
def test_only_a_robot_that_works_can_speak_against_a_site(code, has_moved, distance, is_on_site):
    motion = Motion()
    motion.update(Pose(0, 0, 0), 0)
    motion.update(Pose(0, 0, float(has_moved)), 2)
    assert blame_abort(code, motion, distance, sent_at=1, ended_at=20).on_site == is_on_site


@pytest.mark.parametrize(
    ("certain", "accepted", "counts"),
    [(False, False, False), (False, True, True), (True, False, True)],
)
def test_a_doubtful_failure_is_taken_back_if_navigation_is_down(certain, accepted, counts):
    failures = SiteFailures(attempts=2)
    assert not failures.add(Blame(True, "", certain), None, 0)
    failures.navigator_answered(accepted)
    assert failures.add(Blame(True, ""), None, 0) == counts


@pytest.mark.parametrize(("pose", "repeats"), [(Pose(4, 1, 0), True), (Pose(4, -1, 0), False)])
def test_a_miss_points_to_the_pose_only_if_it_repeats_at_another_site(pose, repeats):
    failures = SiteFailures(attempts=2)
    assert not failures.repeats_a_miss(A, Pose(2, 1, 0))
    assert failures.repeats_a_miss(B, pose) == repeats


def test_an_abort_with_no_code_and_no_time_for_recoveries_is_not_the_sites():
    assert not blame_abort(0, Motion(), None, sent_at=1, ended_at=2).on_site


def test_a_wide_miss_is_not_the_sites():
    assert blame_miss(1, 0.5, "").on_site and not blame_miss(3, 0.5, "").on_site


def test_headway_starts_the_count_again():
    failures = SiteFailures(attempts=2)
    assert [failures.add(Blame(True, ""), metres, 0) for metres in (9, 5, 5)] == [
        False,
        False,
        True,
    ]
