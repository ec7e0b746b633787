"""Teams among zones and sensors on the floor, and a record of how near they come to them."""

import math
import random

import numpy as np
import yaml

from dssel_ros import build_scenario
from dssel_ros.geometry.route import Route
from dssel_ros.geometry.zones import Polygon, Zones
from test.cases import ROOT, names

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


def team(robots, floor=HALL, sensor_radius=0.1, **more):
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
        sensor_radius=sensor_radius,
        algorithm={"rounds": 2},
        **({"map": floor} if floor else {}),
        **more,
    )


def finished(simulation):
    tracks, delivery = Tracks(simulation), simulation.finish(2000)
    assert delivery.ended and not delivery.contacts and tracks.least_gap >= CONTACT
    assert all(robot.from_home is None for robot in delivery.robots.values())
    return tracks, delivery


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
