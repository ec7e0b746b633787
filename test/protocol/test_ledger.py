"""Records, releases and commands, rule by rule."""

import math

import pytest

from dssel_ros import Placement, build_scenario
from dssel_ros.protocol.commitment import Commitment
from dssel_ros.protocol.events import Planned
from dssel_ros.protocol.facts import table
from dssel_ros.protocol.facts.commands import Command, CommandLog, Kind, Sensor
from dssel_ros.protocol.facts.ledger import Ledger
from dssel_ros.protocol.facts.records import Cause, Record, Release, Stop
from dssel_ros.protocol.facts.table import Stamp
from test.cases import on_a_line

FIRST = 7, 0  # the mission that the robot with boot 7 founded


def site(robot, index=0):
    return Placement(robot, f"p{index}", 3.0 * index, 0.0, range=1.0)


def sensor(index=0, mission=FIRST):
    return Sensor(Placement("", f"p{index}", 3.0 * index, 0.0), mission, index)


def record(name, serial=1, boot=7, **fields):
    fields.setdefault("since", (1,) * len(fields.get("pending", ())))
    return Record(name, 1.0, math.tau, Stamp(0, serial, boot), mission=FIRST)._replace(**fields)


def release(ledger, name, cause, **fields):
    """Of the robot's record as it is, or as the fields say that it was."""
    ledger.merge(
        releases=[Release.of(record(name, **fields) if fields else ledger.records[name], cause)]
    )


def knowing(*records, team=None):
    ledger = Ledger(team)
    ledger.merge(records)
    return ledger


def after(log, kind, origin=1, **fields):
    return log.given(Command(log.next_id(origin), kind, "r0", **fields))


def test_a_release_replaces_only_one_of_the_same_robot_and_only_a_replan_lifts_it():
    log = CommandLog()
    for target in "aba":
        log = after(log, Kind.RELEASE, target=target)
    log = after(log, Kind.HOLD)
    assert [c.id[1] for c in log.about("a", Kind.RELEASE)] == [3] and len(log.live) == 3
    assert not any(command.lifted for command in log.live)
    lifted = after(log, Kind.REPLAN)
    assert [command.lifted for command in lifted.live] == [True, True, False, False]
    assert log.joined(lifted) == lifted.joined(log) == lifted


def test_a_new_mission_is_only_stored_if_nobody_alive_tells_of_it():
    live = after(CommandLog(), Kind.NEW_MISSION)
    assert live.joined(live.as_stored()) == live.as_stored().joined(live) == live


def test_a_new_mission_forgets_the_records_and_the_losses_of_the_old_one():
    old = knowing(record("a", sensors=(sensor(),)))
    old.merge(commands=after(CommandLog(), Kind.LOST, target="a", sensor=sensor()))
    new, before = Ledger(), old.everything()
    new.merge(commands=after(CommandLog(), Kind.NEW_MISSION, origin=2))
    old.merge(*new.everything())
    new.merge(*before)
    assert not old.records and old.everything() == new.everything()
    assert not new.commands.of_kind(Kind.LOST)


def test_the_newer_record_and_release_win_but_no_sensor_is_forgotten():
    first, second = record("a", sensors=(sensor(),)), record("a", serial=2)
    assert knowing(first, second).records == knowing(second, first).records
    assert knowing(first, second).records["a"] == second._replace(sensors=first.sensors)
    (ledger := Ledger()).merge(releases=[Release.of(r, Cause.FAULT) for r in (second, first)])
    assert ledger.failed["a"].stamp == second.stamp


def test_a_full_ledger_takes_news_of_known_robots_only(monkeypatch):
    monkeypatch.setattr(table, "_MOST_FACTS", 1)
    ledger = knowing(record("a"), record("b"), record("a", serial=2))
    for serial, name in enumerate("aba"):
        release(ledger, name, Cause.FAULT, serial=serial)
    assert [r.stamp.serial for r in ledger.records.values()] == [2]
    assert [r.stamp.serial for r in ledger.release_table] == [2]


@pytest.mark.parametrize(
    ("cause", "change", "holds"),
    [
        (Cause.SILENCE, {}, True),
        (Cause.SILENCE, {"serial": 2}, False),
        (Cause.FAULT, {"serial": 2}, True),
        (Cause.FAULT, {"replans": 2}, False),
        (Cause.FAULT, {"boot": 8}, False),
        (Cause.ABSENCE, {"serial": 2, "boot": 8}, True),
        (Cause.ABSENCE, {"plan_number": 1}, False),
        (Cause.ABSENCE, {"set_off": True}, False),
    ],
)
def test_how_long_a_release_holds(cause, change, holds):
    ledger = knowing(record("a", pending=(site("a"),), **change))
    release(ledger, "a", cause, replans=1)
    assert ledger.keeps_sites("a") != holds
    assert ("a" in ledger.failed) == (holds and cause is not Cause.ABSENCE)


