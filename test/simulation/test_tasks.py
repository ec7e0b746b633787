"""A team takes a new task while it is out."""

import copy
import random

import pytest

from dssel_ros import Planned, ScenarioError, load_scenario, load_task
from dssel_ros.protocol.facts.commands import Kind
from dssel_ros.protocol.wire import envelope
from dssel_ros.protocol.wire.envelope import parcel_digest, short_name
from dssel_ros.simulation.mission import MissionSimulation
from dssel_ros.simulation.network import Conditions
from test.cases import names, on_a_line
from test.simulation.missions import events, holder, isolate, others, placed

FALLING, RISING = [9, 8, 7, 3, 2, 1], [1, 2, 3, 7, 8, 9]


def job(weights=FALLING, budgets=(1, 1, 1), topology="ring", **robots):
    """The sites are 30 s away."""
    sections = on_a_line(weights, budgets, topology)
    for index, entry in enumerate(sections["robots"].values()):
        entry |= {"start": [3 * index, 30], "speed": 1}
    for name, entry in robots.items():
        sections["robots"][name] |= entry
    return sections


class Team(MissionSimulation):
    """Each robot has a copy of the file, and rereads it as its node does."""

    def __init__(self, write, sections=None, loss=0.1, seconds=5, **own):
        self.write, sections = write, sections or job()
        self.files = {n: write(own.get(n, sections), f"{n}.yaml") for n in sections["robots"]}
        scenario = load_scenario(write(sections))
        super().__init__(scenario, 0, Conditions(loss=loss), solid=False)
        self.network.file_of = lambda name: load_scenario(self.files[name], name)
        self.start_all().run(seconds)

    def give(self, sections, on="r0", seconds=5):
        task = sections and load_task(self.write(sections, "task.yaml"))
        self.retask(on, task)
        self.run(seconds)
        return short_name(parcel_digest(task or b""))

    def each(self, field):
        return [getattr(self.agent(name).status(), field) for name in sorted(self.network.robots)]

    @property
    def goals(self):
        return sorted(site.name for n in self.network.robots for site in self.agent(n).pending)

    def placed(self):
        return placed(self.finish(self.network.now + 400))


def large(sections, write, kilobytes=200):
    """The same job, in a table with a column that does not compress."""
    rng, sections = random.Random(0), copy.deepcopy(sections)
    rows = [
        f"{x},{y},{w},{rng.randbytes(1000).hex()}" for x, y, w in sections["objective"]["sources"]
    ]
    rows += [f"99,{y},0,{rng.randbytes(1000).hex()}" for y in range(kilobytes)]
    write("\n".join(["x,y,weight,note", *rows]), "sources.csv")
    sections["objective"]["sources"] = "sources.csv"
    return sections


@pytest.mark.parametrize("loss", [0, 0.3])
@pytest.mark.parametrize("topology", ["line", "auto"])
def test_one_robot_is_given_it_and_the_team_makes_one_plan(write, loss, topology):
    team = Team(write, job(topology=topology), loss)
    before = [path.read_bytes() for path in team.files.values()]
    name = team.give(large(job(RISING, topology=topology), write), on="r2", seconds=10)
    assert team.each("task") == [name] * 3
    assert team.placed() == ["p3", "p4", "p5"]
    assert [len(events(team, robot, Planned)) for robot in team.files] == [2] * 3
    assert team.each("rejected") == [0] * 3
    assert [path.read_bytes() for path in team.files.values()] == before


def test_placed_sensors_stay_and_a_hold_stays_a_hold(write):
    team = Team(write, seconds=40)
    team.command("r1", Kind.HOLD)
    team.give(job(RISING, (2, 1, 1)), seconds=30)
    assert team.goals == ["p5"] and team.executor("r0").activity.word == "held"
    team.command("r1", Kind.RESUME)
    assert team.placed() == ["p0", "p1", "p2", "p5"]


def test_a_released_robot_stays_released(write):
    team = Team(write)
    team.command("r0", Kind.RELEASE, "r2")
    name = team.give(job(RISING))
    assert team.each("task") == [name] * 3 and team.placed() == ["p4", "p5"]


def test_a_robot_out_of_range_keeps_its_sites_and_adopts_it_later(write):
    team = Team(write)
    away = holder(team, "p0")
    isolate(team, away)
    team.run(12)
    name = team.give(job([9, 2, 3, 4, 8, 7]), on=others(team, away)[0], seconds=3)
    assert team.goals == ["p0", "p4", "p5"] and team.agent(away).status().task == ""
    team.network.down.clear()
    team.run(8)
    assert team.each("task") == [name] * 3 and team.each("rejected") == [0] * 3
    assert team.placed() == ["p0", "p4", "p5"]


def test_private_sites_are_neither_sent_nor_replaced(write):
    private = job(r1={"sites": [{"name": "secret", "x": 15, "y": 0.5}]})
    team = Team(write, r1=private)
    team.give(job(RISING, r1={"sites": [{"name": "guessed", "x": 0, "y": 0}]}))
    assert names(team.agent("r1").link.config.sites) == ["secret"]
    assert team.placed() == ["p3", "p4", "secret"]


