"""The simulations' costmaps get the selectors' keep-out filters, once."""

import pytest

from dssel_ros.ros.launch import gazebo, given_files, keep_out

KEEP_OUT = {"plugin": "nav2_costmap_2d::KeepoutFilter", "filter_info_topic": "/dssel/keep_out_info"}
INFLATION = {"plugin": "nav2_costmap_2d::InflationLayer"}
OURS = ["dssel_keep_out", "dssel_inflation"]


@pytest.mark.parametrize(
    ("costmap", "names"),
    [
        ({}, OURS),
        ({"filters": ["speed"]}, ["speed", *OURS]),
        ({"filters": OURS, "dssel_keep_out": KEEP_OUT, "dssel_inflation": INFLATION}, OURS),
        ({"filters": OURS[::-1], "dssel_inflation": INFLATION}, OURS),
        ({"filters": ["a"], "a": KEEP_OUT}, ["a", "dssel_inflation"]),
        ({"filters": ["a", "b"], "a": KEEP_OUT, "b": INFLATION}, ["a", "b"]),
        ({"filters": ["a"], "a": KEEP_OUT | {"filter_info_topic": "/own"}}, ["a", *OURS]),
    ],
)
def test_no_filter_is_doubled(costmap, names):
    changes = keep_out.filters(costmap, "/r1/dssel/keep_out_info")
    assert changes["filters"] == names
    assert changes[names[-2]]["filter_info_topic"] == "/r1/dssel/keep_out_info"


@pytest.mark.parametrize(
    ("distro", "topic"),
    [
        ("humble", "<robot_namespace>/dssel/keep_out_info"),
        ("jazzy", "<robot_namespace>/dssel/keep_out_info"),
        ("kilted", "dssel/keep_out_info"),
    ],
)
def test_one_file_serves_all_robots_in_gazebo(write, tmp_path, distro, topic):
    (tmp_path / "params").mkdir()
    write({}, "params/nav2_params.yaml")
    costmap = {"filters": OURS[:1], "dssel_keep_out": KEEP_OUT | {"transform_tolerance": 2.0}}
    own = write({"global_costmap/global_costmap": {"ros__parameters": costmap}}, "own.yaml")
    found = dict(given_files.sections(gazebo.nav2_parameters(tmp_path, str(own), distro)))
    for name in keep_out.COSTMAPS:
        assert found[f"/{name}"]["filters"] == OURS
        assert found[f"/{name}"]["dssel_keep_out"]["filter_info_topic"] == topic
    assert found["/global_costmap/global_costmap"]["dssel_keep_out"]["transform_tolerance"] == 2.0


@pytest.mark.ros
@pytest.mark.slow
@pytest.mark.parametrize("file", ["loopback", "gazebo"])
def test_each_costmap_listens_to_its_own_selector(request, write, file):
    pytest.importorskip("launch_ros", reason="needs launch_ros, which is on no Python registry")
    world, needs = request.getfixturevalue("world"), request.getfixturevalue("needs")
    if file == "gazebo":
        launcher, arguments = request.getfixturevalue("gazebo_launcher"), []
    else:
        needs("nav2_loopback_sim")
        own = {"/**": {"ros__parameters": {"filters": ["own"], "own": INFLATION}}}
        launcher, arguments = request.getfixturevalue("launcher"), [f"params_file:={write(own)}"]
    launcher.start(file, "autostart:=false", *arguments)

    def listeners(robot):
        found = world.node.get_subscriptions_info_by_topic(f"/{robot}/dssel/keep_out_mask")
        return sorted(listener.node_namespace for listener in found)

    for robot in ("robot1", "robot2"):
        costmaps = [f"/{robot}/global_costmap", f"/{robot}/local_costmap"]
        world.until(lambda: listeners(robot) == costmaps, 400)  # noqa: B023
