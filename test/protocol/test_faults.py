"""The agent's behaviour on a simulated network, one situation at a time."""

import math
from functools import partial

import numpy as np
import pytest

from benchmarks import schedules
from dssel_ros import Failed, Notice, Planned, ScenarioError, build_scenario, solve
from dssel_ros.protocol.facts.table import Stamp
from dssel_ros.protocol.team.membership import Membership
from dssel_ros.protocol.wire import envelope
from dssel_ros.protocol.wire.envelope import Message
from dssel_ros.protocol.wire.packets import Assembler
from dssel_ros.simulation.network import Conditions, Network
from test.cases import batches, names, on_a_line, small

WEIGHTS = [9, 8, 7, 6, 5, 4]


def settled(budgets=(1, 1, 1, 1), topology="ring", weights=WEIGHTS):
    network = Network(build_scenario(**on_a_line(weights, budgets, topology))).start_all()
    assert network.settle()
    return network


def status(network, name):
    return network.robots[name].agent.status()


def events(network, name, kind):
    return [event for event in network.robots[name].events if isinstance(event, kind)]


def replan(network, *askers, weights=None):
    if weights:
        budgets = [robot.budget for robot in network.scenario.robots.values()]
        network.scenario = build_scenario(**on_a_line(weights, budgets))
    for name in askers:
        network.robots[name].agent.replan(network.scenario.brief(name))
    network.run(5)
    assert network.settle()


@pytest.mark.parametrize("first", batches(60, 10))
def test_random_schedules(first):
    failures = (schedules.failure("protocol", seed) for seed in range(first, first + 10))
    assert list(filter(None, failures)) == []


@pytest.mark.parametrize("seed", [1973, 2110, 2273])
def test_prices_that_outlast_a_plan_serve_other_candidates(seed):
    assert schedules.failure("protocol", seed) is None


@pytest.mark.parametrize("loss", [0.1, 0.3, 0.5])
def test_loss_costs_time_only(loss):
    scenario = small(0, robots=5, rounds=50)
    network = Network(scenario, 1, Conditions(loss, duplicates=0.3, delay=0.1, stragglers=0.1))
    assert network.start_all().settle()
    assert {n: [e.sites for e in events(network, n, Planned)] for n in scenario.robots} == {
        name: [sites] for name, sites in solve(scenario).robots.items()
    }


def test_nearly_quiet_once_final():
    network = settled()
    network.run(2)
    network.sent.clear()
    network.run(60)
    assert len(network.sent) <= 4 * 31 and max(len(data) for _, data in network.sent) < 100


def test_resends_back_off():
    network = Network(build_scenario(**on_a_line(WEIGHTS, [1, 1])))
    network.start("r0")
    network.run(30)
    assert status(network, "r0").waiting_for == ("r1",) and 30 < len(network.sent) < 100


class BusyNetwork(Network):
    """Each message takes 60 ms of its receiver's time, as when 50 nodes share two cores."""

    def __init__(self, scenario):
        super().__init__(scenario, conditions=Conditions(delay=0), neighbor_timeout=600)
        self._free_at = dict.fromkeys(scenario.robots, 0.0)

    def deliver(self, name, data):
        self._free_at[name] = max(self._free_at[name], self.now) + 0.06
        self.at(self._free_at[name], partial(super().deliver, name, data))


