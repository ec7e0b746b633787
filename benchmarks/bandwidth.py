"""Five robots with domains of their own, on slow radios, beside bare rclpy nodes."""

import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np
import psutil

from benchmarks.namespaces import OPERATOR, Namespaces
from benchmarks.network import five_robots
from benchmarks.scoreboard import Scoreboard

_DOMAIN, _ROUNDS, _REPEATS = 42, 70, 3
_RADIO = 50  # kbit/s
_PATIENCE = 300.0
_FINISHED = re.compile(r"^finished (\S+)", re.MULTILINE)
_HELD = re.compile(r"\[(\d+\.\d+)\].*: the command in force is hold")


class _Plan(NamedTuple):
    seconds: float
    megabytes: float


class _Hold(NamedTuple):
    reach: float  # seconds from starting `dssel hold` until the last robot holds
    receipt: float  # until the command has heard them all acknowledge
    cpu: float  # that it had used when the first robot held
    standing: float  # as `reach`, from the call of a `Team` that is on the link already


def bandwidth(board: Scoreboard, rng: np.random.Generator, folder: Path) -> None:
    _, path, robots = five_robots(rng, folder)
    plans: dict[int | None, list[_Plan]] = {None: [], _RADIO: []}
    holds: dict[int | None, list[_Hold]] = {None: [], _RADIO: []}
    rows = []
    for kilobits in plans:
        for _ in range(_REPEATS):
            with _radios(path, robots, kilobits) as hosts:
                bare = _bare_plan(hosts, robots)
            with _radios(path, robots, kilobits) as hosts:
                plans[kilobits].append(plan := _plan(hosts, robots, team_domain=_DOMAIN))
                holds[kilobits].append(hold := _hold(hosts, robots))
            rows.append([kilobits or "any", *(f"{x:.2f}" for x in (*bare, *plan, *hold))])
    planning = ["kbit/s", "bare s", "bare MB", "plan s", "plan MB"]
    board.table([*planning, "hold s", "receipt s", "CPU s", "Team.hold s"], rows)
    print(f"a bare node takes {_bare_cpu(path):.2f} s of CPU time until it has published")
    board.target(
        "bytes until a plan, most", max(p.megabytes for p in plans[None]), "<=", 0.8, " MB"
    )
    slowest = max(plan.seconds for plan in plans[_RADIO])
    board.target(f"a plan at {_RADIO} kbit/s, slowest", slowest, "<=", 90, " s")
    for who, times in (
        ("dssel hold", [hold.reach for hold in holds[_RADIO]]),
        ("Team.hold", [hold.standing for hold in holds[_RADIO]]),
    ):
        board.target(f"{who} then reaches all, slowest", max(times), "<=", 3, " s")
    cpu = median(hold.cpu for hold in holds[None])
    board.target("CPU time of dssel hold before it acts, median", cpu, "<=", 0.5, " s")


def least_bandwidth(board: Scoreboard, rng: np.random.Generator, folder: Path) -> None:
    _, path, robots = five_robots(rng, folder)
    rows = []
    for team_domain, rates in ((_DOMAIN, (100, 30, 20)), (None, (500, 200, 100, 50))):
        for kilobits in rates:
            with _radios(path, robots, kilobits, has_own_domains=bool(team_domain)) as hosts:
                plan = _plan(hosts, robots, **({"team_domain": team_domain} if team_domain else {}))
                early = sum("degraded" in p.summary for name in robots for p in hosts.plans(name))
            rows.append([team_domain or "none", kilobits, *(f"{x:.1f}" for x in plan), early])
    board.table(["team_domain", "kbit/s", "plan s", "MB", "plans without a teammate"], rows)


@contextmanager
def _radios(
    path: Path, robots: list[str], kilobits: int | None, has_own_domains: bool = True
) -> Iterator[Namespaces]:
    with Namespaces(path, robots) as hosts:
        if has_own_domains:
            hosts.give_own_domains()
        if kilobits:
            hosts.limit(robots, kilobits)
        yield hosts


def _bare_plan(hosts: Namespaces, robots: list[str]) -> _Plan:
    began = time.time()
    for index, name in enumerate(robots):
        hosts.run(name, name, _module("bare_link", index, len(robots), _DOMAIN, _ROUNDS))
    ended = _when_all_log(hosts, robots, _FINISHED, began)
    return _Plan(ended - began, hosts.bytes_sent() / 1e6)


def _bare_cpu(path: Path) -> float:
    seconds = []
    for _ in range(_REPEATS):
        with Namespaces(path, []) as hosts:
            hosts.run("bare", OPERATOR, _module("bare_link", 0, 2, _DOMAIN, 0))
            _when_all_log(hosts, ["bare"], _FINISHED, 0)
            seconds.append(float(hosts.children.output("bare").split()[-1]))
    return median(seconds)


def _plan(hosts: Namespaces, robots: list[str], **parameters: object) -> _Plan:
    began, ended = time.time(), np.inf
    for name in robots:
        hosts.start(name, **parameters)
    with suppress(TimeoutError):
        plans = hosts.wait_for_plans(dict.fromkeys(robots, ""), began, _PATIENCE)
        ended = max(plan.at for plan in plans.values())
    return _Plan(ended - began, hosts.bytes_sent() / 1e6)


def _hold(hosts: Namespaces, robots: list[str]) -> _Hold:
    began, output = time.time(), hosts.children.output
    command = ["-m", "dssel_ros", "hold", "--domain", str(_DOMAIN), "--timeout", str(_PATIENCE)]
    hosts.run("hold", OPERATOR, [sys.executable, *command])
    process = hosts.children.processes["hold"]
    while process.poll() is None and not any(_HELD.search(output(name)) for name in robots):
        time.sleep(0.01)
    cpu = sum(psutil.Process(process.pid).cpu_times()[:2]) if process.poll() is None else np.inf
    receipt = np.inf if process.wait(_PATIENCE + 30) else time.time() - began
    reach = _when_all_log(hosts, robots, _HELD, began) - began

    hosts.run("program", OPERATOR, _module("standing_operator", _DOMAIN))
    hosts.children.processes["program"].wait(2 * _PATIENCE)
    if not (call := re.search(r"^hold (\S+)", output("program"), re.MULTILINE)):
        return _Hold(reach, receipt, cpu, np.inf)
    called = float(call[1])
    return _Hold(reach, receipt, cpu, _when_all_log(hosts, robots, _HELD, called) - called)


def _when_all_log(
    hosts: Namespaces, labels: list[str], line: re.Pattern[str], since: float
) -> float:
    """When the last of these processes first logged such a line, or infinity."""
    deadline = time.monotonic() + _PATIENCE
    while True:
        logged = [map(float, line.findall(hosts.children.output(label))) for label in labels]
        last = max(min((at for at in times if at >= since), default=np.inf) for times in logged)
        if last < np.inf or time.monotonic() > deadline:
            return last
        time.sleep(0.1)


def _module(name: str, *arguments: int) -> list[str]:
    return [sys.executable, "-m", f"benchmarks.{name}", *map(str, arguments)]
