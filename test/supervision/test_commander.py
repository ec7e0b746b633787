import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dssel_ros.errors import ScenarioError
from dssel_ros.protocol.facts.commands import Kind
from dssel_ros.protocol.wire.calls import ANY_ROBOT, Answer, Call, Verdict
from dssel_ros.protocol.wire.envelope import Part, decode
from dssel_ros.supervision.commander import Commander
from dssel_ros.supervision.watcher import OPERATOR
from test.cases import seeds
from test.supervision.rig import Rig, Robot

ROBOTS = "r0", "r1", "r2"
motions = st.sampled_from([Kind.HOLD, Kind.RESUME, Kind.RECALL])


@settings(max_examples=40)
@given(
    seeds,
    st.floats(0, 0.4),
    st.floats(0.01, 2),
    st.sets(st.sampled_from(ROBOTS), min_size=1),
    st.lists(motions, min_size=1, max_size=4),
    st.booleans(),
)
def test_each_command_ends_in_force_on_all(seed, loss, delay, in_reach, kinds, is_one_program):
    rig = Rig(seed=seed, loss=loss, delay=delay)
    rig.in_reach, watcher = in_reach, rig.watcher() if is_one_program else None
    for kind in kinds:
        receipt = rig.give(kind, watcher=watcher)
        assert receipt and receipt.acknowledged == ROBOTS, receipt
        assert rig.motions() == {kind}
    rig.run(5)
    assert rig.motions() == {kinds[-1]}, "a call that was still on its way has changed it"


def test_one_robot_of_a_part_is_called_and_repeats_give_nothing_twice():
    rig = Rig()
    assert rig.give(Kind.RECALL)
    for call in rig.calls * 3:
        rig.send(call)
    rig.run(1)
    assert [robot.given for robot in rig.robots.values()] == [[Kind.RECALL], [], []]


def test_a_slow_radio_does_not_have_a_second_robot_called():
    rig = Rig(delay=2)
    assert rig.give(Kind.RESUME)
    assert sum(len(robot.given) for robot in rig.robots.values()) == 1


def test_each_part_in_reach_is_called():
    rig = Rig()
    rig.network.cut("r1", "r2")
    assert rig.give(Kind.RECALL) and rig.motions() == {Kind.RECALL}


def test_a_robot_beyond_all_links_is_missing():
    rig = Rig()
    rig.network.cut("r1", "r2")
    rig.in_reach = {"r0"}
    receipt = rig.give(Kind.HOLD, seconds=8)
    assert not receipt and (receipt.acknowledged, receipt.missing) == (("r0", "r1"), ("r2",))
    assert receipt.problems == ("hold: not acknowledged by r2. It reaches them when links allow.",)


def test_a_hold_does_not_wait_for_an_answer_that_is_stuck_in_a_queue():
    rig = Rig()
    watcher = rig.watcher()
    watcher.take = lambda data, now: None
    assert not rig.give(Kind.HOLD, watcher=watcher, seconds=0.5)
    assert rig.motions() == {Kind.HOLD}


@pytest.mark.parametrize(("kind", "prefix"), [(Kind.HOLD, "/west"), (Kind.RESUME, "")])
def test_only_a_hold_for_its_own_prefix_acts_on_a_robot_that_is_not_named(kind, prefix):
    rig = Rig()
    rig.send(Call(OPERATOR, (1, 1), ANY_ROBOT, kind, target=prefix))
    rig.run(1)
    assert not any(robot.given for robot in rig.robots.values())


def test_a_resume_that_has_waited_in_a_queue_does_not_undo_a_later_hold():
    rig = Rig()
    slow, late = Commander(rig.watcher(), Kind.RESUME), []
    assert rig.run(10, lambda: late.extend(slow.step()) or late)
    assert rig.give(Kind.HOLD)
    rig.send(late[0])
    rig.run(3, lambda: slow.step() and False)
    assert rig.motions() == {Kind.HOLD}
    assert "a hold given on r" in slow.receipt().problems[0]


def test_a_call_to_a_process_that_has_ended_does_not_act_on_the_next():
    rig = Rig()
    assert rig.give(Kind.RECALL)
    rig.robots["r0"] = Robot(rig.network, "r0", boot=77)
    rig.send(rig.calls[0])
    rig.run(1)
    assert not rig.robots["r0"].given


def test_a_release_does_not_wait_for_its_robot_and_a_wrong_name_is_caught():
    rig = Rig()
    rig.network.cut("r1", "r2")
    rig.in_reach = {"r0"}
    with pytest.raises(ScenarioError, match="no robot named 'r22'.*r2"):
        rig.give(Kind.RELEASE, "r22")
    assert rig.give(Kind.RELEASE, "r2").acknowledged == ("r0", "r1")


def stepping(rig, commander):
    def is_done():
        for call in commander.step():
            rig.send(call)
        return commander.is_done

    return is_done


def ignoring(watcher, is_lost):
    take = watcher.take
    watcher.take = lambda data, now: is_lost(decode(data)) or take(data, now)
    return watcher


