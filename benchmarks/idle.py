"""The CPU time of a selector that has nothing to do, while the robot's fast topics run."""

import json
import sys
import time
from contextlib import closing
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import psutil

from benchmarks import fields
from benchmarks.fast_topics import APART, Load
from benchmarks.scoreboard import Scoreboard, Skipped
from dssel_ros.entry import has_ros
from dssel_ros.ros.launch.confinement import confine_to_this_machine
from dssel_ros.ros.launch.processes import Children, free_domain, node_command

_SETTLE = 10.0  # seconds in which tf2's cache fills, which makes each transform cost more
_WINDOW = 15.0
_TARGET = 5.0
_USUAL, _FAST = (10, 100, 20), (100, 100, 100)
_LOADS = {
    "nothing": Load(),
    "tf, odometry's frame at 100 Hz": Load(tf=_USUAL),
    "tf, every frame at 100 Hz": Load(tf=_FAST),
    "five robots on /tf": Load(tf=_USUAL, shared_by=5),
    "Odometry at 100 Hz": Load(odometry=100),
    "/clock at 100 Hz": Load(clock=100),
    "/clock at 1000 Hz": Load(clock=1000),
    "tf, Odometry and /clock together": Load(tf=_USUAL, odometry=100, clock=1000),
}


def idle(board: Scoreboard, rng: np.random.Generator, folder: Path) -> None:
    if not has_ros() or find_spec("tf2_ros") is None:
        raise Skipped("needs a sourced ROS 2 with tf2_ros, which the wheels lack")
    sites = {"r0": [[0, 0]], "r1": [[APART, 0]]}
    sections = {
        "objective": {"type": "coverage", "range": 1, "sources": [[0, 0], [APART, 0]]},
        "robots": {name: {"budget": 1, "sites": own} for name, own in sites.items()},
    }
    path = fields.save(sections, folder)
    shares = {name: _shares(path, load) for name, load in _LOADS.items()}
    board.table(
        ["% of a core", "messages a second", "selector", "bare listener"],
        [
            [name, _LOADS[name].messages, f"{ours:.1f}", f"{bare:.1f}"]
            for name, (ours, bare) in shares.items()
        ],
    )
    for name, (ours, _) in shares.items():
        board.target(f"an idle selector with {name}", ours, "<=", _TARGET, "%")


def _shares(path: Path, load: Load) -> tuple[float, float]:
    """The percentage of a core that r0's selector takes, and that the peer takes meanwhile."""
    from dssel_ros.cli.live.probe import Probe

    parameters = {"scenario": str(path), "use_sim_time": bool(load.clock)}
    if load.odometry:
        parameters["pose_topic"] = "odom"
    peer = [sys.executable, "-m", "benchmarks.bare_listener", "--ros-args"]
    peer += ["-r", f"/tf:={load.tf_topic}", "-p", f"use_sim_time:={bool(load.clock)}"]
    with free_domain() as domain, Children() as children:
        confine_to_this_machine(domain)
        children.start("load", [sys.executable, "-m", "benchmarks.fast_topics", json.dumps(load)])
        children.start("r1", node_command("selector_node", ["r1"], {"scenario": str(path)}))
        measured = [
            children.start("r0", node_command("selector_node", ["r0"], parameters)),
            children.start("peer", peer),
        ]
        with closing(Probe(["/r0"], domain)) as probe:
            deadline = time.monotonic() + 90
            while probe.statuses.get("r0", {}).get("dispatch") != "done":
                children.check()
                if time.monotonic() > deadline:
                    raise TimeoutError(f"r0 is not done:\n{children.output('r0')}")
                probe.wait(0.5)
        time.sleep(_SETTLE)
        began, before = time.monotonic(), [_cpu_time(process.pid) for process in measured]
        time.sleep(_WINDOW)
        children.check()
        ours, bare = (
            100 * (_cpu_time(process.pid) - earlier) / (time.monotonic() - began)
            for process, earlier in zip(measured, before, strict=True)
        )
    return ours, bare


def _cpu_time(pid: int) -> float:
    """Of all threads, so that DDS's own count too."""
    times = psutil.Process(pid).cpu_times()
    return float(times.user + times.system)
