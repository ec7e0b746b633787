import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dssel_ros import Placement
from dssel_ros.geometry.paths.roadmap import Roadmap
from dssel_ros.geometry.pose import Pose
from dssel_ros.mission.blame import NO_VALID_PATH
from dssel_ros.mission.dispatch import Dispatcher, Purpose
from dssel_ros.mission.navigation import Arrived, Cancel, GaveUp, Outcome, Send, Stack
from test.cases import drawn_map

A, B, C = (Placement("r", name, x, 0.0) for name, x in (("a", 2.0), ("b", 4.0), ("c", 6.0)))


class Rig(Dispatcher):
    """Remembers what kind of stack it is tested with."""

    stack = Stack.SILENT

    @property
    def trouble_since(self):
        """Or None."""
        lasted = self.troubles.seconds(1e6)
        return 1e6 - lasted if lasted else None


def topic(sites=(A, B)):
    dispatcher = Rig()
    dispatcher.follow(sites)
    dispatcher.set_pose(Pose(0, 0, 0), 0)
    return dispatcher


def action(sites=(A, B)):
    dispatcher = Rig(attempts=3)
    dispatcher.stack = Stack.ANSWERING
    dispatcher.follow(sites)
    assert run(dispatcher, 0) == [Send(1, sites[0])]
    return dispatcher


def run(dispatcher, start, end=None):
    times = range(round(start * 10), round((start + 0.1 if end is None else end) * 10) + 1)
    return [command for t in times for command in dispatcher.tick(t / 10, True, dispatcher.stack)]


def test_waits_for_a_listener_and_for_the_team():
    dispatcher = topic()
    assert dispatcher.tick(0, False, Stack.SILENT) == dispatcher.tick(1, True, Stack.ABSENT) == []
    assert dispatcher.tick(2, True, Stack.SILENT) == [Send(1, A)]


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


def test_rejections_are_retried_without_end():
    dispatcher = action()
    now = 0
    for goal, pause in enumerate([1, 2, 4, 8, *[10] * 30], 1):
        dispatcher.report(goal, Outcome.REJECTED, now)
        assert run(dispatcher, now, now + pause - 0.1) == [] and "rejects" in dispatcher.trouble
        assert run(dispatcher, now := now + pause) == [Send(goal + 1, A)]
    assert dispatcher.trouble_since is None, "it has never been localised, so it is only late"


def test_a_new_plan_cancels_and_the_old_goals_abort_is_no_failure():
    dispatcher = action()
    dispatcher.report(1, Outcome.ACCEPTED, 0)
    dispatcher.follow([A, C])
    assert run(dispatcher, 1, 60) == []
    dispatcher.follow([C])
    assert run(dispatcher, 60, 64) == [Cancel(1)]
    assert run(dispatcher, 64, 66) == [Send(2, C)], "the cancel's end is not awaited for ever"
    dispatcher.report(2, Outcome.ACCEPTED, 66)
    dispatcher.report(1, Outcome.ABORTED, 66)
    assert run(dispatcher, 67, 99) == []


@pytest.mark.parametrize("ending", [Outcome.CANCELED, Outcome.ABORTED, Outcome.SUCCEEDED])
def test_the_next_goal_follows_the_end_of_a_cancelled_one(ending):
    dispatcher = action()
    dispatcher.follow([C])
    assert run(dispatcher, 1) == [Cancel(1)]
    dispatcher.report(1, ending, 1.2)
    assert run(dispatcher, 1.2) == [Send(2, C)] and not dispatcher.others.have_canceled


@pytest.mark.parametrize("next_x", [2.1, 6.0])
def test_a_goal_that_is_all_but_reached_is_preempted_and_its_success_is_not_the_next_ones(next_x):
    dispatcher, following = action([A]), C._replace(x=next_x)
    dispatcher.set_pose(Pose(1.7, 0, 0), 1)
    dispatcher.follow([following], passed=A)
    assert run(dispatcher, 1) == [Send(2, following)]
    dispatcher.report(2, Outcome.SUCCEEDED, 1.5)
    assert run(dispatcher, 1.5) == [Send(3, following)]
    assert not dispatcher.trouble and not dispatcher.site_trouble(following)


def test_a_goal_that_nothing_preempts_after_all_is_cancelled():
    dispatcher = action([A])
    dispatcher.set_pose(Pose(1.7, 0, 0), 1)
    dispatcher.follow([C], passed=A)
    assert dispatcher.tick(1, False, Stack.ANSWERING) == [Cancel(1)]


