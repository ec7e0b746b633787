"""What `dssel/markers` shows: first from the picture alone, then from live nodes."""

import math
from itertools import combinations

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")

from std_msgs.msg import Header
from visualization_msgs.msg import Marker, MarkerArray

from dssel_ros import build_scenario
from dssel_ros.geometry.occupancy import OccupancyMap
from dssel_ros.geometry.pose import Pose
from dssel_ros.geometry.route import Route
from dssel_ros.geometry.travel import StraightLines
from dssel_ros.geometry.zones import Polygon, Zones
from dssel_ros.protocol.events import Planned, Status
from dssel_ros.ros.selector.drawing import route_line, zone_lines
from dssel_ros.ros.selector.drawing.scene import Scene
from dssel_ros.ros.selector.markers import Picture
from test.cases import dssel

pytestmark = pytest.mark.ros

HERE = Pose(0.0, 0.0, 0.0)


def square(low, high):
    return [[low, low], [high, low], [high, high], [low, high]]


def sections(scale=1, **more):
    sites = [[6 * scale, 0], [6 * scale, 6 * scale]]
    return {
        "objective": {"type": "coverage", "range": scale, "sources": sites},
        "sites": [{"name": n, "x": x, "y": y} for n, (x, y) in zip("ab", sites, strict=True)],
        "robots": {"ann": {"budget": 2, "start": [0, 0]}, "bob": {"budget": 0, "start": [0, 1]}},
        **more,
    }


def drawn(scenario, robot="ann", pose=HERE, **scene):
    """With the first site placed, and the second pending."""
    sites = scenario.candidates["ann"]
    plan = Planned(1, sites, sites, ("ann", "bob"), None, None, 1)
    own = Scene(sites[:1], sites[1:], **scene) if robot == "ann" else Scene(**scene)
    status = Status("final", plan=plan)
    return Picture(scenario, robot).markers(status, own, ["bob"], pose, Header())


def group(picture, name):
    return [marker for marker in picture.markers if marker.ns == name]


def places(picture, name):
    return {(m.pose.position.x, m.pose.position.y) for m in group(picture, name)}


def corners(picture, name):
    return [(p.x, p.y) for marker in group(picture, name) for p in marker.points]


def box(plate):
    centre = np.array([plate.pose.position.x, plate.pose.position.y])
    points = centre + plate.scale.x * np.array([(p.x, p.y) for p in plate.points])
    return points.min(axis=0), points.max(axis=0)


def test_placed_pending_and_existing_sensors_differ_and_have_their_true_size():
    picture = drawn(build_scenario(**sections(existing_sensors=[[3, 3]], sensor_radius=0.02)))
    found = [places(picture, name) for name in ("placed", "pending", "existing")]
    assert found == [{(6, 0)}, {(6, 6)}, {(3, 3)}]
    assert [m.scale.x for m in group(picture, "sites")] == pytest.approx([0.04, 0.04])
    assert picture.markers[0].action == Marker.DELETEALL
    assert len({(m.ns, m.id) for m in picture.markers}) == len(picture.markers)


def test_labels_grow_with_the_ground():
    room, field = (drawn(build_scenario(**sections(scale))) for scale in (1, 100))
    for name in ("names", "robot_name"):
        assert group(field, name)[0].scale.z == pytest.approx(100 * group(room, name)[0].scale.z)


def test_labels_of_robots_on_one_site_hide_neither_it_nor_each_other():
    scenario, pose = build_scenario(**sections(100)), Pose(600.0, 0.0, 0.0)
    ann = drawn(scenario, "ann", pose, teammates=(("bob", (600, 1)),))
    bob = drawn(scenario, "bob", pose._replace(y=1.0), teammates=(("ann", (600, 0)),))
    boxes = [box(m) for picture in (ann, bob) for m in picture.markers if "plates" in m.ns]
    assert len(boxes) == 4
    for (low, high), (other_low, other_high) in combinations([*boxes, (pose[:2], pose[:2])], 2):
        assert (high <= other_low).any() or (other_high <= low).any()


def test_names_are_spelt_as_rviz_can_draw_them():
    given = sections()
    given["sites"][0]["name"], given["sites"][1]["name"] = "Küche 2", "門3"
    assert [m.text for m in group(drawn(build_scenario(**given)), "names")] == ["Kuche 2", "?3"]


def test_a_link_needs_both_of_its_ends():
    scenario, known = build_scenario(**sections()), (("bob", (2, 3)),)
    assert corners(drawn(scenario, teammates=known), "links") == [(0, 0), (2, 3)]
    assert not group(drawn(scenario), "links")
    lost = drawn(scenario, pose=None, teammates=known)
    assert not group(lost, "links") and group(lost, "robot_name")[0].text == "ann?"