def test_busy_robots_are_not_swamped_with_questions():
    sections = on_a_line(range(1, 23), [1] * 12, {"radio_range": 1.1})
    for index, robot in enumerate(sections["robots"].values()):
        robot["start"] = [index % 4, index // 4]
    scenario = build_scenario(**sections)
    idle, busy = Network(scenario).start_all(), BusyNetwork(scenario).start_all()
    assert idle.settle() and busy.settle(300)
    assert len(busy.sent) < 3 * len(idle.sent)


class SlowNetwork(Network):
    """One computation takes 30 s, and after that one part of a long frame is lost."""

    def __init__(self, scenario, lost):
        super().__init__(scenario)
        self.parts_until_loss = lost

    def _finish(self, name, robot, job):
        barrier = robot.agent.link.barrier
        is_slow = name == "r0" and self.now < 30 and barrier and barrier.produced == 2
        self.at(self.now + 30 * bool(is_slow), partial(super()._finish, name, robot, job))

    def deliver(self, name, data):
        is_counted = self.now > 30 and Assembler().take(data, ()) is None
        self.parts_until_loss -= is_counted
        if self.parts_until_loss or not is_counted:
            super().deliver(name, data)


@pytest.mark.parametrize("lost", [1, 2, 3, 4])
def test_a_lost_part_of_a_frame_is_asked_for_soon_however_slow_the_last_rounds_were(lost):
    points = np.random.default_rng(0).uniform(0, 50, (150, 2)).tolist()
    scenario = build_scenario(
        objective={"type": "coverage", "range": 3, "sources": points},
        sites=points,
        robots={"r0": {"budget": 40}, "r1": {"budget": 40}},
        algorithm={"rounds": 4},
    )
    network = SlowNetwork(scenario, lost).start_all()
    assert network.settle(35) and network.parts_until_loss <= 0


@pytest.mark.parametrize("seconds", [0.003, 0.015, 0.03, 5])
def test_survivors_take_over_in_any_phase(seconds):
    network = Network(build_scenario(**on_a_line(WEIGHTS, [1] * 4))).start_all()
    network.run(seconds)
    network.crash("r0")
    assert network.settle(15)
    assert network.plan("r2").utility == 9 + 8 + 7 and status(network, "r2").dropped == ("r0",)
    assert status(network, "r1").silent == ("r0",) and "r0" in events(network, "r1", Notice)[0].text


def test_a_neighbour_never_heard_is_awaited_then_dropped_then_welcomed():
    network = Network(build_scenario(**on_a_line(WEIGHTS, [1] * 3, "line")))
    network.start("r0")
    network.start("r1")
    network.run(59)
    assert (status(network, "r0").waiting_for, status(network, "r0").plan) == (("r2",), None)
    assert network.settle(3) and "r2 was never heard" in events(network, "r1", Notice)[0].text
    network.start("r2")
    assert network.settle(3)
    assert [plan.members for plan in events(network, "r2", Planned)] == [("r0", "r1", "r2")]
    assert network.plan("r0").number == 2


def test_a_busy_robot_is_not_dropped():
    network = Network(small(0, rounds=2), 0, Conditions(compute=40)).start_all()
    assert network.settle(3000)
    assert not any(events(network, name, Notice) for name in network.robots)


@pytest.mark.parametrize("down", [{("r0", "r1")}, {("r0", "r1"), ("r1", "r0")}])
def test_a_dead_link_with_a_way_round_drops_nobody(down):
    network = settled()
    before = network.plan("r0").team
    network.down = down
    network.run(15)
    assert status(network, "r1").silent == ("r0",)
    assert all(
        status(network, n).phase == "final" and not status(network, n).dropped
        for n in network.robots
    )
    assert network.plan("r0").team == before


@pytest.mark.parametrize("is_deaf", [False, True])
def test_a_robot_that_misses_the_news_still_learns_that_a_neighbour_no_longer_hears_it(is_deaf):
    network = settled((1, 1, 1), "line")
    if is_deaf:
        network.down.add(("r0", "r1"))
        network.run(7)
    else:
        network.robots["r1"].agent.set_neighbors(["r2"])
    network.down.add(("r1", "r0"))
    network.run(6)
    network.down.remove(("r1", "r0"))
    assert network.settle(30)
    assert network.plan("r0").members == ("r0",)


def test_parts_plan_alone_and_merge_again():
    network = settled(topology="line")
    network.cut("r1", "r2")
    assert network.settle(15)
    assert [status(network, n).dropped for n in ("r0", "r3")] == [("r2", "r3"), ("r0", "r1")]
    assert network.plan("r0").utility == network.plan("r3").utility == 17
    network.down.clear()
    assert network.settle(5) and network.plan("r0").utility == 30


def test_replaying_all_old_traffic_changes_nothing():
    network = settled()
    old = list(network.sent)
    replan(network, "r0", weights=WEIGHTS[::-1])
    plan = network.plan("r1")
    for sender, data in old:
        if sender != "r1":
            network.deliver("r1", data)
    network.run(5)
    assert network.plan("r1") == plan


def test_old_messages_do_not_revive_a_dead_link():
    network = settled((1, 1))
    network.crash("r1")
    assert network.settle(15)
    for sender, data in list(network.sent):
        if sender == "r1":
            network.deliver("r0", data)
    network.run(1)
    assert status(network, "r0").silent == ("r1",) and network.plan("r0").number == 2


@pytest.mark.parametrize("with_state_files", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_all_traffic_from_before_a_restart_of_all_changes_nothing(seed, with_state_files):
    network = Network(build_scenario(**on_a_line(WEIGHTS, [1] * 3)), seed).start_all()
    network.robots["r1"].agent.hold()
    assert network.settle()
    old = list(network.sent)
    for name, robot in list(network.robots.items()):
        network.start(name, robot.agent.saved_state() if with_state_files else None)
    network.run(5)

    def knowledge():
        links = [robot.agent.link for robot in network.robots.values()]
        return [(link.ledger.everything(), link.view.cards) for link in links]

    before = knowledge()
    for sender, data in old:
        for name in network.robots.keys() - {sender}:
            network.deliver(name, data)
    network.run(30)
    assert knowledge() == before


def test_a_view_never_returns():
    team = Membership(build_scenario(**on_a_line(WEIGHTS, [1, 1])).brief("r0"), 1, 0, 0, 10)
    views = []
    for serial, hears in enumerate([(), ("r0",), ()]):
        team.learn([team.card._replace(name="r1", stamp=Stamp(0, serial), hears=hears)])
        team.hear("r1", 1)
        team.review(1)
        views.append(team.view)
    assert [len(view.cards) for view in views] == [1, 2, 1] and views[0].id != views[2].id


def test_a_bridge_is_kept_though_an_old_card_takes_it_for_a_usual_link():
    config = build_scenario(**on_a_line(WEIGHTS, [1] * 4, "auto")).brief("r0")
    membership = Membership(config, 1, 0, 0, 10)
    membership.learn([membership.card._replace(name="r2", hears=("r0",))])
    membership.review(6)
    membership.hear("r2", 6)
    membership.review(6)
    assert membership.view.links == {"r0": ("r2",), "r2": ("r0",)}


def test_simultaneous_requests_give_one_plan_for_the_new_field():
    network = settled()
    replan(network, "r0", "r2", weights=[1, 1, 7, 7, 7, 7])
    assert all([p.number for p in events(network, n, Planned)] == [1, 2] for n in network.robots)
    assert sorted(names(network.plan("r1").team)) == ["p2", "p3", "p4", "p5"]
    assert not any(events(network, name, Notice) for name in network.robots)


def test_a_robot_whose_file_is_bad_keeps_its_old_scenario():
    network = settled()
    good = network.scenario

    class HalfBroken:
        def brief(self, name):
            if name == "r1":
                raise ScenarioError("team.yaml:3: broken")
            return good.brief(name)

    network.scenario = HalfBroken()
    replan(network, "r0")
    assert "team.yaml:3: broken" in status(network, "r1").error and network.plan("r1").utility == 30


def test_a_slow_reread_is_not_silence():
    network = settled((1, 1))
    network.scenario = build_scenario(**on_a_line(WEIGHTS[::-1], [1, 1]))
    network.conditions.compute = 1000
    network.robots["r0"].agent.replan(network.scenario.brief("r0"))
    network.run(30)
    assert status(network, "r1").phase == "reloading"
    assert not status(network, "r0").silent and not status(network, "r1").silent


def test_a_neighbour_named_on_one_side_at_run_time():
    network = settled(topology="line")
    network.robots["r0"].agent.set_neighbors(["r1", "r3"])
    network.run(3)
    network.cut("r1", "r2")
    network.run(15)
    assert (
        network.robots["r3"].agent.neighbors == ("r0", "r2") and not status(network, "r2").dropped
    )
    with pytest.raises(ScenarioError, match="r9"):
        network.robots["r0"].agent.set_neighbors(["r9"])


def test_placed_sensors_stay_and_count_also_after_a_restart():
    network = settled((2, 1))
    site = network.plan("r0").sites[0]
    network.robots["r0"].agent.place(site)
    network.run(5)
    assert network.plan("r0").number == 1
    replan(network, "r1", weights=[0, 0, 0, 6, 5, 4])
    network.start("r0", network.robots["r0"].agent.saved_state())
    assert network.settle()
    plan = network.plan("r0")
    assert plan.sites[0] == site and len(plan.sites) == 2 and plan.utility == 11
    assert plan.upper_bound == pytest.approx(11, rel=0.01)


@pytest.mark.parametrize(("rival", "expected"), [(100.5, "p0"), (110, "p1")])
def test_a_robot_on_its_way_turns_only_for_a_real_gain(rival, expected):
    network = settled((1,), weights=[100, 99])
    network.robots["r0"].agent.set_en_route(network.plan("r0").sites[0])
    replan(network, "r0", weights=[100, rival])
    assert names(network.plan("r0").sites) == [expected] and network.plan("r0").upper_bound >= rival


def test_a_site_struck_off_goes_to_another_robot():
    network = settled((1, 1))
    (site,) = network.plan("r0").sites
    network.robots["r0"].agent.strike_off(site)
    network.run(3)
    assert names(network.plan("r1").sites) == [site.name] and network.plan("r0").utility == 17


def test_reach_applies_from_the_first_pose_when_there_is_no_start():
    sections = on_a_line(WEIGHTS, [1])
    sections["robots"]["r0"]["reach"] = 4
    network = Network(build_scenario(**sections)).start_all()
    assert network.settle()
    network.robots["r0"].agent.set_pose((15, 0))
    network.run(1)
    assert names(network.plan("r0").sites) == ["p4"]


@pytest.mark.parametrize("topology", ["ring", "line"])
@pytest.mark.parametrize("fault", [lambda: math.nan, lambda: 1 / 0])
def test_a_robot_whose_oracle_fails_only_relays(fault, topology):
    def scenario(oracle):
        sections = on_a_line(WEIGHTS, [1] * 3, topology, samples=5)
        return build_scenario(**{**sections, "objective": oracle})

    network = Network(scenario(lambda sites: len(set(names(sites))))).start_all()
    network.start("r1", scenario=scenario(lambda sites: fault()))
    network.run(2)
    assert "the objective" in events(network, "r1", Failed)[0].reason
    assert status(network, "r1").phase == "failed" and network.plan("r0").members == ("r0", "r2")
    assert network.plan("r0").utility == 2 and status(network, "r2").failed.keys() == {"r1"}
    network.sent.clear()
    network.run(20)
    assert len(network.sent) <= 3 * 11
    replan(network, "r0")
    assert len(network.plan("r1").members) == 3


@pytest.mark.parametrize(
    ("change", "difference"),
    [
        ({"algorithm": {"rounds": 20}}, "rounds is 20 there and 10 here"),
        (
            {"objective": {"type": "information", "length_scale": 1, "noise": 1}},
            "objective is information there",
        ),
        ({"objective": on_a_line(WEIGHTS[::-1], [1])["objective"]}, "sources is 6 with digest"),
    ],
)
def test_a_neighbour_on_other_terms_is_refused_by_name(change, difference):
    sections = on_a_line(WEIGHTS, [1, 1])
    network = Network(build_scenario(**sections)).start_all()
    network.start("r1", scenario=build_scenario(**{**sections, **change}))
    network.run(70)
    assert difference in status(network, "r0").refused["r1"]
    assert sum(difference in notice.text for notice in events(network, "r0", Notice)) == 1
    assert not events(network, "r0", Planned) and not events(network, "r1", Planned)
    assert status(network, "r0").waiting_for == ("r1",)
    assert "drive_alone" in events(network, "r0", Notice)[-1].text


def odd_ones_out(count, odd, **options):
    sections = on_a_line(WEIGHTS, [1] * count)
    network = Network(build_scenario(**sections), **options).start_all()
    for name in odd:
        network.start(name, scenario=build_scenario(**{**sections, "algorithm": {"rounds": 20}}))
    network.run(70)
    return network


def planners(network):
    return [name for name in network.robots if events(network, name, Planned)]


@pytest.mark.parametrize(
    ("count", "odd", "go"), [(4, ["r3"], ["r0", "r1", "r2"]), (4, ["r2", "r3"], [])]
)
def test_only_a_majority_goes_without_those_that_it_refuses(count, odd, go):
    assert planners(odd_ones_out(count, odd)) == go


def test_the_odd_one_still_stands_when_the_rest_have_driven_off():
    network = odd_ones_out(3, ["r2"])
    network.in_range = lambda a, b: "r2" not in (a, b)
    network.run(200)
    assert planners(network) == ["r0", "r1"]


def test_a_robot_may_be_told_to_drive_alone():
    assert odd_ones_out(2, ["r1"], drive_alone=True).plan("r0").members == ("r0",)


@pytest.mark.parametrize("remedy", ["replan", "release", "shutdown"])
def test_a_refusal_ends(remedy):
    network = odd_ones_out(2, ["r1"])
    if remedy == "replan":
        replan(network, "r0")
    elif remedy == "release":
        network.crash("r1")
        network.run(1)
        network.robots["r0"].agent.release("r1")
    else:
        network.robots["r1"].agent.leave(network.now + network.robots["r1"].clock_offset)
    network.run(5)
    assert network.plan("r0").members == (("r0", "r1") if remedy == "replan" else ("r0",))


def test_another_wire_version_is_refused_by_name():
    network = settled((1, 1))
    data = envelope.encode(Message("r1", 0, 0))
    for _ in range(20):
        network.deliver("r0", data[:2] + b"\x01" + data[3:])
        network.deliver("r0", next(sent for name, sent in network.sent[::-1] if name == "r1"))
    assert len(events(network, "r0", Notice)) == 1
    assert events(network, "r0", Notice)[0].text == (
        "refusing r1: wire version is 1 there and 9 here; upgrade the whole team together"
    )


def test_a_relay_with_no_budget_and_a_robot_with_no_sites():
    sections = on_a_line(WEIGHTS, [2, 0, 1, 1], "line")
    sections["robots"]["r2"]["sites"] = []
    result = solve(build_scenario(**sections))
    assert [len(sites) for sites in result.robots.values()] == [2, 0, 0, 1] and result.utility == 24


def test_two_late_messages_of_an_earlier_job_do_not_get_their_sender_refused():
    network = settled((1, 1), "line")
    network.run(30)
    late = [data for sender, data in network.sent if sender == "r1"][-2:]
    network.crash("r1")
    network.crash("r0")
    network.scenario = build_scenario(**on_a_line(WEIGHTS[::-1], (1, 1), "line"))
    network.start("r0")
    robot = network.robots["r0"]
    robot.agent.replan()
    for data in late:
        network.run(0.6 * robot.agent.link.timeout)
        robot.agent.receive(data, network.now + robot.clock_offset)
    assert not status(network, "r0").refused
