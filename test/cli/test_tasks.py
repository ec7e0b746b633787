"""Tasks and priorities in `dssel simulate`, and what `dssel retask` refuses with no team."""

import json
import os
from unittest.mock import patch

import pytest
from PIL import Image

from dssel_ros.ros.launch.confinement import confine_to_this_machine
from dssel_ros.ros.launch.processes import free_domain
from test.cases import dssel
from test.simulation.test_tasks import RISING, job


def simulated(path, *flags):
    run = dssel("simulate", path, "--json", *flags)
    assert run.returncode == 0, run.stderr
    data = json.loads(run.stdout)
    return data, sorted(s["name"] for robot in data["robots"].values() for s in robot["placed"])


def test_a_retask_that_changes_the_team(write, tmp_path):
    task = job(RISING, (1, 1, 1, 1))
    del task["robots"]["r1"]
    command = f"retask {write(task, 'new task.yaml')} at 5 s"
    data, placed = simulated(write(job()), "--command", command, "--plot", tmp_path / "a.png")
    assert placed == ["p3", "p4", "p5"] and not data["robots"]["r1"]["placed"]
    assert (data["delivered_utility"], data["delivered_share"]) == (24, None)


def test_a_retask_is_cleared(write):
    commands = f"retask {write(job(RISING), 'task.yaml')} at 2", "retask --clear on r2 at 6"
    data, placed = simulated(write(job()), *(f"--command={command}" for command in commands))
    assert placed == ["p0", "p1", "p2"] and data["plans"] == 3


def test_an_export_does_not_replace_a_tasks_file(write):
    task = write(job(RISING), "task.yaml")
    run = dssel("simulate", write(job()), "--command", f"retask {task} at 2", "--export", task)
    assert run.returncode == 2 and "which is an input" in run.stderr


def test_priorities_from_a_map_file(write):
    write("P2 2 1 255 0 50", "grid.pgm")
    keys = {"image": "grid.pgm", "mode": "raw", "resolution": 3, "origin": [-1.5, -1.5, 0]}
    grid = write(keys | {"negate": 0, "free_thresh": 0.2, "occupied_thresh": 0.6}, "grid.yaml")
    data, placed = simulated(write(job()), "--command", f"priorities {grid} at 3 s")
    assert placed == ["p1", "p2", "p3"] and data["delivered_utility"] == 4 + 7 + 3


def test_a_robot_follows_a_hot_spot(write, tmp_path):
    path = write(job([1] * 6, (1,), r0={"start": [0, 0], "speed": 3}))
    flags = "--keep-placed", "false", "--hot-spot", "0,0 to 15,0 in 20 s"
    data, placed = simulated(path, *flags, "--plot", tmp_path / "follow.gif")
    assert placed == ["p5"] and 0.3 < data["mean_utility"] < 1
    assert Image.open(tmp_path / "follow.gif").n_frames > 20


@pytest.fixture
def own_domain():
    """Where there is ROS, `dssel retask` listens for robots while it checks the file."""
    with free_domain() as domain, patch.dict(os.environ):
        confine_to_this_machine(domain)
        yield


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["simulate", "FILE", "--hot-spot", "north"], "is not of the form"),
        (["simulate", "FILE", "--command", "retask at 5 s"], "retask and priorities a file"),
        (["simulate", "FILE", "--command", "retask none.yaml at 5 s"], "none.yaml: No such file"),
        (["retask"], "FILE --clear is required"),
        (["retask", "FILE", "--clear"], "not allowed with"),
        (["retask", "BAD"], "bad.yaml:"),
    ],
)
def test_bad_input(write, own_domain, arguments, message):
    files = {"FILE": write(job()), "BAD": write(job() | {"existing_sensors": ["x"]}, "bad.yaml")}
    run = dssel(*(files.get(argument, argument) for argument in arguments))
    assert run.returncode == 2 and message in run.stderr