def test_a_goal_accepted_after_it_was_given_up_is_canceled():
    dispatcher = action()
    dispatcher.follow([])
    run(dispatcher, 1)
    dispatcher.report(1, Outcome.ACCEPTED, 2)
    assert run(dispatcher, 2) == [Cancel(1)]


def test_three_failures_give_the_site_up():
    dispatcher, commands = action(), []
    for goal in (1, 2, 3):
        dispatcher.report(goal, Outcome.ABORTED, 18 * goal, NO_VALID_PATH)
        commands += run(dispatcher, 18 * goal, 18 * goal + 2)
    assert commands == [Send(2, A), Send(3, A), GaveUp(A, "no path leads there"), Send(4, B)]


@given(st.integers(1, 60), st.sampled_from([Outcome.SUCCEEDED, Outcome.ABORTED]))
def test_a_site_is_struck_off_only_for_what_stays_longer_than_a_passer_by(stays, failure):
    dispatcher, commands, now = action([A]), [Send(1, A)], 0
    dispatcher.set_pose(Pose(0, 0, 0), 0)
    while dispatcher.site and (now := now + 1) < 99:
        is_taken = now <= stays
        dispatcher.set_pose(Pose(1.3 if is_taken else 2, 0, 0), now)
        outcome = failure if is_taken else Outcome.SUCCEEDED
        dispatcher.report(commands[-1].goal, outcome, now, NO_VALID_PATH)
        commands += run(dispatcher, now, now + 0.9)
    if not 30 < stays < 38:
        assert isinstance(commands[-1], Arrived if stays <= 30 else GaveUp)


def test_a_robot_that_is_shut_in_does_not_strike_off_every_site():
    sites = [A._replace(name=str(i), x=10.0 * i) for i in range(1, 9)]
    dispatcher, commands = action(sites), []
    for now in range(0, 900, 3):
        dispatcher.report(1 + sum(type(c) is Send for c in commands), Outcome.ABORTED, now, 208)
        commands += run(dispatcher, now, now + 2.9)
    assert [c.site for c in commands if type(c) is GaveUp] == sites[:2]
    assert dispatcher.trouble == "no site can be reached from here"


@pytest.mark.parametrize(("turns", "gives_up"), [(True, True), (False, False)])
@pytest.mark.parametrize("code", [0, 105])
def test_getting_nowhere_counts_against_a_site_only_if_the_motors_work(code, turns, gives_up):
    dispatcher, commands = action(), []
    dispatcher.set_pose(Pose(0, 0, 0), 0)
    for goal, now in enumerate(range(0, 90, 30), 1):
        dispatcher.report(goal, Outcome.ACCEPTED, now)
        dispatcher.set_pose(Pose(0, 0, goal * turns), now + 5)
        dispatcher.report(goal, Outcome.ABORTED, now + 25, code)
        commands += run(dispatcher, now + 25, now + 30)
    assert any(type(c) is GaveUp for c in commands) == gives_up == (not dispatcher.trouble)


def test_a_success_far_from_the_pose_is_no_arrival_and_not_the_sites_fault():
    dispatcher, now = action([C]), 0
    dispatcher.set_pose(Pose(0, 0, 0), 0)
    for goal, pause in enumerate([1, 2, 4, 8], 1):
        dispatcher.report(goal, Outcome.SUCCEEDED, now)
        assert run(dispatcher, now, now := now + 2 + pause) == [Send(goal + 1, C)]
    assert "the pose is 6.0 m away" in dispatcher.trouble


def test_being_replaced_by_somebody_elses_goal_is_no_failure():
    dispatcher = action()
    for goal in range(1, 8):
        now = 30 * goal
        dispatcher.report(goal, Outcome.ABORTED, now, NO_VALID_PATH)
        dispatcher.yield_to_operator(True, now)
        dispatcher.others.set_running(True, now)
        assert run(dispatcher, now, now + 15) == [] and dispatcher.others.is_driving(now + 15)
        dispatcher.others.set_running(False, now + 15)
        assert run(dispatcher, now + 15, now + 24.9) == []
        assert run(dispatcher, now + 25) == [Send(goal + 1, A)]


def test_an_operators_cancel_holds_through_new_plans():
    dispatcher = action()
    dispatcher.report(1, Outcome.CANCELED, 1)
    assert (
        not any(type(c) is Send for c in run(dispatcher, 1, 99)) and dispatcher.others.have_canceled
    )
    dispatcher.follow([C])
    assert run(dispatcher, 100, 200) == []
    dispatcher.others.have_canceled = False
    assert run(dispatcher, 200) == [Send(2, C)]