def test_a_resume_does_not_undo_a_hold_that_is_given_while_it_searches():
    rig = Rig()
    resume = Commander(rig.watcher(), Kind.RESUME)
    rig.run(1.5, stepping(rig, resume))
    rig.robots["r2"].command(Kind.HOLD)
    assert rig.run(20, stepping(rig, resume))
    assert rig.motions() == {Kind.HOLD} and "a hold given on r2" in resume.receipt().problems[0]


def test_a_resume_overrules_the_old_holds_of_every_part():
    rig = Rig()
    rig.network.cut("r1", "r2")
    assert rig.give(Kind.HOLD) and rig.give(Kind.RESUME) and rig.motions() == {Kind.RESUME}


def test_an_old_hold_does_not_acknowledge_a_new_one():
    rig = Rig()
    rig.network.cut("r1", "r2")
    assert rig.give(Kind.HOLD, watcher=(watcher := rig.watcher()))
    rig.in_reach = {"r0", "r1"}
    rig.run(10)
    rig.robots["r2"].command(Kind.RESUME)
    assert rig.give(Kind.HOLD, watcher=watcher, seconds=10).missing == ("r2",)


def test_a_hold_that_was_only_called_to_all_notices_a_later_resume():
    rig, is_early = Rig(), [True]
    watcher = ignoring(rig.watcher(), lambda packet: is_early and isinstance(packet, Answer))
    hold = Commander(watcher, Kind.HOLD)
    rig.run(0.6, stepping(rig, hold))
    rig.robots["r1"].command(Kind.RESUME)
    rig.run(1)
    is_early.clear()
    assert rig.run(20, stepping(rig, hold))
    assert bool(hold.receipt()) == (rig.motions() == {Kind.HOLD})


def test_a_hold_reaches_a_lone_robot_whose_answers_are_lost():
    rig = Rig()
    rig.network.cut("r1", "r2")
    watcher = ignoring(rig.watcher(), lambda packet: packet.sender == "r2")
    assert rig.give(Kind.HOLD, watcher=watcher, seconds=1).missing == ("r2",)
    assert rig.motions() == {Kind.HOLD}


@pytest.mark.parametrize(("prefix", "doubt"), [("/west", "several teams"), ("", "two selectors")])
def test_another_team_bars_a_resume_only_while_it_is_heard(prefix, doubt):
    rig = Rig()
    rig.robots["other"] = Robot(rig.network, "r0", 99, prefix)
    rig.in_reach.add("other")
    with pytest.raises(ScenarioError, match=doubt):
        rig.give(Kind.RESUME, watcher=(watcher := rig.watcher()))
    assert not rig.calls
    rig.in_reach.remove("other")
    rig.run(10)
    assert rig.give(Kind.RESUME, watcher=watcher)


def test_a_command_with_a_spare_call_does_not_end_while_no_robot_is_heard():
    rig, lost = Rig(), [Verdict]
    watcher = ignoring(rig.watcher(), lambda packet: isinstance(packet, tuple(lost)))
    recall = Commander(watcher, Kind.RECALL)
    rig.run(20, lambda: stepping(rig, recall)() or len(recall.called) == 2)
    lost[:] = [Answer, Part]  # nothing now tells what the second robot did with its call
    assert not rig.run(10, stepping(rig, recall))
    lost.clear()
    assert rig.run(10, stepping(rig, recall))
    assert rig.give(Kind.RESUME, watcher=watcher)


def orders(rig):
    return [robot.agent.control.order.value for robot in rig.robots.values()]


@settings(max_examples=20)
@given(seeds, st.floats(0, 0.4), st.sets(st.sampled_from(ROBOTS), min_size=1))
def test_one_robot_is_held_and_freed_through_any_other(seed, loss, in_reach):
    rig = Rig(seed=seed, loss=loss, delay=0.5)
    rig.in_reach = in_reach
    receipt = rig.give(Kind.DISABLE, "r2")
    assert receipt and receipt.command == "hold" and orders(rig) == ["go", "go", "disabled"]
    assert rig.give(Kind.RESUME) and orders(rig) == ["go", "go", "disabled"]
    assert rig.give(Kind.HOLD) and rig.give(Kind.ENABLE, "r2")
    rig.run(5)
    assert orders(rig) == ["hold"] * 3


def test_a_resume_of_one_robot_does_not_undo_a_hold_that_it_did_not_know_of():
    rig = Rig()
    assert rig.give(Kind.DISABLE, "r1") and rig.give(Kind.ENABLE, "r1")
    rig.robots["r1"].agent.control.command_robot(Kind.DISABLE, "r1")
    late = rig.calls[-1]
    rig.send(late._replace(ticket=(1, 1)))
    rig.run(2)
    assert orders(rig) == ["go", "disabled", "go"]


def test_a_hold_of_a_robot_out_of_reach_is_not_acknowledged_and_a_stranger_is_refused():
    rig = Rig()
    rig.in_reach = {"r0"}
    rig.network.cut("r1", "r2")
    assert rig.give(Kind.DISABLE, "r2", seconds=20).missing == ("r2",)
    with pytest.raises(ScenarioError, match="no robot named 'r7'"):
        rig.give(Kind.DISABLE, "r7")
