"""Robots with bodies, in whole missions."""

import math
from itertools import combinations

import pytest
import yaml
from hypothesis import example, given, settings
from hypothesis import strategies as st

from benchmarks import traffic
from dssel_ros import build_scenario
from dssel_ros.geometry.pose import Pose
from dssel_ros.mission.dispatch import Purpose
from dssel_ros.mission.setbacks import RETRIES
from dssel_ros.protocol.facts.commands import Kind
from dssel_ros.protocol.wire import envelope
from dssel_ros.simulation.mission import MissionSimulation
from test.cases import names, seeds
from test.simulation.missions import (
    HEAD_ON,
    IN_THE_WAY,
    delivers_untouched,
    on_own_sites,
    on_points,
    placed,
    run_until,
    running,
    star,
    started,
)


def in_lane(simulation):
    return [name for name in simulation.vehicles if 4.2 < simulation.position(name)[0] < 11.8]


def test_one_robot_waits_clear_of_a_lane_and_says_for_whom():
    simulation, most = started(HEAD_ON / "team.yaml"), []
    simulation.on_tick = lambda: most.append(len(in_lane(simulation)))
    simulation.run(10)
    (first,) = in_lane(simulation)
    waiter = simulation.executor(next(name for name in simulation.vehicles if name != first))
    assert (waiter.activity.word, waiter.traffic.waits_for, waiter.warnings()) == (
        "yielding",
        (first,),
        [],
    )
    assert delivers_untouched(simulation) and max(most) == 1
    assert simulation.delivery().plans == 1 and simulation.delivery().waited > 15


def test_of_two_robots_that_meet_in_a_lane_one_backs_out():
    simulation, most = started(HEAD_ON / "team.yaml", radio=4, startup_timeout=5), []
    simulation.on_tick = lambda: most.append(len(in_lane(simulation)))
    assert delivers_untouched(simulation) and max(most) == 2
    assert simulation.delivery().distance > 2 * 12 + 4


def test_the_dispatcher_knows_a_site_from_a_refuge_and_from_home():
    simulation, seen = started(HEAD_ON / "team.yaml", radio=4, startup_timeout=5), set()

    def look():
        for dispatcher in (simulation.executor(name).dispatcher for name in simulation.vehicles):
            if dispatcher.site and dispatcher.motion.distance_to(dispatcher.site) < 0.2:
                seen.add((dispatcher.site.name.split()[0], dispatcher.purpose))

    simulation.on_tick = look
    sites = placed(simulation.finish(600))
    simulation.command(next(iter(simulation.vehicles)), Kind.RECALL)
    simulation.run(200)
    expected = {(site, Purpose.SITE) for site in sites}
    assert seen == {*expected, ("aside", Purpose.REFUGE), ("home", Purpose.OTHER)}


def test_a_stop_on_a_detour_does_not_end_the_warning_of_a_failed_goal():
    simulation = started(on_own_sites({"a": [[0, 0], [10, 0]], "relay": [[5, 0]]}))
    executor = simulation.executor("a")
    run_until(simulation, lambda: executor.dispatcher.site)
    detour = executor.dispatcher.site
    assert detour.name == "on the way to a0"
    executor.dispatcher.is_teammates_fault = lambda: False
    simulation.blocked.add((detour.x, detour.y))
    run_until(simulation, executor.warnings)
    warnings = executor.warnings()
    executor.dispatcher.follow([])
    assert executor.warnings() == warnings == [f"{detour.name}: no path leads there; trying again"]


@settings(max_examples=15)
@given(st.sampled_from([0.2, 0.5, 1, 2]), st.floats(0, 4))
@example(0.5, 2.6)
@example(1, 2.8)
def test_robots_side_by_side_do_not_stop_for_answers_on_a_good_radio(speed, seconds_apart):
    lanes, length = {"a": 0, "b": 1.2 + seconds_apart * speed}, 15 * speed
    robots = {
        name: {"budget": 1, "start": [0, y], "speed": speed, "sites": [[length, y]]}
        for name, y in lanes.items()
    }
    scenario = on_points([[length, y] for y in lanes.values()], robots, algorithm={"rounds": 2})
    simulation, words = MissionSimulation(scenario).start_all(), set()
    simulation.run(3)
    simulation.on_tick = lambda: words.update(simulation.executor(n).activity.word for n in lanes)
    simulation.run(10)
    assert words == {"driving"}


