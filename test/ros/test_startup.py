import pytest

from dssel_ros.ros.launch.processes import node_command
from test.cases import ROOT
from test.cli.test_startup import SELDOM_NEEDED, imported

pytest.importorskip("rclpy")
pytestmark = pytest.mark.ros


def test_a_selector_plans_on_a_map_without_what_it_does_not_need(world, write):
    scenario = {
        "map": str(ROOT / "config/building_map.yaml"),
        "sites": {"grid": 4},
        "objective": {"type": "coverage", "range": 6, "sources": {"grid": 2}},
        "robots": {"a": {"budget": 2, "start": [1.5, 8]}},
    }
    python, *arguments = node_command("selector_node", ["a"], {"scenario": str(write(scenario))})
    world.children.start("a", [python, "-v", *arguments])
    world.final("a")
    needless = {"scipy.optimize", "dssel_ros.cli", "dssel_ros.simulation", *SELDOM_NEEDED}
    assert not imported(world.children.output("a")) & needless