@pytest.mark.parametrize("restarted", [False, True])
def test_a_goal_that_the_server_lost_is_sent_again(restarted):
    dispatcher = action()
    if restarted:
        dispatcher.report(1, Outcome.ACCEPTED, 0)
        dispatcher.goal_lost(5)
    assert run(dispatcher, 5, 10) == [Send(2, A)]


@given(st.lists(st.tuples(st.sampled_from(Outcome), st.sampled_from([0, 102, 208])), max_size=30))
def test_sites_end_once_each_and_in_order_whatever_the_navigator_says(outcomes):
    dispatcher, commands = action(), [Send(1, A)]
    for step, (outcome, code) in enumerate(outcomes, 1):
        latest = [c for c in commands if isinstance(c, Send)][-1].goal
        dispatcher.report(latest, outcome, 2 * step, code)
        commands += run(dispatcher, 2 * step, 2 * step + 1.5)
    ended = [c.site for c in commands if isinstance(c, Arrived | GaveUp)]
    assert ended == [A, B][: len(ended)]
    sent = [c.site for c in commands if isinstance(c, Send)]
    assert sent == sorted(sent) and (B not in sent or A in ended)


def keep_ending(dispatcher, outcome, code, pose_at, navigators_pose=None):
    """Navigation takes each goal, and ends it so 9 s later. Returns the sites given up."""
    sent, sent_at, given_up = Send(1, dispatcher.site), 0, []
    dispatcher.set_pose(Pose(-9, 0, 0), 0)
    for now in range(150):
        if now == sent_at + 1:
            dispatcher.report(sent.goal, Outcome.ACCEPTED, now)
            dispatcher.set_pose(pose_at(sent), now)
        if now == sent_at + 9:
            if navigators_pose is not None:
                dispatcher.navigators_pose = navigators_pose
            dispatcher.report(sent.goal, outcome, now, code)
        for command in dispatcher.tick(now, True, Stack.ANSWERING):
            if isinstance(command, Send):
                sent, sent_at = command, now
            elif isinstance(command, GaveUp):
                given_up.append(command)
    return given_up


@pytest.mark.parametrize(
    ("code", "x", "turns", "blames_site", "words"),
    [
        (207, -9, True, True, "finds no path there in time"),
        (207, -9, False, False, "the planner times out, and the robot does not move"),
        (103, 1, True, True, "no usable path for the last metres"),
        (103, -9, True, False, "cannot follow the planned path"),
        (103, 1, False, False, "cannot follow the planned path"),
    ],
)
def test_evidence_decides_whose_fault_errors_103_and_207_are(code, x, turns, blames_site, words):
    dispatcher = action([A])
    given_up = keep_ending(dispatcher, Outcome.ABORTED, code, lambda s: Pose(x, 0, s.goal * turns))
    assert bool(given_up) == blames_site
    assert words in (given_up[0].why if blames_site else dispatcher.trouble)


def test_a_pose_from_which_the_map_has_no_path_is_blamed_and_not_the_site():
    dispatcher = action([A._replace(y=1.0)])
    dispatcher.travel = Roadmap(drawn_map(["....###.....", "....###....."]), 0.1)
    assert not keep_ending(dispatcher, Outcome.ABORTED, NO_VALID_PATH, lambda _: Pose(10, 1, 0))
    assert "is the pose right?" in dispatcher.trouble


def a_metre_off(sent):
    return Pose(sent.site.x + 1, 0, 0)


def test_a_pose_that_navigation_contradicts_strikes_no_site_off():
    dispatcher = action()
    assert not keep_ending(dispatcher, Outcome.SUCCEEDED, 0, a_metre_off, Pose(A.x, 0, 0))
    assert "navigation has the robot somewhere else" in dispatcher.trouble


def test_a_pose_that_is_off_alike_at_two_sites_strikes_only_the_first_off():
    dispatcher = action([A, C])
    assert [c.site for c in keep_ending(dispatcher, Outcome.SUCCEEDED, 0, a_metre_off)] == [A]
    assert "off by as much at another site" in dispatcher.trouble


def test_rejections_at_the_start_end_when_a_goal_is_taken():
    dispatcher = action()
    dispatcher.set_pose(Pose(0, 0, 0), 0)
    dispatcher.report(1, Outcome.REJECTED, 0)
    assert run(dispatcher, 1) == [Send(2, A)] and dispatcher.trouble_since == 0
    dispatcher.report(2, Outcome.ACCEPTED, 1)
    assert (dispatcher.trouble, dispatcher.trouble_since) == ("", None)


