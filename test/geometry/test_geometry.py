import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dssel_ros.geometry import occupancy
from dssel_ros.geometry.occupancy import OccupancyMap
from dssel_ros.geometry.paths import roadmap as roadmap_module
from dssel_ros.geometry.paths.roadmap import Roadmap
from dssel_ros.geometry.placement import Placement, Spacing
from dssel_ros.geometry.sight import Sight
from dssel_ros.geometry.workspace import Workspace
from dssel_ros.geometry.zones import Polygon, Zones
from test.cases import drawn_map, seeds


def inside(outline, points):
    return Zones([Polygon(outline)]).contain(points)


def random_map(rng, blocked=0.1):
    return OccupancyMap(
        rng.choice([0, 100, -1], (15, 20), p=[1 - blocked, blocked / 2, blocked / 2]).astype(
            np.int8
        ),
        0.5,
        (-3.0, 2.0),
    )


def crosses(start, end, low, high):
    first, second = (low - start) / (end - start), (high - start) / (end - start)
    enter, leave = np.minimum(first, second).max(), np.maximum(first, second).min()
    return max(enter, 0) < min(leave, 1)


@given(seeds)
def test_sight_equals_segment_against_every_cell(seed):
    rng = np.random.default_rng(seed)
    grid = random_map(rng)
    eye, *targets = rng.permutation(grid.lattice(0.5))[:25] + rng.uniform(-0.2, 0.2, (25, 2))
    blockers = grid.centres(*np.nonzero(~grid.free))
    expected = [not any(crosses(eye, t, b - 0.25, b + 0.25) for b in blockers) for t in targets]
    assert Sight(grid).visible(tuple(eye), np.array(targets)).tolist() == expected


def test_a_diagonal_wall_does_not_leak_but_a_source_on_a_wall_is_seen():
    sight = Sight(drawn_map(["#..", ".#.", "..#"]))
    targets = np.array([[1.5, 2.5], [1.7, 1.6], [0.5, 0.5]])
    assert sight.visible((0.5, 1.5), targets).tolist() == [False, True, True]


@given(seeds)
def test_lattice_keeps_its_clearance(seed):
    grid = random_map(np.random.default_rng(seed), blocked=0.04)
    gaps = np.abs(grid.lattice(1.0, 0.6)[:, None] - grid.centres(*np.nonzero(~grid.free))) - 0.25
    assert (np.linalg.norm(np.maximum(gaps, 0), axis=2) >= 0.6).all()


def rooms(door):
    cells = np.zeros((120, 200), dtype=np.int8)
    cells[: 120 - door, 100] = 100
    return OccupancyMap(cells, 0.05, (0.0, 0.0))


@pytest.fixture(params=["fine", "merged"])
def graph(request, monkeypatch):
    """A large map's graph has a node for several points of the lattice."""
    if request.param == "merged":
        monkeypatch.setattr(roadmap_module, "_MOST_NODES", 500)
    return request.param


def test_clearance_is_the_same_in_tiles(monkeypatch):
    whole = rooms(20).clearance
    monkeypatch.setattr(occupancy, "_TILE", 37)
    tiled = replace(rooms(20), horizon=1.0).clearance
    assert np.array_equal(np.minimum(tiled, 1), np.minimum(whole, 1)) and (tiled <= whole).all()


def test_paths_go_round_walls(graph):
    roadmap = Roadmap(rooms(door=20), 0.22)
    (length,) = roadmap.lengths((4.0, 1.0), np.array([[6.0, 1.0]]))
    # A merged node lies up to a tile from each end and from the door; here that is 0.4 m.
    detours = 2 * 0.4 * (graph == "merged")
    assert 0.94 * 2 * math.hypot(1, 4.3) <= length <= 1.06 * 2 * math.hypot(1, 4.3) + detours
    route = roadmap.route((4.0, 1.0), (6.0, 1.0))
    assert np.linalg.norm(np.diff(route, axis=0), axis=1).sum() == pytest.approx(length)
    assert rooms(20).clearance_at(route).min() >= 0.22


@pytest.mark.parametrize(
    ("door", "radius", "keep_out"),
    [(6, 0.22, []), (0, 0.0, []), (20, 0.22, [[(4, 4), (6, 4), (6, 7), (4, 7)]])],
)
def test_no_path_through_a_narrow_door_a_thin_wall_or_a_keep_out(door, radius, keep_out, graph):
    ground = Workspace(rooms(door), Zones([*map(Polygon, keep_out)]), Zones(), {"a": radius}, False)
    roadmap = ground.travel_models["a"]
    assert roadmap.lengths((3.0, 1.0), np.array([[7.0, 1.0]]))[0] == math.inf
    assert roadmap.route((3.0, 1.0), (7.0, 1.0)) is None


def test_concave_polygon():
    shape = [(0, 0), (4, 0), (4, 4), (2, 1), (0, 4)]
    points = np.array([[1, 1], [2, 3], [3.8, 3], [5, 1]])
    assert inside(shape, points).tolist() == [True, False, True, False]


@given(st.integers(-1000, 1000), st.integers(1, 5), st.integers(1, 5))
def test_polygons_that_touch_share_no_point(corner, width, height):
    points = np.indices((12, 12)).reshape(2, -1).T + float(corner)
    square = np.array([(0, 0), (width, 0), (width, height), (0, height)]) + corner
    tiles = [inside((square + shift).tolist(), points) for shift in square - corner]
    assert [tile.sum() for tile in tiles] == [width * height] * 4
    assert np.sum(tiles, axis=0).max() == 1 and tiles[0][0]


def test_position_identifies_a_site_except_in_a_cost_table():
    here, namesake, alias = (
        Placement("a", "s", 0, 0),
        Placement("b", "s", 5, 0),
        Placement("b", "t", 0, 0),
    )
    for spacing, expected in ((Spacing(), [False, True]), (Spacing(by_name=True), [True, False])):
        assert [spacing.clash(here, other) for other in (namesake, alias)] == expected
        assert spacing.same_spots([here], [namesake, alias]).tolist() == [expected]
    assert Spacing(5.1).clash(here, namesake) and not Spacing(5.0).clash(here, namesake)
