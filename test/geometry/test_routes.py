import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from shapely import geometry

from dssel_ros.geometry.paths.roadmap import Roadmap
from dssel_ros.geometry.route import Route
from dssel_ros.geometry.travel import Disc, StraightLines
from test.cases import drawn_map

points = st.tuples(*[st.integers(-50, 50).map(lambda n: n / 10)] * 2)


@given(st.lists(points, min_size=2, max_size=5), points, st.floats(0, 1))
def test_a_projection_agrees_with_shapely(corners, point, share):
    route = Route(np.array(corners))
    gap, arc = route.nearest(point, start := share * route.length)
    left = route.beyond(start)
    shape = geometry.LineString(left) if len(left) > 1 else geometry.Point(left[0])
    assert gap == pytest.approx(shape.distance(geometry.Point(point)), abs=1e-6)
    assert arc >= start - 1e-6 and math.dist(route.at(arc), point) == pytest.approx(gap, abs=1e-6)
    (gap_of_many,), (arc,) = route.project(np.array([point]), start)
    assert (gap_of_many, math.dist(route.at(arc), point)) == pytest.approx((gap, gap), abs=1e-6)
    assert arc >= start - 1e-6


@given(st.lists(points, min_size=1, max_size=4))
def test_on_open_ground_a_route_keeps_out_of_discs(centres):
    travel = StraightLines().without([Disc(centre, 1.0) for centre in centres])
    route = Route(travel.route((-7, 0), (7, 0)))
    assert route.project(np.array(centres))[0].min() > 0.96
    assert route.length == pytest.approx(travel.lengths((-7, 0), np.array([[7, 0]]))[0])
    assert route.length < 14 + math.tau * len(centres) / 2


def test_a_place_within_a_disc_cannot_be_reached():
    assert StraightLines().without([Disc((5, 0), 1)]).route((0, 0), (5.5, 0)) is None


def test_a_disc_closes_a_lane_on_the_map_for_that_copy_alone():
    roadmap = Roadmap(drawn_map(["." * 60] * 9, 0.1), 0.2)
    closed = roadmap.without([Disc((3, 0.45), 0.6)])
    assert closed.route((1, 0.45), (5, 0.45)) is None
    assert closed.around((1, 0.45), 10)[0][:, 0].max() < 3
    assert roadmap.lengths((1, 0.45), np.array([[5, 0.45]]))[0] == pytest.approx(4, abs=0.15)
