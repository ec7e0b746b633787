"""Whole missions in simulated time, one situation at a time."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import missions, schedules
from benchmarks.mission_schedule import MissionSchedule
from dssel_ros import Failed, Notice, Planned, build_scenario, solve
from dssel_ros.simulation.mission import MissionSimulation
from dssel_ros.simulation.network import Conditions
from test.cases import batches, names, on_a_line, seeds
from test.simulation.missions import events, holder, isolate, others, placed, running, star


@pytest.mark.parametrize("first", batches(20, 5))
def test_random_schedules(first):
    failures = (schedules.failure("missions", seed) for seed in range(first, first + 5))
    assert list(filter(None, failures)) == []


@pytest.mark.parametrize("seed", [pytest.param(817, marks=pytest.mark.slow), 952])
def test_a_site_beside_parked_teammates_is_not_handed_round_for_ever(seed):
    MissionSchedule(seed, are_alike=True).run()


ONCE_ENDLESS = {
    108: "robots round a dock that none can reach take turns to try it",
    779: "recalled robots send each other off their docks",
    1152: "a stranger stands on the site",
    1602: "another day's file brings a lost sensor back",
    2265: "a detour proves blocked",
    5715: "an old task leaves a newcomer out",
    7963: "two robots take turns at a dock that neither can reach",
    9419: "a newcomer's only neighbour in range is on an old task without it",
}


@pytest.mark.slow
@pytest.mark.parametrize("seed", ONCE_ENDLESS, ids=ONCE_ENDLESS.get)
def test_a_mission_ends_though(seed):
    MissionSchedule(seed).run()


def test_a_replan_gets_a_newcomer_going_beside_a_robot_that_missed_the_edit_and_is_on_a_task():
    MissionSchedule(2512, are_alike=True).run()


@settings(max_examples=12)
@given(
    seeds,
    st.sampled_from(["ring", "line", "complete", "auto"]),
    st.sampled_from([15, 30, 50]),
    st.booleans(),
)
@pytest.mark.slow
def test_a_team_that_spreads_out_delivers_its_first_plan(seed, topology, radio, told):
    simulation = missions.Setting(seed, topology, radio, told).simulation()
    delivery = simulation.finish(1500)
    assert (delivery.ended, delivery.plans, delivery.share) == (True, 1, 1)
    assert not any(events(simulation, name, Notice) for name in delivery.robots)


@pytest.mark.parametrize("keep_placed", [True, False])
@pytest.mark.parametrize("sections", [{}, {"radio_range": 15}])
def test_robots_park_for_good_out_of_range(keep_placed, sections):
    simulation = running(600, star(**sections), 15, keep_placed=keep_placed)
    status = simulation.agent("r0").status()
    assert (status.out_of_range, status.failed, status.dropped) == (("r1", "r2"), {}, ())
    assert (simulation.delivery().plans, simulation.delivery().delivered) == (1, 24)


@pytest.mark.parametrize("sections", [{"radio_range": 100}, {"topology": {"radio_range": 100}}])
def test_a_death_in_range_is_made_good_within_the_timeout(sections):
    simulation = running(20, star(**sections))
    simulation.crash(victim := holder(simulation, "p0"))
    simulation.run(12)
    assert holder(simulation, "p0") in others(simulation, victim)
    for name in others(simulation, victim):
        status = simulation.agent(name).status()
        assert (status.failed, status.out_of_range) == ({victim: "silent though in range"}, ())
    assert placed(simulation.finish(600)) == ["p0", "p1"]


def test_without_radio_range_longer_links_show_a_death():
    simulation = running(3)
    simulation.crash(holder(simulation, "p0"))
    assert placed(simulation.finish(600)) == ["p0", "p1"]


@pytest.mark.parametrize("sections", [{}, {"radio_range": 15}])
def test_a_death_out_of_range_changes_nothing(sections):
    simulation = running(30, star(**sections), 15)
    simulation.crash(holder(simulation, "p0"))
    delivery = simulation.finish(600)
    assert (placed(delivery), delivery.plans) == (["p1", "p2"], 1)


@pytest.mark.parametrize(("team", "taken"), [(3, 0), (4, 1), (5, 0)])
def test_at_most_one_of_two_parts_takes_over(team, taken):
    """A dead link looks the same, so only a part with at least half of the team may."""
    victim = f"r{team // 2}"
    own = {f"r{i}": ["p0", f"p{i + 1}"] for i in range(team)} | {victim: ["p0"]}
    simulation = running(10, star((1,) * team, own=own, topology="line", radio_range=100))
    simulation.crash(victim)
    delivery = simulation.finish(600)
    assert placed(delivery).count("p0") == taken and len(placed(delivery)) == team - 1


def test_a_dead_robots_sensors_count_for_ever():
    simulation = running(50, star((2, 2), radio_range=200))
    (sensor,), (lost,) = simulation.agent("r0").progress.placed, simulation.agent("r0").pending
    simulation.crash("r0")
    simulation.run(15)
    simulation.agent("r1").release("r0")
    simulation.agent("r1").replan()
    simulation.run(5)
    plan = simulation.network.plan("r1")
    assert sensor in plan.team and sensor.name not in names(plan.sites) and lost not in plan.team
    assert simulation.finish(600).delivered == plan.utility


def test_a_robot_that_never_set_off_is_dropped():
    simulation = MissionSimulation(star()).start_all()
    simulation.network.run(5)  # plans, while nobody drives
    simulation.crash(victim := holder(simulation, "p0"))
    assert placed(simulation.finish(600)) == ["p0", "p1"]
    assert all(
        simulation.agent(n).status().dropped == (victim,) for n in others(simulation, victim)
    )


def test_a_robot_that_shuts_down_says_so():
    simulation = running(20)
    agent = simulation.agent(victim := holder(simulation, "p0"))
    agent.leave(simulation.network.now + simulation.network.robots[victim].clock_offset)
    simulation.run(1)
    assert agent.has_left
    simulation.crash(victim)
    simulation.run(2)
    assert simulation.agent(holder(simulation, "p0")).status().failed == {victim: "shut down"}


def test_an_operator_releases_a_robot_that_is_out_of_range():
    simulation = running(30, radio=15)
    simulation.crash(victim := holder(simulation, "p0"))
    simulation.agent(asked := holder(simulation, "p2")).release(victim)
    simulation.run(2)
    assert holder(simulation, "p0") == asked and placed(simulation.finish(600)) == ["p0", "p1"]


def test_a_released_robot_stands_until_the_next_replan():
    simulation = running(10)
    released = holder(simulation, "p0")
    simulation.agent(others(simulation, released)[0]).release(released)
    simulation.run(3)
    position = simulation.position(released)
    simulation.run(100)
    assert simulation.position(released) == position and placed(simulation.delivery()) == [
        "p0",
        "p1",
    ]
    assert simulation.agent(released).status().phase == "released"
    assert events(simulation, released, Failed) == [Failed("released by an operator")]
    simulation.agent(released).replan()
    simulation.run(5)
    assert placed(simulation.finish(600)) == ["p0", "p1", "p2"]


def test_a_wrong_take_over_is_undone_once_and_not_made_again():
    simulation = running(2, star(radio_range=100))
    owner = holder(simulation, "p0")
    isolate(simulation, owner)
    simulation.run(13)
    assert len(events(simulation, owner, Planned)) == 1, "it must blame its own radio"
    assert sum("p0" in names(simulation.agent(name).pending) for name in simulation.vehicles) == 2
    simulation.network.down.clear()
    simulation.run(5)
    assert [n for n in simulation.vehicles if "p0" in names(simulation.agent(n).pending)] == [owner]
    isolate(simulation, owner)
    delivery = simulation.finish(600)
    assert (placed(delivery), delivery.plans) == (["p0", "p1", "p2"], 3)


def test_a_blocked_site_is_replaced_by_one_that_doubles_nobodys():
    simulation = running(5, radio=15)
    site = simulation.agent(robot := holder(simulation, "p2")).pending[0]
    simulation.blocked.add((site.x, site.y))
    delivery = simulation.finish(600)
    assert placed(delivery) == ["p0", "p1", "p3"] and names(delivery.robots[robot].placed) == ["p3"]


def test_parts_that_chose_one_site_settle_it_once_when_they_meet():
    simulation = running(30, radio=15)
    for site in ("p1", "p2"):
        agent = simulation.agent(holder(simulation, site))
        agent.strike_off(agent.pending[0])
    simulation.run(2)
    assert sum(names(simulation.agent(name).pending) == ["p3"] for name in simulation.vehicles) == 2
    delivery = simulation.finish(600)
    assert (delivery.doubled, len(placed(delivery)), delivery.plans) == (0, 3, 4)


@pytest.mark.parametrize(("with_state_file", "radio"), [(True, 15), (False, math.inf)])
def test_a_restart_forgets_nothing(with_state_file, radio):
    simulation = running(50, star((2, 2)), radio)
    sensors = simulation.agent("r0").progress.placed
    simulation.start("r0", with_state_file)
    delivery = simulation.finish(900)
    assert len(sensors) == 1 and simulation.agent("r0").progress.placed[:1] == sensors
    assert placed(delivery) == ["p0", "p1", "p2", "p3"]


def test_records_travel_with_a_third_robot():
    simulation = running(60, star(topology="line"))
    simulation.crash("r0")
    simulation.start("r2", with_state_file=False)
    simulation.run(15)
    assert sorted(names(simulation.network.plan("r2").team)) == ["p0", "p1", "p2"]
    assert not simulation.agent("r2").pending


def test_a_whole_team_without_state_files_starts_afresh():
    simulation = running(60)
    for name in simulation.vehicles:
        simulation.start(name, with_state_file=False)
    simulation.network.run(5)
    assert all(
        len(simulation.agent(n).pending) == 1 and not simulation.agent(n).progress.placed
        for n in simulation.vehicles
    )


def test_no_old_record_enters_a_new_mission():
    simulation = running(60)
    old_traffic = list(simulation.network.sent)
    simulation.crash("r2")
    simulation.agent("r0").new_mission()
    simulation.network.run(20)
    simulation.start("r2")  # with a state file from the old mission
    for sender, data in old_traffic:
        simulation.network.deliver("r0" if sender != "r0" else "r1", data)
    simulation.network.run(5)
    for name in simulation.vehicles:
        records, _, commands = simulation.agent(name).saved_state().entries
        assert commands.missions == 1 and not any(record.placed for record in records)
        assert (
            simulation.network.plan(name).utility == 24 and len(simulation.agent(name).pending) == 1
        )


def scattered(seed, count):
    """An `auto` team with nothing to place, in a row whose order is not the scenario's."""
    places = sorted(range(count), key=lambda i: hash((seed, i)))
    robots = {f"r{i}": {"budget": 0, "start": [4 * place, 0]} for i, place in enumerate(places)}
    objective = {"type": "coverage", "range": 1, "sources": [[0, 0]]}
    return build_scenario(
        objective=objective, sites=[[0, 0]], robots=robots, topology="auto", algorithm={"rounds": 2}
    )


