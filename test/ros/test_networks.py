"""The networks that fleets have, between network namespaces."""

# ruff: noqa: E402
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")
pytestmark = [pytest.mark.ros, pytest.mark.slow]

import json
import sys
import time

from benchmarks.namespaces import OPERATOR, Namespaces, unavailable
from test.cases import on_a_line

needs_namespaces = pytest.mark.skipif(bool(reason := unavailable()), reason=reason or "")
pytestmark.append(needs_namespaces)

ROBOTS, DOMAIN = ["r0", "r1"], 42
SERVER_PROFILE = """<dds xmlns="http://www.eprosima.com"><profiles>
<participant profile_name="server" is_default_profile="true"><rtps>
<prefix>44.53.00.5f.45.50.52.4f.53.49.4d.41</prefix>
<builtin><discovery_config><discoveryProtocol>SERVER</discoveryProtocol></discovery_config>
<metatrafficUnicastLocatorList><locator><udpv4><address>{}</address><port>11811</port></udpv4>
</locator></metatrafficUnicastLocatorList></builtin></rtps></participant></profiles></dds>"""
NODE = "import rclpy, time; rclpy.init(); node = rclpy.create_node('plain'); "
ODOMETRY = """from nav_msgs.msg import Odometry
out, pose = node.create_publisher(Odometry, 'odom', 1), Odometry()
pose.header.frame_id, pose.pose.pose.position.y = 'map', 3.0
node.create_timer(0.1, lambda: out.publish(pose)); rclpy.spin(node)"""


def two_robots(**entry):
    sections = on_a_line([9, 8, 7, 6], [1, 1])
    for index, robot in enumerate(sections["robots"].values()):
        robot |= {"start": [3 * index, 3], **entry}
    return sections


def operate(hosts, *arguments, status=0, host=OPERATOR):
    label = f"dssel {len(hosts.children.processes)}"
    hosts.run(label, host, [sys.executable, "-m", "dssel_ros", *map(str, arguments)])
    assert hosts.children.processes[label].wait(400) == status, hosts.children.output(label)
    return hosts.children.output(label)


def until_doctor_is_content(hosts, *arguments):
    """A robot may have planned before it has found its own stack."""
    deadline = time.monotonic() + 90
    while True:
        try:
            return operate(hosts, "doctor", *arguments)
        except AssertionError:
            if time.monotonic() > deadline:
                raise


def last_json(output):
    return json.loads(output.splitlines()[-1])


def topics_on(hosts, domain):
    listing = "time.sleep(5); print(*dict(node.get_topic_names_and_types()))"
    hosts.run(
        label := f"list {domain}",
        OPERATOR,
        [f"ROS_DOMAIN_ID={domain}", sys.executable, "-c", NODE + listing],
    )
    assert hosts.children.processes[label].wait(90) == 0
    return set(hosts.children.output(label).split()) - {"/rosout", "/parameter_events"}


@pytest.mark.distro
def test_robots_with_no_namespace_and_domains_of_their_own(write):
    path, link = write(two_robots(namespace="/")), ("--domain", DOMAIN)
    with Namespaces(path, ROBOTS) as hosts:
        hosts.give_own_domains()
        for name in ROBOTS:
            hosts.start(name, "sim_node", "/", robot=name, speed=3)
            hosts.start(name, "selector_node", "/", robot=name, team_domain=DOMAIN, autostart=False)
        hosts.wait_for_plans(dict.fromkeys(ROBOTS, ""), 0, 120)
        assert topics_on(hosts, DOMAIN) == {
            *("/dssel/operator", "/dssel/answers"),
            *(f"/{name}/dssel/information_set" for name in ROBOTS),
        }
        report = until_doctor_is_content(hosts, path, *link)
        assert "its link is on domain 42, over the subnet" in report
        assert "the rest is in /, on domain 2" in report
        # On a robot, whose shell keeps to its own machine, and with one robot in reach.
        assert "by 2 robot(s)" in operate(hosts, "hold", *link, host="r1")
        hosts.disturb(blocked=[("r1", OPERATOR), (OPERATOR, "r1")])
        operate(hosts, "recall", *link)
        seen = last_json(operate(hosts, "watch", "--json", "--wait", *link))
        assert (seen["at_rest"], seen["ended"]) == (True, False)
        sections = two_robots(namespace="/")
        sections["objective"]["sources"][2][2] = 20
        assert "adopted by 2" in operate(hosts, "retask", write(sections, "task.yaml"), *link)
        operate(hosts, "resume", *link)
        hosts.disturb()
        seen = last_json(operate(hosts, "watch", "--json", "--wait", *link))
        assert (seen["ended"], seen["sensors"]) == (True, 2)
        assert "arrived at p2" in "".join(map(hosts.children.output, ROBOTS))


