"""Which of Nav2's goals are ours, rule by rule."""

import pytest

from dssel_ros.mission.goal_tracker import OUR_ACTION, GoalTracker
from dssel_ros.mission.navigation import Arrived, Cancel, Outcome
from test.mission.test_dispatch import A, action, run

OTHER_ACTION = "follow_waypoints"
RUNS, DONE, CANCELED = Outcome.ACCEPTED, Outcome.SUCCEEDED, Outcome.CANCELED


def driving():
    dispatcher = action()
    tracker = GoalTracker(dispatcher)
    tracker.set_servers(OUR_ACTION, {b"server"}, 0)
    tracker.sent(1, b"ours", 0)
    tracker.update(OUR_ACTION, {b"ours": RUNS}, 0)
    assert dispatcher.is_driving(dispatcher.stack)
    return dispatcher, tracker


def test_only_a_goal_that_is_known_and_runs_is_called_off():
    dispatcher, tracker = driving()
    tracker.sent(2, b"unlisted", 1)
    assert [tracker.call_off(goal) for goal in (2, 3)] == [b"unlisted", None]
    tracker.update(OUR_ACTION, {b"ours": RUNS, b"unlisted": CANCELED}, 1)
    assert not dispatcher.others.have_canceled
    tracker.update(OUR_ACTION, {b"ours": DONE}, 2)
    assert tracker.call_off(1) is None


def test_a_goal_can_be_called_off_before_any_status():
    tracker = GoalTracker(action())
    tracker.sent(1, b"ours", 0)
    assert tracker.call_off(1) == b"ours" and tracker.call_off_inherited() == []


def test_goals_from_before_a_restart_are_called_off_and_are_no_operators():
    tracker = GoalTracker(dispatcher := action())
    tracker.update(OTHER_ACTION, {}, 0)
    tracker.update(OUR_ACTION, {b"old": RUNS, b"older": CANCELED}, 0)
    assert tracker.call_off_inherited() == [b"old"]
    tracker.update(OUR_ACTION, {b"old": CANCELED, b"older": CANCELED}, 1)
    assert not dispatcher.others.have_canceled


def test_a_first_goal_that_began_after_this_process_is_an_operators():
    tracker = GoalTracker(dispatcher := action())
    tracker.update(OUR_ACTION, {b"new": RUNS}, 60, recent={b"new"})
    assert tracker.call_off_inherited() == [] and dispatcher.others.is_driving(100)


def test_our_own_first_goal_on_a_topic_is_not_inherited_whatever_its_stamp():
    tracker = GoalTracker(action())
    tracker.sent(1, None, 60)
    tracker.update(OUR_ACTION, {b"ours": RUNS}, 60)
    assert tracker.call_off_inherited() == [] and tracker.call_off(1) == b"ours"


def test_a_goal_on_a_topic_is_the_next_new_one_of_our_action():
    tracker = GoalTracker(dispatcher := action())
    tracker.update(OUR_ACTION, {b"old": RUNS}, 0)
    tracker.sent(1, None, 0)
    tracker.update(OUR_ACTION, {b"old": Outcome.ABORTED}, 0)
    tracker.update(OTHER_ACTION, {b"theirs": RUNS}, 0)
    assert tracker.is_awaiting(0) and not tracker.is_awaiting(60)
    tracker.update(OUR_ACTION, {b"late": RUNS}, 60)
    run(dispatcher, 60)
    assert tracker.call_off(1) is None and dispatcher.others.is_driving(60)


@pytest.mark.parametrize(
    ("name", "servers", "has_spoken", "is_lost"),
    [
        (OUR_ACTION, {b"server", b"new"}, False, True),
        (OUR_ACTION, set(), False, True),
        (OUR_ACTION, {b"server"}, False, False),
        (OUR_ACTION, {b"new"}, True, False),
        (OTHER_ACTION, {b"new"}, False, False),
    ],
)
def test_a_silent_new_server_means_that_the_goal_is_lost(name, servers, has_spoken, is_lost):
    dispatcher, tracker = driving()
    if not has_spoken:
        tracker.set_servers(name, {b"server"}, 1)
    tracker.set_servers(name, servers, 2)
    assert ("lost the goal" in dispatcher.trouble) == is_lost


def test_the_first_server_is_no_replacement():
    tracker = GoalTracker(dispatcher := action())
    tracker.set_servers(OUR_ACTION, {b"server"}, 0)
    assert not dispatcher.trouble


