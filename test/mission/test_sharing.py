"""A robot that its owner's program holds, and one that starts and ends on a dock."""

import pytest

from dssel_ros.geometry.pose import Pose
from dssel_ros.mission.dispatch import Dispatcher
from dssel_ros.mission.docking import Docking
from dssel_ros.mission.executor import Executor
from dssel_ros.mission.navigation import (
    Call,
    Cancel,
    Outcome,
    Send,
    Stack,
    StopDocking,
    StopInherited,
)
from dssel_ros.mission.service import Service
from dssel_ros.protocol.facts.commands import Kind
from dssel_ros.protocol.facts.records import Docked
from test.cases import names
from test.mission.test_executor import ACCEPT, CANCEL, START, SUCCEED, Rig


def restart(rig, **options):
    saved, pose = rig.agent.saved_state(), rig.dispatcher.motion.pose
    rig.network.crash(rig.name)
    rig.network.start(rig.name, saved)
    rig.agent, rig.dispatcher, rig.instructions = (
        rig.network.robots[rig.name].agent,
        Dispatcher(),
        [],
    )
    rig.dispatcher.set_pose(pose, rig.network.now)
    rig.executor = Executor(rig.agent, rig.dispatcher, **options)


def given(rig, kind):
    return [instruction for instruction in rig.instructions if isinstance(instruction, kind)]


def test_a_disabled_robot_stands_plans_and_keeps_its_sites_whatever_the_team_is_told():
    rig = Rig(2)
    assert rig.run(3, ACCEPT)
    rig.others[0].control.command_robot(Kind.DISABLE, rig.name)
    for command in ("resume", "recall", "resume", "replan", "new_mission"):
        getattr(rig.others[0], command)()
        assert rig.run(150, ACCEPT) == [] and len(rig.agent.pending) == 1
    assert given(rig, Cancel) == [Cancel(1)] and rig.others[0].command == "go"
    assert rig.executor.activity.word == "held" and "alone is held" in rig.executor.warnings()[0]
    rig.agent.control.command_robot(Kind.ENABLE, rig.name)
    assert rig.run(1, ACCEPT)


def test_enabling_lifts_the_robots_own_cancel_and_not_the_teams_hold():
    rig = Rig(1)
    rig.run(2, ACCEPT, CANCEL)
    rig.agent.control.command_robot(Kind.ENABLE, rig.name)
    assert rig.run(2, ACCEPT)
    rig.agent.hold()
    rig.agent.control.command_robot(Kind.ENABLE, rig.name)
    assert rig.run(20, ACCEPT) == []


@pytest.mark.parametrize("had_obeyed", [True, False])
def test_a_restart_keeps_the_hold_and_spares_the_owners_goal(had_obeyed):
    rig = Rig(1)
    rig.run(2, ACCEPT)
    rig.agent.control.acknowledges_at_once = False
    rig.agent.control.command_robot(Kind.DISABLE, rig.name)
    rig.run(1 if had_obeyed else 0)
    restart(rig)
    assert rig.run(30, ACCEPT) == [] and rig.executor.activity.word == "held"
    assert given(rig, StopInherited) == ([] if had_obeyed else [StopInherited()])


def docking():
    return Docking(Service("undock", 60), Service("dock", 60), attempts=3)


def answer(rig, name, success=True):
    call = given(rig, Call)[-1]
    assert (call.service.name, rig.executor.activity.word) == (name, f"{name}ing")
    call.service.answer(call.number, success, "the contacts are dirty")
    return rig.run(3, ACCEPT)


def back_at_the_dock(robots=1):
    rig = Rig(robots, docking=docking())
    assert rig.run(5, ACCEPT) == [] and answer(rig, "undock")
    rig.move_to(0, 4)
    rig.agent.recall()
    home = rig.run(2, ACCEPT)[-1]
    rig.move_to(*START[:2])
    rig.dispatcher.report(home.goal, Outcome.SUCCEEDED, rig.network.now)
    rig.run(1)
    return rig


def test_a_robot_undocks_before_it_drives_and_docks_when_it_is_back():
    rig = back_at_the_dock()
    assert not rig.agent.progress.record.is_recalled
    rig.move_to(0, 9.8)
    answer(rig, "dock")
    assert rig.executor.activity.word == "recalled" and rig.agent.progress.record.is_recalled
    rig.agent.recall()
    restart(rig, docking=docking())
    assert rig.run(30, ACCEPT) == [] and not given(rig, Call)
    rig.agent.resume()
    assert rig.run(3, ACCEPT) == [] and answer(rig, "undock")


def test_a_robot_in_the_field_does_not_undock_again():
    rig = Rig(1, docking=docking())
    rig.run(1)
    answer(rig, "undock")
    rig.agent.new_mission()
    rig.run(5, ACCEPT)
    restart(rig, docking=docking())
    assert rig.run(5, ACCEPT) and not given(rig, Call)


def test_a_robot_that_is_found_on_its_site_undocks_before_it_counts_as_there():
    rig = Rig(1, docking=docking())
    rig.run(1)
    site = rig.agent.pending[0]
    rig.move_to(site.x, site.y)
    restart(rig, docking=docking())
    rig.agent.progress.set_docked(Docked.YES)
    for _ in range(20):
        rig.network.run(0.5)
        rig.executor.tick(rig.network.now, Stack.ABSENT)
    assert site in rig.agent.pending and not rig.agent.progress.placed
    rig.run(1)
    answer(rig, "undock")
    rig.dispatcher.report(given(rig, Send)[-1].goal, Outcome.SUCCEEDED, rig.network.now)
    rig.run(1)
    assert site in rig.agent.progress.placed


