import math
import random
import zlib

import msgpack
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dssel_ros import Agent, Notice, Placement, build_scenario, limits
from dssel_ros.algorithm.constraints.travel import TravelLimit
from dssel_ros.algorithm.refine.reports import (
    Bid,
    Offer,
    Opening,
    Report,
    Ruling,
    Term,
    TravelTimes,
)
from dssel_ros.errors import PeerError
from dssel_ros.geometry.pose import Pose
from dssel_ros.protocol.facts.card import Card, Job, Role
from dssel_ros.protocol.facts.intent import Intent, Stance
from dssel_ros.protocol.wire import checks, envelope, frames, report_frames
from dssel_ros.protocol.wire.envelope import Message
from dssel_ros.simulation.network import Network
from test.cases import on_a_line
from test.protocol.strategies import finite, messages, small_ints, tuples, words

ROSTER = frames.Roster([Card("a", 6, math.inf, math.tau)])
sites = st.builds(
    Placement,
    st.just("a"),
    words,
    finite,
    finite,
    finite,
    st.just(math.inf),
    st.just(math.tau),
    st.just(True),
)
numbers, pairs = tuples(small_ints), tuples(st.tuples(small_ints, small_ints))
ways = st.builds(
    TravelTimes,
    st.floats(0.1, 9),
    small_ints,
    *[st.tuples(small_ints, small_ints)] * 3,
    st.none() | st.tuples(numbers, numbers),
    st.just(()) | st.tuples(small_ints, small_ints),
    st.none() | st.floats(0, 1e9),
)
ends = st.none() | st.tuples(finite, finite)
travel_limits = st.none() | st.builds(
    TravelLimit, st.floats(0, 1e9), ends, ends, small_ints, tuples(sites)
)
reports = st.builds(
    Report,
    tuples(sites),
    numbers,
    st.none()
    | st.builds(
        Opening,
        small_ints,
        numbers,
        numbers,
        numbers,
        tuples(sites),
        travel_limits,
        st.none() | finite,
    ),
    st.none() | st.builds(Ruling, numbers, finite),
    st.none() | st.builds(Offer, finite, pairs, pairs),
    st.none() | st.builds(Term, finite, small_ints),
    st.none() | ways,
    st.none() | st.floats(0, 1e9),
    st.none() | st.builds(Bid, finite, small_ints),
    st.booleans(),
)
ODD_VALUES = [
    None,
    True,
    -1,
    0,
    1,
    7,
    2**63,
    1e308,
    math.nan,
    math.inf,
    "",
    "r0",
    b"\x90",
    [],
    [[]],
    {"a": 1},
]


@given(messages)
def test_messages_round_trip(message):
    assert envelope.decode(envelope.encode(message)) == message


@given(reports)
def test_reports_round_trip(report):
    assert report_frames.read_report(ROSTER, 0, report_frames.write_report(report)) == report


@given(messages, st.data())
def test_truncation_and_bit_flips_are_caught(message, data):
    intact = envelope.encode(message)
    at = data.draw(st.integers(0, len(intact) - 1))
    flipped = (
        intact[:at] + bytes([intact[at] ^ 1 << data.draw(st.integers(0, 7))]) + intact[at + 1 :]
    )
    for damaged in (intact[:at], flipped):
        with pytest.raises(PeerError):
            envelope.decode(damaged)


def test_the_documented_example():
    data = envelope.encode(Message("r1", boot=7, job=Job(terms=9)))
    assert data[:-4].hex(" ") == "44 53 09 02 72 31 94 00 07 00 91 09"


def test_whole_numbers_in_a_pose_or_a_site_leave_the_digests_equal():
    network = Network(build_scenario(**on_a_line([3, 2], [1, 1]))).start_all()
    agent = network.robots["r0"].agent
    agent.progress.set_home(Pose(1, 2, 0))
    agent.place(Placement("r0", "extra", 7, 0))
    agent.lost("extra")
    assert network.settle(30)


def mutated(value, rng):
    """One value replaced, anywhere down through lists and nested MessagePack."""
    if isinstance(value, bytes) and rng.random() < 0.97:
        return msgpack.packb(mutated(msgpack.unpackb(value), rng))
    if not isinstance(value, list) or not value or rng.random() < 0.05:
        return rng.choice(ODD_VALUES)
    index = rng.choices(range(len(value)), [len(repr(item)) for item in value])[0]
    return [*value[:index], mutated(value[index], rng), *value[index + 1 :]]


