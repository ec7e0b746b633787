"""Random facts and messages, as a correct robot could send them."""

import math

from hypothesis import strategies as st

from dssel_ros import Placement
from dssel_ros.geometry.pose import Pose
from dssel_ros.protocol.facts.card import Beacon, Card, Edition, Job, Role
from dssel_ros.protocol.facts.commands import Command, CommandLog, Kind, Sensor
from dssel_ros.protocol.facts.intent import Claim, Intent, Stance
from dssel_ros.protocol.facts.records import Cause, Docked, Record, Release, Stop
from dssel_ros.protocol.facts.table import Stamp
from dssel_ros.protocol.wire.envelope import Echo, Message


def tuples(items, most=3):
    return st.lists(items, max_size=most).map(tuple)


def built(kind, fallback, **fields):
    """Every field is drawn, and those that are not named come from `fallback`."""
    return st.builds(kind, **{name: fields.get(name, fallback) for name in kind._fields})


words, small_ints, flags = st.text(max_size=20), st.integers(0, 1000), st.booleans()
finite, lengths = st.floats(-1e9, 1e9), st.floats(0, 1e9)
millimetres = st.integers(0, 10**5).map(lambda n: n / 1000)
names, ids = tuples(words), st.tuples(small_ints, st.integers(0, 9))
stamps, editions = built(Stamp, st.integers(0, 3)), built(Edition, small_ints)
jobs = built(Job, small_ints, map=editions, priorities=editions)
sensing = {"range": st.just(math.inf) | st.floats(0.1, 99), "fov": st.floats(0.1, math.tau)}
sites = st.builds(lambda *fields: Placement("", *fields), words, finite, finite, finite)
sensors = built(
    Sensor, small_ints, site=sites, mission=ids, position=st.none() | st.tuples(finite, finite)
)
cards = built(
    Card,
    names,
    name=words,
    **dict.fromkeys(("budget", "plan_request"), small_ints),
    **sensing,
    stamp=stamps,
    job=jobs,
    has_body=flags,
    separation=lengths,
    role=st.sampled_from(Role),
)
records = built(
    Record,
    small_ints,
    **dict.fromkeys(("name", "task_trouble"), words),
    **sensing,
    **dict.fromkeys(("pending", "reached"), tuples(sites)),
    stamp=stamps,
    sensors=tuples(sensors),
    mission=ids,
    since=st.tuples(*[small_ints] * 3),
    set_off=flags,
    is_recalled=flags,
    docked=st.sampled_from(Docked),
    home=st.none() | built(Pose, finite),
    heard=tuples(ids),
    stop=st.none() | built(Stop, flags, site=sites),
).map(lambda record: record._replace(since=record.since[: len(record.pending)]).checked())
releases = built(
    Release,
    small_ints,
    name=words,
    cause=st.sampled_from(Cause),
    stamp=stamps,
    mission=ids,
    successors=names,
)
intents = built(
    Intent,
    millimetres,
    name=words,
    position=st.tuples(millimetres, millimetres),
    speed=millimetres.filter(bool),
    stance=st.sampled_from(Stance),
    stamp=stamps,
    is_urgent=flags,
    claim=built(Claim, small_ints, robot=words),
    corners=st.sampled_from([(), (0, -5, 700, 20)]),
    **dict.fromkeys(("asks", "needs"), names),
    has_seen=tuples(st.tuples(words, stamps)),
    dock=st.none() | st.tuples(millimetres, millimetres),
)


@st.composite
def logs(draw):
    log = CommandLog()
    for origin, kind in draw(st.lists(st.tuples(small_ints, st.sampled_from(Kind)), max_size=4)):
        sensor = draw(sensors) if kind is Kind.LOST else None
        command = Command(log.next_id(origin), kind, draw(words), target=draw(words), sensor=sensor)
        log = log.given(command)
    return log.ending(draw(tuples(ids)))


messages = built(
    Message,
    small_ints,
    sender=words,
    job=jobs,
    digests=tuples(small_ints),
    plan_id=st.integers(0, 2**64 - 1),
    produced=st.integers(2, 1000),
    frames=tuples(st.binary(), 2),
    beacon=st.none() | built(Beacon, lengths, position=st.tuples(finite, finite), successors=names),
    intents=tuples(intents),
    **dict.fromkeys(("asks", "probes"), names),
    echoes=tuples(st.builds(Echo, words, small_ints, millimetres)),
    cards=tuples(cards),
    records=tuples(records),
    commands=tuples(logs(), 1),
    releases=tuples(releases),
    is_changing_job=flags,
    terms=tuples(st.tuples(words, words)),
    doubts=tuples(st.tuples(words, small_ints)),
    outlives=tuples(small_ints),
)