def test_instant_aborts_end_when_a_goal_keeps_running_but_not_when_one_is_taken():
    dispatcher = action()
    dispatcher.report(1, Outcome.ABORTED, 0, 102)
    assert run(dispatcher, 0, 2) == [Send(2, A)]
    dispatcher.report(2, Outcome.ACCEPTED, 2)
    assert run(dispatcher, 2, 11) == [] and "not localised" in dispatcher.trouble
    assert run(dispatcher, 11, 13) == [] and dispatcher.trouble_since is None


def test_a_robot_that_does_not_move_stays_in_trouble_however_long_its_goals_run():
    dispatcher = action()
    dispatcher.set_pose(Pose(0, 0, 0), 0)
    dispatcher.report(1, Outcome.ACCEPTED, 0)
    dispatcher.report(1, Outcome.ABORTED, 30, 105)
    assert run(dispatcher, 30, 32) == [Send(2, A)]
    dispatcher.report(2, Outcome.ACCEPTED, 32)
    assert run(dispatcher, 32, 60) == [] and dispatcher.trouble_since == 31
    dispatcher.set_pose(Pose(1, 0, 0), 60)
    assert dispatcher.trouble_since is None


def test_no_arrival_counts_while_the_pose_is_less_certain_than_the_tolerance():
    dispatcher = action()
    dispatcher.set_pose(Pose(A.x, 0, 0), 0)
    dispatcher.pose_spread = 0.6
    dispatcher.report(1, Outcome.SUCCEEDED, 0)
    assert run(dispatcher, 0, 60) == [] and "less certain" in dispatcher.trouble
    dispatcher.pose_spread = 0.4
    assert run(dispatcher, 60)[0] == Arrived(A) and not dispatcher.trouble


def test_a_failure_that_a_teammate_explains_does_not_count():
    dispatcher = action([A])
    dispatcher.is_teammates_fault = lambda: True
    assert not keep_ending(dispatcher, Outcome.ABORTED, NO_VALID_PATH, lambda _: Pose(0, 0, 0))
    assert "does not move" in dispatcher.trouble, "after 150 s it must still say that it is stuck"
    dispatcher.troubles.end_stall()
    assert not dispatcher.trouble


@pytest.mark.parametrize("is_teammates_fault", [True, False])
def test_goals_that_fail_at_once_and_cost_no_site_do_not_hide_a_stall(is_teammates_fault):
    dispatcher, commands = action([A]), [Send(1, A)]
    dispatcher.is_teammates_fault = lambda: is_teammates_fault
    dispatcher.purpose = Purpose.SITE if is_teammates_fault else Purpose.REFUGE
    dispatcher.set_pose(Pose(0, 0, 0), 0)
    for now in (tick / 10 for tick in range(500)):
        for sent in (command for command in commands if isinstance(command, Send)):
            dispatcher.report(sent.goal, Outcome.ABORTED, now, NO_VALID_PATH)
        dispatcher.follow([A])
        commands = dispatcher.tick(now, True, Stack.ANSWERING)
    assert "does not move" in dispatcher.trouble


@pytest.mark.parametrize("seconds", [20, 42])
def test_a_dock_that_cannot_be_reached_is_not_blamed_on_the_motors(seconds):
    dispatcher, now = action([A]), 0
    dispatcher.purpose = Purpose.OTHER
    dispatcher.set_pose(Pose(0, 0, 0), 0)
    for attempt in (1, 2, 3):
        dispatcher.report(attempt, Outcome.ACCEPTED, now)
        run(dispatcher, now, now := now + seconds)
        assert not dispatcher.trouble
        dispatcher.report(attempt, Outcome.ABORTED, now, NO_VALID_PATH)
        commands = run(dispatcher, now, now := now + 1.5)
    assert commands == [GaveUp(A, "no path leads there")] and not dispatcher.trouble


@pytest.mark.parametrize("refusal", [Outcome.REJECTED, Outcome.ABORTED])
def test_the_time_in_which_goals_were_turned_down_is_no_stall(refusal):
    dispatcher, commands = action([A]), [Send(1, A)]
    dispatcher.set_pose(Pose(0, 0, 0), 0)
    for now in (tick / 10 for tick in range(1300)):
        for sent in (command for command in commands if isinstance(command, Send)):
            dispatcher.report(sent.goal, refusal if now < 100 else Outcome.ACCEPTED, now)
        commands = dispatcher.tick(now, True, Stack.ANSWERING)
    assert not dispatcher.trouble and not dispatcher.troubles.seconds(now)
    run(dispatcher, 130, 170)
    assert "does not move" in dispatcher.trouble


