import math

import numpy as np
import pytest
from hypothesis import given, settings
from shapely import geometry

from dssel_ros import build_scenario, solve
from dssel_ros.geometry.paths import barriers
from dssel_ros.geometry.travel import Disc
from dssel_ros.geometry.workspace import Workspace
from dssel_ros.geometry.zones import Polygon, Zones
from test.cases import drawn_map, seeds

POND = [[4, -4], [6, -4], [6, 4], [4, 4]]


def travel(zones, radius=0.0):
    return Workspace(None, zones, Zones(), {"a": radius}, False).travel_models["a"]


def across(keep_out, start=(0, 0)):
    return build_scenario(
        objective={"type": "coverage", "range": 1, "sources": [[10, 0]]},
        sites=[[10, 0]],
        keep_out=keep_out,
        robots={"a": {"budget": 1, "start": start, "robot_radius": 0}},
    )


def test_a_route_goes_round_a_zone_without_a_map():
    assert solve(across(POND)).route_lengths["a"] == pytest.approx(2 + 8 * math.sqrt(2), abs=0.01)


def test_a_robot_in_a_zone_leaves_it_by_the_nearest_edge():
    scenario = across(POND, start=(5.5, 0))
    assert "start: is in a keep-out zone" in scenario.warnings[0]
    assert solve(scenario).route_lengths["a"] == pytest.approx(4.5)


def test_too_many_zones_are_no_error(monkeypatch):
    monkeypatch.setattr(barriers, "_MOST_CORNERS", 3)
    assert "measured in straight lines" in across(POND).warnings[0]


def test_no_way_leads_to_an_island_or_through_a_gap_that_is_too_narrow():
    island = Zones([Polygon([[0, 0], [9, 0], [9, 9], [0, 9]], [[[3, 3], [6, 3], [6, 6], [3, 6]]])])
    assert travel(island).route((-1, 4), (4, 4)) is None
    wall = Zones(masks=[drawn_map(["#"] * 9 + ["."] + ["#"] * 9, 0.5)])
    beyond = np.array([[2, 4.75]])
    lengths = [travel(wall, radius).lengths((-2, 4.75), beyond)[0] for radius in (0.2, 0.3)]
    assert lengths[0] == 4 and lengths[1] > 10


@settings(max_examples=25)
@given(seeds)
def test_routes_keep_out_of_zones_and_discs_and_are_as_long_both_ways(seed):
    rng = np.random.default_rng(seed)
    angles = np.linspace(0, math.tau, rng.choice([5, 40, 400]), endpoint=False)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    radii = 3 + np.sin(3 * angles[:, None])
    zones = Zones([Polygon((at + radii * circle).tolist()) for at in rng.uniform(0, 20, (4, 2))])
    disc = Disc(tuple(rng.uniform(0, 20, 2)), 1.0)
    model = travel(zones, 0.2).without([disc])
    start, end = (-6.0, rng.uniform(0, 20)), (26.0, rng.uniform(0, 20))
    line = geometry.LineString(model.route(start, end))
    assert not line.intersects(zones.union.buffer(-0.001))
    assert line.distance(geometry.Point(disc.centre)) > 0.95
    for a, b in ((start, end), (end, start)):
        assert model.lengths(a, np.array([b]))[0] == pytest.approx(line.length)
