"""The dispatcher, fed with what Nav2 1.3.13 and its loopback simulator sent to a selector_node.

Each trace is one run, as `dispatch: nav2` or `dispatch: topic` saw it.
A line is a time and an input. Goal and server identities are numbered, and poses are thinned.
"""

import json
import math
from pathlib import Path

import pytest

from dssel_ros import Placement
from dssel_ros.geometry.pose import Pose
from dssel_ros.mission.dispatch import Dispatcher
from dssel_ros.mission.goal_tracker import OUR_ACTION, GoalTracker
from dssel_ros.mission.navigation import Arrived, Cancel, GaveUp, Outcome, Send, Stack

# Humble's result has no error code.
modes = pytest.mark.parametrize("mode", ["nav2", "topic", "nav2 without codes"])


class Replay:
    def __init__(self, situation, mode):
        self.dispatcher, self.codes = Dispatcher(), "without" not in mode
        self.tracker, self.ready = GoalTracker(self.dispatcher), (False, Stack.ABSENT)
        self.commands, self.marks, self.troubles, self.successes = [], {}, set(), {}
        self.now, self.goals, self.pose, self.site_troubles = 0.0, 0, None, set()
        self.endings, self.has_yielded = {}, False
        path = Path(__file__).parent / "nav2_traces" / f"{situation}.{mode.split()[0]}.jsonl"
        for time, kind, *values in map(json.loads, path.read_text().splitlines()):
            self.run_until(time)
            getattr(self, f"on_{kind}")(*values)
        self.run_until(self.now + 3)
        assert len(self.times(Send)) == self.goals, "Nav2 answered other goals than these"

    def run_until(self, time):
        while True:
            self.tracker.review(self.now)
            for command in self.dispatcher.tick(self.now, *self.ready):
                self.commands.append((self.now, command, self.pose))
                if isinstance(command, Cancel):
                    self.tracker.call_off(command.goal)
            self.has_yielded |= self.dispatcher.others.is_driving(self.now)
            self.troubles.add(self.dispatcher.trouble)
            self.site_troubles.add(self.dispatcher.site_trouble(None))
            if self.now >= time:
                return
            self.now = min(self.now + 0.05, time)

    def on_ready(self, settled, stack):
        self.ready = settled, Stack(stack)

    def on_plan(self, sites, passed=None):
        goals = [Placement("r", *site) for site in sites]
        self.dispatcher.follow(goals, passed and Placement("r", *passed))

    def on_pose(self, *pose):
        self.pose = Pose(*pose)
        self.dispatcher.set_pose(self.pose, self.now)

    def on_sent(self, goal, identity):
        self.goals += 1
        self.tracker.sent(goal, identity and bytes([identity]), self.now)

    def on_answer(self, goal, outcome, code):
        self.note(goal, outcome)
        self.dispatcher.report(goal, Outcome(outcome), self.now, code * self.codes)

    def on_status(self, action, goals):
        if action == OUR_ACTION:
            self.note(self.goals, goals[-1][1] if goals else "")
        self.tracker.update(action, {bytes([n]): Outcome(state) for n, state in goals}, self.now)

    def on_servers(self, action, servers):
        self.tracker.set_servers(action, {bytes([n]) for n in servers}, self.now)

    def on_resume(self):
        self.dispatcher.others.have_canceled = False

    def on_mark(self, what):
        self.marks.setdefault(what, self.now)

    def note(self, goal, outcome):
        if outcome not in ("", "accepted"):
            self.endings.setdefault(goal, self.now)
        if outcome == "succeeded":
            self.successes.setdefault(goal, self.now)

    def times(self, kind):
        return [time for time, command, _ in self.commands if isinstance(command, kind)]

    def sites(self, kind):
        return [command.site.name for _, command, _ in self.commands if isinstance(command, kind)]

    def assert_delivered(self, *names):
        assert self.sites(Arrived) == list(names) and self.dispatcher.site is None
        for time, command, pose in self.commands:
            if isinstance(command, Send):
                goal = command.goal
            elif isinstance(command, Arrived):
                assert self.successes[goal] <= time, "arrived before Nav2 had finished"
                assert math.dist(pose[:2], command.site[2:4]) <= 0.5


@modes
def test_a_plain_mission_sends_each_goal_once(mode):
    run = Replay("plain", mode)
    run.assert_delivered("a", "b")
    assert run.sites(Send) == ["a", "b"] and run.troubles == {""}


@modes
@pytest.mark.parametrize("situation", ["localisation", "pauses", "killed"])
def test_trouble_with_the_robot_strikes_no_site_off(situation, mode):
    run = Replay(situation, mode)
    run.assert_delivered("a", "b")
    assert not run.sites(GaveUp) and run.sites(Send).count("a") > 1
    assert run.troubles != {""} and not run.dispatcher.trouble


@modes
@pytest.mark.parametrize("situation", ["in_obstacle", "walled_in"])
def test_a_site_that_cannot_be_reached_is_struck_off(situation, mode):
    run = Replay(situation, mode)
    run.assert_delivered("b")
    assert run.sites(GaveUp) == ["a"]


@modes
@pytest.mark.parametrize("situation", ["busy", "takeover", "cancel"])
def test_the_operator_wins(situation, mode):
    run = Replay(situation, mode)
    run.assert_delivered("a", "b")
    began = run.marks.get("operator drives", run.marks.get("cancel"))
    assert not [time for time in run.times(Send) if began <= time <= run.marks["operator done"]]


@modes
def test_a_passer_by_delays_a_site_and_does_not_strike_it_off(mode):
    run = Replay("passer_by", mode)
    run.assert_delivered("a", "b")
    assert not run.sites(GaveUp) and run.sites(Send).count("a") > 3


@modes
def test_a_success_at_the_end_of_the_preempted_goal_draws_no_warning_and_no_pause(mode):
    """Its tree replans every 2.5 s, so that it loses a race which it mostly wins at 1 s."""
    run = Replay("detour", mode)
    assert run.troubles == run.site_troubles == {""} and run.sites(Arrived)[-1] == "b"
    sends = [(time, command.site) for time, command, _ in run.commands if type(command) is Send]
    repeats = [n for n in range(1, len(sends)) if sends[n][1] == sends[n - 1][1]]
    assert repeats and all(sends[n][0] <= run.successes[n] + 0.1 for n in repeats)


@modes
def test_no_goal_goes_out_while_nav2_works_off_a_cancel(mode):
    run = Replay("round_a_zone", mode)
    assert run.troubles == run.site_troubles == {""} and not run.dispatcher.others.have_canceled
    cancels = [(time, c.goal) for time, c, _ in run.commands if type(c) is Cancel]
    assert cancels and run.sites(Arrived)[-1] == "b"
    for time, goal in cancels:
        assert not [sent for sent in run.times(Send) if time <= sent < run.endings[goal]]


@pytest.mark.parametrize("mode", ["nav2", "topic"])
def test_nav2s_own_recoveries_are_nobody_elses_goals(mode):
    run = Replay("recoveries", mode)
    run.assert_delivered("a", "b")
    assert not run.has_yielded and not run.times(Cancel)