def test_a_hold_stops_a_robot_that_backs_out():
    simulation = started(HEAD_ON / "team.yaml", radio=4, startup_timeout=5)
    executors = [simulation.executor(name) for name in simulation.vehicles]
    run_until(simulation, lambda: any(e.traffic.waits_for for e in executors))
    simulation.run(2)
    simulation.command("west", Kind.HOLD)
    simulation.run(1)
    before = simulation.snapshot().positions
    simulation.run(200)
    assert simulation.snapshot().positions == before
    simulation.command("west", Kind.RESUME)
    assert delivers_untouched(simulation)


@pytest.mark.parametrize("keep_placed", [True, False])
def test_a_robot_goes_last_to_a_site_in_a_lane(keep_placed):
    simulation = started(IN_THE_WAY / "parks.yaml", keep_placed=keep_placed)
    run_until(simulation, lambda: simulation.position("first")[0] > 6)
    assert simulation.position("second")[0] > 7
    assert delivers_untouched(simulation) and simulation.position("first") == (6.5, 3)


def test_robots_whose_sites_close_each_others_lane_do_not_wait_for_each_other():
    sites = {"a": [[2.5, 2], [9, 2]], "b": [[13.5, 2], [7, 2]]}
    simulation = started(on_own_sites(sites, HEAD_ON / "lane.yaml"))
    assert delivers_untouched(simulation) and simulation.delivery().seconds < 100


def test_a_robot_names_an_idle_blocker_keeps_its_sites_and_goes_on_once_it_is_moved():
    simulation = started(IN_THE_WAY / "idle.yaml")
    simulation.run(600)
    worker = simulation.executor("worker")
    assert (worker.activity.word, simulation.position("relay")) == ("blocked", (6.5, 3))
    assert worker.warnings() == ["relay stands in the way to north, south"]
    simulation.vehicles["relay"].body.pose = Pose(10, 5, 0)
    simulation.tell_pose("relay")
    assert delivers_untouched(simulation) and simulation.delivery().plans == 1


def test_a_blocked_robot_does_its_other_sites_first():
    sites = {"relay": [[6.5, 3]], "worker": [[3.5, 3], [9.5, 3], [1, 1], [1, 5]]}
    simulation = started(on_own_sites(sites, IN_THE_WAY / "corridor.yaml"))
    assert placed(simulation.finish(600)) == ["worker1", "worker2"]
    assert names(simulation.agent("worker").pending) == ["worker0"]


def test_sites_behind_a_blocker_that_stays_go_to_whoever_can_reach_them():
    sections = yaml.safe_load((IN_THE_WAY / "idle.yaml").read_text())
    robots = sections["robots"]
    robots["east"] = {"budget": 2, "start": [10, 3], "sites": robots["worker"]["sites"]}
    robots["east"]["speed"], robots["worker"]["speed"] = 0.1, 2
    scenario = build_scenario(**sections | {"map": str(IN_THE_WAY / "corridor.yaml")})
    delivery = started(scenario).finish(1500)
    assert delivery.robots["worker"].planned and not delivery.robots["worker"].placed
    assert placed(delivery) == ["north", "south"] and not delivery.contacts


def test_a_dead_teammate_in_a_lane_is_no_evidence_against_a_site():
    sites = {"a": [[5, 2], [14.5, 2]], "b": [[1, 2], [14.5, 3]]}
    simulation = started(on_own_sites(sites, HEAD_ON / "lane.yaml"))
    run_until(simulation, lambda: simulation.position("a")[0] > 8)
    simulation.crash("a")
    simulation.finish(900)
    assert simulation.executor("b").warnings() == ["a stands in the way to b0"]
    assert names(simulation.agent("b").pending) == ["b0"]


def test_a_robot_drives_round_a_teammate_that_stands_on_open_ground():
    simulation = started(on_own_sites({"a": [[0, 0], [10, 0]], "relay": [[5, 0]]}))
    assert delivers_untouched(simulation) and simulation.delivery().distance < 11


