"""Which floor gets sites and sources, on the maps in test/inputs and on drawn ones."""

import itertools
import math
import resource

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from PIL import Image
from scipy.ndimage import label

from dssel_ros import ScenarioError, build_scenario, load_scenario, solve
from dssel_ros.cli.text import result_text
from dssel_ros.geometry.occupancy import OccupancyMap
from dssel_ros.geometry.placement import positions
from dssel_ros.scenario.formats import memory
from dssel_ros.scenario.load import load_with_map
from dssel_ros.scenario.starter import starter_text
from test.cases import ROOT, chosen, dssel, ground, names, seeds

INPUTS = ROOT / "test/inputs"
COVER = {"type": "coverage", "range": 4, "sources": {"grid": 0.5}, "line_of_sight": True}


def initialised(tmp_path, map_path):
    path, warnings = tmp_path / "team.yaml", []
    path.write_text(starter_text(path, map_path, warnings))
    return load_scenario(path), warnings


def changed(case, name="team.yaml", **keys):
    sections = {**yaml.safe_load((INPUTS / case / name).read_text()), **keys}
    for key in ("map", "keep_out"):
        if isinstance(sections.get(key), str):
            sections[key] = INPUTS / case / sections[key]
    return build_scenario(**sections)


def saved_map(write, greys, resolution=0.1, origin=(0, 0), name="map"):
    """Row 0 of `greys` is at the bottom."""
    keys = {"image": f"{name}.png", "resolution": resolution, "origin": [*origin, 0], "negate": 0}
    path = write({**keys, "free_thresh": 0.196, "occupied_thresh": 0.65}, f"{name}.yaml")
    Image.fromarray(np.asarray(greys, np.uint8)[::-1]).save(path.with_suffix(".png"))
    return path


def walled(rows, columns):
    return np.pad(np.full((rows - 2, columns - 2), 254), 1)


def everything_used(scenario):
    result, points = solve(scenario), [scenario.objective.field.points, positions(ground(scenario))]
    for name, sites in result.robots.items():
        robot = scenario.robots[name]
        stops = [robot.start[:2], *(site[2:4] for site in sites)]
        points += [robot.travel.route(a, b) for a, b in itertools.pairwise(stops)]
    return np.vstack(points)


@pytest.mark.parametrize(
    ("case", "warning"), [("unknown_is_floor", "grey 205"), ("outside_is_white", "edge of the map")]
)
def test_init_takes_the_room(tmp_path, case, warning):
    scenario, warnings = initialised(tmp_path, INPUTS / case / "map.yaml")
    points = everything_used(scenario)
    assert (points > 1).all() and (points < (7, 6)).all() and warning in warnings[0]
    assert not any("edge" in text for text in scenario.warnings)


def test_grey_is_drawn_as_unknown_counted_as_by_nav2_and_floor_only_on_request(write, tmp_path):
    path = INPUTS / "unknown_is_floor/map.yaml"
    sections = {"sites": {"grid": 1}, "objective": COVER}
    sections["robots"] = {"a": {"budget": 1, "start": [10, 10]}}
    with pytest.raises(ScenarioError, match="not on the map's free floor.*grey_is_floor"):
        build_scenario(**sections, map=path)
    asked = build_scenario(**sections, map={"file": path, "grey_is_floor": True})
    assert ["edge of the map" in text for text in asked.warnings] == [True]
    scenario, _ = initialised(tmp_path, path)
    assert scenario.map.counts() == asked.map.counts() and not asked.map.counts()["unknown"]
    assert dssel("check", tmp_path / "team.yaml", "--plot", tmp_path / "p.png").returncode == 0
    assert (np.asarray(Image.open(tmp_path / "p.png"))[..., :3] == 220).all(axis=2).mean() > 0.01


