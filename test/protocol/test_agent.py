"""What one agent makes of an operator's calls, and of news from the field."""

import pytest

from dssel_ros import Agent, Notice, ScenarioError, build_scenario
from dssel_ros.protocol.facts.ledger import Ledger
from dssel_ros.simulation.network import Network
from test.cases import names, on_a_line

WALLS = [
    [(-1, -1), (1, -1), (1, -0.9), (-1, -0.9)],
    [(-1, 1), (1, 1), (1, 0.9), (-1, 0.9)],
    [(-1, -1), (-1, 1), (-0.9, 1), (-0.9, -1)],
    [(1, -1), (1, 1), (0.9, 1), (0.9, -1)],
]


def team(budgets=(1, 1), **sections):
    network = Network(build_scenario(**on_a_line([9, 8, 7], budgets) | sections)).start_all()
    assert network.settle()
    return network, *(robot.agent for robot in network.robots.values())


def test_a_release_must_name_a_robot():
    with pytest.raises(ScenarioError, match="no robot of the scenario is named 'r9'"):
        team()[1].release("r9")


def test_a_new_mission_takes_the_scenario_that_it_is_given():
    network, agent = team([1])
    agent.new_mission(build_scenario(**on_a_line([1, 2, 3], [1])).brief("r0"))
    assert not agent.link.reloading and network.settle() and names(agent.pending) == ["p2"]


def test_a_sensor_is_placed_once_and_a_relay_has_no_budget_to_spare():
    _, agent = team([5])
    site = agent.pending[0]
    agent.place(site)
    agent.place(site)
    assert agent.progress.placed == (site,) and agent.progress.spare_budget == 2
    agent.planning.withdraw("it is tired")
    assert agent.progress.spare_budget == 0


def test_a_site_of_two_robots_needs_the_robots_name_unless_one_of_them_is_asked():
    robots = {f"r{i}": {"budget": int(i < 2), "sites": [[3 * i, 0]]} for i in range(3)}
    network, first, second, third = team(robots=robots)
    for agent in (first, second):
        agent.place(agent.pending[0])
    network.run(5)
    with pytest.raises(ScenarioError, match="write r0/s1 or r1/s1"):
        third.lost("s1")
    assert second.control.lost("s1").target == "r1"


def test_a_robot_that_hangs_in_rereading_its_file_is_released():
    scenario = build_scenario(**on_a_line([1], [1]))
    agent = Agent(scenario.brief("r0"), 0, reload=lambda: scenario.brief("r0"))
    agent.step(0)
    agent.replan()
    assert agent.next_job(1) is not None and agent.status().phase == "reloading"
    agent.release("r0")
    agent.step(2)
    assert not agent.link.reloading


def test_a_listener_does_not_mix_an_ended_mission_with_the_next():
    _, first, second = team()
    second.place(second.pending[0])
    first.new_mission()
    ledgers = [agent.link.ledger.everything() for agent in (first, second)]
    assert Ledger.of(ledgers[1:], None).sensors("r1") and not Ledger.of(ledgers, None).sensors("r1")


def test_a_plan_that_is_short_of_the_target_says_so():
    objective = {**on_a_line([9, 8, 7], [])["objective"], "target": 0.9}
    assert "short of the target of 90.0%" in team(objective=objective)[1].status().shortfalls[0]
    assert not team([3], objective=objective)[1].status().shortfalls


def test_sites_with_no_position_are_within_any_reach(write):
    costs = write("site,source,cost\na,p,2\n", "c.csv")
    objective = {"type": "coverage", "range": 3, "costs": costs}
    robots = {"r0": {"budget": 1, "start": [50, 0]}}
    config = build_scenario(objective=objective, robots=robots).brief("r0")
    assert config.reachable_sites() == ((50, 0), config.sites)
    assert config.reachable_sites(pose=(1, 1)).origin == (1, 1)


def test_a_robot_outside_the_team_that_asks_for_us_is_named():
    insider = Agent(build_scenario(**on_a_line([1], [1])).brief("r0"), 0)
    outsider = Agent(build_scenario(**on_a_line([1], [1, 1])).brief("r1"), 0)
    for now in range(3):
        for data in outsider.step(now):
            insider.receive(data, now)
    assert insider.status().outsiders == ("r1",)


