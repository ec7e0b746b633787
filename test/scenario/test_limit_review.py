"""A limit that nothing can meet is named, with its robot and its cause."""

import pytest

from dssel_ros import ScenarioError, build_scenario
from test.cases import case


def network(metres, **more):
    return {"sensor_network": {"base": [0, 0], "range": metres, **more}}


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        (
            case("route_limit", {"max_travel": 30}),
            "r1 can get to no site; the nearest, s1, takes 40.0 m",
        ),
        (
            case("route_limit", {"max_travel": 70, "return_to": "start"}),
            "80.0 m, with the way back",
        ),
        (case("idle_sensor", {"max_travel": 70}), "robots.r1: without `start`"),
        (case("stay_connected", **network(5)), "no sensor can link to the base"),
        (case("stay_connected", existing_sensors=["s4"], **network(12)), "are cut off: s4"),
        (case("idle_sensor", objective={"target": 1}, sites=[[0, 0]]), "only 50.0% of the weight"),
    ],
)
def test_warnings(sections, words):
    assert words in " ".join(build_scenario(**sections).warnings)


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        (case("route_limit", {"max_travel": 30, "return_to": [50, 0]}), "r1 needs 50.0 m just to"),
        (case("route_limit", {"max_travel": -1}), "max_travel"),
        (case("route_limit", {"return_to": "home"}), "return_to"),
        (case("route_limit", {"max_travel": 99}, algorithm={"refine": False}), "only refinement"),
        (case("route_limit", objective={"target": 90}), "target"),
        (case("route_limit", objective={"type": "facility_location", "target": 1}), "does not use"),
        (case("stay_connected", **network(12, line_of_sight=True)), "needs a `map`"),
    ],
)
def test_errors(sections, words):
    with pytest.raises(ScenarioError, match=words):
        build_scenario(**sections)