@pytest.mark.parametrize("door", [0, 10, 20])
def test_a_building_with_an_open_door_and_a_courtyard(write, tmp_path, door):
    greys = np.full((300, 300), 254)
    greys[50:250, 50:150], greys[50:120, 50:250] = 0, 0
    greys[52:248, 52:148], greys[52:118, 52:248] = 254, 254
    greys[50:52, 90 : 90 + door] = 254
    x, y = positions(ground(initialised(tmp_path, saved_map(write, greys))[0])).T
    assert ((x > 5) & (y > 5) & (y < 25) & (x < 25) & ((x < 15) | (y < 12))).all()
    assert x.max() > 24 and y.max() > 24


def test_a_track_is_taken_and_not_its_infield(write, tmp_path):
    radius = np.hypot(*(np.indices((400, 400)) - 200))
    greys = np.where((abs(radius - 150) < 1) | (abs(radius - 175) < 1), 0, 254)
    used = everything_used(initialised(tmp_path, saved_map(write, greys))[0])
    assert (abs(np.linalg.norm(used - 20, axis=1) - 16.25) < 1.25).all()


def test_a_closet_in_an_unwalled_hall_is_not_taken_for_the_building(write, tmp_path):
    greys = np.full((300, 300), 254)
    greys[20:50, 20:50] = walled(30, 30)
    greys[100:280:40, 100:280] = 0
    scenario, _ = initialised(tmp_path, saved_map(write, greys))
    assert len(ground(scenario)) > 500 and "edge of the map" in scenario.warnings[0]


def test_an_area_holds_the_sites_and_the_sources():
    scenario = changed("doorway", area=[[6, 0], [12, 0], [12, 5], [6, 5]])
    for x in (positions(ground(scenario))[:, 0], scenario.objective.field.points[:, 0]):
        assert 6 < x.min() < 6.5 and 11.5 < x.max() < 12


def test_floor_that_no_site_can_see_is_named(write):
    greys = walled(60, 100)
    greys[20:40, 40:60] = walled(20, 20)
    robots = {"a": {"budget": 4, "start": [1, 1]}}
    cover = {**COVER, "range": 20}
    result = solve(
        build_scenario(
            map=saved_map(write, greys), sites={"grid": 1}, objective=cover, robots=robots
        )
    )
    assert result.covered_share == result.servable_share < 0.95
    assert "sight or range; 100.0% of the rest is covered" in result_text(result)


def test_a_corridor_between_the_rows_gets_candidates_and_sources(tmp_path):
    scenario, _ = initialised(tmp_path, INPUTS / "corridor_missed/map.yaml")
    for x, _ in (positions(ground(scenario)).T, scenario.objective.field.points.T):
        assert np.diff(np.sort([40, *x[x > 40], 70])).max() < 3.1


@pytest.mark.parametrize("offset", range(0, 40, 7))
def test_a_corridor_and_a_small_room_on_a_coarse_grid(write, offset):
    greys = np.zeros((120, 300))
    greys[1:119, 1:100] = greys[20 + offset : 34 + offset, 100:299] = 254
    greys[90:112, 102:124] = greys[96:105, 100:102] = 254  # a room of 2.2 m, and its door
    objective = {**COVER, "sources": {"grid": 4}}
    scenario = build_scenario(
        map=saved_map(write, greys),
        sites={"grid": 4},
        objective=objective,
        robots={"a": {"budget": 1}},
    )
    for x, y in (positions(ground(scenario)).T, scenario.objective.field.points.T):
        assert ((x > 10.2) & (y > 9)).any() and ((x > 10) & (y < 8)).sum() >= 3


def parts_for_a_robot(grid, sensors, radius):
    """Labels of the floor that its centre can reach, with bodies of that radius on the sensors."""
    cells = grid.centres(*np.indices(grid.cells.shape).reshape(2, -1))
    nearest = np.full(len(cells), np.inf)
    for sensor in sensors:
        nearest = np.minimum(nearest, np.linalg.norm(cells - sensor, axis=1))
    nearest = nearest.reshape(grid.cells.shape)
    # Touching is not blocking, and a nook behind a sensor is no part of the floor.
    labels = label((grid.clearance >= radius) & (nearest > 2 * radius - 1e-6), np.ones((3, 3)))[0]
    real = np.isin(labels, labels[nearest > 2 * radius + 0.15]) & (labels > 0)
    return label(real, np.ones((3, 3)))[0]


