"""Missions among keep-out zones and sensors on the floor, with a stack that knows of neither."""

import math
import random

import numpy as np
import pytest
import yaml
from PIL import Image

from dssel_ros import build_scenario, load_task
from dssel_ros.geometry.route import Route
from dssel_ros.geometry.zones import Polygon, Zones
from dssel_ros.mission.traffic import margins
from dssel_ros.protocol.facts.commands import Kind
from dssel_ros.protocol.sensors_on_floor import narrowing_discs
from test.cases import ROOT, names
from test.simulation.missions import carry, on_points, placed, run_until, started

ON_NAV2 = ROOT / "test/inputs/on_nav2"
HALL = str(ON_NAV2 / "hall.yaml")
CONTACT = 0.32  # of a robot of 0.22 m and a sensor of 0.1 m


def sections_of(case):
    return yaml.safe_load((ON_NAV2 / case).read_text()) | {"map": HALL}


class Tracks:
    """Where each robot has driven, and where its sensors have really landed."""

    def __init__(self, simulation):
        self.simulation, simulation.on_tick = simulation, self._note
        self.points = {name: [simulation.position(name)] for name in simulation.vehicles}
        self.goals = {name: set() for name in simulation.vehicles}
        self.sensors, self.least_gap = {}, math.inf
        self._beneath = {}  # the robot that has yet to get off each sensor, and how far it is

    def route(self, name):
        return Route(np.array(self.points[name]))

    def _note(self):
        for name, vehicle in self.simulation.vehicles.items():
            self.goals[name].add(self.simulation.executor(name).dispatcher.site)
            step = Route(np.array([self.points[name][-1], vehicle.body.pose[:2]]))
            self.points[name].append(vehicle.body.pose[:2])
            for site in set(names(vehicle.sensors)) - self.sensors.keys():
                offset = self.simulation.scenario.robots[name].drop_offset
                self.sensors[site] = vehicle.body.pose.carry(offset)[:2]
                self._beneath[site] = name, math.hypot(*offset[:2])
            existing = {s.name: (s.x, s.y) for s in self.simulation.scenario.existing}
            for site, place in (self.sensors | existing).items():
                robot, before = self._beneath.get(site, (None, math.inf))
                apart = math.dist(place, vehicle.body.pose[:2])
                if robot == name and before < CONTACT:
                    assert apart >= before - 0.02 or before < 0.2, f"{name} drives back onto {site}"
                    self._beneath[site] = name, max(apart, before)
                elif robot != name or step.length < apart:
                    self.least_gap = min(self.least_gap, step.nearest(place)[0])


def team(robots, floor=HALL, **more):
    """Each robot has a sensor for each of its sites."""
    entries = {
        name: entry
        | {"budget": len(entry["sites"])}
        | {"sites": [{"name": n, "x": x, "y": y} for n, (x, y) in entry["sites"].items()]}
        for name, entry in robots.items()
    }
    sources = [list(place) for entry in robots.values() for place in entry["sites"].values()]
    return build_scenario(
        objective={"type": "coverage", "range": 0.1, "sources": sources},
        robots=entries,
        sensor_radius=0.1,
        algorithm={"rounds": 2},
        **({"map": floor} if floor else {}),
        **more,
    )


@pytest.fixture
def lane(tmp_path):
    """Two rooms of 4 by 4 m, and between them a lane from x = 4 to 10 that is 0.9 m wide."""
    image = np.zeros((80, 280), np.uint8)
    image[1:-1, 1:80] = image[1:-1, 200:-1] = image[31:49, 1:-1] = 254
    Image.fromarray(image).save(tmp_path / "lane.png")
    keys = yaml.safe_load((ON_NAV2 / "hall.yaml").read_text()) | {"image": "lane.png"}
    (tmp_path / "lane.yaml").write_text(yaml.safe_dump(keys))
    return str(tmp_path / "lane.yaml")


def finished(simulation):
    tracks, delivery = Tracks(simulation), simulation.finish(2000)
    assert delivery.ended and not delivery.contacts and tracks.least_gap >= CONTACT
    assert all(robot.from_home is None for robot in delivery.robots.values())
    return tracks, delivery


