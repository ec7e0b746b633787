# ruff: noqa: E402
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")
pytestmark = pytest.mark.ros

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

from PIL import Image

from benchmarks import fields
from test.cases import ROOT, dssel, on_a_line


def team_equals_solve(path, *flags):
    run = dssel("team", path, "--json", *flags)
    assert run.returncode == 0, run.stderr
    team, alone = json.loads(run.stdout), json.loads(dssel("solve", path, "--json", *flags).stdout)
    assert all(team[key] == alone[key] for key in ("robots", "utility", "upper_bound", "rounds"))
    return team


def test_demo_drives_and_draws(tmp_path):
    run = dssel("demo", "--plot", tmp_path / "demo.png")
    assert run.returncode == 0 and "robot4" in run.stdout and "covered" in run.stdout, run.stderr
    assert Image.open(tmp_path / "demo.png").width > 800


@pytest.mark.slow
def test_intel_lab(data, write):
    columns = {"name": "moteid", "x": "x_location", "y": "y_location"}
    path = write(
        {
            "objective": {"type": "information", "length_scale": 8, "noise": 0.3},
            "sites": {"file": str(data / "intel_lab/mote_locs.txt"), "columns": columns},
            "robots": {f"r{i}": {"budget": 2} for i in range(4)},
        }
    )
    robots = team_equals_solve(path, "--samples", 100, "--rounds", 20, "--seed", 7)["robots"]
    assert len({site["name"] for robot in robots.values() for site in robot["sites"]}) == 8


@pytest.mark.slow
def test_san_francisco(data, tmp_path):
    assert (
        team_equals_solve(fields.save(fields.san_francisco("coverage"), tmp_path))["utility"]
        == 875247
    )


@pytest.mark.slow
def test_fifty_robots(write):
    sections = on_a_line(list(range(1, 61)), [1] * 50, {"radio_range": 1.1})
    for index, robot in enumerate(sections["robots"].values()):
        robot["start"] = [index % 10, index // 10]
    assert team_equals_solve(write(sections))["utility"] == sum(range(11, 61))


def nodes_of(path):
    found = []
    for entry in Path("/proc").glob("[0-9]*/cmdline"):
        with suppress(OSError):
            if f"scenario:='{path}'".encode() in entry.read_bytes():
                found.append(int(entry.parent.name))
    return found


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


@pytest.mark.parametrize(
    ("victim", "number", "status"),
    [
        ("team", signal.SIGINT, 130),
        ("team", signal.SIGTERM, 143),
        ("team", signal.SIGKILL, -9),
        ("node", signal.SIGKILL, 1),
        ("team with a frozen node", signal.SIGINT, 130),
    ],
)
def test_team_leaves_no_process_behind(write, victim, number, status):
    path = write(on_a_line([1, 1], [1, 1], rounds=10_000, consensus_hops=100))
    command = [sys.executable, "-m", "dssel_ros", "team", path]
    # A test run in the background would otherwise pass on an ignored SIGINT.
    team = subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        cwd=ROOT,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        wait_for(lambda: len(nodes_of(path)) == 2)
        time.sleep(2)
        if "frozen" in victim:
            os.kill(nodes_of(path)[0], signal.SIGSTOP)
        os.kill(nodes_of(path)[0] if victim == "node" else team.pid, number)
        _, errors = team.communicate(timeout=60)
    finally:
        team.kill()
    assert team.returncode == status and "Traceback" not in errors
    wait_for(lambda: not nodes_of(path))


def test_team_gives_up_at_its_timeout(write):
    path = write(on_a_line([1, 1], [1, 1], rounds=10_000, consensus_hops=100))
    run = dssel("team", path, "--timeout", 4)
    assert run.returncode == 1 and "not done after 4 s" in run.stderr and not nodes_of(path)
