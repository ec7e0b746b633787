import pytest
import yaml

from dssel_ros.ros.launch.rviz import rviz_config
from test.cases import ROOT

BUILDING = str(ROOT / "config/building_map.yaml")
LIVE = {"map": {"topic": "map"}, "sites": {"grid": 1}}


@pytest.fixture
def manager(write):
    def fitted(map_file="", **sections):
        usual = {
            "objective": {"type": "coverage", "range": 1, "sources": [[0, 0]]},
            "sites": [[2, 8]],
            "robots": {"ann": {"budget": 1, "start": [2, 8]}},
        }
        return rviz_config(write(usual | sections), map_file)["Visualization Manager"]

    return fitted


def topics(manager):
    return [display["Topic"]["Value"] for display in manager["Displays"][1:]]


def assert_fits(manager, left, bottom, right, top):
    """RViz has 920 by 708 pixels beside its panel."""
    view = manager["Views"]["Current"]
    assert (view["X"], view["Y"]) == pytest.approx(
        ((left + right) / 2, (bottom + top) / 2), abs=0.3
    )
    assert 0.8 < view["Scale"] * max((right - left) / 920, (top - bottom) / 708) < 0.95


def test_rviz_config_follows_the_team(manager):
    robots = {"robot10": {"budget": 1, "namespace": "/floor2/cart"}, "bob": {"budget": 1}}
    fitted = manager(frame_id="world", map=BUILDING, robots=robots)
    assert fitted["Global Options"]["Fixed Frame"] == "world"
    assert topics(fitted) == [
        "/floor2/cart/map",
        "/floor2/cart/dssel/markers",
        "/bob/dssel/markers",
    ]
    assert [display["Name"] for display in fitted["Displays"][2:]] == ["robot10", "bob"]


def test_only_a_map_that_will_come_is_shown(manager):
    assert topics(manager()) == ["/ann/dssel/markers"]
    assert topics(manager(map={"topic": "/merged"}))[0] == "/merged"
    assert topics(manager(sites={"grid": 1}))[0] == "/ann/map"


def test_the_view_fits_the_known_part_of_a_map(manager):
    assert_fits(manager(map=BUILDING), 0, 0, 30, 16)
    assert_fits(manager(BUILDING, **LIVE), 0, 0, 30, 16)


def test_with_no_map_the_view_fits_sites_area_and_robots(manager):
    robots = {"ann": {"budget": 1, "start": [-100, 0], "sites": [[0, 300]], "return_to": [0, -50]}}
    assert_fits(manager(robots=robots, existing_sensors=[[400, 0]]), -100, -50, 400, 300)
    assert_fits(manager(area=[[0, 0], [90, 0], [0, 50]], sites={"grid": 5}), 0, 0, 90, 50)


def test_a_live_map_is_taken_to_lie_round_what_is_known(manager):
    assert_fits(manager(**LIVE), -1, 5, 5, 11)
    assert_fits(manager(**LIVE, area="indoors"), -1, 5, 5, 11)
    assert_fits(manager(map={"topic": "map"}, sites=[[42, 8]]), 2, 8, 42, 8)


def test_a_missing_file_is_left_for_the_selectors_to_report(manager):
    assert manager(map="gone.yaml")["Views"]["Current"]["X"] == 2


def test_the_shipped_file_fits_the_demo_building_and_keeps_tf():
    shipped = yaml.safe_load((ROOT / "config/dssel.rviz").read_text())["Visualization Manager"]
    assert_fits(shipped, 0, 0, 30, 16)
    assert "Transformation" not in shipped