@pytest.mark.parametrize("stray", [0, 0.25])
@pytest.mark.parametrize("solid", [True, False])
@pytest.mark.parametrize("is_blind", [True, False])
def test_a_zone_that_a_task_lays_across_a_route_is_never_entered(stray, solid, is_blind):
    simulation = started(ON_NAV2 / "before_the_zone.yaml", stray=stray, solid=solid)
    if is_blind:
        blind(simulation)
    tracks = Tracks(simulation)
    run_until(simulation, lambda: simulation.position("robot1")[0] > 4)
    simulation.retask("robot2", load_task(ON_NAV2 / "with_the_zone.yaml"))
    assert placed(simulation.finish(600)) == ["a", "b", "c", "d"]
    zones = simulation.agent("robot1").link.config.workspace.keep_out
    assert all(zones.nearest(tracks.route(name))[0] > 0.1 for name in tracks.points)
    assert len(tracks.goals["robot1"]) < 12, "each new goal costs a real robot time"


@pytest.mark.parametrize("takes_mask", [False, True])
def test_a_robot_that_a_new_zone_cuts_off_from_home_stands_and_says_why(write, takes_mask):
    sections = sections_of("over_a_sensor.yaml")
    simulation = started(build_scenario(**sections))
    simulation.vehicles["robot1"].takes_mask = takes_mask
    run_until(simulation, lambda: simulation.position("robot1")[0] > 9)
    zone = [[6, -1], [7, -1], [7, 7], [6, 7]]
    simulation.retask("robot1", load_task(write(sections | {"keep_out": zone})))
    delivery = simulation.finish(600)
    assert simulation.position("robot1")[0] > 7.2 and delivery.ended
    assert "no way to home has been found that stays out" in delivery.robots["robot1"].warnings[0]


@pytest.mark.parametrize("takes_mask", [False, True])
def test_a_robot_deep_in_a_new_zone_stands_and_says_so(write, takes_mask):
    sections = sections_of("over_a_sensor.yaml")
    simulation = started(build_scenario(**sections))
    simulation.vehicles["robot1"].takes_mask = takes_mask
    run_until(simulation, lambda: simulation.position("robot1")[0] > 7.5)
    zone = [[5.5, 1], [9.5, 1], [9.5, 5], [5.5, 5]]
    simulation.retask("robot1", load_task(write(sections | {"keep_out": zone})))
    simulation.run(30)
    assert simulation.position("robot1")[0] < 8
    assert "the robot is in a keep-out zone" in simulation.executor("robot1").warnings()


@pytest.mark.parametrize("stray", [0, 0.25])
@pytest.mark.parametrize("offset", [[0, 0], [-0.4, 0], [-0.2, 0], [0.5, 0], [0, 0.45]])
def test_a_sensor_lands_on_its_site_and_its_robot_keeps_off_it(offset, stray):
    sections = sections_of("over_a_sensor.yaml") | {"sensor_radius": 0.1}
    sections["robots"]["robot1"]["drop_offset"] = offset
    tracks, delivery = finished(started(build_scenario(**sections), stray=stray))
    assert placed(delivery) == ["a", "b"]
    assert math.dist(tracks.sensors["a"], (5, 3)) <= stray + 1e-6


def test_without_a_sensor_radius_a_robot_drives_straight():
    delivery = started(build_scenario(**sections_of("over_a_sensor.yaml"))).finish(600)
    assert delivery.robots["robot1"].distance == pytest.approx(19, abs=0.3)


@pytest.mark.parametrize("floor", [HALL, None])
def test_a_robot_drives_round_an_existing_sensor(floor):
    robots = {"r": {"start": [1, 3], "sites": {"a": (9, 3)}}}
    _, delivery = finished(started(team(robots, floor, existing_sensors=[[5, 3]])))
    assert placed(delivery) == ["a"]


def test_a_robot_turns_so_that_it_can_drop_beside_a_wall():
    robots = {"r": {"start": [5, 3], "drop_offset": [-0.5, 0], "sites": {"a": (11.5, 3)}}}
    tracks, _ = finished(started(team(robots)))
    assert tracks.sensors["a"] == pytest.approx((11.5, 3))


@pytest.mark.parametrize("offset", [[0, 0], [-0.4, 0], [0.4, 0]])
@pytest.mark.parametrize("back", [{}, {"return_to": "start"}])
def test_a_robot_fills_a_lane_from_its_far_end(lane, offset, back):
    sites = {"near": (5, 2), "far": (8, 2), "room": (12, 2)}
    robots = {"r": {"start": [2, 2], "drop_offset": offset, "sites": sites, **back}}
    tracks, _ = finished(started(team(robots, lane)))
    assert list(tracks.sensors) == ["room", "far", "near"]


