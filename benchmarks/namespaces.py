"""Selector nodes in network namespaces of our own making, with nftables and tc between them."""

import math
import os
import re
import secrets
import shutil
import subprocess
import sys
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from itertools import permutations
from pathlib import Path
from typing import NamedTuple

from dssel_ros.ros.launch.processes import Children, node_command
from dssel_ros.supervision.network import CONFINED

# Without shared memory, and with multicast discovery, every packet passes the filter.
_ENVIRONMENT = (
    *("-u", "ROS_LOCALHOST_ONLY", "-u", "ROS_STATIC_PEERS", "-u", "ROS_DISCOVERY_SERVER"),
    *("-u", "FASTRTPS_DEFAULT_PROFILES_FILE", "-u", "FASTDDS_DEFAULT_PROFILES_FILE"),
    *("-u", CONFINED),
    "FASTDDS_BUILTIN_TRANSPORTS=UDPv4",
    "ROS_AUTOMATIC_DISCOVERY_RANGE=SYSTEM_DEFAULT",
    "ROS_DOMAIN_ID=0",
)
_PLAN_LINE = re.compile(r"\[(\d+\.\d+)\].*: (plan \d+ is final.*); sites: (.*)")
_POSE_LINE = re.compile(r"^pose (\w+) (\S+) (\S+)\n", re.MULTILINE)
OPERATOR = "operator"  # a further host, which distance never cuts off


class LoggedPlan(NamedTuple):
    at: float  # wall time
    summary: str
    sites: list[str]


def unavailable() -> str | None:
    """Why namespaces cannot be used here, if they cannot."""
    if not all(map(shutil.which, ("ip", "nft", "tc", "unshare"))):
        return "needs ip, nft, tc and unshare"
    probe = subprocess.run(
        ["unshare", "-n", "nft", "add table ip t"], capture_output=True, timeout=20
    )
    return "needs the right to make network namespaces (root)" if probe.returncode else None


