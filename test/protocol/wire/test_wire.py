import math
import random
import zlib

import msgpack
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dssel_ros import Agent, Notice, Placement, build_scenario, limits
from dssel_ros.algorithm.limits.travel import TravelLimit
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
from dssel_ros.protocol.card import Beacon, Card, Role, Stamp
from dssel_ros.protocol.commands import Command, CommandLog, Kind
from dssel_ros.protocol.intent import Intent, Stance
from dssel_ros.protocol.ledger import Ledger
from dssel_ros.protocol.records import Cause, Record, Release, Stop
from dssel_ros.protocol.wire import checks, envelope, frames, report_frames
from dssel_ros.protocol.wire.envelope import Message
from dssel_ros.simulation.network import Network
from test.cases import on_a_line

words, small_ints = st.text(max_size=20), st.integers(0, 1000)
finite = st.floats(-1e9, 1e9)
tuples = lambda items, most=3: st.lists(items, max_size=most).map(tuple)  # noqa: E731
cards = st.builds(
    Card,
    words,
    small_ints,
    small_ints,
    small_ints,
    small_ints,
    st.just(math.inf) | st.floats(0.1, 99),
    st.floats(0.1, math.tau),
    tuples(words),
    tuples(words),
    tuples(words),
    tuples(words),
    st.sampled_from(Role),
    small_ints,
    st.floats(0, 9),
    st.builds(Stamp, small_ints, small_ints),
    st.builds(Stamp, small_ints, small_ints),
)
EMPTY = dict.fromkeys(("placed", "pending", "since", "reached"), st.just(()))
site_poses = st.builds(Placement, words, words, finite, finite, finite, located=st.just(True))


@st.composite
def records(draw):
    counts = dict.fromkeys(("replans", "served_request", "plan_number", "plan_id"), small_ints)
    sensor = st.just(math.inf) | st.floats(0.1, 99), st.floats(0.1, math.tau)
    extras = {
        "first_boot": small_ints,
        "driven": small_ints,
        "task": small_ints,
        "task_trouble": words,
        "heard": tuples(st.tuples(small_ints, st.integers(1, 9))),
        "home": st.none() | st.builds(Pose, finite, finite, finite),
        "stop": st.none(),
    }
    record = draw(
        st.builds(Record, words, small_ints, small_ints, *sensor, **counts, **EMPTY, **extras)
    )
    pending = record.own(draw(tuples(site_poses)))
    since = tuple(draw(small_ints) for _ in pending)
    stop = Stop(pending[0], draw(st.booleans())) if pending else None
    record = record._replace(pending=pending, since=since, reached=pending[1:], stop=stop)
    return record.with_placed(draw(tuples(site_poses)))


@st.composite
def logs(draw):
    log = CommandLog()
    for origin, kind in draw(st.lists(st.tuples(small_ints, st.sampled_from(Kind)), max_size=4)):
        site = draw(site_poses).site_pose if kind is Kind.LOST else None
        log = log.given(Command(*log.next_id(origin), kind, draw(words), draw(words), site=site))
    return log


releases = st.builds(
    Release, words, small_ints, st.sampled_from(Cause), small_ints, small_ints, tuples(words)
)
centimetres = st.integers(0, 10**4).map(lambda n: n / 100)
intents = st.builds(
    Intent,
    words,
    st.tuples(centimetres, centimetres),
    centimetres,
    centimetres.filter(bool),
    st.sampled_from(Stance),
    st.integers(-99, 99),
    small_ints,
    st.sampled_from([(), (0, -5, 700, 20)]),
    centimetres,
    tuples(words),
    st.booleans(),
    small_ints,
    small_ints,
)
beacons = st.builds(Beacon, st.tuples(finite, finite), finite, finite, tuples(words))
messages = st.builds(
    Message,
    words,
    small_ints,
    small_ints,
    small_ints,
    small_ints,
    st.booleans(),
    st.integers(0, 2**64 - 1),
    small_ints,
    st.integers(2, 1000),
    tuples(st.binary(), 2),
    tuples(words),
    tuples(words),
    tuples(cards),
    tuples(st.tuples(words, words)),
    small_ints,
    small_ints,
    tuples(records()),
    tuples(releases),
    st.none() | beacons,
    small_ints,
    st.none() | logs(),
    tuples(intents),
)
ROSTER = frames.Roster([Card("a", 0, 0, 0, 6, math.inf, math.tau)])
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
    | st.builds(Opening, small_ints, numbers, numbers, numbers, tuples(sites), travel_limits),
    st.none() | st.builds(Ruling, numbers, finite),
    st.none() | st.builds(Offer, finite, pairs, pairs),
    st.none() | st.builds(Term, finite, small_ints),
    st.none() | ways,
    st.none() | st.floats(0, 1e9),
    st.none() | st.builds(Bid, finite, small_ints),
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


@given(st.lists(records().map(lambda r: r._replace(name="a")) | releases), st.randoms())
def test_ledgers_merge_in_any_order_and_lose_no_sensor(entries, rng):
    # An owner never issues one version twice.
    entries = list({e[:3] if isinstance(e, Record) else e: e for e in entries}.values())
    known = [
        e._replace(pending=e.own(e.pending), reached=(), stop=None).with_placed(())
        for e in entries
        if type(e) is Record
    ]
    ledgers = Ledger(), Ledger()
    for ledger in ledgers:
        for record in rng.sample(known * 2, 2 * len(known)):
            ledger.merge([record])
        ledger.merge(releases=[e for e in rng.sample(entries, len(entries)) if type(e) is Release])
    assert ledgers[0].digest == ledgers[1].digest and ledgers[0].records == ledgers[1].records
    assert {s.site_pose for r in ledgers[0].records.values() for s in r.placed} == {
        s.site_pose for r in known for s in r.placed
    }


def test_the_documented_example():
    data = envelope.encode(Message("r1", boot=7, terms_digest=9))
    assert (
        data[:-4].hex(" ")
        == "44 53 04 02 72 31 dc 00 15 07 09 00 00 c2 00 00 00 90 90 90 90 90 00 00 90 90 c0 "
        "00 c0 90"
    )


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
        agent.link.intents.declare(Intent(name, (0, 1), 0.2, 1, Stance.DRIVING, 1, 0, (0, 0, 9, 9)))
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
    "outsider's card": lambda m: envelope.encode(
        m._replace(cards=(Card("x", 1, 1, 0, 1, 1.0, 1.0),))
    ),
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
        m._replace(frames=(checks.pack(([[1, "p"], [1, "q"]], [0, 10, 1, 10])),), replans=5)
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
