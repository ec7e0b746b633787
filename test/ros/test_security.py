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
from dssel_ros.ros.launch.processes import free_domain, node_command
from dssel_ros.supervision.network import CONFINED
from test.cases import dssel, on_a_line

if "_ROS_WHEELS_BOOTSTRAP_COMPLETE" in os.environ and "cyclone" not in os.environ.get(
    "RMW_IMPLEMENTATION", ""
):
    pytest.skip("the wheels' Fast DDS has no security", allow_module_level=True)

ROBOTS = "r0", "r1", "r2"


class SecuredTeam:
    def __init__(self, world, path):
        self._world, self.path = world, path
        path.with_name("policy.xml").write_text(dssel("policy", path).stdout)
        self.keystore = self.make_keystore(os.environ["ROS_DOMAIN_ID"])

    def make_keystore(self, domain):
        keystore, policy = self.path.with_name(f"keys{domain}"), self.path.with_name("policy.xml")
        generate = ["ros2", "security", "generate_artifacts", "-k", keystore, "-p", policy]
        subprocess.run(["env", f"ROS_DOMAIN_ID={domain}", *generate], check=True, timeout=120)
        return keystore

    def within(self, enclave):
        return [
            "env",
            f"ROS_SECURITY_KEYSTORE={self.keystore}",
            "ROS_SECURITY_ENABLE=true",
            "ROS_SECURITY_STRATEGY=Enforce",
            f"ROS_SECURITY_ENCLAVE_OVERRIDE=/dssel/{enclave}",
        ]

    def start(self, *robots, **parameters):
        for name in robots:
            node = node_command("selector_node", [name], {"scenario": str(self.path), **parameters})
            self._world.children.start(name, [*self.within(f"robots/{name}"), *node])

    def operator(self, *command, enclave="operator", status=0):
        program = [sys.executable, "-m", "dssel_ros"] if command[0] == "dssel" else [command[0]]
        arguments = [*self.within(enclave), *program, *map(str, command[1:])]
        run = subprocess.run(arguments, capture_output=True, text=True, timeout=200)
        assert run.returncode == status, run.stdout + run.stderr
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
    run = team.operator("dssel", "resume", "--timeout", 5, enclave="robots/r0", status=1)
    assert "may not publish /dssel/operator" in run.stderr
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


@pytest.mark.parametrize("is_stack_secured", [True, False])
def test_only_the_operator_commands_on_a_team_domain(world, team, is_stack_secured):
    with free_domain() as domain:
        keystore, link = team.make_keystore(domain), ("--domain", domain)
        # That variable would drop the keys, as it does for a simulation. The others still confine.
        within, unconfined = team.within, ["env", "-u", CONFINED]
        team.within = lambda enclave: unconfined + within(enclave) * is_stack_secured
        team.start(*ROBOTS, team_domain=domain, team_keystore=str(keystore), autostart=False)
        team.within, team.keystore = within, keystore
        team.logs("r0", "plan 1 is final")
        assert "by 3 robot(s)" in team.operator("dssel", "hold", *link).stdout
        assert "adopted by 3" in team.operator("dssel", "retask", team.path, *link).stdout
        assert dssel("resume", "--timeout", 5, *link).returncode == 1
        run = team.operator("dssel", "resume", "--timeout", 5, *link, enclave="robots/r0", status=1)
        assert "may not publish /dssel/operator" in run.stderr
        assert (
            json.loads(team.operator("dssel", "watch", "--json", *link).stdout)["command"] == "hold"
        )
    assert "may not" not in "".join(map(world.children.output, ROBOTS))


def test_another_dispatch_than_the_policys_leaves_the_robot_standing(world, team):
    pytest.importorskip("nav2_msgs", reason="needs nav2_msgs, which is on no Python registry")
    team.start(*ROBOTS, dispatch="nav2")
    team.logs("r0", "may not call /r0/navigate_to_pose")
    team.logs("r0", "plan 1 is final")


def test_dssel_team_runs_in_a_secured_shell(team):
    assert "utility 24" in team.operator("dssel", "team", team.path).stdout
