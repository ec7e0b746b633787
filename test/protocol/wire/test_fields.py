"""Each check on a field, by a value that passes all the others."""

import pytest

from dssel_ros import Placement, limits
from dssel_ros.errors import PeerError
from dssel_ros.geometry.placement import at_height
from dssel_ros.protocol.facts.card import Card, Role
from dssel_ros.protocol.facts.commands import Command, CommandLog, Kind, Sensor, Tally
from dssel_ros.protocol.facts.intent import Intent, Stance
from dssel_ros.protocol.facts.records import Record
from dssel_ros.protocol.wire import checks, envelope, frames, packets
from dssel_ros.protocol.wire.envelope import Message, Part

SITE = Placement("a", "s", 1.0, 2.0)
RECORD = Record("a", SITE.range, SITE.fov)
INTENT = Intent("a", (0.0, 0.0), 0.25, 0.5, Stance.DRIVING)
HOLD, COUNT = Command((1, 1), Kind.HOLD, "a"), Tally(1, 1)
MANY = limits.BUDGET + 1


def sent(**fields):
    return envelope.decode(envelope.encode(Message("a", 1, **fields)))


def test_good_fields_come_back_as_they_were():
    nowhere = Placement("a", "s", 0.0, 0.0, located=False)
    raised = at_height(SITE._replace(robot=""), 3.0)
    fields = {
        "records": (RECORD._replace(pending=(SITE, nowhere), since=(1, 1)),),
        "intents": (INTENT,),
        "commands": (CommandLog((COUNT,), (HOLD._replace(sensor=Sensor(raised, (1, 0), 0)),)),),
    }
    assert sent(**fields) == Message("a", 1, **fields)


@pytest.mark.parametrize(
    "fields",
    [
        {"commands": (CommandLog((COUNT, COUNT), ()),)},
        {"commands": (CommandLog((COUNT,), (HOLD, HOLD)),)},
        {"commands": (CommandLog((), (HOLD,)),)},
        {
            "commands": (
                CommandLog(
                    (COUNT,), (HOLD._replace(sensor=Sensor(SITE._replace(x=1e300), (1, 0), 0)),)
                ),
            )
        },
        {"commands": (CommandLog(founders=(2, 1)),)},
        {"frames": (b"", b""), "produced": 1},
        {"commands": (CommandLog((COUNT,), (HOLD._replace(task=-1),)),)},
        {"records": (RECORD._replace(task_trouble="a" * 501),)},
        {"intents": (INTENT._replace(corners=(1, 2, 3)),)},
        {"intents": (INTENT._replace(corners=(1.5, 2)),)},
        {"intents": (INTENT._replace(corners=(2**62, 2)),)},
        {"intents": (INTENT._replace(radius=-1),)},
        {"intents": (INTENT._replace(speed=0),)},
        {"records": (RECORD._replace(pending=(SITE,)),)},
        {"records": (RECORD._replace(pending=(SITE,) * MANY, since=(1,) * MANY),)},
        {"records": (RECORD._replace(range=0.0),)},
        {"records": (RECORD._replace(name="a" * 201),)},
        {"records": (RECORD._replace(name=7),)},
        {"is_changing_job": 1},
        {"sequence": -1},
        {"sequence": 1.0},
        {"frames": ("text",), "produced": 1},
    ],
    ids=lambda fields: next(iter(fields)),
)
def test_an_impossible_field_is_rejected(fields):
    with pytest.raises(PeerError):
        sent(**fields)


def test_a_route_too_long_to_sample_is_dropped():
    assert sent(intents=(INTENT._replace(corners=(0, 0, 10**9, 0)),)).intents == (INTENT,)


@pytest.mark.parametrize("fields", [(), (1, "s", 0, 0, 0), (0, "s", 0, 0), (0, "s", "x", 0, 0)])
def test_an_impossible_site_in_a_frame_is_rejected(fields):
    cards = [Card("a", 1, 1.0, 1.0), Card("b", 1, 1.0, 1.0, role=Role.RELAY)]
    with pytest.raises(PeerError):
        frames.Roster(cards).placement(fields)


@pytest.mark.parametrize("change", [{"data": bytes(packets.PACKET_BYTES)}, {"total": 5000}])
def test_an_oversized_part_of_a_field_is_rejected(change):
    part = Part("a", 1, 2, 0, b"x", is_of_field=True)
    assert packets.Assembler().take(envelope.encode(part), ["a"]) is None
    with pytest.raises(PeerError, match="impossible part"):
        packets.Assembler().take(envelope.encode(part._replace(**change)), ["a"])


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda data: data[:-1] + bytes([data[-1] ^ 1]), "wrong checksum"),
        (lambda data: b"XX" + data[2:], "not a dssel message"),
        (lambda data: data[:3], "not a dssel message"),
        (lambda data: data + bytes(limits.MESSAGE_BYTES), "oversized"),
    ],
)
def test_a_damaged_envelope_is_rejected(damage, cause):
    with pytest.raises(PeerError, match=cause):
        envelope.decode(damage(envelope.encode(Message("a", 1, 1))))


@pytest.mark.parametrize("entries", [[0], [0, 1.0], [1, 1], [-1, 1], [0, 11], [0, 2, 0, 2], []])
def test_impossible_entries_are_rejected(entries):
    mirror = frames.Mirror(frames.Roster([Card("a", 2, 1.0, 1.0)]), 10)
    site = 0, "s", 1, 2, 0
    assert list(mirror.after(checks.pack(([site], [0, 10])))[1].values()) == [10]
    with pytest.raises(PeerError):
        mirror.after(checks.pack(([site], entries)))