def test_a_lane_stays_open_until_a_teammate_is_back(lane):
    robots = {
        "closer": {"start": [3, 2], "sites": {"lane": (5, 2)}, "return_to": "start"},
        "passer": {"start": [1, 1], "sites": {"room": (12, 2)}, "return_to": "start"},
    }
    tracks, _ = finished(started(team(robots, lane)))
    assert list(tracks.sensors) == ["room", "lane"]


def test_a_site_is_given_up_if_the_teammate_that_needs_the_lane_never_passes(lane):
    robots = {
        "closer": {"start": [3, 1], "sites": {"lane": (5, 2)}},
        "held": {"start": [1, 3], "sites": {"room": (12, 2)}},
    }
    simulation = started(team(robots, lane))
    simulation.command("held", Kind.HOLD, "held")
    simulation.run(150)
    (warning,) = simulation.executor("closer").warnings()
    assert warning == "struck off lane: a sensor there would close the way of held"
    simulation.command("held", Kind.RESUME, "held")
    assert placed(finished(simulation)[1]) == ["lane", "room"]


def test_of_two_robots_that_would_shut_each_other_out_one_places_its_sensor(lane):
    robots = {
        "east": {"start": [12, 1], "sites": {"w": (5, 2)}, "return_to": "start"},
        "west": {"start": [2, 1], "sites": {"e": (9, 2)}, "return_to": "start"},
    }
    assert len(placed(finished(started(team(robots, lane)))[1])) == 1


def test_no_later_plan_has_a_site_beyond_a_sensor_that_closes_the_way(lane, write):
    sections = {
        "map": lane,
        "sensor_radius": 0.1,
        "sites": [{"name": "lane", "x": 7, "y": 2}, {"name": "room", "x": 12, "y": 2}],
        "objective": {"type": "coverage", "range": 0.1, "sources": [[7, 2, 5], [12, 2, 1]]},
        "robots": {"r": {"budget": 1, "start": [2, 2], "return_to": "start"}},
    }
    simulation = started(build_scenario(**sections))
    finished(simulation)
    sections["robots"]["r"]["budget"] = 2
    simulation.retask("r", load_task(write(sections)))
    simulation.run(10)
    assert not simulation.agent("r").pending and not simulation.executor("r").warnings()
    (shortfall,) = simulation.agent("r").status().shortfalls
    assert shortfall == "sensors on the floor cut r off from 1 site(s)"


def test_where_a_sensor_landed_outlives_a_restart():
    sections = sections_of("over_a_sensor.yaml") | {"sensor_radius": 0.1}
    simulation = started(build_scenario(**sections), stray=0.25)
    run_until(simulation, lambda: simulation.position("robot1")[0] > 7)
    before = dict(simulation.executor("robot1").traffic.sensors.positions)
    simulation.start("robot1")
    assert simulation.executor("robot1").traffic.sensors.positions == before
    assert math.dist(before["robot1's sensor on a"], (5, 3)) > 0.15


def random_robots(rng):
    cells = [(x, y) for x in np.arange(2.5, 11.5, 1.0).tolist() for y in (1.0, 2.0, 3.0, 4.0, 5.0)]
    rng.shuffle(cells)
    return {
        f"r{i}": {
            "start": [1, 1.5 + 1.5 * i],
            "return_to": "start",
            "drop_offset": rng.choice([[0, 0], [-0.4, 0], [0.35, 0.1]]),
            "sites": {f"s{i}{n}": cells.pop() for n in range(rng.randint(1, 4))},
        }
        for i in range(rng.randint(1, 3))
    }


def random_team(seed):
    rng = random.Random(seed)
    return team(random_robots(rng), rng.choice([HALL, None])), rng.choice([0, 0.1, 0.25])


@pytest.mark.parametrize("seed", range(8))
def test_random_teams_deliver_and_touch_no_sensor(seed):
    scenario, stray = random_team(seed)
    _, delivery = finished(started(scenario, stray=stray))
    assert delivery.delivered == delivery.planned


def test_a_robot_that_is_carried_out_of_a_zone_goes_home(write):
    sections = sections_of("over_a_sensor.yaml")
    simulation = blind(started(build_scenario(**sections)))
    run_until(simulation, lambda: simulation.executor("robot1").activity.word == "returning")
    run_until(simulation, lambda: simulation.position("robot1")[0] < 7.5)
    zone = [[5.5, 1], [9.5, 1], [9.5, 5], [5.5, 5]]
    simulation.retask("robot1", load_task(write(sections | {"keep_out": zone})))
    simulation.run(30)
    assert simulation.executor("robot1").activity.word == "blocked"
    carry(simulation, "robot1", 4, 4)
    assert simulation.finish(600).robots["robot1"].from_home is None


