"""Real nodes over DDS: the cost of a round, packet loss, the death of a robot, and a hold."""

import os
import re
import sys
import time
from contextlib import closing
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks import fields
from benchmarks.namespaces import Namespaces, unavailable
from benchmarks.scoreboard import Scoreboard, Skipped
from dssel_ros import Agent, Scenario, build_scenario, load_scenario, solve
from dssel_ros.entry import has_ros
from dssel_ros.ros.launch.confinement import confine_to_this_machine
from dssel_ros.ros.launch.processes import Children, free_domain, node_command

_ROUNDS = 3000
_REPEATS = 3
_NEIGHBOR_TIMEOUT = 10.0
_HOLDS = 10
_CANCEL_LINE = re.compile(r"\[(\d+\.\d+)\].*: calling the goal off")


def round_cost(board: Scoreboard, rng: np.random.Generator, folder: Path) -> None:
    if not has_ros():
        raise Skipped("needs ROS 2")
    sections = {
        **fields.section_4(rng, "uniform"),
        "algorithm": {"rounds": _ROUNDS, "refine": False},
    }
    path = fields.save(sections, folder)
    runs = [
        (_bare_round(), _node_round(path), _computing(load_scenario(path))) for _ in range(_REPEATS)
    ]
    bare, ours, computing = (1000 * median(column) for column in zip(*runs, strict=True))
    board.table(
        ["ms per round", "bare rclpy", "dssel", "computing"],
        [["", f"{bare:.2f}", f"{ours:.2f}", f"{computing:.2f}"]],
    )
    board.target("a round over DDS", ours, "<=", 2 * bare + computing, " ms")


def _bare_round() -> float:
    with free_domain() as domain, Children() as children:
        confine_to_this_machine(domain)
        for index in map(str, range(5)):
            children.start(
                index, [sys.executable, "-m", "benchmarks.bare_ring", index, "5", str(_ROUNDS)]
            )
        children.processes["0"].wait(150)
        return float(children.output("0").split()[-1])


def _node_round(path: Path) -> float:
    from dssel_ros.cli.live.probe import Probe

    with free_domain() as domain, Children() as children:
        confine_to_this_machine(domain)
        for name in load_scenario(path).robots:
            children.start(name, node_command("selector_node", [name], {"scenario": str(path)}))
        seen, deadline = dict[int, float](), time.monotonic() + 150
        with closing(Probe(["/robot1"], domain)) as probe:
            while _ROUNDS not in seen and time.monotonic() < deadline:
                probe.wait(0.5)
                seen.setdefault(
                    int(probe.statuses.get("robot1", {}).get("round", 0)), time.monotonic()
                )
    first, *_, last = (number for number in seen if _ROUNDS / 5 <= number < _ROUNDS)
    return (seen[last] - seen[first]) / (last - first)


def _computing(scenario: Scenario) -> float:
    """The time in the agents' jobs per round, spread perfectly over this machine's cores."""
    agents, spent = {name: Agent(scenario.brief(name), 0.0) for name in scenario.robots}, 0.0
    while any(agent.status().phase != "final" for agent in agents.values()):
        for agent in agents.values():
            messages = agent.poll(0.0)
            if job := agent.next_job(0.0):
                began = time.perf_counter()
                job.run()
                spent += time.perf_counter() - began
                agent.finish(job, 0.0)
            for data in messages + agent.poll(0.0):
                for name in agent.neighbors:
                    agents[name].receive(data, 0.0)
    return spent / _ROUNDS / min(os.cpu_count() or 1, len(agents))


def five_robots(rng: np.random.Generator, folder: Path) -> tuple[fields.Sections, Path, list[str]]:
    if reason := unavailable() if has_ros() else "needs ROS 2":
        raise Skipped(reason)
    sections = fields.clustered(rng, robots=5)
    return sections, fields.save(sections, folder), list(sections["robots"])