def test_a_site_that_the_task_rules_out_is_given_up_before_the_next_plan(write):
    team = Team(write, loss=0)
    robot = holder(team, "p0")
    isolate(team, robot)
    team.give(job() | {"keep_out": [[-1, -1], [1, -1], [1, 1], [-1, 1]]}, on=robot, seconds=1)
    assert not team.agent(robot).planning.settled and not team.agent(robot).pending


def test_a_lower_budget_counts_before_the_next_plan(write):
    team = Team(write, job(budgets=(3, 1)), loss=0)
    isolate(team, "r0")
    first = team.agent("r0").pending[0]
    team.give(job(budgets=(1, 1)), seconds=1)
    assert team.agent("r0").pending == (first,)


def test_late_messages_from_before_a_task_get_nobody_refused_after_a_restart(write):
    team = Team(write, job(budgets=(1, 1)), loss=0)
    late = [data for sender, data in team.network.sent if sender == "r1"][-20:]
    team.give(job(RISING, budgets=(1, 1)))
    team.crash("r1")
    team.command("r0", Kind.RELEASE, "r1")
    team.run(1)  # its last messages must come before the restart
    team.start("r0")
    for data in late:
        team.run(0.5)
        team.network.deliver("r0", data)
    assert team.agent("r0").status().rejected == 0


def test_a_removed_robot_stands_obeys_and_comes_back(write):
    team, smaller = Team(write, job(topology="line")), job(topology="line")
    del smaller["robots"]["r1"]
    name = team.give(large(smaller, write), seconds=10)
    assert team.each("task") == [name] * 3 and team.goals == ["p0", "p1"]
    assert team.network.plan("r0").members == ("r0", "r2")
    assert len(events(team, "r0", Planned)) == 2
    assert team.agent("r0").link.ledger.records["r1"].task == team.agent("r1").reloader.task
    stands_at = team.position("r1")
    team.command("r2", Kind.HOLD)
    team.run(5)
    assert team.each("command") == ["hold"] * 3 and team.position("r1") == stands_at
    assert "leaves this robot out" in team.agent("r1").status().task_trouble
    team.command("r2", Kind.RESUME)
    team.give(None, on="r2", seconds=8)
    assert team.each("task") == [""] * 3 and team.placed() == ["p0", "p1", "p2"]


def test_an_added_robot_gets_the_task_although_its_own_file_is_older(write):
    team, larger = Team(write), job(RISING, (1, 1, 1, 1))
    team.files["r3"] = write(job(budgets=(1, 1, 1, 1)), "r3.yaml")
    team.add_vehicles(load_scenario(team.files["r3"]))
    name = team.give(larger, seconds=1)
    team.start("r3")
    team.run(8)
    assert team.each("task") == [name] * 4 and team.placed() == ["p2", "p3", "p4", "p5"]


@pytest.mark.parametrize("restarted", [["r1"], ["r0", "r1", "r2"]])
def test_it_outlives_restarts_and_a_new_mission(write, restarted):
    team = Team(write)
    name = team.give(job(RISING))
    for robot in restarted:
        team.start(robot)
    team.run(5)
    assert team.each("task") == [name] * 3 and team.goals == ["p3", "p4", "p5"]
    team.command("r2", Kind.NEW_MISSION)
    team.run(5)
    assert team.each("task") == [name] * 3 and team.placed() == ["p3", "p4", "p5"]


@pytest.mark.parametrize("restarted", ["r0", "r1"])
def test_a_restart_in_mid_transfer_only_costs_time(write, restarted):
    team = Team(write, job(topology="line"), loss=0.3)
    name = team.give(large(job(RISING, topology="line"), write), seconds=0.25)
    assert team.agent("r1").link.shared.is_receiving_task
    team.start(restarted)
    team.run(15)
    assert team.each("task") == [name] * 3 and team.goals == ["p3", "p4", "p5"]


def test_a_task_that_died_with_its_robot_stops_nobody(write):
    team = Team(write, loss=0.3)
    name = team.give(large(job(RISING), write, 1000), seconds=0.25)
    team.crash("r0")
    goals = team.goals
    team.run(25)  # the two exchange their last parts, and then wait for a timeout
    assert team.each("task_trouble") == [f"task {name} has not reached this robot"] * 2
    team.command("r1", Kind.REPLAN)
    assert team.placed() == goals and team.each("phase") == ["final"] * 2


def test_a_robot_that_hears_of_a_task_and_cannot_ask_for_it_refuses_nobody(write):
    team = Team(write)
    team.network.down |= {("r2", "r0"), ("r2", "r1")}
    name = team.give(large(job(RISING), write), seconds=0)
    team.crash("r1")
    team.run(20)
    assert team.agent("r2").status().task_trouble == f"task {name} has not reached this robot"
    assert team.each("rejected") == [0] * 2


