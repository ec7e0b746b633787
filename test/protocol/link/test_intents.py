import math
from functools import partial

from hypothesis import given, settings
from hypothesis import strategies as st

from dssel_ros import build_scenario
from dssel_ros.protocol.facts.intent import Claim, Intent, Stance
from dssel_ros.protocol.facts.table import Stamp
from dssel_ros.protocol.link.intents import Intents
from dssel_ros.simulation.network import Conditions, Network
from test.cases import on_a_line, seeds

LINE = {"me": ("a", "b"), "a": ("me",), "b": ("me",)}


def intent(name, *stamp, **fields):
    return Intent(name, (0.0, 0.0), 0.2, 0.5, Stance.PARKED, Stamp(*stamp), **fields)


def table(name="me", boot=1):
    intents = Intents(name, boot)
    intents.now = 0
    return intents


def outgoing(intents, now, heartbeat=False):
    intents.now = now
    return intents.outgoing(heartbeat)


def sent(intents, now, heartbeat=False):
    return [found.name for found in outgoing(intents, now, heartbeat)]


def test_only_a_teammates_newest_intent_counts_also_across_a_restart():
    intents, first, restarted = table(), (0, 5, 8), (1, 1, 2)
    for stamp, newest in (
        (first, first),
        ((0, 4, 8), first),
        *[(restarted,) * 2],
        ((0, 9, 8), restarted),
    ):
        intents.take([intent("me"), intent("a", *stamp)], LINE)
        assert [known.stamp for known in intents.of_teammates] == [newest]


def test_a_robot_that_has_restarted_is_told_what_it_must_outbid():
    ours, theirs = table(), table("a", boot=2)
    ours.take([intent("a", 3, 500, 8)], {})
    theirs.declare(intent("a"))
    for now in range(3):
        ours.take(outgoing(theirs, now), {})
        theirs.take(outgoing(ours, now), {})
    assert [known.stamp.boot for known in ours.of_teammates] == [2]


def test_an_intent_is_passed_on_to_those_who_cannot_hear_it_and_at_once_if_urgent():
    intents = table()
    intents.take([intent("a", 0, 1)], {**LINE, "a": ("me", "b")})
    assert sent(intents, 1, heartbeat=True) == []
    intents.take([intent("a", 0, 2), intent("b", is_urgent=True)], LINE)
    assert sent(intents, 2) == ["b"] and sent(intents, 2, heartbeat=True) == ["a"]


def test_an_intent_is_as_old_as_all_who_passed_it_on_have_kept_it():
    intents = table()
    intents.take([intent("a", age=1.5)], LINE)
    assert [known.age for known in outgoing(intents, 2, heartbeat=True)] == [3.5]


def test_a_new_claim_is_repeated_a_few_times_and_then_goes_with_heartbeats():
    intents = table()
    for now, ticket in ((0, 1), (100, 2)):
        intents.declare(intent("me", claim=Claim(ticket)))
        (first,) = outgoing(intents, now)
        assert first.is_urgent and sent(intents, now) == []
        assert 0 < sum(len(sent(intents, now + second)) for second in range(1, 20)) < 10
        assert intents.due_at == math.inf and sent(intents, now + 20, heartbeat=True) == ["me"]
    intents.declare(intent("me", claim=Claim(2), is_urgent=True))
    assert outgoing(intents, 130)[0].is_urgent


def test_a_robot_that_is_asked_answers_at_once_with_what_it_has_seen():
    ours, theirs = table(), table("a")
    theirs.declare(intent("a"))
    for now in range(5):
        outgoing(theirs, now)
    ours.declare(intent("me", asks=("a",), reserved=2.0))
    theirs.take(outgoing(ours, 5), {})
    (answer,) = outgoing(theirs, 5)
    assert ours.seen_by(answer).reserved == 2.0 and sent(theirs, 9) == []
    ours.declare(intent("me"))
    outgoing(ours, 9)
    assert ours.seen_by(answer) is None, "a robot that has stopped must ask again"


@settings(max_examples=30)
@given(seeds, st.lists(st.floats(0, 0.1), min_size=3, max_size=3), st.sampled_from([0, 0.3]))
def test_a_first_intent_reaches_all_and_does_not_start_the_plan_again(seed, delays, loss):
    scenario = build_scenario(**on_a_line([9, 8, 7], [1, 1, 1], topology="line"))
    network = Network(scenario, seed).start_all()
    links = {name: robot.agent.link for name, robot in network.robots.items()}
    while not all(link.barrier and link.barrier.produced > 2 for link in links.values()):
        assert network.now < 5
        network.run(0.001)
    begun, network.conditions = links["r0"].plan_id, Conditions(loss=loss)

    def declare(name):
        links[name].declare(intent(name))
        network.pump(name)

    for name, delay in zip(links, delays, strict=True):
        network.at(network.now + delay, partial(declare, name))
    network.run(60)
    for link in links.values():
        assert {(r.plan_id, r.plan_number) for r in link.ledger.records.values()} == {(begun, 1)}
        assert [card.has_body for card in link.view.cards] == [True] * 3
