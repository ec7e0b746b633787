"""A launch ends with its cause, and leaves no process and no temporary file."""

# ruff: noqa: E402
import pytest

pytest.importorskip("launch_ros", reason="needs launch_ros, which is on no Python registry")
pytestmark = pytest.mark.ros

import os
import shutil
import signal

import yaml

from dssel_ros.ros.launch.processes import free_domain
from test.cases import ROOT, on_a_line


@pytest.fixture
def gazebo(gazebo_launcher):
    """Away from the probe, which can hang writing to a process that the supervisor has killed."""
    with free_domain() as domain:
        os.environ["ROS_DOMAIN_ID"] = str(domain)
        yield gazebo_launcher


@pytest.mark.parametrize(
    ("file", "argument"),
    [
        ("sim", "selector_params"),
        ("loopback", "params_file"),
        ("loopback", "map"),
        ("gazebo", "params_file"),
        ("gazebo", "world"),
    ],
)
def test_a_missing_file_is_named_before_anything_starts(launcher, tmp_path, file, argument):
    launcher.start(file, f"{argument}:={tmp_path}/gone")
    launcher.ends(1, f"{argument}: no such file: {tmp_path}/gone")
    assert "process started" not in launcher.output


@pytest.mark.parametrize("file", ["loopback", "gazebo"])
def test_so_is_a_maps_missing_image(launcher, write, file):
    shutil.copy(ROOT / "config/building_map.yaml", write("", "building_map.yaml"))
    sections = yaml.safe_load((ROOT / "config/loopback.yaml").read_text())
    launcher.start(file, f"scenario:={write(sections)}")
    launcher.ends(1, "building_map.yaml: image: no such file")


def test_a_simulator_that_refuses_its_input_ends_the_launch(launcher, write):
    launcher.start("sim", f"scenario:={write(on_a_line([1], [1]))}", "speed:=-1")
    launcher.ends(1, "the simulator of r0 has ended, with status 2")


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_launch_that_is_terminated_leaves_nothing(world, launcher, write, number):
    launcher.start("sim", f"scenario:={write(on_a_line([1], [1]))}")
    world.final("r0")
    launcher.process.send_signal(number)
    launcher.ends(-number)


@pytest.mark.slow
def test_a_server_that_dies(launcher, needs):
    needs("nav2_loopback_sim")
    launcher.start("loopback")
    launcher.find("planner_server").kill()
    launcher.ends(1, "planner_server has ended, with status -9")


@pytest.mark.slow
def test_gazebo_dying(world, gazebo):
    gazebo.start("gazebo")
    world.until(lambda: "plan 1 is final" in gazebo.output, 400)
    gazebo.find("gz sim").kill()
    gazebo.ends(1, "error: Gazebo has ended")


@pytest.mark.slow
def test_a_world_that_cannot_be_read(gazebo, write):
    gazebo.start("gazebo", f"world:={write('<sdf', 'world.sdf')}")
    gazebo.ends(1, "error: xacro cannot read the world")


@pytest.mark.slow
def test_a_ctrl_c_in_gazebo(gazebo):
    gazebo.start("gazebo")
    gazebo.find("component_container")
    gazebo.interrupt()
