import pytest

from dssel_ros.supervision.diagnosis import Machine, diagnose
from dssel_ros.supervision.network import CONFINED, Network, over_the_subnet
from dssel_ros.supervision.report import Checkup, Finding
from test.supervision.rig import Rig

SOFTWARE = "1.0", "jazzy", "rmw_fastrtps_cpp"
LOCAL = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
SERVER = {"ROS_DISCOVERY_SERVER": "10.0.0.1:11811"}


@pytest.fixture
def rig():
    made = Rig()
    for name, robot in made.robots.items():
        robot.checkup = Checkup(SOFTWARE, name, f"/{name}", Network(0), None, ())
        robot.outline = (("objective.range", "1"),)
    return made


def problems(rig, environment=None, selectors=(), prefix=""):
    watcher = rig.watcher(prefix)
    watcher.wants_checkups = True
    rig.run(15)
    machine = Machine(SOFTWARE, (Network.of(environment or {}, 0),), selectors, ())
    chapters = diagnose(watcher, machine, "", {})
    return "\n".join(
        f"{c.title}: {f.text}"
        for c in chapters
        for f in c.findings
        if f.is_problem or f.subject == "check"
    )


def change(rig, name, **fields):
    rig.robots[name].checkup = rig.robots[name].checkup._replace(**fields)


@pytest.mark.parametrize("loss", [0, 0.1])
def test_a_sound_team_has_no_problem(rig, loss):
    rig.loss = loss
    assert problems(rig, selectors=["/r0"]) == ""


@pytest.mark.parametrize(("loss", "delay"), [(0.55, 0.01), (0, 4)])
def test_a_poor_radio_is_a_problem(rig, loss, delay):
    rig.loss, rig.delay = loss, delay
    assert "come nearer" in problems(rig)


def test_a_robots_own_findings_and_warnings_are_passed_on_once(rig):
    change(rig, "r1", findings=(Finding("pose", "no pose", True), Finding("battery", "full")))
    rig.robots["r1"].condition = {"warnings": ("no pose", "too far")}
    assert problems(rig) == "r1: no pose\nr1: too far"


def test_differences_are_named_with_who_has_what(rig):
    change(rig, "r2", software=("1.0", "humble", SOFTWARE[2]))
    rig.robots["r1"].outline = (("objective.range", "2"),)
    found = problems(rig)
    assert "differs: jazzy on this machine, r0, r1; humble on r2" in found
    assert "that of r1 differs from r0's (objective.range" in found


@pytest.mark.parametrize(
    ("network", "is_shared"),
    [(Network(0), True), (Network(1), False), (Network.of(LOCAL, 0), False)],
)
def test_two_stacks_with_no_namespace_must_not_share_a_domain(rig, network, is_shared):
    change(rig, "r0", namespace="/")
    change(rig, "r1", namespace="/", own_network=network)
    assert ("each can get the other's goals" in problems(rig)) == is_shared


def test_a_robot_that_is_not_heard_and_a_selector_that_is_mute_are_problems(rig):
    rig.in_reach = {"r0", "r1"}
    found = problems(rig, selectors=["/r2"])
    assert "r2: no, so it cannot be checked" in found and "a selector runs in /r2" in found


@pytest.mark.parametrize(
    ("environment", "advice"),
    [({}, "multicast"), (LOCAL, "unset ROS_AUTOMATIC"), (SERVER, "that the server runs")],
)
def test_the_advice_on_silence_follows_the_settings(rig, environment, advice):
    rig.in_reach = set()
    assert advice in problems(rig, environment)


def test_a_wrong_namespace_is_named_as_the_cause(rig):
    assert "under /fleet, but /r0, /r1, /r2 answer; check --namespace" in problems(
        rig, prefix="/fleet"
    )


def test_a_machine_that_keeps_to_itself_does_not_blame_the_robots_that_it_misses(rig):
    rig.in_reach = {"r0"}
    assert "r1: no, and ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST hides" in problems(rig, LOCAL)


def test_a_teams_domain_drops_what_narrows_discovery_but_not_in_a_simulation():
    environment = LOCAL | SERVER | {"ROS_LOCALHOST_ONLY": "1", "ROS_STATIC_PEERS": "10.0.0.2"}
    assert over_the_subnet(environment) == dict.fromkeys(
        [*LOCAL, "ROS_LOCALHOST_ONLY"]
    ) | dict.fromkeys(SERVER, "")
    assert over_the_subnet(environment | {CONFINED: "1"}) == {}
