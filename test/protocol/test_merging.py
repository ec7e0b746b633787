"""The joins of all topics, and an exhaustive search of what three robots can come to know."""

from functools import cache
from itertools import permutations
from typing import NamedTuple

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dssel_ros import Agent, build_scenario
from dssel_ros.protocol.facts.card import Card
from dssel_ros.protocol.facts.commands import Kind
from dssel_ros.protocol.facts.ledger import Entries, Ledger
from dssel_ros.protocol.facts.table import Table
from dssel_ros.protocol.progress import SavedState
from test.cases import on_a_line
from test.protocol import strategies


def of_one_robot(facts):
    """An owner never issues one stamp twice."""
    three = st.lists(facts, min_size=3, max_size=3, unique_by=lambda fact: fact.stamp)
    return three.map(lambda found: [fact._replace(name="a") for fact in found])


def and_with_a_body(cards):
    return [cards[0]._replace(has_body=False), cards[0]._replace(has_body=True), cards[1]]


TOPICS = {
    "cards": (lambda: Table(Card.joined), of_one_robot(strategies.cards)),
    "bodies": (lambda: Table(Card.joined), of_one_robot(strategies.cards).map(and_with_a_body)),
    "intents": (Table, of_one_robot(strategies.intents)),
    "records": (lambda: Ledger().record_table, of_one_robot(strategies.records)),
    "releases": (lambda: Ledger().release_table, of_one_robot(strategies.releases)),
}


@pytest.mark.parametrize("topic", TOPICS)
@given(st.data())
def test_a_table_ends_alike_in_whatever_order_and_however_often_facts_come(topic, data):
    """test_commands.py does the same for the log."""
    empty, facts = TOPICS[topic][0], data.draw(TOPICS[topic][1])
    tables = []
    for first, second, third in permutations(facts):
        relay, table = empty(), empty()
        for fact in (second, third):
            relay.merge(fact)
        for fact in (first, *relay, second, first):
            table.merge(fact)
        tables.append((table.facts, table.digest))
    assert all(table == tables[0] for table in tables)
    if topic == "records":
        assert {*tables[0][0]["a"].sensors} == {s for record in facts for s in record.sensors}


SCENARIO = build_scenario(**on_a_line([3, 2, 1], [1, 1, 1]))
NAMES = tuple(SCENARIO.robots)
BRIEFS = {name: SCENARIO.brief(name) for name in NAMES}


class Robot(NamedTuple):
    """All that decides what its agent does with news."""

    boot: int
    entries: Entries


class World(NamedTuple):
    robots: tuple[Robot, ...]
    left: tuple[tuple[int, str], ...]  # what is still to befall which robot, in any order
    old: Entries = Entries()  # a copy from some earlier time: a late message, or an old file


def canonical(ledger):
    records, releases, commands = ledger.everything()
    return Entries(tuple(sorted(records)), tuple(sorted(releases)), commands)


@cache
def acting(name, robot, act=None, file=None):
    """The robot after a real agent has done that, and has reacted to what it then knows."""
    agent = Agent(BRIEFS[name], 0, boot=robot.boot, autostart=False)
    agent.control.acknowledges_at_once = False  # which would only multiply the versions
    if file is not None:
        agent.restore(SavedState(file))
    for entries in (robot.entries, act) if isinstance(act, Entries) else (robot.entries,):
        agent.link.ledger.merge(*entries)
        agent.progress.follow_mission()
        own = agent.link.ledger.records.get(name)
        if own and own.stamp.boot == robot.boot and entries is robot.entries:
            agent.progress._commitment.record = own  # as the process that issued it still has it
        agent.poll(0)
    if callable(act):
        act(agent)
        agent.poll(0)
    return Robot(robot.boot, canonical(agent.link.ledger)), agent


def place(agent):
    agent.place(agent.link.config.sites[NAMES.index(agent.link.config.robot)])


ACTS = {"place": place, "new mission": Agent.new_mission, "resume": Agent.resume}