@settings(max_examples=15)
@given(seeds, st.integers(2, 12), st.sampled_from([5, 9, 100]))
@pytest.mark.slow
def test_auto_joins_a_team_in_radio_contact_with_few_links(seed, count, radio):
    simulation = running(40, scattered(seed, count), radio)
    for _move in range(2):
        assert simulation.network.parts() == [set(simulation.vehicles)]
        links = simulation.snapshot().links
        usual = [(a, b) for a, b in links if b in simulation.scenario.graph[a]]
        assert len(links) - len(usual) < count and (radio < 100 or links == usual)
        for name in simulation.vehicles:
            bridges = set(simulation.agent(name).neighbors) - set(simulation.scenario.graph[name])
            assert all((name, b) in links or (b, name) in links for b in bridges)
            assert len(simulation.network.plan(name).members) == count
        bodies = [vehicle.body for vehicle in simulation.vehicles.values()]
        for body, pose in zip(bodies, [b.pose for b in bodies[1:] + bodies[:1]], strict=True):
            body.pose = pose
        simulation.run(40)


@pytest.mark.parametrize("late", [0, 20])
def test_auto_gives_the_plan_of_solve_however_the_robots_start(late):
    scenario = star((1,) * 5, topology="auto")
    simulation = MissionSimulation(scenario, 0, Conditions(loss=0.1))
    for index, name in enumerate(scenario.robots):
        simulation.at(late * (index % 2), simulation.start, name)
    simulation.network.run(late + 10)
    expected = solve(scenario)
    assert {
        name: [p.sites for p in events(simulation, name, Planned)] for name in scenario.robots
    } == {name: [sites] for name, sites in expected.robots.items()}
    assert simulation.network.plan("r0").rounds == expected.rounds


def test_a_robot_that_is_the_sensor_and_starts_on_its_site_is_not_dropped():
    sections = on_a_line([9, 1], [1, 1])
    sections["robots"]["r0"] |= {"start": [0, 0], "sites": ["p0"]}
    sections["robots"]["r1"] |= {"start": [1, 0]}
    delivery = running(0, build_scenario(**sections), 2, keep_placed=False).finish(600)
    assert (delivery.ended, delivery.plans, delivery.delivered) == (True, 1, 10)
