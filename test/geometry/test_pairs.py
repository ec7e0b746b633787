import numpy as np
import pytest
from scipy.spatial import cKDTree

from dssel_ros.geometry.pairs import pairs_within

RANDOM = np.random.default_rng(0).uniform(-5, 5, (300, 2))
LAYOUTS = {
    "none": RANDOM[:0],
    "one": RANDOM[:1],
    "scattered": RANDOM,
    "on a grid, some twice": np.round(RANDOM * 2) / 2,
    "on an inexact grid": np.round(RANDOM, 1),
    "in a line": RANDOM * (0, 1),
    "far from the origin": np.round(RANDOM, 1) + (5e5, 4e6),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("distance", [0, 0.3, 0.5, 1.03, 20])
def test_the_pairs_are_those_that_scipy_finds(layout, distance):
    points = LAYOUTS[layout]
    expected = sorted(map(list, cKDTree(points).query_pairs(distance)))
    assert pairs_within(points, distance).tolist() == expected