@pytest.mark.parametrize(("last", "is_lost"), [(RUNS, True), (DONE, False)])
def test_a_running_goal_that_leaves_the_list_is_lost(last, is_lost):
    dispatcher, tracker = driving()
    tracker.update(OUR_ACTION, {b"ours": last}, 1)
    tracker.update(OUR_ACTION, {}, 1)
    assert bool(dispatcher.trouble) == is_lost and (Arrived(A) in run(dispatcher, 1)) != is_lost


def test_a_goal_on_another_action_cancels_ours_once():
    dispatcher, tracker = driving()
    tracker.update(OTHER_ACTION, {b"theirs": RUNS}, 1)
    assert run(dispatcher, 1, 30) == [Cancel(1)]


def test_old_goals_are_forgotten():
    _, tracker = driving()
    for goal in range(2, 300):
        tracker.sent(goal, str(goal).encode(), 0)
    assert (tracker.call_off(1), tracker.call_off(299)) == (None, b"299")


def wait(dispatcher, tracker, start, end):
    commands = []
    for tenths in range(10 * start, 10 * end):
        tracker.review(tenths / 10)
        commands += dispatcher.tick(tenths / 10, True, dispatcher.stack)
    return commands


@pytest.mark.parametrize("action", ["dock_robot", "undock_robot", "spin", "drive_on_heading"])
def test_docking_and_behaviours_keep_the_robot_for_as_long_as_they_run(action):
    dispatcher, tracker = driving()
    tracker.update("follow_path", {b"path": RUNS}, 0)
    tracker.update(action, {b"theirs": RUNS}, 0)
    assert wait(dispatcher, tracker, 0, 2) == [Cancel(1)]
    tracker.update(OUR_ACTION, {b"ours": Outcome.ABORTED}, 2)
    tracker.update("follow_path", {b"path": CANCELED}, 2)
    assert wait(dispatcher, tracker, 2, 60) == []
    tracker.update(action, {b"theirs": DONE}, 60)
    assert wait(dispatcher, tracker, 60, 70) == [] and wait(dispatcher, tracker, 70, 71)


@pytest.mark.parametrize("controller_lags", [False, True])
def test_a_recovery_is_nobody_elses_goal_even_as_ours_is_called_off(controller_lags):
    dispatcher, tracker = driving()
    tracker.update("follow_path", {b"path": RUNS if controller_lags else Outcome.ABORTED}, 0)
    assert wait(dispatcher, tracker, 0, 5) == []
    tracker.update("spin", {b"recovery": RUNS}, 5)
    tracker.update("follow_path", {b"path": Outcome.ABORTED}, 5.5)
    assert wait(dispatcher, tracker, 6, 20) == []
    tracker.call_off(1)
    dispatcher.follow([])
    tracker.update(OUR_ACTION, {b"ours": CANCELED}, 20)
    tracker.update("spin", {b"recovery": CANCELED}, 20.5)
    assert not dispatcher.others.have_canceled and not dispatcher.others.is_driving(21)


def test_a_cancel_of_somebody_elses_behaviour_stops_the_robot():
    tracker = GoalTracker(dispatcher := action())
    tracker.review(0)
    for now, outcome in ((5, RUNS), (6, CANCELED)):
        tracker.update("backup", {b"theirs": outcome}, now)
    assert dispatcher.others.have_canceled


def test_the_owners_goal_may_end_just_after_the_robot_is_handed_back():
    tracker = GoalTracker(dispatcher := action())
    dispatcher.others.invite(True)
    tracker.update(OUR_ACTION, {b"owners": RUNS}, 1)
    dispatcher.others.invite(False)
    assert dispatcher.others.is_driving(2)
    tracker.update(OUR_ACTION, {b"owners": CANCELED}, 2)
    assert not dispatcher.others.have_canceled and not dispatcher.others.is_driving(2)


def test_docking_that_we_stop_is_no_operators_cancel():
    tracker = GoalTracker(dispatcher := action())
    tracker.update("dock_robot", {b"dock": RUNS}, 1)
    tracker.update(OUR_ACTION, {b"staging": RUNS}, 1)
    assert [tracker.call_off_docking("dock_robot") for _ in range(2)] == [[b"dock"], []]
    tracker.update(OUR_ACTION, {b"staging": CANCELED}, 2)
    tracker.update("dock_robot", {b"dock": CANCELED}, 2)
    assert not dispatcher.others.have_canceled
