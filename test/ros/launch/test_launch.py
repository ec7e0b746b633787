# ruff: noqa: E402
import pytest

pytest.importorskip("launch_ros", reason="needs launch_ros, which is on no Python registry")
pytestmark = pytest.mark.ros

import signal
import subprocess

from nav_msgs.msg import OccupancyGrid
from rcl_interfaces.srv import GetParameters
from sensor_msgs.msg import BatteryState

from dssel_ros import load_scenario, solve
from test.cases import ROOT, on_a_line


def test_team_launch(world, ros2):
    path = ROOT / "config/section4.yaml"
    launch = world.children.start(
        "launch", [*ros2, "launch", "dssel_ros", "team.launch.py", f"scenario:={path}"]
    )
    world.final(*load_scenario(path).robots, utility=str(solve(load_scenario(path)).utility))
    launch.send_signal(signal.SIGINT)
    assert launch.wait(30) == 0
    assert world.children.output("launch").count("process has finished cleanly") == 5


def test_robot_launch_keeps_text_as_text(world, ros2, write):
    sections = {**on_a_line([2, 1], [1]), "robots": {"no": {"budget": 1}}}
    path = write(sections, "a: [b] #$(c) é'.yaml")
    parameters = write({"/**": {"ros__parameters": {"rounds": 3}}}, "p.yaml")
    arguments = [f"scenario:={path}", "robot:=no", "neighbor_timeout:=2", "use_sim_time:=true"]
    world.children.start(
        "launch",
        [
            *ros2,
            "launch",
            "dssel_ros",
            "robot.launch.py",
            *arguments,
            f"selector_params:={parameters}",
        ],
    )
    world.final("no", goal="p0", round="3")


def test_robot_launch_passes_on_the_battery_and_the_dock(world, launcher, write):
    given = {"battery_topic": "bms/state", "undock_service": "leave", "dock_service": "y"}
    arguments = [f"{name}:={value}" for name, value in given.items()]
    launcher.start("robot", f"scenario:={write(on_a_line([1], [1]))}", "robot:=r0", *arguments)
    world.final("r0")
    request = GetParameters.Request(names=list(given))
    answer = world.call("/r0/selector_node/get_parameters", request, GetParameters)
    assert [value.string_value for value in answer.values] == list(given.values())


def test_a_bad_scenario_stops_the_launch(world, ros2):
    launch = world.children.start(
        "launch", [*ros2, "launch", "dssel_ros", "team.launch.py", "scenario:=gone.yaml"]
    )
    assert launch.wait(60) == 1 and "gone.yaml: No such file" in world.children.output("launch")


INTERRUPTED = """
import signal, sys
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription

def interrupt_the_first_start(event, arguments, started=[]):
    if event == "subprocess.Popen" and "selector_node" in arguments[0] and not started:
        started.append(True)
        signal.raise_signal(signal.SIGINT)

def generate_launch_description():
    sys.addaudithook(interrupt_the_first_start)
    scenario = "scenario", "{root}/config/section4.yaml"
    team = IncludeLaunchDescription("{root}/launch/team.launch.py", launch_arguments=[scenario])
    return LaunchDescription([team])
"""


def test_a_ctrl_c_while_a_process_is_being_started_ends_the_launch(world, ros2, tmp_path):
    file = tmp_path / "interrupted.launch.py"
    file.write_text(INTERRUPTED.format(root=ROOT))
    launch = world.children.start("launch", [*ros2, "launch", str(file)])
    assert launch.wait(40) == 0 and "user interrupted" in world.children.output("launch")


def test_sim_launch(world, ros2):
    world.children.start("launch", [*ros2, "launch", "dssel_ros", "sim.launch.py", "speed:=8"])
    maps = world.collect(OccupancyGrid, "/robot1/map", latched=True)
    world.final("robot1", "robot2", "robot3", "robot4", dispatch="done")
    world.until(lambda: maps)
    assert maps[0].info.width == 620 and world.children.output("launch").count("arrived at") == 10


def test_ros2_run(ros2):
    run = subprocess.run(
        [*ros2, "run", "dssel_ros", "dssel", "demo", "section4"],
        capture_output=True,
        text=True,
        timeout=180,
    )
    assert run.returncode == 0 and "robot5" in run.stdout, run.stderr


def test_robot_launch_takes_a_battery_reserve_and_an_outline(world, ros2, write):
    sections = {
        "datum": [47.999858, 11.001711],
        "area": str(ROOT / "config/field.geojson"),
        "sites": {"grid": 100},
        "objective": {"type": "coverage", "range": 100, "sources": {"grid": 50}},
        "robots": {"r0": {"budget": 1, "start": {"latitude": 47.9998, "longitude": 11.0}}},
    }
    arguments = [f"scenario:={write(sections)}", "robot:=r0", "battery_reserve:=0.3"]
    world.children.start("launch", [*ros2, "launch", "dssel_ros", "robot.launch.py", *arguments])
    world.final("r0")
    battery = world.node.create_publisher(BatteryState, "/r0/battery_state", 1)
    world.node.create_timer(
        0.2, lambda: battery.publish(BatteryState(percentage=0.2, present=True))
    )
    world.expect("r0", phase="released")
