import itertools
import math

import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import label

from dssel_ros import ScenarioError, build_scenario, load_scenario, solve
from dssel_ros.geometry.placement import positions
from dssel_ros.scenario.formats.map_file import read_map
from test.cases import ROOT, chosen, ground, names

BUILDING = ROOT / "config/building_map.yaml"
COVER = {"type": "coverage", "range": 4, "sources": {"grid": 0.5}, "line_of_sight": True}


@pytest.mark.parametrize(
    ("name", "counts", "warning"),
    [
        ("f1tenth_columbia/columbia", [43024, 109212, 14], None),
        ("nav2_depot/depot", [179481, 5947, 0], "205"),
        ("nav2_tb3_sandbox/tb3_sandbox", [7903, 870, 138683], None),
        ("nav2_testmap/testmap", [71, 29, 0], "yaw"),
        ("nav2_warehouse/warehouse", [1422292, 30951, 230801], None),
        ("nobleo_basement/basement", [120523, 9026, 230451], None),
        ("ros1_testmap2_negate/testmap2", [88, 56, 0], "yaw"),
    ],
)
def test_real_maps(data, name, counts, warning):
    warnings, path = [], data / f"{name}.yaml"
    grid = read_map(path, warnings)
    assert list(grid.counts().values()) == counts
    assert [warning in text for text in warnings] == [True] * bool(warning)
    for expected in path.parent.glob("expected_grid*"):
        assert (grid.cells == np.loadtxt(expected, delimiter=",")).all()


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("negate: 0", [100, 100, -1, 0, -1]),
        ("negate: true", [0, -1, -1, 100, -1]),
        ("negate: 0\nmode: Scale", [100, 100, 75, 0, -1]),
        ("negate: 0\nmode: RAW", [0, 80, -1, -1, -1]),
    ],
)
def test_modes_and_transparency(write, tmp_path, keys, expected):
    pixels = np.array([[[0, 255], [80, 255], [127, 255], [255, 255], [255, 254]]], dtype=np.uint8)
    Image.fromarray(pixels).save(tmp_path / "m.png")
    text = "image: m.png\nresolution: 5e-2\norigin: [1, 2, 0]\n"
    text += f"free_thresh: 0.2\noccupied_thresh: 0.6\n{keys}"
    grid = read_map(write(text, "m.yaml"), [])
    assert grid.cells.tolist() == [expected] and grid.extent == (1, 1.25, 2, 2.05)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("negate: 0", "", "m.yaml:1: the key 'negate' is missing"),
        ("building_map.png", "m.yaml", "m.yaml: cannot read the image"),
        ("building_map.png", "cut.pgm", "cut.pgm: cannot read the image"),
        ("0.05", "0", "m.yaml:2: resolution: must be at least"),
    ],
)
def test_bad_maps(write, old, new, message):
    write(b"P5\n9 9\n255\nabc", "cut.pgm")
    with pytest.raises(ScenarioError, match=message):
        read_map(write(BUILDING.read_text().replace(old, new), "m.yaml"), [])


@pytest.mark.parametrize("robot", [{"start": [0, 0]}, {}])
def test_no_candidate_is_inside_the_depots_shelves(data, robot):
    scenario = build_scenario(
        map={"file": data / "nav2_depot/depot.yaml", "grey_is_floor": True},
        sites={"grid": 0.25, "clearance": 0.25},
        objective=COVER,
        robots={"a": {"budget": 1, **robot}},
    )
    grey = np.asarray(Image.open(data / "nav2_depot/depot.pgm"))[::-1]
    areas = label(scenario.map.free)[0]

    def cells(sites):
        return tuple(scenario.map.in_cells(positions(sites)).astype(int).T[::-1])

    assert (grey[cells(scenario.robots["a"].sites)] == 205).any()
    assert not (grey[cells(ground(scenario))] == 205).any()
    assert len(set(areas[cells(ground(scenario))])) == 1 and len(ground(scenario)) > 3000


def test_walls_limit_reach_sight_and_listed_sites():
    sites = {"here": (4, 15), "next_room": (7, 15), "wall": (6, 15), "outside": (99, 0)}
    scenario = build_scenario(
        map=BUILDING,
        sites=[{"name": name, "x": x, "y": y} for name, (x, y) in sites.items()],
        objective={**COVER, "sources": [[5, 15, 1], [6.5, 15, 10]]},
        robots={"a": {"budget": 1, "start": [5, 14], "reach": 8}},
    )
    assert names(ground(scenario)) == ["here"] and solve(scenario).utility == 1
    assert (
        "off the map: outside" in scenario.warnings[0]
        and "clear floor: wall" in scenario.warnings[1]
    )


def test_a_start_in_a_wall_is_an_error():
    with pytest.raises(ScenarioError, match=r"robots.a.start: \(6, 15\) is not on the map's free"):
        build_scenario(
            map=BUILDING,
            sites={"grid": 1},
            objective=COVER,
            robots={"a": {"budget": 1, "start": [6, 15]}},
        )


def test_the_demo_covers_the_building_in_the_shortest_order_by_path():
    scenario = load_scenario(ROOT / "config/building.yaml")
    result = solve(scenario)
    assert result.covered_share > 0.9 and not scenario.warnings
    assert all(
        math.dist(a[2:4], b[2:4]) >= 0.5 for a, b in itertools.combinations(chosen(result), 2)
    )

    def length(stops):
        return sum(
            scenario.robots["robot1"].travel.lengths(a, np.array([b]))[0]
            for a, b in itertools.pairwise(stops)
        )

    start, stops = scenario.robots["robot1"].start[:2], [s[2:4] for s in result.robots["robot1"]]
    assert (
        length([start, *stops])
        <= min(length([start, *p]) for p in itertools.permutations(stops)) + 1e-9
    )