def test_no_sensor_is_placed_where_a_robot_must_return():
    robots = {"r": {"start": [1, 3], "return_to": "start", "sites": {"by": (1.6, 3), "a": (5, 3)}}}
    scenario = team(robots)
    assert names(scenario.candidates["r"]) == ["a"]
    assert any("return_to: left out" in warning for warning in scenario.warnings)


def test_a_robot_gets_round_a_sensor_that_is_larger_than_it_looks_ahead():
    sections = {"sensor_radius": 4, "existing_sensors": [[15, 3.5]], "sites": [[30, 0]]}
    scenario = on_points([[30, 0]], {"r": {"budget": 1, "start": [0, 0]}}, **sections)
    tracks, delivery = finished(started(scenario))
    assert delivery.delivered == 1 and tracks.least_gap > 4.22


def test_the_planner_leaves_a_sensor_the_berth_that_the_right_of_way_needs():
    (disc,) = narrowing_discs(team({"r": {"sites": {"a": (5, 3)}}}).brief("r"), [(5, 0.3)])
    assert disc.radius == pytest.approx(CONTACT + margins.PARKING)


def zoned_team(seed):
    """With a zone that is clear of its sites and its starts."""
    rng, sections = random.Random(seed), {}
    robots, floor = random_robots(rng), rng.choice([HALL, None])
    places = [p for entry in robots.values() for p in (entry["start"], *entry["sites"].values())]
    while not sections:
        x, y, width, height = (
            rng.uniform(2, 10),
            rng.uniform(0, 5),
            *(rng.uniform(0.1, 2) for _ in "wh"),
        )
        zone = [[x, y], [x + width, y], [x + width, y + height], [x, y + height]]
        if not Zones([Polygon(zone)]).are_within(np.array(places, float), 0.8).any():
            sections = {"keep_out": zone}
    return team(robots, floor, **sections), rng.choice([0, 0.1])


def blind(simulation):
    """Its stacks know the map alone."""
    for vehicle in simulation.vehicles.values():
        vehicle.takes_mask = False
    return simulation


@pytest.mark.parametrize("seed", range(8))
def test_random_teams_keep_out_of_a_zone_that_their_stacks_do_not_know(seed):
    scenario, stray = zoned_team(seed)
    tracks, delivery = finished(blind(started(scenario, stray=stray)))
    assert delivery.delivered == delivery.planned
    assert all(
        scenario.workspace.keep_out.nearest(tracks.route(n))[0] > 0.08 for n in tracks.points
    )


@pytest.mark.parametrize("start", [0, 3.5, 3.7])
def test_on_open_ground_a_robot_keeps_its_body_out_of_a_zone_that_its_route_grazes(start):
    sections = {"sites": [[10, 0]], "keep_out": [[4, 0.01], [6, 0.01], [6, 3], [4, 3]]}
    scenario = on_points([[10, 0]], {"r": {"budget": 1, "start": [start, 0]}}, **sections)
    tracks, delivery = finished(started(scenario))
    assert (
        delivery.delivered == 1 and scenario.workspace.keep_out.nearest(tracks.route("r"))[0] > 0.2
    )


def test_a_row_of_sensors_in_a_hall_closes_no_way():
    robots = {
        "first": {"start": [1, 1.5], "return_to": "start", "sites": {"a": (2.5, 3)}},
        "second": {"start": [1, 3], "return_to": "start", "sites": {"b": (3.4, 3), "c": (4.3, 3)}},
    }
    simulation = started(team(robots, existing_sensors=[[5.2, 3]]))
    assert placed(finished(simulation)[1]) == ["a", "b", "c"] and simulation.network.now < 120


def test_a_lane_stays_open_for_a_teammate_that_waits_on_its_own_sensor(lane):
    robots = {
        "closer": {"start": [1, 1], "sites": {"near": (5, 2)}},
        "waiter": {"start": [3, 2], "sites": {"far": (8, 2)}, "return_to": "start"},
    }
    simulation = started(team(robots, lane), wait_at_sites=True)
    simulation.run(90)
    assert placed(simulation.delivery()) == ["far"]
    assert simulation.executor("closer").traffic.waits_for == ("waiter",)