@pytest.mark.parametrize("apart", [0.45, 0.5, 0.6])
def test_a_robot_that_starts_right_behind_idle_teammates_gets_round_them(apart):
    sites = {"a": [[0, 0], [5, 0.1]], "b": [[apart, 0]], "c": [[2 * apart, 0]]}
    assert delivers_untouched(started(on_own_sites(sites)))


def test_a_robot_that_has_placed_its_sensors_makes_room_but_one_that_is_the_sensor_does_not():
    sites = {"a": [[6, 2], [7, 2]], "b": [[1, 2], [14.5, 3]]}
    for keep_placed in (True, False):
        scenario = on_own_sites(sites, HEAD_ON / "lane.yaml")
        simulation = MissionSimulation(scenario, keep_placed=keep_placed, startup_timeout=5)
        simulation.start("a")
        simulation.at(20, simulation.start, "b")
        assert placed(simulation.finish(900)) == (["a0", "b0"] if keep_placed else ["a0"])


@pytest.mark.slow
@settings(max_examples=8)
@given(st.integers(2, 6), st.floats(0, math.tau), st.sampled_from([3, 6]))
def test_robots_that_all_cross_one_point_never_touch(count, turn, radius):
    turns = [turn + math.tau * i / count for i in range(count)]
    points = [[radius * math.cos(angle), radius * math.sin(angle)] for angle in turns]
    sites = {f"r{i}": [[x, y], [-x, -y]] for i, (x, y) in enumerate(points)}
    simulation, gaps = started(on_own_sites(sites)), []
    simulation.on_tick = lambda: gaps.extend(
        math.dist(*pair) for pair in combinations(map(simulation.position, sites), 2)
    )
    assert delivers_untouched(simulation) and min(gaps) > 0.44


@settings(max_examples=4)
@given(seeds, st.sampled_from([math.inf, 10]))
def test_random_missions_in_corridors(tmp_path_factory, seed, radio):
    mission = traffic.Mission(seed, traffic.CORRIDORS, radio, True, tmp_path_factory.mktemp("map"))
    assert delivers_untouched(mission.simulation(mission.scenario(), solid=True))


def test_a_robot_that_is_alone_drives_as_a_ghost_does():
    solid, ghost = (running(0, star((3,)), solid=kind).finish(900) for kind in (True, False))
    assert solid == ghost


def test_robots_that_cannot_hear_each_other_touch_and_that_is_counted():
    scenario = on_own_sites({"a": [[0, 0], [10, 0]], "b": [[11, 0], [1, 0]]})
    delivery = started(scenario, radio=0.1, startup_timeout=5).finish(600)
    assert delivery.contacts >= 1 and len(placed(delivery)) == 2


def test_a_site_that_is_struck_off_is_named_and_tried_again():
    simulation = running(0, star((1,), own={"r0": ["p0"]}))
    simulation.blocked.add((40, 0))
    executor = simulation.executor("r0")
    run_until(simulation, lambda: executor.warnings() == ["struck off p0: no path leads there"])
    simulation.blocked.clear()
    simulation.run(RETRIES[0] - 5)
    assert executor.activity.word == "starting" and not simulation.vehicles["r0"].sensors
    assert placed(simulation.finish(600)) == ["p0"] and executor.warnings() == []


def test_a_site_that_stays_blocked_is_not_tried_for_ever():
    simulation = running(0, star((1,), own={"r0": ["p0"]}))
    simulation.blocked.add((40, 0))
    delivery = simulation.finish(1500)
    assert (delivery.ended, delivery.plans) == (True, 2 + 2 * len(RETRIES))
    assert (
        simulation.executor("r0").activity.word == "done" and simulation.executor("r0").warnings()
    )


def test_a_robot_that_has_run_into_another_can_back_away():
    simulation = started(
        on_own_sites({"a": ([0, 0], [8, 0]), "b": ([8, 0.1], [0, 0.1])}),
        radio=0.01,
        startup_timeout=1,
    )
    delivery = simulation.finish(1500)
    assert delivery.contacts and delivery.ended and placed(delivery) == ["a0", "b0"]


