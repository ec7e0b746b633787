"""The command log, against a model that remembers all that each command knew of."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dssel_ros.protocol.facts.commands import MOTION_KINDS, Command, CommandLog, Kind

ROBOTS = range(3)
robots = st.sampled_from(ROBOTS)
# A robot is given a command, or learns another's log.
histories = st.lists(st.tuples(robots, st.sampled_from(Kind).map(lambda k: (k,)) | robots))


def give(log, origin, kind, **fields):
    return log.given(Command(log.next_id(origin), kind, f"r{origin}", **fields))


def play(history):
    logs, known, calls = [CommandLog() for _ in ROBOTS], [set() for _ in ROBOTS], []
    for robot, step in history:
        if isinstance(step, tuple):
            calls.append((step[0], set(known[robot])))
            known[robot].add(len(calls) - 1)
            logs[robot] = give(logs[robot], robot, step[0])
        else:
            known[robot] |= known[step]
            logs[robot] = logs[robot].joined(logs[step])
    return logs, known, calls


@given(histories)
def test_logs_merge_in_any_order(history):
    a, b, c = play(history)[0]
    assert a.joined(b) == b.joined(a) and a.joined(a) == a
    assert a.joined(b).joined(c) == a.joined(b.joined(c))


@given(histories)
def test_the_safest_command_that_none_has_superseded_is_in_force(history):
    logs, known, calls = play(history)
    for log, heard in zip(logs, known, strict=True):
        motions = {call for call in heard if calls[call][0] in MOTION_KINDS}
        standing = motions.difference(*(calls[call][1] for call in motions))
        safest = max((calls[call][0] for call in standing), default=None)
        assert (log.in_force and log.in_force.kind) == safest


@given(histories)
def test_no_replan_is_swallowed(history):
    logs, known, calls = play(history)
    for log, heard in zip(logs, known, strict=True):
        assert log.replans == sum(
            calls[c][0] in (Kind.REPLAN, Kind.NEW_MISSION, Kind.RETASK) for c in heard
        )


@pytest.mark.parametrize(
    ("one", "other", "safer"),
    [
        (Kind.RESUME, Kind.HOLD, Kind.HOLD),
        (Kind.RECALL, Kind.HOLD, Kind.HOLD),
        (Kind.RESUME, Kind.RECALL, Kind.RECALL),
    ],
)
def test_of_two_commands_that_cross_the_safer_wins(one, other, safer):
    assert give(CommandLog(), 0, one).joined(give(CommandLog(), 1, other)).in_force.kind is safer


def test_a_hold_leaves_a_cancel_in_place_and_a_resume_lifts_it():
    held = give(give(CommandLog(), 0, Kind.CANCEL, target="r0"), 1, Kind.HOLD)
    assert held.about("r0", Kind.CANCEL)
    assert not give(held, 1, Kind.RESUME).about("r0", Kind.CANCEL)


def test_new_missions_that_cross_end_only_the_mission_that_both_knew():
    old = give(CommandLog(), 0, Kind.NEW_MISSION)
    one, other = give(old, 1, Kind.NEW_MISSION), give(old, 2, Kind.NEW_MISSION)
    assert one.has_ended(old.mission) and one.joined(other).has_ended(old.mission)
    assert not other.has_ended(one.mission) and not one.joined(other).has_ended(one.mission)


def test_a_stored_mission_ends_only_one_whose_robots_it_knew():
    live = give(CommandLog(), 0, Kind.NEW_MISSION).ending([(5, 0), (6, 0)])
    assert live.has_ended((7, 0)) and live.as_stored().has_ended((6, 0))
    assert not live.as_stored().has_ended((7, 0))
