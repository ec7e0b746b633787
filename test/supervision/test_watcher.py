import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dssel_ros import build_scenario
from dssel_ros.protocol.wire import envelope
from dssel_ros.protocol.wire.calls import Answer
from dssel_ros.simulation.mission import MissionSimulation
from dssel_ros.supervision.state import RobotState, TeamState, team_state
from test.cases import names, on_a_line, seeds
from test.supervision.rig import Rig, Robot


@settings(max_examples=25)
@given(seeds, st.floats(0, 0.4), st.floats(0.01, 1.5))
def test_the_state_comes_to_equal_the_robots_own(seed, loss, delay):
    rig, rng = Rig(seed=seed, loss=loss, delay=delay), random.Random(seed)
    watcher = rig.watcher()
    for _ in range(2):
        # These do not compress, and so take several parts.
        warnings = {name: (rng.randbytes(1500).hex(),) for name in rig.robots}
        for name, robot in rig.robots.items():
            robot.condition = {"warnings": warnings[name]}

        def is_current(warnings=warnings):
            return {n: r.warnings for n, r in team_state(watcher).robots.items()} == warnings

        assert rig.run(60, is_current)
    state = team_state(watcher)
    assert state.has_plan and not state.has_ended
    for name, robot in state.robots.items():
        assert names(robot.pending) == names(rig.network.plan(name).sites)


def test_robots_send_little_while_watched_and_nothing_otherwise():
    rig = Rig()
    rig.run(10)
    assert rig.bytes_from_robots == 0
    rig.watcher()
    rig.run(5)
    rig.bytes_from_robots = 0
    rig.run(10)
    assert 0 < rig.bytes_from_robots < 3 * 10 * 100
    rig.watchers.clear()
    rig.run(6)
    rig.bytes_from_robots, rig.robots["r0"].condition = 0, {"dispatch": "driving"}
    rig.run(10)
    assert rig.bytes_from_robots == 0


def test_a_robot_out_of_reach_is_known_by_its_teammates_word():
    rig = Rig()
    rig.in_reach, watcher = {"r0"}, rig.watcher()
    rig.run(2)
    robots = team_state(watcher).robots
    assert [robot.is_heard for robot in robots.values()] == [True, False, False]
    assert names(robots["r2"].pending) == names(rig.network.plan("r2").sites)
    rig.in_reach = set()
    rig.run(6)
    assert str(team_state(watcher)) == "no robot is heard"


def test_a_restart_is_no_twin_but_a_second_selector_is():
    rig = Rig()
    watcher = rig.watcher()
    rig.run(2)
    rig.robots["r0"] = Robot(rig.network, "r0", boot=77)
    assert not rig.run(10, watcher.twins) and len(watcher.peers) == 3
    rig.robots["twin"] = Robot(rig.network, "r0", boot=78)
    rig.in_reach.add("twin")
    assert rig.run(10, watcher.twins) and "two selectors answer as /r0" in watcher.twins()[0]


def test_a_prefix_picks_one_of_two_teams():
    rig = Rig(robots=1)
    rig.robots = {p: Robot(rig.network, "r0", i, p) for i, p in enumerate(["/a", "/ab"], 1)}
    rig.in_reach, both, one = set(rig.robots), rig.watcher(), rig.watcher("a")
    rig.run(2)
    assert "with /a/r0 and with /ab/r0" in both.several_teams()
    assert one.team == {"r0": "/a/r0"} and not one.several_teams()


def test_another_wire_version_is_named(monkeypatch):
    watcher = Rig(robots=1).watcher()
    with monkeypatch.context() as patch:
        patch.setattr(envelope, "VERSION", envelope.VERSION + 1)
        data = envelope.encode(Answer("r9", 1, "/r9"))
    watcher.take(data, 0.0)
    assert f"wire version is {envelope.VERSION + 1} there" in watcher.other_versions["r9"]


@pytest.mark.parametrize(
    ("dispatch", "is_at_rest"), [("recalled", True), ("returning", False), ("held", False)]
)
def test_a_team_that_is_home_after_a_recall_is_at_rest_but_has_not_ended(dispatch, is_at_rest):
    finished = RobotState("final", is_heard=True, has_finished=True, dispatch="done")
    state = TeamState({"a": finished, "b": RobotState("final", is_heard=True, dispatch=dispatch)})
    assert (state.is_at_rest, state.has_ended) == (is_at_rest, False)


def test_teammates_learn_that_a_robot_is_back_only_once_it_is():
    sections = on_a_line([9, 8], [1, 1], rounds=3)
    for index, robot in enumerate(sections["robots"].values()):
        robot["start"] = [3 * index, 60]
    mission, known = MissionSimulation(build_scenario(**sections)).start_all(), []
    mission.at(20, mission.agent("r0").recall)
    mission.on_tick = lambda: known.append(
        (mission.vehicles["r1"].body.pose.y, mission.agent("r0").link.ledger.records.get("r1"))
    )
    mission.run(90)
    assert min(y for y, _ in known) < 55
    assert min(y for y, record in known if record and record.is_recalled) > 59


def test_nothing_is_true_of_a_team_that_is_not_heard():
    for state in (TeamState({}), TeamState({"a": RobotState("failed", has_finished=True)})):
        assert not (state.has_plan or state.has_ended or state.is_at_rest)


@settings(max_examples=10)
@given(seeds, st.floats(0.1, 2), st.floats(8, 12))
def test_a_robot_is_out_of_range_only_once_the_search_for_it_is_over(seed, soon, late):
    rig = Rig(robots=4, seed=seed)
    watcher, phases = rig.watcher(), {"r1": [], "r2": []}

    def note():
        for name, robot in team_state(watcher).robots.items():
            if name in phases and [robot.phase] != phases[name][-1:]:
                phases[name].append(robot.phase)

    rig.in_reach = {"r0"}
    rig.run(soon, note)
    rig.in_reach.add("r1")
    rig.run(late, note)
    rig.in_reach.add("r3")
    rig.run(3, note)
    assert phases["r1"][-1] == "final" and "out of range" not in phases["r1"]
    assert phases["r2"] == ["not heard", "out of range"]
