"""The manual's steps for SROS 2, with the policy enforced."""

# ruff: noqa: E402
import pytest

pytest.importorskip("sros2", reason="needs sros2, which is on no Python registry")
pytestmark = [pytest.mark.ros, pytest.mark.slow]

import json
import os
import subprocess
import sys

from dssel_ros import load_scenario, solve
from dssel_ros.ros.launch.processes import node_command
from test.cases import dssel, on_a_line

if "_ROS_WHEELS_BOOTSTRAP_COMPLETE" in os.environ and "cyclone" not in os.environ.get(
    "RMW_IMPLEMENTATION", ""
):
    pytest.skip("the wheels' Fast DDS has no security", allow_module_level=True)

ROBOTS = "r0", "r1", "r2"


class SecuredTeam:
    def __init__(self, world, path):
        self._world, self.path = world, path
        (policy := path.with_name("policy.xml")).write_text(dssel("policy", path).stdout)
        self._keystore = path.with_name("keystore")
        generate = ["ros2", "security", "generate_artifacts", "-k", self._keystore, "-p", policy]
        subprocess.run(generate, check=True, timeout=120)

    def within(self, enclave):
        return [
            "env",
            f"ROS_SECURITY_KEYSTORE={self._keystore}",
            "ROS_SECURITY_ENABLE=true",
            "ROS_SECURITY_STRATEGY=Enforce",
            f"ROS_SECURITY_ENCLAVE_OVERRIDE=/dssel/{enclave}",
        ]

    def start(self, *robots, **parameters):
        for name in robots:
            node = node_command("selector_node", [name], {"scenario": str(self.path), **parameters})
            self._world.children.start(name, [*self.within(f"robots/{name}"), *node])

    def operator(self, *command):
        program = [sys.executable, "-m", "dssel_ros"] if command[0] == "dssel" else [command[0]]
        arguments = [*self.within("operator"), *program, *map(str, command[1:])]
        run = subprocess.run(arguments, capture_output=True, text=True, timeout=200)
        assert run.returncode == 0, run.stdout + run.stderr
        return run

    def logs(self, name, text):
        self._world.until(lambda: text in self._world.children.output(name))
        self._world.children.check()


@pytest.fixture
def team(world, write):
    return SecuredTeam(world, write(on_a_line([9, 8, 7, 6], [1, 1, 1], "line")))


def test_the_operator_commands_a_secured_team_and_an_outsider_does_not(world, team):
    team.start(*ROBOTS, use_sim_time=True, autostart=False)
    for name, (site,) in solve(load_scenario(team.path)).robots.items():
        team.logs(name, f"sites: {site.name}")
    for command in ("resume", "recall", "replan", "new-mission"):
        team.operator("dssel", command)
    team.operator("ros2", "service", "call", "/r2/dssel/hold", "std_srvs/srv/Trigger")
    team.operator("dssel", "release", "r2")
    assert dssel("resume", "--timeout", 5).returncode == 1 and not world.status("r0")
    seen = json.loads(team.operator("dssel", "watch", "--json").stdout)
    assert (seen["command"], seen["robots"]["r2"]["phase"]) == ("hold", "released")
    assert "may not" not in "".join(map(world.children.output, ROBOTS))


def test_a_refused_endpoint_is_named_and_ends_no_node(world, team, write):
    team.start(*ROBOTS)
    team.logs("r0", "plan 1 is final")
    team.operator(
        "ros2", "param", "set", "--no-daemon", "/r0/selector_node", "neighbors", "[r1,r2]"
    )
    team.logs("r0", "may not subscribe to /r2/dssel/information_set")
    write(on_a_line([9, 8, 7, 6], [1, 1, 1, 1], "line"))
    team.operator("ros2", "service", "call", "/r2/dssel/replan", "std_srvs/srv/Trigger")
    team.logs("r2", "may not subscribe to /r3/dssel/information_set")
    assert "may not subscribe" in team.operator("dssel", "watch", "--json").stdout


def test_another_dispatch_than_the_policys_leaves_the_robot_standing(world, team):
    pytest.importorskip("nav2_msgs", reason="needs nav2_msgs, which is on no Python registry")
    team.start(*ROBOTS, dispatch="nav2")
    team.logs("r0", "may not call /r0/navigate_to_pose")
    team.logs("r0", "plan 1 is final")


def test_dssel_team_runs_in_a_secured_shell(team):
    assert "utility 24" in team.operator("dssel", "team", team.path).stdout