def test_the_route_goes_round_a_zone_and_home():
    scenario = build_scenario(**sections(keep_out=square(2, 4)))
    picture = drawn(scenario, stops=((6, 6), (0, 0)), home=HERE)
    route = Route(np.array(corners(picture, "route")))
    assert route.corners[[0, -1]].tolist() == [[0, 0], [0, 0]] and route.nearest((6, 6))[0] < 1e-6
    assert not scenario.workspace.keep_out.contain(route.samples).any()
    assert set(map(tuple, square(2, 4))) <= set(corners(picture, "keep_out"))


class Counting(StraightLines):
    searches = 0

    def route(self, origin, target):
        self.searches += 1
        return super().route(origin, target)


def test_a_robot_that_keeps_to_its_route_causes_no_search():
    line, stops = route_line.RouteLine(travel := Counting()), [(9, 0), (9, 9)]
    for x in range(9):
        assert line.through((x, 0.1 * bool(x)), stops, None)[0][0] == pytest.approx((x, 0))
    detour = Route(np.array([(0, 5), (9, 5), (9, 0)]))
    assert line.through((3, 5), stops, detour)[0].tolist() == [[3, 5], [9, 5], [9, 0]]
    assert travel.searches == 2
    assert line.through((3, 5), stops, None)[0].tolist() == [[3, 5], [9, 0]]


def test_slow_searches_are_spread_over_several_pictures(monkeypatch):
    monkeypatch.setattr(route_line, "_SEARCH_TIME", -1.0)
    line, stops = route_line.RouteLine(StraightLines()), [(0, 0), (1, 0), (2, 0)]
    found = [(len(line.through(None, stops, None)), line.is_complete) for _ in range(2)]
    assert found == [(1, False), (2, True)]


@pytest.mark.parametrize("kind", ["polygon", "mask"])
def test_a_hole_is_outlined_and_not_hatched(kind):
    cells = np.pad(np.zeros((4, 4), np.int8), 3, constant_values=100)
    polygon, mask = Polygon(square(0, 10), [square(3, 7)]), OccupancyMap(cells, 1.0, (0, 0))
    zones = Zones([polygon]) if kind == "polygon" else Zones(masks=[mask])
    assert [Route(ring).length for ring in zone_lines.outlines(zones, 0.02)] == [40, 16]
    middles = np.array([stroke.mean(axis=0) for stroke in zone_lines.hatching(zones, 0.02)])
    assert len(middles) > 20 and zones.contain(middles).all()


@pytest.mark.parametrize("share", [0.0, 0.01, 0.5])
def test_any_mask_makes_few_lines(share):
    cells = (np.random.default_rng(0).random((1001, 999)) < share).astype(np.int8) * np.int8(100)
    zones = Zones(masks=[OccupancyMap(cells, 0.05, (0, 0))])
    lines = [*zone_lines.outlines(zones, 0.08), *zone_lines.hatching(zones, 0.08)]
    assert sum(map(len, lines)) < 10_000 and bool(lines) == bool(share)


@pytest.mark.slow
@pytest.mark.parametrize("right_of_way", [True, False])
def test_the_picture_follows_a_mission(world, write, right_of_way):
    given = sections()
    given["robots"]["ann"]["return_to"] = [0, -2]
    path = write(given)
    ann, bob = (world.collect(MarkerArray, f"/{n}/dssel/markers", True) for n in given["robots"])
    world.start(path, "ann", "bob", executable="sim_node", speed=4.0)
    world.start(path, "ann", "bob", wait_for_next_goal=True, right_of_way=right_of_way)
    world.final("ann", dispatch="waiting")
    assert world.call("/ann/dssel/next_goal").success
    world.until(lambda: ann and places(ann[-1], "placed") and places(ann[-1], "pending"))
    route = corners(ann[-1], "route")
    assert places(ann[-1], "pending") < set(route) and route[-1] == (0, -2)

    def link_ends_at_ann():
        ends, (there,) = corners(bob[-1], "links"), places(ann[-1], "robot")
        return ends and math.dist(ends[1], there) < 0.3

    world.until(link_ends_at_ann)
    world.final("ann", dispatch="waiting")
    assert world.call("/ann/dssel/next_goal").success
    world.until(lambda: len(places(ann[-1], "placed")) == 2 and not group(ann[-1], "route"))
    assert places(ann[-1], "return_to") == {(0, -2)}


@pytest.mark.slow
def test_the_zones_are_those_of_the_task_in_force(world, write):
    path = write(given := sections(keep_out=square(2, 3), robots={"ann": {"budget": 1}}))
    pictures = world.collect(MarkerArray, "/ann/dssel/markers", latched=True)
    world.start(path, "ann", dispatch="none")
    world.final("ann")
    world.until(lambda: pictures and (2, 2) in corners(pictures[-1], "keep_out"))
    task = write(given | {"keep_out": square(4, 5)}, "task.yaml")
    assert dssel("retask", task, timeout=90).returncode == 0
    world.until(lambda: (4, 4) in corners(pictures[-1], "keep_out"))
    assert (2, 2) not in corners(pictures[-1], "keep_out")