def test_no_site_closes_the_door_unless_the_rule_is_lifted():
    for rule, parts in ((True, 1), (False, 2)):
        scenario = changed("doorway", keep_passages_clear=rule)
        sensors = positions(chosen(solve(scenario)))
        assert parts_for_a_robot(scenario.map, sensors, 0.22).max() == parts


@pytest.mark.slow
@settings(max_examples=25)
@given(seeds)
def test_no_set_of_generated_sites_closes_anything(tmp_path_factory, seed):
    rng, cells = np.random.default_rng(seed), np.pad(np.zeros((118, 118), np.int8), 1)
    cells[[0, -1]] = cells[:, [0, -1]] = 100
    for _ in range(8):
        (row, column), size = rng.integers(0, 110, 2), rng.permutation([2, rng.integers(5, 70)])
        cells[row : row + size[0], column : column + size[1]] = 100
    radius, grid = float(rng.choice([0.15, 0.22, 0.3])), OccupancyMap(cells, 0.05, (0.0, 0.0))
    path = tmp_path_factory.mktemp("s") / "s.yaml"
    sections = {"sites": {"grid": 0.25}, "objective": COVER, "robot_radius": radius}
    path.write_text(yaml.safe_dump({**sections, "robots": {"a": {"budget": 99}}}))
    scenario, packed = load_with_map(path, None, grid), []
    sites = scenario.robots["a"].sites
    for site in (sites[i] for i in rng.permutation(len(sites))):
        if not any(scenario.spacing.clash(site, other) for other in packed):
            packed.append(site)
    before, after = (parts_for_a_robot(grid, s, radius) for s in ([], positions(packed)))
    assert len(packed) > 3 and after.max() == len(np.unique(before[after > 0]))


def test_no_two_generated_sites_close_a_corridor_that_neither_closes_alone(write):
    greys = np.zeros((40, 120))
    greys[1:39, 1:30] = greys[1:39, 90:119] = greys[12:28, 30:90] = 254
    scenario = build_scenario(
        map=saved_map(write, greys),
        sites={"grid": 0.3},
        objective=COVER,
        robots={"a": {"budget": 1}, "b": {"budget": 1}},
    )
    inside = [site for site in scenario.candidates["a"] if 5 < site.x < 7]
    pairs = [
        pair for pair in itertools.combinations(inside, 2) if not scenario.spacing.clash(*pair)
    ]
    assert scenario.spacing.separation == 0.5 and len(pairs) > 5
    assert all(parts_for_a_robot(scenario.map, positions(pair), 0.22).max() == 1 for pair in pairs)


def test_listed_sites_in_the_way_draw_a_warning(write):
    greys = np.zeros((60, 200))
    greys[1:59, 1:50] = greys[1:59, 150:199] = greys[20:36, 50:100] = greys[24:32, 100:150] = 254
    sites = {"hall": (2, 2), "neck": (12, 2.8), "north": (7.5, 3.25), "south": (7.5, 2.35)}
    scenario = build_scenario(
        map=saved_map(write, greys),
        sites=[{"name": name, "x": x, "y": y} for name, (x, y) in sites.items()],
        objective=COVER,
        robots={"a": {"budget": 2}},
    )
    assert scenario.warnings[0].endswith("close a passage: neck, north with south")
    assert len(ground(scenario)) == 4


@pytest.mark.parametrize("case", ["keepout_mask", "keepout_no_margin"])
def test_keep_out_zones_are_kept_clear(case):
    scenario = load_scenario(INPUTS / case / "team.yaml")
    zones, sites = scenario.workspace.keep_out, positions(ground(scenario))
    assert len(sites) > 20 and not zones.are_within(sites, 0.3).any()
    free = positions(chosen(solve(load_scenario(INPUTS / "keepout_mask/without.yaml"))))
    assert zones.are_within(free, 0.1).all()