def test_without_autostart_each_mission_needs_a_resume():
    agent = Agent(build_scenario(**on_a_line([1], [1])).brief("r0"), 0, autostart=False)
    orders = [agent.command]
    for call in (agent.resume, agent.new_mission, agent.resume):
        call()
        orders.append(agent.command)
    assert orders == ["hold", "go", "hold", "go"]


def test_a_command_is_announced_once_and_acknowledged():
    network, first, second = team()
    first.hold()
    first.hold()
    network.run(3)
    first.place(first.pending[0])
    network.run(3)
    texts = [event.text for event in network.robots["r1"].events if isinstance(event, Notice)]
    assert texts == ["the command in force is hold, given on r0"]
    assert second.progress.record.heard == (first.link.ledger.commands.in_force.id,)


def test_a_file_that_cannot_be_reread_leaves_the_old_scenario():
    def reload():
        raise ScenarioError("it is gone")

    agent = Agent(build_scenario(**on_a_line([1], [1])).brief("r0"), 0, reload=reload)
    agent.replan()
    agent.step(0)
    assert agent.status().error == "kept the old scenario: it is gone" and agent.pending


@pytest.mark.parametrize("comeback", ["replan", "restart"])
def test_a_release_lasts_until_a_replan_or_a_restart(comeback):
    network, first, second = team()
    first.release("r1")
    network.run(5)
    assert second.status().phase == "released" and not second.pending
    if comeback == "replan":
        first.replan()
    else:
        network.crash("r1")
        network.start("r1")
    network.run(30)
    assert network.plan("r0").members == ("r0", "r1") and not first.status().failed


def test_only_a_sensor_that_was_not_planned_causes_a_plan():
    network, agent = team([2])
    agent.place(agent.pending[0])
    assert agent.status().phase == "final"
    agent.place(agent.link.config.sites[2])
    assert agent.status().phase != "final"


def test_a_robot_sets_off_by_driving_or_by_being_moved():
    for is_carried in (True, False):
        _, agent = team([1])
        agent.set_pose((0, 5))
        agent.set_en_route(agent.pending[0], moving=False)
        assert not agent.progress.record.set_off and agent.status().phase == "final"
        agent.set_pose((0, 4)) if is_carried else agent.set_en_route(agent.pending[0])
        assert agent.progress.record.set_off


@pytest.mark.parametrize("limit", [{"reach": 2}, {"return_to": "start"}])
def test_with_no_start_the_first_pose_of_a_limited_robot_causes_one_plan(limit):
    network, agent = team(robots={"r0": {"budget": 1, **limit}})
    for x in (6, 0):
        agent.set_pose((x, 0))
        network.run(2)
    assert network.plan("r0").number == 2
    assert agent.planning.situation.first_position == (6, 0)


def test_a_robot_that_is_the_sensor_reaches_each_pending_site_once_and_leaves_only_the_last():
    _, agent = team([2])
    (first, last), progress = agent.pending, agent.progress
    for site in (first, first, next(s for s in agent.link.config.sites if s not in agent.pending)):
        progress.reach(site)
    progress.leave_last_site()
    assert progress.record.reached == (first,)
    progress.reach(last)
    progress.leave_last_site()
    assert progress.reached == (first,)


def test_a_pose_with_no_path_to_anywhere_is_a_glitch_but_one_in_a_pen_is_not():
    def pen(x):
        return [[[x + a, b] for a, b in wall] for wall in WALLS]

    sections = on_a_line([9, 8, 7], [1]) | {"keep_out": [*pen(0), *pen(20)]}
    config = build_scenario(**sections).brief("r0")
    assert names(config.reachable_sites(pose=(0, 0.1)).candidates) == ["p0"]
    assert config.reachable_sites(pose=(20, 0)) == (None, config.sites)


def test_a_loss_must_name_a_sensor():
    _, agent = team([1])
    agent.place(agent.pending[0])
    with pytest.raises(ScenarioError, match="no sensor is known to be on 'p2'; there are: p0"):
        agent.lost("p2")
