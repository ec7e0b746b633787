"""Whole missions in simulated time, one situation at a time."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import missions, schedules
from dssel_ros import Failed, Notice, Planned, build_scenario, solve
from dssel_ros.simulation.flight import Flight
from dssel_ros.simulation.network import Conditions
from test.cases import names, on_a_line, seeds

# Site i lies 40 m from the base, in its own direction, and covers one source of this weight.
WEIGHTS = [9, 8, 7, 6, 5, 4]


def star(budgets=(1, 1, 1), own=None, **sections):
    turns = [math.tau * i / len(WEIGHTS) for i in range(len(WEIGHTS))]
    points = [(round(40 * math.cos(turn), 3), round(40 * math.sin(turn), 3)) for turn in turns]
    robots = {
        f"r{i}": {"budget": b, "start": [0, i / 10], "speed": 1} for i, b in enumerate(budgets)
    }
    for name, sites in (own or {}).items():
        robots[name]["sites"] = sites
    return build_scenario(
        objective={
            "type": "coverage",
            "range": 1,
            "sources": [[*point, weight] for point, weight in zip(points, WEIGHTS, strict=True)],
        },
        sites=[{"name": f"p{i}", "x": x, "y": y} for i, (x, y) in enumerate(points)],
        robots=robots,
        algorithm={"rounds": 5},
        **sections,
    )


def flying(seconds, scenario=None, radio=math.inf, **options):
    flight = Flight(scenario or star(), 0, Conditions(loss=0.1), radio, **options).start_all()
    flight.run(seconds)
    return flight


def holder(flight, site):
    return next(name for name in flight.network.robots if site in names(flight.agent(name).pending))


def others(flight, name):
    return [other for other in flight.vehicles if other != name]


def events(flight, name, kind):
    return [event for event in flight.network.robots[name].events if isinstance(event, kind)]


def placed(delivery):
    return sorted(site.name for robot in delivery.robots.values() for site in robot.placed)


def isolate(flight, name):
    for other in others(flight, name):
        flight.network.cut(name, other)


@pytest.mark.parametrize("first", range(0, 100, 25))
def test_random_schedules(first):
    failures = (schedules.failure("missions", seed) for seed in range(first, first + 25))
    assert list(filter(None, failures)) == []


@settings(max_examples=12)
@given(
    seeds,
    st.sampled_from(["ring", "line", "complete", "auto"]),
    st.sampled_from([15, 30, 50]),
    st.booleans(),
)
def test_a_team_that_spreads_out_delivers_its_first_plan(seed, topology, radio, told):
    flight = missions.Setting(seed, topology, radio, told).flight()
    delivery = flight.finish(1500)
    assert (delivery.ended, delivery.plans, delivery.share) == (True, 1, 1)
    assert not any(events(flight, name, Notice) for name in delivery.robots)


@pytest.mark.parametrize("keep_placed", [True, False])
@pytest.mark.parametrize("sections", [{}, {"radio_range": 15}])
def test_robots_park_for_good_out_of_range(keep_placed, sections):
    flight = flying(600, star(**sections), 15, keep_placed=keep_placed)
    status = flight.agent("r0").status()
    assert (status.out_of_range, status.failed, status.dropped) == (("r1", "r2"), {}, ())
    assert (flight.delivery().plans, flight.delivery().delivered) == (1, 24)


@pytest.mark.parametrize("sections", [{"radio_range": 100}, {"topology": {"radio_range": 100}}])
def test_a_death_in_range_is_made_good_within_the_timeout(sections):
    flight = flying(20, star(**sections))
    flight.crash(victim := holder(flight, "p0"))
    flight.run(12)
    assert holder(flight, "p0") in others(flight, victim)
    for name in others(flight, victim):
        status = flight.agent(name).status()
        assert (status.failed, status.out_of_range) == ({victim: "silent though in range"}, ())
    assert placed(flight.finish(600)) == ["p0", "p1"]


def test_without_radio_range_longer_links_show_a_death():
    flight = flying(3)
    flight.crash(holder(flight, "p0"))
    assert placed(flight.finish(600)) == ["p0", "p1"]


@pytest.mark.parametrize("sections", [{}, {"radio_range": 15}])
def test_a_death_out_of_range_changes_nothing(sections):
    flight = flying(30, star(**sections), 15)
    flight.crash(holder(flight, "p0"))
    delivery = flight.finish(600)
    assert (placed(delivery), delivery.plans) == (["p1", "p2"], 1)


def test_only_one_of_two_parts_takes_over():
    own = {"r0": ["p0", "p4"], "r1": ["p0"], "r2": ["p0", "p5"]}
    flight = flying(10, star(own=own, topology="line", radio_range=100))
    flight.crash("r1")
    delivery = flight.finish(600)
    assert placed(delivery).count("p0") == 1 and len(placed(delivery)) == 2


def test_a_dead_robots_sensors_count_for_ever():
    flight = flying(50, star((2, 2), radio_range=200))
    (sensor,), (lost,) = flight.agent("r0").placed, flight.agent("r0").pending
    flight.crash("r0")
    flight.run(15)
    flight.agent("r1").replan()
    flight.run(5)
    plan = flight.network.plan("r1")
    assert sensor in plan.team and sensor.name not in names(plan.sites) and lost not in plan.team
    assert flight.finish(600).delivered == plan.utility


def test_a_robot_that_never_set_off_is_dropped():
    flight = Flight(star()).start_all()
    flight.network.run(5)  # plans, while nobody drives
    flight.crash(victim := holder(flight, "p0"))
    assert placed(flight.finish(600)) == ["p0", "p1"]
    assert all(flight.agent(n).status().dropped == (victim,) for n in others(flight, victim))


def test_a_robot_that_shuts_down_says_so():
    flight = flying(20)
    agent = flight.agent(victim := holder(flight, "p0"))
    agent.leave(flight.network.now + flight.network.robots[victim].clock_offset)
    flight.run(1)
    assert agent.has_left
    flight.crash(victim)
    flight.run(2)
    assert flight.agent(holder(flight, "p0")).status().failed == {victim: "shut down"}


def test_an_operator_releases_a_robot_that_is_out_of_range():
    flight = flying(30, radio=15)
    flight.crash(victim := holder(flight, "p0"))
    flight.agent(asked := holder(flight, "p2")).release(victim)
    flight.run(2)
    assert holder(flight, "p0") == asked and placed(flight.finish(600)) == ["p0", "p1"]


def test_a_released_robot_stands_until_the_next_replan():
    flight = flying(10)
    released = holder(flight, "p0")
    flight.agent(others(flight, released)[0]).release(released)
    flight.run(3)
    position = flight.position(released)
    flight.run(100)
    assert flight.position(released) == position and placed(flight.delivery()) == ["p0", "p1"]
    assert flight.agent(released).status().phase == "released"
    assert events(flight, released, Failed) == [Failed("released by an operator")]
    flight.agent(released).replan()
    flight.run(5)
    assert placed(flight.finish(600)) == ["p0", "p1", "p2"]


def test_a_wrong_take_over_is_undone_once_and_not_made_again():
    flight = flying(2, star(radio_range=100))
    owner = holder(flight, "p0")
    isolate(flight, owner)
    flight.run(13)
    assert len(events(flight, owner, Planned)) == 1, "it must blame its own radio"
    assert sum("p0" in names(flight.agent(name).pending) for name in flight.vehicles) == 2
    flight.network.down.clear()
    flight.run(5)
    assert [n for n in flight.vehicles if "p0" in names(flight.agent(n).pending)] == [owner]
    isolate(flight, owner)
    delivery = flight.finish(600)
    assert (placed(delivery), delivery.plans) == (["p0", "p1", "p2"], 3)


def test_a_blocked_site_is_replaced_by_one_that_doubles_nobodys():
    flight = flying(5, radio=15)
    site = flight.agent(robot := holder(flight, "p2")).pending[0]
    flight.blocked.add((site.x, site.y))
    delivery = flight.finish(600)
    assert placed(delivery) == ["p0", "p1", "p3"] and names(delivery.robots[robot].placed) == ["p3"]


def test_parts_that_chose_one_site_settle_it_once_when_they_meet():
    flight = flying(30, radio=15)
    for site in ("p1", "p2"):
        agent = flight.agent(holder(flight, site))
        agent.strike_off(agent.pending[0])
    flight.run(2)
    assert sum(names(flight.agent(name).pending) == ["p3"] for name in flight.vehicles) == 2
    delivery = flight.finish(600)
    assert (delivery.doubled, len(placed(delivery)), delivery.plans) == (0, 3, 4)


@pytest.mark.parametrize(("with_state_file", "radio"), [(True, 15), (False, math.inf)])
def test_a_restart_forgets_nothing(with_state_file, radio):
    flight = flying(50, star((2, 2)), radio)
    sensors = flight.agent("r0").placed
    flight.start("r0", with_state_file)
    delivery = flight.finish(900)
    assert len(sensors) == 1 and flight.agent("r0").placed[:1] == sensors
    assert placed(delivery) == ["p0", "p1", "p2", "p3"]


def test_records_travel_with_a_third_robot():
    flight = flying(60, star(topology="line"))
    flight.crash("r0")
    flight.start("r2", with_state_file=False)
    flight.run(15)
    assert sorted(names(flight.network.plan("r2").team)) == ["p0", "p1", "p2"]
    assert not flight.agent("r2").pending


def test_a_whole_team_without_state_files_starts_afresh():
    flight = flying(60)
    for name in flight.vehicles:
        flight.start(name, with_state_file=False)
    flight.network.run(5)
    assert all(
        len(flight.agent(n).pending) == 1 and not flight.agent(n).placed for n in flight.vehicles
    )


def test_no_old_record_enters_a_new_mission():
    flight = flying(60)
    old_traffic = list(flight.network.sent)
    flight.crash("r2")
    flight.agent("r0").new_mission()
    flight.network.run(20)
    flight.start("r2")  # with a state file from the old mission
    for sender, data in old_traffic:
        flight.network.deliver("r0" if sender != "r0" else "r1", data)
    flight.network.run(5)
    for name in flight.vehicles:
        memory = flight.agent(name).memory()
        assert memory.mission == 1 and not any(record.placed for record in memory.entries.records)
        assert flight.network.plan(name).utility == 24 and len(flight.agent(name).pending) == 1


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
def test_auto_joins_a_team_in_radio_contact_with_few_links(seed, count, radio):
    flight = flying(40, scattered(seed, count), radio)
    for _move in range(2):
        assert flight.network.parts() == [set(flight.vehicles)]
        links = flight.snapshot().links
        usual = [(a, b) for a, b in links if b in flight.scenario.graph[a]]
        assert len(links) - len(usual) < count and (radio < 100 or links == usual)
        for name in flight.vehicles:
            bridges = set(flight.agent(name).neighbors) - set(flight.scenario.graph[name])
            assert all((name, b) in links or (b, name) in links for b in bridges)
            assert len(flight.network.plan(name).members) == count
        bodies = [vehicle.body for vehicle in flight.vehicles.values()]
        for body, pose in zip(bodies, [b.pose for b in bodies[1:] + bodies[:1]], strict=True):
            body.pose = pose
        flight.run(40)


@pytest.mark.parametrize("late", [0, 20])
def test_auto_gives_the_plan_of_solve_however_the_robots_start(late):
    scenario = star((1,) * 5, topology="auto")
    flight = Flight(scenario, 0, Conditions(loss=0.1))
    for index, name in enumerate(scenario.robots):
        flight.at(late * (index % 2), flight.start, name)
    flight.network.run(late + 10)
    expected = solve(scenario)
    assert {name: [p.sites for p in events(flight, name, Planned)] for name in scenario.robots} == {
        name: [sites] for name, sites in expected.robots.items()
    }
    assert flight.network.plan("r0").rounds == expected.rounds


def test_a_robot_that_is_the_sensor_and_starts_on_its_site_is_not_dropped():
    sections = on_a_line([9, 1], [1, 1])
    sections["robots"]["r0"] |= {"start": [0, 0], "sites": ["p0"]}
    sections["robots"]["r1"] |= {"start": [1, 0]}
    delivery = flying(0, build_scenario(**sections), 2, keep_placed=False).finish(600)
    assert (delivery.ended, delivery.plans, delivery.delivered) == (True, 1, 10)