class Namespaces:
    """One host per robot, on a bridge that lives in a further namespace and leads nowhere else."""

    def __init__(self, scenario: Path, robots: Iterable[str]) -> None:
        self._scenario = scenario
        self._prefix = f"dssel{os.getpid()}{secrets.token_hex(2)}"
        self._addresses = {name: f"10.77.0.{i}" for i, name in enumerate([*robots, OPERATOR], 1)}
        self._blocked: list[tuple[str, str]] = []
        self._stack = ExitStack()
        # What each host has in its environment beyond the rig's own, as NAME=value.
        self.settings: dict[str, list[str]] = {name: [] for name in self._addresses}

    def __enter__(self) -> "Namespaces":
        with self._stack:
            hub = self._create("hub")
            _run(f"ip -n {hub} link add name bridge0 up type bridge mcast_snooping 0")
            for index, (name, address) in enumerate(self._addresses.items()):
                host = self._create(name)
                _run(f"ip -n {hub} link add port{index} type veth peer name eth0 netns {host}")
                _run(f"ip -n {hub} link set port{index} master bridge0 up")
                _run(f"ip -n {host} address add {address}/24 dev eth0")
                _run(f"ip -n {host} link set eth0 up")
                _run(f"ip -n {host} link set lo up")
                _run(f"ip -n {host} route add 224.0.0.0/4 dev eth0")
            self.children = self._stack.enter_context(Children())
            self._stack = self._stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def start(
        self, name: str, executable: str = "selector_node", namespace: str = "", /, **given: object
    ) -> None:
        """The namespace is the robot's name by default. The rest are the node's parameters."""
        parameters = {"scenario": str(self._scenario), **given}
        node = node_command(executable, [namespace or name], parameters)
        self.run(name if executable == "selector_node" else f"{name} {executable}", name, node)

    def run(self, label: str, host: str, command: Sequence[str]) -> None:
        environment = ["env", *_ENVIRONMENT, *self.settings[host]]
        self.children.start(
            label, ["ip", "netns", "exec", self._host(host), *environment, *command]
        )

    def give_own_domains(self) -> None:
        """Each robot's stack then stays on its host, as in a fleet that needs `team_domain`."""
        for domain, name in enumerate(self._addresses, 1):
            if name != OPERATOR:
                own = f"ROS_DOMAIN_ID={domain}", "ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST"
                self.settings[name] += own

    def limit(self, hosts: Iterable[str], kilobits: int, queue_seconds: float = 2.0) -> None:
        """Caps what each of them sends in a second. What would wait for longer is dropped."""
        shape = f"rate {kilobits}kbit burst 2kb latency {queue_seconds * 1000:.0f}ms"
        for name in hosts:
            _run(f"ip netns exec {self._host(name)} tc qdisc replace dev eth0 root tbf {shape}")

    def address(self, host: str) -> str:
        return self._addresses[host]

    def follow_distances(self, radio_range: float) -> None:
        """Cut off the robots whose simulated poses are now farther apart. Call it often."""
        if "poses" not in self.children.processes:
            robots = [name for name in self._addresses if name != OPERATOR]
            self.run("poses", OPERATOR, [sys.executable, "-m", "benchmarks.pose_tap", *robots])
        lines = _POSE_LINE.findall(self.children.output("poses"))
        at = {name: (float(x), float(y)) for name, x, y in lines}
        apart = [(a, b) for a, b in permutations(at, 2) if math.dist(at[a], at[b]) > radio_range]
        if apart != self._blocked:
            self.disturb(blocked=apart)

    def disturb(self, loss_percent: int = 0, blocked: Iterable[tuple[str, str]] = ()) -> None:
        """Replace the filters. `blocked` holds (sender, receiver) pairs."""
        self._blocked = pairs = list(blocked)
        for name in self._addresses:
            rules = [f"ip saddr {self._addresses[a]} drop" for a, b in pairs if b == name]
            if loss_percent:
                rules.append(f'iif "eth0" numgen random mod 100 < {loss_percent} drop')
            chain = "; ".join(["type filter hook input priority 0", *rules])
            script = f"flush ruleset\ntable ip wifi {{ chain in {{ {chain}; }}; }}\n"
            _run(f"ip netns exec {self._host(name)} nft -f -", script)

    def plans(self, name: str) -> list[LoggedPlan]:
        found = _PLAN_LINE.findall(self.children.output(name))
        return [LoggedPlan(float(at), summary, sites.split(", ")) for at, summary, sites in found]

    def wait_for_plans(
        self, dropped: Mapping[str, str], since: float, seconds: float
    ) -> dict[str, LoggedPlan]:
        """Until each named robot's latest plan is newer than `since` and leaves out those given."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            latest = {name: plans[-1] for name in dropped if (plans := self.plans(name))}
            without = {
                name: "".join(re.findall(r"degraded, without ([^;]*)", plan.summary))
                for name, plan in latest.items()
                if plan.at > since
            }
            if without == dropped and len(
                {p.summary.split(";")[0] for p in latest.values()}
            ) <= len(set(dropped.values())):
                return latest
            time.sleep(0.1)
        logs = "\n".join(self.children.output(name) for name in dropped)
        raise TimeoutError(f"no such plans within {seconds:g} s:\n{logs}")

    def bytes_sent(self, *hosts: str) -> int:
        """On the wire, with DDS discovery and headers. By default, of all hosts."""
        counter = "cat /sys/class/net/eth0/statistics/tx_bytes"
        names = hosts or self._addresses
        return sum(int(_run(f"ip netns exec {self._host(name)} {counter}")) for name in names)

    def _host(self, name: str) -> str:
        return f"{self._prefix}-{name}"

    def _create(self, name: str) -> str:
        _run(f"ip netns add {self._host(name)}")
        self._stack.callback(_run, f"ip netns delete {self._host(name)}")
        return self._host(name)


def _run(command: str, script: str = "") -> str:
    done = subprocess.run(command.split(), input=script, capture_output=True, text=True, timeout=30)
    if done.returncode:
        raise RuntimeError(f"{command}: {done.stderr}")
    return done.stdout
