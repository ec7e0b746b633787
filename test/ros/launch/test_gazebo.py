"""The commands that gazebo.launch.py builds, parsed the way that Nav2's launch files parse them."""

import subprocess
import sys
import time

import psutil
import pytest
import yaml

from dssel_ros import PlanningError, ScenarioError
from dssel_ros.ros.launch import gazebo, loopback
from test.cases import ROOT

SCENARIO = {"map": "a b.yaml", "robots": {"no": {"start": [1e-5, 2]}, "r2": {"start": [3, 4, 1.5]}}}
POSES = {"no": {"x": 0.0, "y": 2.0, "yaw": 0.0}, "r2": {"x": 3.0, "y": 4.0, "yaw": 1.5}}


@pytest.mark.parametrize("distro", ["humble", "jazzy", "kilted"])
def test_robots_argument(distro):
    command = gazebo.nav2_command(
        ROOT / "s.yaml", SCENARIO, distro, {"world": "", "use_rviz": "false"}
    )
    arguments = dict(argument.split(":=") for argument in command[4:])
    entries = [entry.strip() for entry in arguments.pop("robots").split(";")]
    if distro == "kilted":
        assert {e["name"]: e["pose"] for e in map(yaml.safe_load, entries)} == POSES
    else:
        assert {n: yaml.safe_load(p) for n, p in (e.split("=") for e in entries)} == POSES
    assert arguments == {"autostart": "true", "map": str(ROOT / "a b.yaml"), "use_rviz": "false"}


def test_initial_pose():
    *_, topic, _, message = gazebo.initial_pose_command("no", SCENARIO["robots"]["no"], "on")
    fields = yaml.safe_load(message)
    assert topic == "/no/initialpose" and fields["header"] == {"frame_id": "on"}
    assert fields["pose"]["pose"] == {
        "position": {"x": 1e-5, "y": 2},
        "orientation": {"z": 0, "w": 1},
    }


def test_gazebo_needs_starts():
    with pytest.raises(ScenarioError, match="robots.a: Gazebo needs its `start`"):
        gazebo.nav2_command(ROOT / "s.yaml", {"robots": {"a": {}}}, "jazzy", {})


def test_humble_is_told_where_the_models_are(tmp_path):
    environment = {"AMENT_PREFIX_PATH": f"/nowhere:{tmp_path}", "GAZEBO_MODEL_PATH": "/mine"}
    assert gazebo.gazebo_environment({**environment, "ROS_DISTRO": "jazzy"}) == {}
    environment["ROS_DISTRO"] = "humble"
    with pytest.raises(PlanningError, match="ros-humble-turtlebot3-gazebo"):
        gazebo.gazebo_environment(environment)
    (models := tmp_path / "share/turtlebot3_gazebo/models").mkdir(parents=True)
    assert gazebo.gazebo_environment(environment) == {"GAZEBO_MODEL_PATH": f"/mine:{models}"}


def test_nav2s_parameters_get_the_keep_out_filter_and_only_the_stock_ones_are_changed(write):
    costmaps = {
        name: {name: {"ros__parameters": {}}} for name in ("global_costmap", "local_costmap")
    }
    nodes = {name: {"ros__parameters": {}} for name in ("bt_navigator", "collision_monitor")}
    own = write(costmaps | nodes, "own.yaml")
    (own.parent / "params").mkdir()
    write(costmaps | nodes, "params/nav2_params.yaml")
    stock = gazebo.nav2_parameters(own.parent, "", "jazzy")
    filtered = {name: stock[name] for name in costmaps}
    assert gazebo.nav2_parameters(own.parent, str(own), "jazzy") == filtered | nodes
    assert stock["collision_monitor"]["ros__parameters"] == {"base_shift_correction": False}
    assert all(stock[name][name]["ros__parameters"]["filters"] for name in costmaps)


@pytest.mark.parametrize("distro", ["jazzy", "kilted", "lyrical"])
def test_only_jazzy_is_given_the_names_of_error_codes(distro):
    nodes = loopback.nav2_parameters(SCENARIO, "r2", "/r2", ROOT, distro)
    assert ("error_code_names" in nodes["/r2/bt_navigator"]["ros__parameters"]) == (
        distro == "jazzy"
    )


def test_the_supervisor_leaves_no_orphan():
    script = "setsid sleep 300 >/dev/null & echo $!"
    command = [
        sys.executable,
        "-c",
        "import sys, dssel_ros.ros.launch.supervisor as s; s.main(sys.argv[1:])",
    ]
    run = subprocess.run([*command, "sh", "-c", script], capture_output=True, timeout=60, cwd=ROOT)
    assert not psutil.pid_exists(int(run.stdout))


@pytest.mark.parametrize(
    ("command", "status", "cause"),
    [
        ("gz sim -r -s w.sdf", 0, "Gazebo has ended, with status 0"),
        ("gzserver --verbose w.model", -9, "Gazebo has ended, with status -9"),
        ("/lib/parameter_bridge --ros-args", 1, "parameter_bridge has ended, with status 1"),
        ("xacro -o w.sdf w.xacro", 2, "xacro cannot read the world w.xacro"),
        ("xacro -o w.sdf w.xacro", 0, None),
        ("/lib/create -name r1", 0, None),
        ("ruby /bin/gz sim -g", 1, None),
        ("gzclient", -6, None),
    ],
)
def test_which_ends_lose_the_simulation(command, status, cause):
    assert gazebo.loss(command.split(), status) == cause


def test_only_gazebo_classic_looks_for_a_world_in_its_own_folders(write):
    environment = {"GAZEBO_RESOURCE_PATH": str(write("", "w.world").parent)}
    gazebo.check_files(ROOT, {}, "w.world", environment | {"ROS_DISTRO": "humble"})
    with pytest.raises(ScenarioError, match="world: no such file"):
        gazebo.check_files(ROOT, {}, "w.world", environment | {"ROS_DISTRO": "jazzy"})


def test_gazebo_starts_only_once_its_world_is_whole(tmp_path):
    (world := tmp_path / "a world.sdf").write_text("<sdf>")
    command = [*gazebo.AWAIT_WORLD, "cat", str(world)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        time.sleep(0.3)
        world.write_text("<sdf></sdf>")
        assert process.communicate(timeout=30)[0] == "<sdf></sdf>"
    server = [*gazebo.AWAIT_WORLD, "gz", "sim", "-r", "-s", str(world)]
    assert gazebo.loss(server, 255) == "Gazebo has ended, with status 255"