@pytest.mark.distro
def test_plain_clients_of_a_discovery_server(write):
    path = write(two_robots())
    with Namespaces(path, [*ROBOTS, "server"]) as hosts:
        profile = write(SERVER_PROFILE.format(hosts.address("server")), "server.xml")
        serving = [f"FASTRTPS_DEFAULT_PROFILES_FILE={profile}", sys.executable, "-c"]
        hosts.run("server", "server", [*serving, NODE + "time.sleep(900)"])
        for name in (*ROBOTS, OPERATOR):
            hosts.settings[name].append(f"ROS_DISCOVERY_SERVER={hosts.address('server')}:11811")
        hosts.start("r1", "sim_node")
        hosts.start("r1", autostart=False)
        hosts.run("odometry", "r0", [sys.executable, "-c", NODE + ODOMETRY])
        hosts.start("r0", dispatch="none", pose_topic="/odom")
        hosts.wait_for_plans(dict.fromkeys(ROBOTS, ""), 0, 120)
        assert "by 2 robot(s)" in operate(hosts, "hold")
        assert last_json(operate(hosts, "watch", "--json"))["command"] == "hold"
        assert "adopted by 2" in operate(hosts, "retask", path)
        report = until_doctor_is_content(hosts, path)
        assert "(0.0, 3.0), from /odom" in report and "(3.0, 3.0), from /r1/amcl_pose" in report


@pytest.mark.distro
def test_a_team_domain_needs_no_discovery_server_even_if_the_robots_have_one(write):
    with Namespaces(write(two_robots()), ROBOTS) as hosts:
        for name in (*ROBOTS, OPERATOR):
            hosts.settings[name].append(f"ROS_DISCOVERY_SERVER={hosts.address(OPERATOR)}:11811")
        for name in ROBOTS:
            hosts.start(name, dispatch="none", team_domain=DOMAIN)
        hosts.wait_for_plans(dict.fromkeys(ROBOTS, ""), 0, 120)
        operate(hosts, "hold", "--domain", DOMAIN)


def test_radios_of_50_kbit_give_one_plan_and_carry_a_hold(write):
    robots = ["r0", "r1", "r2"]
    with Namespaces(write(on_a_line([9, 8, 7, 6], [1] * 3)), robots) as hosts:
        hosts.give_own_domains()
        hosts.limit(robots, 50)
        for name in robots:
            hosts.start(name, dispatch="none", team_domain=DOMAIN)
        plans = hosts.wait_for_plans(dict.fromkeys(robots, ""), 0, 180)
        assert sorted(site for plan in plans.values() for site in plan.sites) == ["p0", "p1", "p2"]
        assert [len(hosts.plans(name)) for name in robots] == [1, 1, 1]
        operate(hosts, "hold", "--domain", DOMAIN, "--timeout", 120)


def test_a_bad_list_of_peers_is_named(write):
    with Namespaces(write(two_robots()), []) as hosts:
        hosts.settings[OPERATOR] += "ROS_AUTOMATIC_DISCOVERY_RANGE=SUBNET", "ROS_STATIC_PEERS=a,b"
        assert "hosts with a ; between them" in operate(hosts, "doctor", status=2)
