import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dssel_ros import Placement
from dssel_ros.mission.dispatch import (
    ActionDispatcher,
    Arrived,
    Cancel,
    GaveUp,
    Outcome,
    Pose,
    Send,
    TopicDispatcher,
)

A, B, C = (Placement("r", name, x, 0.0) for name, x in (("a", 2.0), ("b", 4.0), ("c", 6.0)))


def topic(wait=False, sites=(A, B)):
    dispatcher = TopicDispatcher(wait, 0.5)
    dispatcher.follow(sites)
    dispatcher.set_pose(Pose(0, 0, 0), 0)
    return dispatcher


def action():
    dispatcher = ActionDispatcher(False, attempts=3)
    dispatcher.follow([A, B])
    assert run(dispatcher, 0) == [Send(1, A)]
    return dispatcher


def run(dispatcher, start, end=None):
    times = range(round(start * 10), round((start + 0.1 if end is None else end) * 10) + 1)
    return [command for t in times for command in dispatcher.tick(t / 10, True, True)]


def test_waits_for_a_listener_and_for_the_team():
    dispatcher = topic()
    assert dispatcher.tick(0, False, True) == dispatcher.tick(1, True, False) == []
    assert dispatcher.tick(2, True, True) == [Send(1, A)]


def test_repeats_until_the_robot_sets_off_and_again_if_it_stalls():
    dispatcher = topic()
    assert [command.site for command in run(dispatcher, 0, 12)] == [A] * 4
    dispatcher.set_pose(Pose(0.3, 0, 0), 12)
    assert run(dispatcher, 12, 41) == [] and run(dispatcher, 42) == [Send(5, A)]


def test_a_robot_parked_short_of_the_goal_has_arrived_but_one_passing_has_not():
    dispatcher = topic()
    run(dispatcher, 0)
    dispatcher.set_pose(Pose(1.6, 0, 1), 1)
    assert run(dispatcher, 1, 2) == []
    assert run(dispatcher, 2, 3) == [Arrived(A), Send(2, B)]


def test_a_directional_sensor_must_also_face_its_way():
    camera = A._replace(fov=1.0, yaw=math.pi)
    dispatcher = topic(sites=[camera])
    run(dispatcher, 0)
    dispatcher.set_pose(Pose(2, 0, 0), 1)
    assert run(dispatcher, 1, 5) == []
    dispatcher.set_pose(Pose(2, 0, -math.pi), 5)
    assert run(dispatcher, 5) == [Arrived(camera)]


def test_waits_at_a_site_for_the_payload_even_through_a_new_plan():
    dispatcher = topic(wait=True)
    run(dispatcher, 0)
    dispatcher.set_pose(Pose(2, 0, 0), 1)
    assert run(dispatcher, 1, 50) == [Arrived(A)]
    dispatcher.follow([C])
    assert run(dispatcher, 50) == [] and dispatcher.state == "waiting"
    assert dispatcher.next_goal() and run(dispatcher, 51) == [Send(2, C)]


def test_next_goal_moves_on_without_any_pose():
    dispatcher = TopicDispatcher(False, 0.5)
    dispatcher.follow([A, B])
    run(dispatcher, 0)
    assert dispatcher.next_goal() and run(dispatcher, 1) == [Cancel(1), Arrived(A), Send(2, B)]
    assert dispatcher.next_goal() and not dispatcher.next_goal()


def test_rejections_are_retried_without_end():
    dispatcher = action()
    for goal in range(1, 30):
        dispatcher.report(goal, Outcome.REJECTED, 2 * goal)
        assert run(dispatcher, 2 * goal, 2 * goal + 1.5) == [Send(goal + 1, A)]


def test_a_new_plan_cancels_and_the_old_goals_abort_is_no_failure():
    dispatcher = action()
    dispatcher.report(1, Outcome.ACCEPTED, 0)
    dispatcher.follow([A, C])
    assert run(dispatcher, 1, 60) == []
    dispatcher.follow([C])
    assert run(dispatcher, 60) == [Cancel(1), Send(2, C)]
    dispatcher.report(2, Outcome.ACCEPTED, 60)
    dispatcher.report(1, Outcome.ABORTED, 60)
    assert run(dispatcher, 61, 99) == []


def test_a_goal_accepted_after_it_was_given_up_is_canceled():
    dispatcher = action()
    dispatcher.follow([])
    run(dispatcher, 1)
    dispatcher.report(1, Outcome.ACCEPTED, 2)
    assert run(dispatcher, 2) == [Cancel(1)]


def test_three_failures_give_the_site_up():
    dispatcher, commands = action(), []
    for goal in (1, 2, 3):
        dispatcher.report(goal, Outcome.ABORTED, 5 * goal)
        commands += run(dispatcher, 5 * goal, 5 * goal + 2)
    assert commands == [Send(2, A), Send(3, A), GaveUp(A), Send(4, B)]


def test_being_replaced_by_somebody_elses_goal_is_no_failure():
    dispatcher = action()
    for goal in range(1, 8):
        dispatcher.report(goal, Outcome.ABORTED, 20 * goal)
        dispatcher.set_other_goal(True)
        assert run(dispatcher, 20 * goal, 20 * goal + 10) == []
        dispatcher.set_other_goal(False)
        assert run(dispatcher, 20 * goal + 10, 20 * goal + 12) == [Send(goal + 1, A)]


def test_an_operators_cancel_holds_until_the_next_plan():
    dispatcher = action()
    dispatcher.report(1, Outcome.CANCELED, 1)
    assert run(dispatcher, 1, 99) == [] and dispatcher.state == "paused"
    dispatcher.follow([A, B])
    assert run(dispatcher, 100) == [Send(2, A)]


@pytest.mark.parametrize("restarted", [False, True])
def test_a_goal_that_the_server_lost_is_sent_again(restarted):
    dispatcher = action()
    if restarted:
        dispatcher.report(1, Outcome.ACCEPTED, 0)
        dispatcher.server_lost(5)
    assert run(dispatcher, 5, 11) == [Send(2, A)]


@given(st.lists(st.sampled_from(Outcome), max_size=30))
def test_sites_end_once_each_and_in_order_whatever_the_navigator_says(outcomes):
    dispatcher, commands = action(), [Send(1, A)]
    for step, outcome in enumerate(outcomes, 1):
        dispatcher.report([c for c in commands if isinstance(c, Send)][-1].goal, outcome, 2 * step)
        commands += run(dispatcher, 2 * step, 2 * step + 1.5)
    ended = [c.site for c in commands if isinstance(c, Arrived | GaveUp)]
    assert ended == [A, B][: len(ended)]
    sent = [c.site for c in commands if isinstance(c, Send)]
    assert sent == sorted(sent) and (B not in sent or A in ended)