def under_a_teammate(**options):
    """The teammate is on its own site, and has a sensor to spare."""
    objective = {"type": "coverage", "range": 0.1, "sources": [[5, 0], [5.2, 0]]}
    robots = {
        "driver": {"budget": 1, "start": [0, 0], "sites": [[5.2, 0]]},
        "parked": {"budget": 2, "start": [5, 0], "sites": [[5, 0]]},
    }
    scenario = build_scenario(objective=objective, robots=robots)
    simulation = MissionSimulation(scenario, startup_timeout=1, **options)
    simulation.start("parked")
    simulation.at(5, simulation.start, "driver")
    return simulation


def test_a_site_under_a_parked_teammate_goes_to_the_team_with_a_warning():
    simulation = under_a_teammate(keep_placed=False)
    assert simulation.finish(600).ended and not simulation.agent("driver").pending
    assert "parked stays in the way" in simulation.executor("driver").warnings()[0]
    assert simulation.delivery().robots["driver"].blocked_by == ("parked",)


def test_a_site_under_an_idle_teammate_is_cleared():
    assert delivers_untouched(under_a_teammate())


def test_a_robot_with_no_heir_takes_another_site_for_one_that_stays_blocked():
    objective = {"type": "coverage", "range": 0.1, "sources": [[5, 0, 2], [5, 5, 1]]}
    robots = {"driver": {"budget": 1, "start": [0, 0]}, "relay": {"budget": 0, "start": [5, 0]}}
    scenario = build_scenario(objective=objective, sites=[[5, 0], [5, 5]], robots=robots)
    assert started(scenario).finish(600).delivered == 1


@pytest.mark.parametrize("with_state_file", [True, False])
@pytest.mark.parametrize("late_by", [0, 0.5, 3])
def test_a_late_heartbeat_from_before_a_restart_hides_no_teammate(late_by, with_state_file):
    simulation = started(HEAD_ON / "team.yaml")
    simulation.run(3)
    network = simulation.network
    late = {name: data for name, data in network.sent if envelope.decode(data).intents}
    for name in late:
        simulation.start(name, with_state_file)
    simulation.run(late_by)
    network.deliver("west", late["east"])
    network.deliver("east", late["west"])
    assert delivers_untouched(simulation) and len(placed(simulation.delivery())) == 2


@pytest.mark.parametrize("before", ["a long hold", "a first mission"])
def test_a_robot_that_is_the_sensor_still_lets_a_teammate_pass_first_after(before):
    simulation = started(IN_THE_WAY / "parks.yaml", keep_placed=False)
    simulation.run(1 if before == "a long hold" else 200)
    simulation.command("first", Kind.HOLD)
    simulation.run(130)
    if before == "a first mission":
        for name, vehicle in simulation.vehicles.items():
            vehicle.body.pose = Pose(*simulation.scenario.simulated_start(name))
            simulation.tell_pose(name)
        simulation.command("first", Kind.NEW_MISSION)
        simulation.run(5)
    simulation.command("first", Kind.RESUME)
    assert placed(simulation.finish(1500)) == ["corridor", "far_room"]


@pytest.mark.parametrize("keep_placed", [True, False])
@pytest.mark.parametrize("stray", [0.1, 0.25, 0.4])
@pytest.mark.parametrize(
    "case", [HEAD_ON / "team.yaml", IN_THE_WAY / "parks.yaml"], ids=["head on", "parks"]
)
def test_robots_that_stray_and_stop_short_get_through_a_lane(case, stray, keep_placed):
    simulation = started(case, stray=stray, keep_placed=keep_placed)
    assert delivers_untouched(simulation) and simulation.delivery().seconds < 60


def test_a_robot_that_cannot_hear_a_teammate_nearby_stands():
    simulation = started(on_own_sites({"a": [[0, 0], [10, 0]], "b": [[8, 0.1], [-2, 0.1]]}))
    simulation.run(2)
    simulation.network.cut("a", "b")
    simulation.run(9)
    assert not simulation.contacts.all
    assert {simulation.executor(name).activity.word for name in "ab"} <= {"starting", "yielding"}