def successors(world):
    def changed(index, robot, **changes):
        robots = *world.robots[:index], robot, *world.robots[index + 1 :]
        return world._replace(robots=robots, **changes)

    for index, robot in enumerate(world.robots):
        for copy in {world.old, *(other.entries for other in world.robots)} - {robot.entries}:
            yield changed(index, acting(NAMES[index], robot, copy)[0])
    for at, (index, event) in enumerate(world.left):
        name, robot, left = (
            NAMES[index],
            world.robots[index],
            world.left[:at] + world.left[at + 1 :],
        )
        if event == "copy":
            yield world._replace(left=left, old=robot.entries)
        elif event == "restart":
            for file in {Entries(), robot.entries, world.old}:
                after, agent = acting(name, Robot(robot.boot + 10, Entries()), file=file)
                assert agent.command == "hold", "a file approves"
                yield changed(index, after, left=left)
        else:
            yield changed(index, acting(name, robot, ACTS[event])[0], left=left)


@cache
def joined(a, b):
    return canonical(Ledger.of([a, b], None))


@cache
def check(copies):
    ends = {joined(joined(a, b), c) for a, b, c in permutations(copies)}
    assert len(ends) == 1, "the order matters"
    records, _, log = ends.pop()
    known = {sensor for copy in copies for record in copy.records for sensor in record.sensors}
    kept = {sensor for record in records for sensor in record.sensors}
    assert kept == {sensor for sensor in known if not log.has_ended(sensor.mission)}
    assert kept == known or log.missions, "only an operator's call forgets a sensor"
    for sensor in known - kept:
        assert log.as_stored().has_ended(sensor.mission), "a restart would bring it back"
    heard = [c for copy in copies for c in copy.commands.of_kind(Kind.RESUME) if not c.stored]
    assert all(c.stored or c in heard for c in log.of_kind(Kind.RESUME)), "files approve"


@pytest.mark.parametrize(
    "events",
    [
        [(0, "new mission"), (0, "new mission"), (2, "new mission"), (1, "place")],
        [(0, "place"), (0, "copy"), (1, "new mission"), (0, "restart")],
        [(0, "resume"), (1, "copy"), (1, "restart"), (2, "new mission"), (2, "resume")],
        pytest.param(
            [(0, "place"), (1, "new mission"), (1, "restart"), (2, "place")], marks=pytest.mark.slow
        ),
    ],
    ids=["three missions", "an old file", "an old approval", "a stored mission"],
)
def test_whatever_three_robots_go_through_the_order_of_merging_never_matters(events):
    """The events come in every order, with every possible exchange of news in between."""
    start = World(tuple(Robot(i + 1, Entries()) for i in range(3)), tuple(events))
    seen, stack = {start}, [start]
    while stack:
        world = stack.pop()
        a, b, c = (robot.entries for robot in world.robots)
        for copies in {(a, b, c), (joined(a, b), c, world.old)}:
            check(copies)
        new = set(successors(world)) - seen
        seen |= new
        stack += new
        assert len(seen) < 500_000, "the robots answer each other without end"
    assert len(seen) > 1000


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_of_three_new_missions_with_one_across_a_partition_only_that_ones_sensors_stay(order):
    """r0 begins a mission and then another. Meanwhile r2, which is apart, begins its own."""
    robots = [Robot(i + 1, Entries()) for i in range(3)]

    def act(index, what):
        robots[index], agent = acting(NAMES[index], robots[index], what)
        return agent

    for index in (0, 2):
        act(index, Agent.new_mission)
    act(1, robots[0].entries)
    for index in range(3):
        act(index, place)
    act(0, Agent.new_mission)
    for a, b in [order[:2], order[1:], order[:2]] * 2:
        act(a, robots[b].entries)
        act(b, robots[a].entries)
    for index in range(3):
        ledger = act(index, None).link.ledger
        assert [len(ledger.sensors(name)) for name in NAMES] == [0, 0, 1]
