"""The deciding function, on every input that it can have."""

import re
from itertools import product

import pytest

from dssel_ros.mission.decision import (
    Circumstances,
    Dock,
    Driver,
    Duty,
    Errand,
    Hindrance,
    Plan,
    Visit,
    Work,
    decide,
)
from dssel_ros.mission.traffic.right_of_way import Way
from dssel_ros.protocol.control import Order
from dssel_ros.protocol.facts.intent import Stance
from test.cases import ROOT

MOVES = Errand.SITES, Errand.HOME, Errand.MAKE_ROOM
READY = Circumstances(
    *(Order.GO, Duty.PLANS, Plan.FINAL, Visit.NONE, Work.SITES),
    *(False, False, None, Driver.IDLE, Way.CLEAR),
)


@pytest.fixture(scope="module")
def decisions():
    either = False, True
    values = Order, Duty, Plan, Visit, Work, either, either, (None, *Hindrance), Driver, Way
    off_dock = [Circumstances(*fields) for fields in product(*values)]
    # A robot at its dock is at no site, and has no route.
    at_rest = [now for now in off_dock if (now.visit, now.way) == (Visit.NONE, Way.CLEAR)]
    at_dock = [now._replace(dock=dock) for now in at_rest for dock in Dock if dock is not Dock.OFF]
    return [(now, decide(now)) for now in off_dock + at_dock]


def test_nothing_moves_a_robot_that_is_held_unapproved_cancelled_or_shutting_down(decisions):
    for now, activity in decisions:
        if now.order not in (Order.GO, Order.RECALL) or now.duty is Duty.LEAVES:
            assert (activity.errand, activity.may_set_off) == (Errand.STAND, False), now


def test_only_a_recall_moves_a_robot_that_is_hindered_or_waits_at_a_site(decisions):
    for now, activity in decisions:
        if activity.errand in MOVES and (now.hindrance or now.visit is not Visit.NONE):
            assert now.order is Order.RECALL and now.visit is not Visit.DROPPING, now
            assert now.hindrance is not Hindrance.POSE, now
        if now.order is Order.RECALL:
            assert activity.errand not in (Errand.SITES, Errand.DROP), now


def test_a_robot_sets_off_for_a_site_or_drops_only_on_a_final_plan_of_its_own(decisions):
    for now, activity in decisions:
        is_bound = activity.errand is Errand.SITES and activity.may_set_off
        if is_bound or activity.errand is Errand.DROP:
            assert (now.order, now.duty, now.plan) == (Order.GO, Duty.PLANS, Plan.FINAL), now
            assert now.hindrance is None, now
        assert not (activity.may_set_off and now.plan is Plan.CATCHING_UP), now


def test_the_right_of_way_steers_every_robot_that_could_be_sent_a_goal(decisions):
    for now, activity in decisions:
        has_driver = now.driver not in (Driver.ABSENT, Driver.OPERATOR)
        assert (activity.stance is None) == (activity.errand in MOVES and has_driver), now
        assert activity.stance in (None, Stance.BUSY, Stance.PARKED), now
        assert not (activity.errand is Errand.DROP and now.driver is Driver.OPERATOR), now


def test_a_robot_that_keeps_its_place_makes_no_room_but_still_seeks_sites(decisions):
    for now, activity in decisions:
        if now.keeps_place:
            assert activity.errand is not Errand.MAKE_ROOM, now
            assert activity.may_set_off == decide(now._replace(keeps_place=False)).may_set_off, now


def test_a_robot_is_sent_no_goal_on_its_dock_and_begins_to_dock_only_when_it_could_drive(decisions):
    for now, activity in decisions:
        if now.dock in (Dock.ON, Dock.LEAVING, Dock.ENTERING):
            assert activity.stance is not None, now
        if activity.errand in (Errand.UNDOCK, Errand.DOCK) and now.dock in (Dock.ON, Dock.DUE):
            assert decide(now._replace(dock=Dock.OFF, is_due_home=True)).may_set_off, now
            assert now.driver not in (Driver.ABSENT, Driver.OPERATOR), now


def test_teammates_change_only_the_word_and_the_reason(decisions):
    """The executor steers by the errand, and only then learns the way."""
    for now, activity in decisions:
        assert activity[2:] == decide(now._replace(way=Way.CLEAR))[2:], now


def test_each_word_is_true_and_in_the_manual_and_has_a_reason(decisions):
    manual = (ROOT / "docs/reference/ros.md").read_text().partition("| `dispatch` | Meaning")[2]
    listed = re.findall(r"`(\w+)`", "".join(re.findall(r"^\|[^|]*", manual.split("##")[0], re.M)))
    assert {activity.word for _, activity in decisions} == set(listed)
    for now, activity in decisions:
        assert activity.why
        assert activity.hindrance is {h.value: h for h in Hindrance}.get(activity.why), now
        if activity.word == "done":
            assert now.plan is Plan.FINAL and now.work is not Work.SITES and not now.is_due_home
        if activity.word == "driving":
            assert (now.driver, now.way) == (Driver.DRIVING, Way.CLEAR), now


@pytest.mark.parametrize(
    ("change", "word", "errand"),
    [
        ({}, "starting", Errand.SITES),
        ({"driver": Driver.DRIVING, "plan": Plan.IN_PROGRESS}, "driving", Errand.SITES),
        ({"plan": Plan.IN_PROGRESS}, "starting", Errand.STAND),
        ({"work": Work.NONE}, "done", Errand.MAKE_ROOM),
        ({"work": Work.NONE, "keeps_place": True}, "done", Errand.STAND),
        ({"work": Work.RETRY, "keeps_place": True}, "starting", Errand.STAND),
        ({"work": Work.NONE, "is_due_home": True}, "returning", Errand.HOME),
        ({"duty": Duty.RELAYS, "is_due_home": True}, "returning", Errand.HOME),
        ({"order": Order.RECALL}, "recalled", Errand.MAKE_ROOM),
        ({"order": Order.UNAPPROVED}, "ready", Errand.STAND),
        ({"visit": Visit.DROPPING}, "dropping", Errand.DROP),
        ({"dock": Dock.ON}, "undocking", Errand.UNDOCK),
        ({"dock": Dock.ON, "work": Work.NONE}, "done", Errand.STAND),
        ({"dock": Dock.DUE, "work": Work.NONE}, "docking", Errand.DOCK),
        ({"order": Order.DISABLED}, "held", Errand.STAND),
        ({"way": Way.BLOCKED}, "blocked", Errand.SITES),
    ],
)
def test_a_robot_does_get_on(change, word, errand):
    activity = decide(READY._replace(**change))
    assert (activity.word, activity.errand) == (word, errand)