@pytest.mark.parametrize("with_payloads", [False, True])
def test_no_sensor_is_dropped_on_a_teammate(with_payloads):
    robots = {
        "r": {"start": [1, 3], "drop_offset": [0.9, 0], "sites": {"a": (5, 3)}},
        "there": {"start": [5.1, 3], "sites": {"b": (9, 3)}},
    }
    simulation = started(team(robots), with_payloads=with_payloads)
    simulation.command("there", Kind.HOLD, "there")
    simulation.run(60)
    assert not placed(simulation.delivery())
    simulation.command("there", Kind.RESUME, "there")
    assert placed(finished(simulation)[1]) == ["a", "b"]


@pytest.mark.parametrize("with_payloads", [False, True])
@pytest.mark.parametrize("delay", [0, 0.5, 1, 1.5, 2, 3, 4])
def test_a_teammate_that_crosses_a_site_during_the_drop_misses_the_sensor(delay, with_payloads):
    robots = {
        "r": {"start": [1, 3], "drop_offset": [1.0, 0], "sites": {"a": (5, 3)}},
        "crosser": {"start": [5, 1], "sites": {"b": (5, 5)}},
    }
    simulation = started(team(robots), with_payloads=with_payloads)
    simulation.command("crosser", Kind.HOLD, "crosser")
    run_until(simulation, lambda: simulation.position("r")[0] > 2)
    simulation.run(delay)
    simulation.command("crosser", Kind.RESUME, "crosser")
    assert placed(finished(simulation)[1]) == ["a", "b"]


def test_a_robot_drives_into_a_zone_that_a_task_has_removed(write):
    sections = sections_of("over_a_sensor.yaml")
    simulation = started(build_scenario(**sections, keep_out=[[6, -1], [7, -1], [7, 7], [6, 7]]))
    simulation.run(20)
    simulation.retask("robot1", load_task(write(sections)))
    assert placed(simulation.finish(600)) == ["a", "b"]


@pytest.mark.parametrize("with_payloads", [False, True])
def test_the_first_goal_after_a_drop_leads_round_the_sensor(with_payloads, monkeypatch):
    entry = {"start": [1, 3], "return_to": "start", "drop_offset": [-0.5, 0]}
    scenario = team({"r": entry | {"sites": {"a": (8, 3)}}}, None)
    simulation, gaps = started(scenario, with_payloads=with_payloads), []
    vehicle = simulation.vehicles["r"]

    def go_to(*goal, as_before=vehicle.body.go_to):
        path = as_before(*goal)
        gaps.extend(path.nearest((8, 3))[0] for _ in vehicle.sensors)
        return path

    monkeypatch.setattr(vehicle.body, "go_to", go_to)
    finished(simulation)
    assert gaps and min(gaps) > CONTACT


def facing(x, y, yaw, offset, floor=HALL, start=(2, 2)):
    """A robot with one sensor that must face that way."""
    entry = {"budget": 1, "start": list(start), "return_to": "start", "fov": 1.5}
    return build_scenario(
        map=floor,
        sensor_radius=0.1,
        sites=[{"name": "a", "x": x, "y": y, "yaw": yaw}],
        objective={
            "type": "coverage",
            "range": 1,
            "sources": [[x + 0.2 * math.cos(yaw), y + 0.2 * math.sin(yaw)]],
        },
        robots={"r": entry | {"drop_offset": offset}},
    )


@pytest.mark.parametrize("reach", [0.35, 0.45, 0.6])
@pytest.mark.parametrize("from_wall", [0.28, 0.32, 0.4])
def test_a_robot_between_its_sensor_and_a_wall_leaves_along_the_wall(lane, reach, from_wall):
    scenario = facing(12, 0.05 + from_wall + reach, math.pi / 2, [reach, 0], lane)
    assert placed(finished(started(scenario))[1]) == ["a"]


@pytest.mark.parametrize("seed", range(12))
def test_a_robot_gets_home_wherever_it_drops_near_a_corner(lane, seed):
    rng = random.Random(seed)
    x, y = 13.95 - rng.uniform(0.4, 1.1), 0.05 + rng.uniform(0.4, 1.1)
    finished(started(facing(x, y, rng.uniform(1.2, 3.5), [rng.uniform(0.35, 0.7), 0], lane)))


def test_a_site_is_left_out_if_the_robot_would_stand_in_a_wall_or_behind_one(lane):
    for offset in (0.5, 1.2):
        scenario = facing(3.5, 0.6, math.pi, [offset, 0], lane)
        assert not scenario.candidates["r"]
        assert "drop_offset: left out, as the robot has no room" in scenario.warnings[0]