def test_whose_unvisited_sites_are_kept():
    ledger = knowing(
        record("idle"), record("late", pending=(site("late"),)), team={"idle", "late", "out"}
    )
    assert not ledger.may_be_far_away("idle")
    ledger.merge([record(name, set_off=True, pending=(site(name),)) for name in ("out", "removed")])
    assert all(map(ledger.may_be_far_away, ("idle", "late", "out")))
    assert ledger.fixed_sites(()) == [site("late"), site("out")]
    release(ledger, "late", Cause.SILENCE)
    assert ledger.fixed_sites(()) == [site("out")] and not ledger.may_be_far_away("late")
    ledger.merge(commands=after(ledger.commands, Kind.RELEASE, target="out"))
    assert ledger.fixed_sites(()) == []


def committed(ledger, plan=2, **algorithm):
    """r1, with p0 since that plan, which it made with r0."""
    config = build_scenario(**on_a_line([9, 8], [1, 1, 1], **algorithm)).brief("r1")
    commitment, own = Commitment(config, 9, ledger), (site("r1"),)
    commitment.commit(Planned(plan, own, own, ("r0", "r1"), None, None, 1, None, None), 1, 1)
    return commitment


@pytest.mark.parametrize(
    ("name", "fields", "loses"),
    [
        ("r2", {"since": (1,)}, True),
        ("r2", {"since": (3,)}, False),
        ("r2", {"since": (1,), "set_off": False}, False),
        ("r0", {"since": (1,), "plan_number": 1}, False),
        ("r0", {"since": (1,), "plan_number": 2}, True),
    ],
)
def test_the_earlier_commitment_wins_a_site(name, fields, loses):
    rival = record(name, **{"pending": (site(name),), "set_off": True, **fields})
    assert bool(committed(knowing(rival)).contested_sites()) == loses


def test_nothing_is_contested_without_refinement_or_after_a_release():
    rival = record("r2", sensors=(sensor(),))
    assert not committed(knowing(rival), refine=False).contested_sites()
    commitment = committed(ledger := knowing(rival))
    assert commitment.contested_sites() == {site("r1"): "r2"}
    release(ledger, "r1", Cause.FAULT)
    assert not commitment.contested_sites()


def restarted(ledger):
    return Commitment(build_scenario(**on_a_line([9, 8], [2, 2])).brief("r1"), 9, ledger)


@pytest.mark.parametrize("incarnation", [0, 1])
def test_a_restart_that_first_hears_of_its_release_waits_for_the_old_record(incarnation):
    old = record("r1", set_off=True)._replace(stamp=Stamp(incarnation, 5, 7))
    commitment = restarted(ledger := Ledger())
    commitment.amend(heard=((1, 1),))
    ledger.merge(releases=[Release.of(old, Cause.SILENCE)])
    digest = ledger.digest
    assert not commitment.recover() and ledger.digest == digest
    ledger.merge([old])
    commitment.recover()
    assert ledger.records["r1"].set_off and not ledger.failed


@pytest.mark.parametrize("is_released", [False, True])
def test_a_restart_takes_up_the_old_record_unless_it_was_released(is_released):
    stop = Stop(site("r1"), dropping=True)
    ledger = knowing(record("r1", serial=5, pending=(site("r1"),), set_off=True, stop=stop))
    if is_released:
        release(ledger, "r1", Cause.FAULT)
    commitment = restarted(ledger)
    commitment.amend(heard=((1, 1),))
    assert ledger.records["r1"].stamp.boot == 7
    assert commitment.recover() != is_released
    own = ledger.records["r1"]
    assert (own.stamp.boot, own.set_off, own.stop, bool(own.pending)) == (
        9,
        True,
        stop,
        not is_released,
    )


def test_sensors_come_back_from_the_state_file_or_from_teammates():
    commitment = restarted(ledger := knowing(record("r1", sensors=(sensor(),), set_off=True)))
    assert commitment.recover(is_from_file=True) and ledger.sensors("r1") == (site("r1"),)
    ledger.merge([record("r1", serial=5, sensors=(sensor(1),))])
    assert commitment.recover() and len(commitment.placed) == 2 and commitment.record.set_off


def test_a_robot_that_is_taken_for_dead_disproves_it():
    commitment = committed(ledger := Ledger())
    release(ledger, "r1", Cause.SILENCE)
    assert not commitment.recover() and "r1" not in ledger.failed


def test_a_released_robot_that_rereads_its_file_has_no_sites():
    commitment = committed(ledger := Ledger())
    release(ledger, "r1", Cause.FAULT)
    commitment.reconfigure(build_scenario(**on_a_line([9, 8], [1, 1])).brief("r1"), 1)
    assert commitment.record.pending == ()


def test_a_robot_that_is_carried_about_before_its_first_plan_has_not_set_off():
    commitment = restarted(Ledger())
    assert not commitment.has_moved_off((0, 0)) and not commitment.has_moved_off((5, 0))
    commitment = committed(Ledger())
    assert not commitment.has_moved_off((0, 0)) and commitment.has_moved_off((5, 0))
