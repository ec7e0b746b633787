"""A neighbour that the transport has found is awaited beyond the timeouts."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dssel_ros import build_scenario
from dssel_ros.simulation.network import Network
from test.cases import on_a_line, seeds


def team(robots=2, seed=0):
    scenario = build_scenario(**on_a_line([9, 8, 7], [1] * robots, rounds=3))
    return Network(scenario, seed, startup_timeout=5, neighbor_timeout=2).start_all()


def run_with_all_found(network, seconds):
    for _ in range(round(2 * seconds)):
        for name, robot in network.robots.items():
            robot.agent.expect(network.robots.keys() - {name}, network.now + robot.clock_offset)
            network.pump(name)
        network.run(0.5)


def plans(network):
    return [robot.agent.status().plan for robot in network.robots.values()]


@settings(max_examples=20)
@given(seeds, st.floats(0, 40), st.floats(0, 40))
def test_however_late_each_way_opens_there_is_one_plan(seed, there, back):
    network = team(seed=seed)
    network.cut("r0", "r1")
    network.at(there, lambda: network.down.remove(("r0", "r1")))
    network.at(back, lambda: network.down.remove(("r1", "r0")))
    run_with_all_found(network, 50)
    assert [(plan.number, plan.members) for plan in plans(network)] == [(1, ("r0", "r1"))] * 2


@pytest.mark.parametrize("end", ["it vanishes", "it is released"])
def test_the_wait_is_shown_and_can_end(end):
    network = team()
    network.cut("r0", "r1")
    run_with_all_found(network, 20)
    robot = network.robots["r0"]
    assert robot.agent.link.membership.awaited_overtime(network.now + robot.clock_offset) == ["r1"]
    assert plans(network) == [None, None]
    if end == "it vanishes":
        network.crash("r1")
    else:
        robot.agent.release("r1")
    run_with_all_found(network, 5)
    assert network.plan("r0").members == ("r0",)


def test_a_dead_link_holds_up_no_team_that_other_links_join():
    network = team(robots=3)
    network.cut("r0", "r1")
    run_with_all_found(network, 10)
    assert {plan.members for plan in plans(network)} == {("r0", "r1", "r2")}