def test_a_robot_that_its_owner_has_docked_undocks_again():
    rig = Rig(1, docking=docking())
    rig.run(1)
    answer(rig, "undock")
    rig.agent.control.command_robot(Kind.DISABLE, rig.name)
    rig.dispatcher.others.have_docked = True
    rig.run(1)
    rig.agent.control.command_robot(Kind.ENABLE, rig.name)
    assert rig.run(3, ACCEPT) == [] and answer(rig, "undock")


def test_a_robot_that_cannot_undock_hands_its_sites_over():
    rig = Rig(2, docking=docking())
    rig.run(1)
    assert [answer(rig, "undock", success=False) for _ in range(3)] == [[]] * 3
    assert "cannot undock: the contacts are dirty" in rig.agent.status().error
    rig.run(10)
    assert len(given(rig, Call)) == 3 and names(rig.others[0].pending) == ["p0"]


def test_a_robot_that_cannot_dock_says_so_and_tries_again_at_the_next_recall():
    rig = back_at_the_dock()
    for _ in range(3):
        answer(rig, "dock", success=False)
    assert rig.executor.warnings() == ["cannot dock: the contacts are dirty"]
    rig.run(60)
    assert len(given(rig, Call)) == 4
    rig.agent.recall()
    rig.run(1)
    answer(rig, "dock")
    assert not rig.executor.warnings()


def test_a_missing_or_mute_service_keeps_the_robot_standing_until_an_operator_acts():
    undock = Service("undock", 60)
    undock.is_available, rig = False, Rig(1, docking=Docking(undock))
    assert not rig.run(5, ACCEPT) and "no service undock" in rig.executor.warnings()[0]
    undock.is_available = True
    assert not rig.run(200, ACCEPT) and "has not answered" in rig.executor.warnings()[0]
    for command in (rig.agent.hold, rig.agent.resume):
        command()
        rig.run(1)
    assert len(given(rig, Call)) == 2 and answer(rig, "undock")


def test_a_hold_stops_the_docking_and_does_not_count_as_a_failure():
    rig = Rig(1, docking=Docking(Service("undock", 60), attempts=1))
    rig.run(1)
    rig.agent.hold()
    rig.run(1)
    assert given(rig, StopDocking) and rig.executor.activity.word == "held"
    assert rig.executor.is_letting_go
    given(rig, Call)[-1].service.answer(1, False, "cancelled")
    rig.run(1)
    assert not (rig.executor.is_letting_go or rig.executor.why_not_let_go)
    rig.agent.resume()
    rig.run(1)
    assert answer(rig, "undock")


def test_with_only_a_dock_service_the_robot_sets_off_at_once():
    rig = Rig(1, pose=Pose(0, 0, 0), docking=Docking(dock=Service("dock", 60)))
    assert rig.run(2, ACCEPT, SUCCEED) and not given(rig, Call) and given(rig, Send)


@pytest.mark.parametrize("is_held_first", [False, True])
def test_a_robot_that_is_recalled_while_it_undocks_docks_again(is_held_first):
    rig = Rig(1, docking=docking())
    rig.run(1)
    for command in (rig.agent.hold, rig.agent.recall)[not is_held_first :]:
        command()
        rig.run(1)
    rig.move_to(0, 8.3)
    answer(rig, "undock", success=not is_held_first)
    answer(rig, "dock")
    assert rig.executor.activity.word == "recalled" and not rig.executor.warnings()


def test_a_restart_and_then_a_new_mission_in_the_field_undock_nothing():
    rig = Rig(1, docking=docking())
    rig.run(1)
    answer(rig, "undock")
    rig.move_to(0, 4)
    restart(rig, docking=docking())
    rig.run(2)
    rig.agent.new_mission()
    rig.run(20, ACCEPT)
    assert given(rig, Send) and not given(rig, Call)


def test_a_restart_in_mid_dock_docks_again_and_a_hold_stops_what_was_left_running():
    rig = back_at_the_dock()
    rig.move_to(0, 9.8)
    restart(rig, docking=docking())
    assert rig.run(5, ACCEPT) == [] and given(rig, StopDocking)
    assert answer(rig, "dock") == [] and rig.executor.activity.word == "recalled"


def test_a_failure_to_dock_is_forgotten_once_the_robot_is_sent_on():
    rig = back_at_the_dock()
    answer(rig, "dock", success=False)
    answer(rig, "dock")
    rig.agent.resume()
    rig.run(1)
    assert answer(rig, "undock") and not rig.executor.warnings()


def test_a_cancel_that_is_never_confirmed_is_a_warning_and_no_handover():
    rig = Rig(1)
    rig.run(2, ACCEPT)
    rig.agent.control.command_robot(Kind.DISABLE, rig.name)
    for seconds in (0, 1, 6):
        rig.executor.tick(rig.network.now + seconds, rig.stack)
    assert "not confirmed a cancel" in rig.executor.why_not_let_go
    assert rig.executor.why_not_let_go in rig.executor.warnings()
    rig.dispatcher.report(1, Outcome.CANCELED, rig.network.now + 7)
    assert not rig.executor.why_not_let_go