def test_no_sensor_is_placed_between_a_dock_and_its_staging_pose():
    sites = {"between": (1.5, 3), "a": (5, 3)}
    scenario = team({"r": {"start": [1, 3], "return_to": [2.5, 3], "sites": sites}})
    assert names(scenario.candidates["r"]) == ["a"]


@pytest.mark.parametrize("y", [2, 1.8])
def test_a_check_names_the_existing_sensor_that_closes_a_passage(lane, y):
    sensors = [{"name": "idle", "x": 2.9, "y": 2}, {"name": "plug", "x": 7, "y": y}]
    robots = {"r": {"start": [2, 2], "sites": {"room": (12, 2)}}}
    warnings = team(robots, lane, existing_sensors=sensors).warnings
    assert any("cut r off from 1 site(s); plug closes a passage" in text for text in warnings)


@pytest.mark.parametrize(("reach", "is_doubtful"), [(0.05, False), (0.25, True), (0.35, False)])
def test_a_check_warns_of_a_sensor_that_lands_under_the_wheels(reach, is_doubtful):
    robots = {"r": {"start": [2, 2], "drop_offset": [-reach, 0], "sites": {"a": (5, 3)}}}
    assert any("may run over the sensor" in text for text in team(robots).warnings) == is_doubtful


@pytest.mark.parametrize("with_payloads", [False, True])
@pytest.mark.parametrize("offset", [[0.9, 0], [0.5, 0], [-0.5, 0], [0, 0.7]])
def test_a_teammate_that_has_finished_on_a_site_steps_aside_for_its_sensor(offset, with_payloads):
    robots = {
        "r": {"start": [1, 1], "drop_offset": offset, "sites": {"a": (9, 3)}},
        "done": {"start": [8, 4.5], "drop_offset": [0.9, 0], "sites": {"b": (10, 3)}},
    }
    simulation = started(team(robots), with_payloads=with_payloads)
    assert placed(finished(simulation)[1]) == ["a", "b"] and simulation.network.now < 100


def test_robots_that_stand_on_each_others_sites_both_drop():
    robots = {
        "p": {"start": [5, 3], "drop_offset": [0.9, 0], "sites": {"a": (6, 3)}},
        "q": {"start": [6, 3], "drop_offset": [0.9, 0], "sites": {"b": (5, 3)}},
    }
    simulation = started(team(robots))
    assert placed(finished(simulation)[1]) == ["a", "b"] and simulation.network.now < 100


def test_no_sensor_is_dropped_on_a_teammate_that_has_died_in_sight():
    robots = {
        "r": {"start": [3.3, 3], "drop_offset": [0.9, 0], "sites": {"a": (5, 3)}},
        "there": {"start": [5.1, 3], "sites": {"b": (9, 3)}},
    }
    simulation = started(team(robots))
    simulation.command("there", Kind.HOLD, "there")
    simulation.run(30)
    simulation.crash("there")
    assert not placed(simulation.finish(2000))


@pytest.mark.parametrize("zone", [{}, {"keep_out": [[13, 3], [13.5, 3], [13.5, 3.5]]}])
def test_a_robot_names_the_existing_sensor_that_a_task_puts_in_its_way(lane, write, zone):
    sections = zone | {
        "map": lane,
        "sensor_radius": 0.1,
        "objective": {"type": "coverage", "range": 0.1, "sources": [[12, 2]]},
        "robots": {"r": {"start": [1, 2], "budget": 1, "sites": [[12, 2]]}},
    }
    simulation = started(build_scenario(**sections))
    simulation.finish(300)
    simulation.retask("r", load_task(write(sections | {"existing_sensors": [[7, 2]]})))
    simulation.run(10)
    simulation.command("r", Kind.RECALL)
    delivery = simulation.finish(900)
    assert delivery.ended
    assert delivery.robots["r"].warnings == ("the sensor at (7, 2) stands in the way to home",)


@pytest.mark.parametrize("robot", ["a", "z"])
@pytest.mark.parametrize("offset", [[0.9, 0], [0, 0.7], [-0.8, 0]])
def test_a_teammate_stays_off_its_dock_until_a_sensor_has_landed_there(offset, robot):
    robots = {
        robot: {"start": [-6, 3], "budget": 1, "drop_offset": offset, "sites": [[5, 3]]},
        "docked": {"start": [5, 3], "budget": 1, "return_to": "start", "sites": [[7, 3]]},
    }
    delivery = started(on_points([[5, 3], [7, 3]], robots)).finish(200)
    assert delivery.ended and delivery.delivered == 2 and not delivery.contacts
