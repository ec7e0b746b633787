# ruff: noqa: E402
import pytest

pytest.importorskip("launch_ros", reason="needs launch_ros, which is on no Python registry")
pytestmark = pytest.mark.ros

import math
import shutil
import signal
import subprocess

from nav_msgs.msg import OccupancyGrid, Odometry

from dssel_ros import load_scenario, solve
from test.cases import ROOT, on_a_line
from test.ros.selector.test_payload import start_payload
from test.ros.test_commands import succeeds

if not (shutil.which("ros2") and shutil.which("colcon")):
    pytest.skip("needs ros2 and colcon", allow_module_level=True)


@pytest.fixture(scope="module")
def ros2(tmp_path_factory):
    """The start of a `ros2` command line in a colcon workspace built from this checkout."""
    workspace = tmp_path_factory.mktemp("workspace")
    skipped = shutil.ignore_patterns(".*", "build", "install", "log", "*.egg-info")
    shutil.copytree(ROOT, workspace / "src/dssel_ros", ignore=skipped)
    subprocess.run(["colcon", "build"], cwd=workspace, check=True, timeout=300)
    return ["bash", "-c", f'cd {workspace} && . install/local_setup.bash && exec ros2 "$@"', "ros2"]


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


def test_a_bad_scenario_stops_the_launch(world, ros2):
    launch = world.children.start(
        "launch", [*ros2, "launch", "dssel_ros", "team.launch.py", "scenario:=gone.yaml"]
    )
    assert launch.wait(60) == 1 and "gone.yaml: No such file" in world.children.output("launch")


def test_sim_launch(world, ros2):
    world.children.start("launch", [*ros2, "launch", "dssel_ros", "sim.launch.py", "speed:=8"])
    maps = world.collect(OccupancyGrid, "/robot1/map", latched=True)
    world.final("robot1", "robot2", "robot3", "robot4", dispatch="done")
    world.until(lambda: maps)
    assert maps[0].info.width == 620 and world.children.output("launch").count("arrived at") == 10


def test_gazebo_launch_starts_nav2_and_selectors(world, ros2):
    if subprocess.run([*ros2, "pkg", "prefix", "nav2_bringup"], timeout=60).returncode == 0:
        pytest.skip("would start Gazebo")
    launch = world.children.start("launch", [*ros2, "launch", "dssel_ros", "gazebo.launch.py"])
    launch.wait(90)
    log = world.children.output("launch")
    assert "'nav2_bringup' not found" in log and log.count("[selector_node") >= 2


def test_ros2_run(ros2):
    run = subprocess.run(
        [*ros2, "run", "dssel_ros", "dssel", "demo", "section4"],
        capture_output=True,
        text=True,
        timeout=180,
    )
    assert run.returncode == 0 and "robot5" in run.stdout, run.stderr


@pytest.fixture
def nav2(ros2):
    if subprocess.run([*ros2, "pkg", "prefix", "nav2_loopback_sim"], timeout=60).returncode:
        pytest.skip("needs Nav2 with nav2_loopback_sim, which is on no Python registry")


def test_loopback_launch_delivers_on_real_nav2(world, ros2, nav2):
    scenario = load_scenario(ROOT / "config/loopback.yaml")
    launch = world.children.start("launch", [*ros2, "launch", "dssel_ros", "loopback.launch.py"])
    world.until(lambda: world.children.output("launch").count("arrived at") == 4, 400)
    world.final(*scenario.robots, dispatch="done", plan="1", warnings="")
    assert world.status("robot1")["utility"] == str(solve(scenario).utility)
    launch.send_signal(signal.SIGINT)
    assert launch.wait(60) == 0


def test_commands_and_payloads_on_real_nav2(world, ros2, nav2):
    robots = list(load_scenario(ROOT / "config/loopback.yaml").robots)
    odometry = {name: world.collect(Odometry, f"/{name}/odom") for name in robots}
    for name in robots:
        start_payload(world, name)
    arguments = ["loopback.launch.py", "autostart:=false", "drop_service:=drop_sensor"]
    world.children.start("launch", [*ros2, "launch", "dssel_ros", *arguments])

    def from_start():
        positions = [odometry[name][-1].pose.pose.position for name in robots]
        return [math.hypot(position.x, position.y) for position in positions]

    def wait_for(state):
        world.until(lambda: all(world.status(r).get("dispatch") == state for r in robots), 300)

    wait_for("ready")
    succeeds("resume")
    world.until(lambda: all(odometry.values()) and min(from_start()) > 0.8)
    succeeds("hold")
    world.idle(3)
    held_at = from_start()
    world.idle(5)
    assert from_start() == pytest.approx(held_at, abs=0.01)
    succeeds("recall")
    wait_for("recalled")
    world.idle(1)
    assert max(from_start()) < 0.6
    succeeds("resume")
    wait_for("done")
    world.final(*robots, plan="1", warnings="")
    assert sum(world.children.output(f"{r} payload").count("dropped a sensor") for r in robots) == 4