def test_stops_for_teammates_do_not_hide_for_how_long_goals_have_been_rejected():
    dispatcher, commands = action([A]), [Send(1, A)]
    dispatcher.set_pose(Pose(0, 0, 0), 0)
    for now in (tick / 10 for tick in range(1500)):
        for sent in (command for command in commands if isinstance(command, Send)):
            dispatcher.report(sent.goal, Outcome.REJECTED, now)
        dispatcher.follow([A] if now % 60 < 58 else [])
        commands = dispatcher.tick(now, True, Stack.ANSWERING)
    assert "rejects" in dispatcher.trouble and dispatcher.troubles.seconds(now) > 145


def test_a_stop_on_the_way_does_not_hide_why_the_last_goal_failed():
    dispatcher = action([A])
    dispatcher.report(1, Outcome.ABORTED, 5, NO_VALID_PATH)
    run(dispatcher, 5, 7)
    dispatcher.follow([])
    run(dispatcher, 7)
    assert dispatcher.site_trouble(A) == "a: no path leads there; trying again"
    assert dispatcher.site_trouble(B) == dispatcher.site_trouble(None) == ""
    dispatcher.follow([B])
    run(dispatcher, 8)
    assert dispatcher.site_trouble(B) == ""


def test_stops_on_the_way_do_not_keep_a_site_from_being_given_up():
    dispatcher, commands = action([A]), [Send(1, A)]
    for now in (5, 25, 45):
        dispatcher.report(commands[-1].goal, Outcome.ABORTED, now, NO_VALID_PATH)
        commands += run(dispatcher, now, now + 2)
        dispatcher.follow([])
        dispatcher.report(sum(type(c) is Send for c in commands), Outcome.CANCELED, now + 3)
        dispatcher.follow([A])
        commands += run(dispatcher, now + 3)
    assert GaveUp(A, "no path leads there") in commands


def test_navigation_that_has_gone_is_trouble_only_once_it_has_been_there():
    dispatcher = action()
    dispatcher.tick(1, True, Stack.ABSENT)
    assert not dispatcher.trouble
    dispatcher.report(1, Outcome.ACCEPTED, 1)
    dispatcher.tick(2, True, Stack.ABSENT)
    assert dispatcher.trouble == "navigation has gone"
    assert dispatcher.tick(3, True, Stack.ANSWERING) == [Send(2, A)]


@pytest.mark.parametrize("stack", [Stack.SILENT, Stack.ANSWERING])
def test_a_robot_that_takes_goals_and_never_moves_is_in_trouble_from_the_start(stack):
    dispatcher = topic()
    dispatcher.stack = stack
    run(dispatcher, 0)
    dispatcher.report(1, Outcome.ACCEPTED, 0)
    run(dispatcher, 0, 40)
    assert not dispatcher.trouble
    run(dispatcher, 40, 60)
    assert "does not move" in dispatcher.trouble
    assert dispatcher.troubles.seconds(60) == pytest.approx(60, abs=0.5)
    dispatcher.set_pose(Pose(1, 0, 0), 60)
    assert not dispatcher.trouble


def test_a_directional_sensor_has_arrived_once_it_is_aimed():
    dispatcher = topic([camera := A._replace(fov=1.0)])
    run(dispatcher, 0)
    dispatcher.set_pose(Pose(1.8, 0, 2), 1)
    assert Arrived(camera) not in run(dispatcher, 1, 20)
    dispatcher.set_pose(Pose(1.8, 0, 0.05), 20)
    assert Arrived(camera) in run(dispatcher, 20, 40)


@pytest.mark.parametrize("event", ["operator", "lost", "cancel"])
def test_a_success_that_is_not_judged_yet_outlasts_other_news(event):
    dispatcher = action()
    dispatcher.report(1, Outcome.SUCCEEDED, 1)
    if event == "operator":
        dispatcher.yield_to_operator(True, 1)
    elif event == "lost":
        dispatcher.goal_lost(1)
    else:
        dispatcher.canceled_by_operator()
    assert dispatcher.tick(1, True, Stack.ANSWERING) == [Arrived(A)]


@pytest.mark.parametrize("purpose", Purpose)
def test_an_uncertain_pose_delays_a_sensor_but_no_other_arrival(purpose):
    dispatcher = action()
    dispatcher.pose_spread, dispatcher.purpose = 5.0, purpose
    dispatcher.report(1, Outcome.SUCCEEDED, 1)
    assert (Arrived(A) in run(dispatcher, 1)) == (purpose is not Purpose.SITE)