def test_a_mask_has_its_own_origin_and_resolution_and_mixes_with_polygons(write):
    # As Nav2's filter has it: occupied is barred, and neither unknown nor free is.
    mask = saved_map(write, [[0, 205], [254, 0]], resolution=1.0, origin=(8, 1), name="mask")
    scenario = changed("doorway", keep_out=[mask, [[12, 0], [12.01, 0], [12.01, 5]]])
    probes = np.array([[8.5, 1.5], [9.5, 2.5], [9.5, 1.5], [8.5, 2.5], [7.5, 1.5]])
    assert (scenario.workspace.floor.clearance_at(probes) < 0).tolist() == [True, True] + [
        False
    ] * 3
    assert positions(ground(scenario))[:, 0].max() < 12, "a thin zone is a wall all the same"
    assert len(scenario.objective.field.points) == len(changed("doorway").objective.field.points)


def test_the_depots_own_mask(data):
    folder = data / "nav2_depot_zones"
    scenario = build_scenario(
        map=folder / "depot.yaml",
        keep_out=folder / "depot_keepout.yaml",
        sites={"grid": 1},
        objective=COVER,
        robots={"a": {"budget": 6, "start": [2, 2]}},
    )
    routes = everything_used(scenario)[len(scenario.objective.field.points) :]
    assert not scenario.workspace.keep_out.are_within(routes, 0.2).any()


@pytest.mark.parametrize("keys", [{}, {"keep_passages_clear": False}])
def test_big_robots_do_not_overlap(keys):
    a, b = chosen(solve(changed("big_robots_overlap", **keys)))
    assert math.dist(a[2:4], b[2:4]) >= 1.2


def test_each_robot_has_its_own_radius():
    robots = {"small": {"budget": 1, "start": [1, 2.5]}}
    robots["large"] = {"budget": 1, "start": [2, 2.5], "robot_radius": 0.6}
    scenario = changed("doorway", robots=robots, keep_passages_clear=False)
    reach = {name: max(site.x for site in sites) for name, sites in scenario.candidates.items()}
    assert reach["large"] < 4 < 14 < reach["small"] and scenario.spacing.separation == 1.26


@pytest.mark.parametrize(("name", "warning"), [("moved", "moved.pgm is used"), ("nan", "yaw")])
def test_quirks_of_map_savers(tmp_path, name, warning):
    scenario, warnings = initialised(tmp_path, INPUTS / f"map_yaml_quirks/{name}.yaml")
    assert [warning in text for text in warnings] == [True] and chosen(solve(scenario))


@pytest.mark.slow
def test_a_large_map_is_solved_in_bounded_memory(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))

    path = tmp_path / "team.yaml"
    run = dssel("init", path, "--map", INPUTS / "big_map/map5k.yaml", preexec_fn=limit)
    assert run.returncode == 0, run.stderr
    run = dssel("solve", path, "--plot", tmp_path / "p.png", preexec_fn=limit)
    assert run.returncode == 0 and run.stdout.count("robot3") == 2, run.stderr


@pytest.mark.parametrize(
    ("spare", "advice"),
    [(1e6, r"map.png: .* its cells \d"), (3e7, r"grid of the sites .* \d.\d times")],
)
def test_a_job_too_large_for_memory_says_what_to_coarsen(write, monkeypatch, spare, advice):
    monkeypatch.setattr(memory, "spare_memory", lambda: spare)
    with pytest.raises(ScenarioError, match=advice):
        build_scenario(
            map=saved_map(write, walled(300, 300)),
            sites={"grid": 0.5},
            objective={**COVER, "sources": {"grid": 0.1}},
            robots={"a": {"budget": 1}},
        )


def test_sites_keep_their_names_whatever_is_left_out():
    def by_name(**keys):
        return {site.name: site[2:4] for site in ground(changed("doorway", **keys))}

    everything = by_name(keep_passages_clear=False)
    fewer = by_name(keep_out=[[7, 1], [9, 1], [9, 3]])
    assert len(fewer.items() & everything.items()) > 0.9 * len(fewer)
    assert "g1" in names(ground(changed("doorway", keep_passages_clear=False)))