def pair():
    scenario = build_scenario(**on_a_line([3, 2, 2, 1], [1, 2], rounds=3))
    agents = [Agent(scenario.brief(name), 0, boot=1) for name in scenario.robots]
    for agent in agents:
        agent.set_pose((0, 1))
        name = agent.link.config.robot
        agent.link.intents.declare(
            Intent(name, (0, 1), 0.2, 1, Stance.DRIVING, corners=(0, 0, 9, 9))
        )
    return agents


@pytest.mark.slow
def test_fuzzed_messages_with_good_checksums_never_raise_or_hang():
    rejected = 0
    for seed in range(400):
        rng, agents = random.Random(seed), pair()
        for turn in range(60):
            for data in agents[turn % 2].step(0):
                if rng.random() < 0.15:
                    bad = data[:6] + msgpack.packb(mutated(msgpack.unpackb(data[6:-4]), rng))
                    agents[1 - turn % 2].receive(bad + zlib.crc32(bad).to_bytes(4, "big"), 0)
                agents[1 - turn % 2].receive(data, 0)
        rejected += sum(agent.status().rejected for agent in agents)
        assert all(agent.status().phase != "failed" for agent in agents), seed
    assert rejected > 300


def entry_frame(site, count):
    return checks.pack(([site], [0, count]))


BAD = {
    "garbage": lambda m: b"\x00" * 40,
    "empty": lambda m: b"",
    "oversized": lambda m: envelope.encode(m._replace(frames=(bytes(limits.MESSAGE_BYTES),))),
    "outsider": lambda m: envelope.encode(m._replace(sender="mallory")),
    "outsider's card": lambda m: envelope.encode(m._replace(cards=(Card("x", 1, 1.0, 1.0),))),
    "future round": lambda m: envelope.encode(m._replace(produced=9)),
    "count above T": lambda m: envelope.encode(
        m._replace(frames=(entry_frame([1, "p", 0, 0, 0], 11),))
    ),
    "NaN": lambda m: envelope.encode(
        m._replace(frames=(entry_frame([1, "p", math.nan, 0, 0], 1),))
    ),
    "no such owner": lambda m: envelope.encode(
        m._replace(frames=(entry_frame([5, "p", 0, 0, 0], 1),))
    ),
    "over budget": lambda m: envelope.encode(
        m._replace(frames=(checks.pack(([[1, "p"], [1, "q"]], [0, 10, 1, 10])),), sequence=99)
    ),
}


@pytest.mark.parametrize("kind", BAD)
def test_a_bad_message_is_counted_logged_once_and_changes_nothing(kind):
    scenario = build_scenario(**on_a_line([3, 2, 1], [1, 1]))
    clean, network = Network(scenario).start_all(), Network(scenario).start_all()
    assert clean.settle()
    first = next(m for n, d in clean.sent if n == "r1" and (m := envelope.decode(d)).frames)
    while network.robots["r0"].agent.status().phase == "discovering":
        network.run(1e-5)
    bad = BAD[kind](first)
    for _ in range(50):
        network.robots["r0"].agent.receive(bad, network.now + network.robots["r0"].clock_offset)
    assert network.settle()
    assert network.robots["r0"].agent.status().rejected == 50
    assert sum(isinstance(event, Notice) for event in network.robots["r0"].events) == 1
    assert network.sent == clean.sent


@pytest.mark.parametrize(
    "report",
    [
        Report(opening=Opening(0, tuple(range(7)), (), (), ())),
        Report(ruling=Ruling((), math.nan)),
        Report(term=Term(math.inf, 0)),
        Report(bid=Bid(math.nan, 0)),
        Report(opening=Opening(0, (), (), (), (), TravelLimit(math.nan, None, None, 0))),
        Report(travel_times=TravelTimes(0.0, 0, (), (), (), None)),
        Report(travel_times=TravelTimes(1.0, 0, (1, 2), (1, 2), (5,), None)),
    ],
)
def test_impossible_reports(report):
    with pytest.raises(PeerError):
        report_frames.read_report(ROSTER, 0, report_frames.write_report(report))


def test_only_the_referees_term_may_be_negative():
    relay, referee, other = (ROSTER.cards[0]._replace(name=name) for name in "abc")
    roster = frames.Roster([relay._replace(role=Role.RELAY), referee, other])
    report = Report(term=Term(-1.0, 0))
    assert report_frames.read_report(roster, 1, report_frames.write_report(report)) == report
    with pytest.raises(PeerError, match="negative"):
        report_frames.read_report(roster, 2, report_frames.write_report(report))