def test_robots_on_different_jobs_that_both_lack_the_task_refuse_nobody(write):
    team = Team(write)
    isolate(team, "r2")
    team.give(job(RISING))
    team.network.down |= {("r1", "r0")}
    name = team.give(large(job([1, 9, 1, 9, 1, 9]), write), seconds=2)
    team.crash("r0")
    team.network.down.clear()
    team.run(30)
    assert team.each("task_trouble") == [f"task {name} has not reached this robot"] * 2
    assert len(set(team.each("task"))) == 2 and team.each("rejected") == [0] * 2
    team.give(None, on="r1", seconds=10)
    assert len(team.placed()) >= 2 and team.each("phase") == ["final"] * 2


def test_a_task_comes_over_a_new_link_if_the_old_one_cannot_bring_it(write):
    team = Team(write, job(topology="line"))
    team.network.down |= {("r2", "r1")}
    name = team.give(large(job(RISING, topology="ring"), write), seconds=30)
    assert team.each("task") == [name] * 3


def test_of_two_tasks_that_cross_the_later_wins(write):
    team = Team(write)
    isolate(team, "r0")
    team.give(job([1, 9, 1, 8, 1, 7]), on="r1", seconds=1)
    team.give(job([1, 9, 1, 8, 7, 1]), on="r1", seconds=1)
    later = team.give(job(RISING), on="r0", seconds=1)
    team.network.down.clear()
    team.run(10)
    assert team.each("task") == [later] * 3 and team.each("rejected") == [0] * 3


def test_the_same_retask_on_a_second_robot_is_no_new_command(write):
    team, task = Team(write), load_task(write(job(RISING), "task.yaml"))
    for robot in ("r0", "r2"):
        team.agent(robot).retask(task, 1000)
        team.run(3)
    assert len(events(team, "r0", Planned)) == 2


def test_a_replan_keeps_the_task_and_rereads_private_sites(write):
    team = Team(write)
    name = team.give(job(RISING))
    write(job(r1={"sites": [{"name": "new", "x": 15, "y": 0.5}]}), "r1.yaml")
    team.agent("r1").replan(load_scenario(team.files["r1"], "r1").brief("r1"))
    team.run(5)
    assert team.each("task") == [name] * 3 and names(team.agent("r1").pending) == ["new"]


def test_files_that_are_edited_afterwards_take_over_on_a_replan(write):
    team = Team(write)
    team.give(job(RISING))
    for robot in team.files:
        write(job([1, 9, 1, 8, 1, 7]), f"{robot}.yaml")
    team.run(2)
    assert team.goals == ["p3", "p4", "p5"]
    team.command("r0", Kind.REPLAN)
    team.run(5)
    assert team.each("task") == [""] * 3 and team.goals == ["p1", "p3", "p5"]
    assert "was edited after task" in team.agent("r0").status().task_trouble


def test_a_file_that_was_edited_before_does_not(write):
    team = Team(write)
    write(job([1, 9, 1, 8, 1, 7]), "r1.yaml")
    name = team.give(job(RISING))
    team.command("r0", Kind.REPLAN)
    team.run(5)
    assert team.each("task") == [name] * 3


def test_a_file_that_is_bad_by_now_keeps_no_task_out(write):
    team = Team(write)
    write("robots: [", "r1.yaml")
    name = team.give(job(RISING))
    assert team.each("task") == [name] * 3 and "r1.yaml" in team.agent("r1").status().error


def test_a_robot_that_cannot_use_it_is_unchanged_and_the_team_knows_why(write):
    team, fewer = Team(write, r2=job(r2={"sites": ["p2"]})), job(RISING)
    del fewer["sites"][2]
    with pytest.raises(ScenarioError, match=r"r2.yaml:\d+: robots.r2.sites.*unknown site 'p2'"):
        team.give(fewer, on="r2")
    assert team.agent("r2").link.ledger.commands.retask is None
    terms, name = team.agent("r2").link.config.terms, team.give(fewer, seconds=15)
    assert team.each("task") == [name, name, ""] and team.agent("r2").link.config.terms == terms
    told = team.agent("r0").link.ledger.records["r2"]
    assert told.task_trouble.startswith(f"cannot use task {name}: ") and "'p2'" in told.task_trouble
    assert team.executor("r2").activity.word == "paused"
    team.give(None, seconds=10)
    assert team.each("task_trouble") == [""] * 3 and team.placed() == ["p0", "p1", "p2"]


def test_heartbeats_and_a_hold_pass_a_task_on_its_way(write):
    sections = job(budgets=[1] * 5, topology="line")
    team = Team(write, sections, loss=0.3, seconds=8)
    team.give(large(sections, write, 1000), seconds=0.25)
    team.command("r0", Kind.HOLD)
    team.run(0.5)
    assert team.each("command") == ["hold"] * 5 and team.agent("r4").link.shared.lacks_task
    last_heard, longest = team.network.now, 0.0
    while team.agent("r4").link.shared.lacks_task:
        team.network.sent.clear()
        team.run(0.25)
        sent = (envelope.decode(data) for name, data in team.network.sent if name == "r2")
        if any(isinstance(packet, envelope.Message) for packet in sent):
            last_heard = team.network.now
        longest = max(longest, team.network.now - last_heard)
        assert team.network.now < 100
    assert longest <= 2.25
