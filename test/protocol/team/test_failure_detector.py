"""When silence is evidence of a death. Robot r0 stands at the origin, and judges r1."""

import pytest

from dssel_ros import build_scenario
from dssel_ros.protocol.facts.card import Beacon
from dssel_ros.protocol.facts.ledger import Ledger
from dssel_ros.protocol.team.failure_detector import FailureDetector
from test.cases import on_a_line
from test.protocol.test_ledger import record, site

TEAM, SURVIVORS = ("r0", "r1", "r2"), ("r0", "r2")


def beacon(at=5.0, longest_link=0.0, successors=("r0", "r2")):
    return Beacon((at, 0.0), 0.5, longest_link, successors)


def detector(ledger=None, **sections):
    robots = {f"r{i}": {"budget": 1} for i in range(4)}
    sections = {**on_a_line([1], []), "robots": robots, "radio_range": 30, **sections}
    config = build_scenario(**{k: v for k, v in sections.items() if v}).brief("r0")
    found = FailureDetector(config, ledger or Ledger(), 10)
    found.moved((0.0, 0.0))
    return found


def verdict(judge, now=10, part=SURVIVORS):
    judge.heard("r2", None, part, True, now)
    return list(judge.failed(now, part))


@pytest.mark.parametrize(
    ("last", "before", "now", "is_dead"),
    [
        (beacon(), TEAM, SURVIVORS, True),
        (beacon(at=29), TEAM, SURVIVORS, False),
        (beacon(), TEAM, TEAM, False),
        (beacon(successors=("r0",)), TEAM, SURVIVORS, False),
        (beacon(), ("r0", "r1"), SURVIVORS, False),
        (beacon(), (*TEAM, "r3"), SURVIVORS, True),
        (beacon(), (*TEAM, "a"), SURVIVORS, False),
        (beacon(), (*TEAM, "r3", "r4"), SURVIVORS, False),
        (beacon(), ("a", *TEAM[1:], "r0", "r3"), (*SURVIVORS, "r3"), True),
    ],
)
def test_only_the_larger_side_judges_and_only_within_range(last, before, now, is_dead):
    judge = detector()
    judge.heard("r1", last, before, True, 0)
    assert not verdict(judge, 9, now) and verdict(judge, 10, now) == ["r1"] * is_dead


@pytest.mark.parametrize(
    ("last", "is_dead"),
    [
        (beacon(), False),
        (beacon(longest_link=60), True),
        (beacon(longest_link=60, successors=("r0", "r3")), False),
    ],
)
def test_with_no_radio_range_its_other_links_show_how_far_radios_reach(last, is_dead):
    judge = detector(radio_range=None)
    judge.heard("r1", last, TEAM, True, 0)
    assert verdict(judge) == ["r1"] * is_dead


def test_with_no_radio_range_a_longer_link_that_still_works_shows_it_too():
    judge = detector(radio_range=None)
    judge.heard("r1", beacon(), TEAM, True, 0)
    judge.heard("r2", beacon(at=90), TEAM, True, 9)
    assert verdict(judge) == ["r1"]


@pytest.mark.parametrize(("when", "is_dead"), [(2, False), (8, True)])
def test_our_own_driving_explains_only_a_silence_that_began_then(when, is_dead):
    judge = detector()
    judge.heard("r1", beacon(), TEAM, True, 0)
    verdict(judge, when)
    judge.moved((-40.0, 0.0))
    assert verdict(judge) == ["r1"] * is_dead


@pytest.mark.parametrize(("linked", "is_dead"), [(True, True), (False, False)])
def test_any_message_restarts_the_wait_and_one_without_a_link_ends_it(linked, is_dead):
    judge = detector()
    judge.heard("r1", beacon(), TEAM, True, 0)
    judge.heard("r1", None, TEAM, linked, 2)
    assert not verdict(judge, 10) and verdict(judge, 12) == ["r1"] * is_dead


def test_a_robot_that_others_still_hear_is_alive():
    for has_news in (True, False):
        judge = detector(ledger := Ledger())
        judge.heard("r1", beacon(), TEAM, True, 0)
        verdict(judge, 10, TEAM)
        if has_news:
            ledger.merge([record("r1")])
        else:
            verdict(judge, 100, TEAM)
        assert not verdict(judge, 101)


def test_a_robot_that_lingers_in_the_view_for_a_moment_is_still_judged():
    judge = detector()
    judge.heard("r1", beacon(), TEAM, True, 0)
    assert not verdict(judge, 10, TEAM) and verdict(judge, 100) == ["r1"]


@pytest.mark.parametrize(("at", "dead"), [(5, []), (29, ["r1"])])
def test_links_that_all_die_at_once_in_range_show_our_own_radio_to_be_at_fault(at, dead):
    judge = detector()
    judge.heard("r1", beacon(), TEAM, True, 0)
    judge.heard("r3", beacon(at), TEAM, True, 0)
    assert list(judge.failed(10, SURVIVORS)) == dead


def test_only_a_speed_that_is_kept_up_counts():
    jumper, driver = detector(), detector()
    for second in range(20):
        for judge, x in ((jumper, 50.0 * (second > 9) + 0.01 * second), (driver, 3.0 * second)):
            judge.moved((x, 0.0))
            verdict(judge, second)
    assert jumper.speed < 1 and driver.speed == pytest.approx(3)


def test_a_successor_with_sites_to_visit_comes_first():
    (ledger := Ledger()).merge([record("r1"), record("r2", pending=(site("r2"),))])
    assert detector(ledger).successors(["r1", "r2"]) == ("r2", "r1")


@pytest.mark.parametrize(("drives_to", "is_dead"), [((0.0, 0.0), True), ((-3.0, 0.0), False)])
def test_a_robot_that_never_set_off_has_failed_unless_we_drove_away(drives_to, is_dead):
    (ledger := Ledger()).merge([record("r0", set_off=True), record("r1", pending=(site("r1"),))])
    judge = detector(ledger, radio_range=None)
    judge.heard("r1", None, ("r0", "r1"), True, 0)
    assert not list(judge.failed(2, ("r0", "r1")))
    judge.moved(drives_to)
    assert list(judge.failed(10, ("r0",))) == ["r1"] * is_dead


@pytest.mark.parametrize(("speed", "declared"), [(0.2, 0.2), (2.0, 2.0), (None, 0.5)])
def test_a_robot_declares_its_own_speed(speed, declared):
    entry = {"budget": 1} | ({"speed": speed} if speed else {})
    assert detector(robots={"r0": entry}).speed == declared


@pytest.mark.parametrize(
    ("radio_range", "metres", "is_in_reach"),
    [(None, 3, True), (None, 9, False), (30, 20, True), (30, 29, False), (4, 3, False)],
)
def test_silence_where_radios_reach_is_named_even_in_a_team_of_two(
    radio_range, metres, is_in_reach
):
    judge, pair = detector(radio_range=radio_range), ("r0", "r1")
    judge.heard("r1", beacon(at=metres, successors=("r0",)), pair, True, 0)
    assert not list(judge.failed(9, ("r0",))) and not judge.silent_in_reach(("r0",))
    assert not list(judge.failed(10, ("r0",))) and not judge.silent_in_reach(pair)
    assert judge.silent_in_reach(("r0",)) == ({"r1": metres} if is_in_reach else {})