def loss(board: Scoreboard, rng: np.random.Generator, folder: Path) -> None:
    _, path, robots = five_robots(rng, folder)
    lossless = solve(load_scenario(path))
    expected = {name: [site.name for site in sites] for name, sites in lossless.robots.items()}
    rows, slowest = [], {}
    for percent in (0, 10, 30, 50):
        runs = []
        for _repeat in range(5):
            with Namespaces(path, robots) as hosts:
                hosts.disturb(percent)
                began = time.time()
                for name in robots:
                    hosts.start(name, dispatch="none", startup_timeout=300)
                try:
                    plans = hosts.wait_for_plans(dict.fromkeys(robots, ""), began, 300)
                except TimeoutError:
                    runs.append((np.inf, hosts.bytes_sent() / 1000, False))
                    continue
                same = {name: plan.sites for name, plan in plans.items()} == expected
                runs.append(
                    (max(p.at for p in plans.values()) - began, hosts.bytes_sent() / 1000, same)
                )
        seconds, kilobytes, equal = zip(*runs, strict=True)
        slowest[percent] = max(seconds) if all(equal) else np.inf
        rows.append(
            [
                f"{percent}%",
                f"{median(seconds):.1f}",
                f"{max(seconds):.1f}",
                f"{median(kilobytes):.0f}",
                f"{sum(equal)} of {len(equal)}",
            ]
        )
    print(f"{lossless.rounds} rounds and {lossless.bytes / 1000:.0f} kB in memory")
    board.table(["loss", "median s", "slowest s", "kB on the wire", "lossless plan"], rows)
    board.target(
        "from launch to the lossless plan at 30% loss, slowest", slowest[30], "<=", 30, " s"
    )


def survivors(board: Scoreboard, rng: np.random.Generator, folder: Path) -> None:
    sections, path, robots = five_robots(rng, folder)
    delays, shares = [], []
    for victim in robots:
        rest = {name: entry for name, entry in sections["robots"].items() if name != victim}
        smaller = build_scenario(**{**sections, "robots": rest})
        with Namespaces(path, robots) as hosts:
            for name in robots:
                hosts.start(name, neighbor_timeout=_NEIGHBOR_TIMEOUT)
            hosts.wait_for_plans(dict.fromkeys(robots, ""), 0, 120)
            killed = time.time()
            hosts.children.processes[victim].kill()
            plans = hosts.wait_for_plans(dict.fromkeys(rest, victim), killed, 120)
        chosen = [
            s for name in rest for s in smaller.candidates[name] if s.name in plans[name].sites
        ]
        delays.append(max(plan.at for plan in plans.values()) - killed)
        shares.append(100 * smaller.utility(chosen) / solve(smaller, "optimal").utility)
    board.target(
        "from kill -9 to a new plan, slowest", max(delays), "<=", _NEIGHBOR_TIMEOUT + 5, " s"
    )
    board.target("share of the survivors' optimum, least", min(shares), ">=", 98, "%")


def holds(board: Scoreboard, rng: np.random.Generator, folder: Path) -> None:
    """Five robots drive in a line of links, and the hold is given at one end."""
    sections, _, robots = five_robots(rng, folder)
    path = fields.save({**sections, "topology": "line"}, folder)
    rows, slowest = [], {}
    for percent in (0, 30):
        with Namespaces(path, robots) as hosts:
            for name in robots:
                hosts.start(name, autostart=False)
                hosts.start(name, "sim_node", speed=0.05)
            hosts.wait_for_plans(dict.fromkeys(robots, ""), 0, 120)
            hosts.disturb(percent)
            caller = [sys.executable, "-m", "benchmarks.hold_caller", robots[0], str(_HOLDS), "5"]
            hosts.run("caller", robots[0], caller)
            hosts.children.processes["caller"].wait(_HOLDS * 30 + 60)
            calls = map(float, re.findall(r"^hold (\S+)", hosts.children.output("caller"), re.M))
            cancels = [
                [float(at) for at in _CANCEL_LINE.findall(hosts.children.output(name))]
                for name in robots
            ]
        delays = [
            max(min((at - call for at in times if at >= call), default=np.inf) for times in cancels)
            for call in calls
        ]
        slowest[percent] = max(delays) if len(delays) == _HOLDS else np.inf
        rows.append([f"{percent}%", len(delays), f"{median(delays):.2f}", f"{max(delays):.2f}"])
    board.table(["loss", "holds", "median s", "slowest s"], rows)
    board.target("from the call to the last cancel, slowest", slowest[0], "<=", 1, " s")
    board.target("the same at 30% loss", slowest[30], "<=", 3, " s")
