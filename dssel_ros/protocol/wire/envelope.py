"""The envelope of every message. docs/internals/wire-format.md specifies it."""

import zlib
from collections.abc import Mapping
from typing import Any, NamedTuple

from dssel_ros import limits
from dssel_ros.errors import PeerError
from dssel_ros.protocol.card import Beacon, Card, Role, Stamp
from dssel_ros.protocol.commands import CommandLog
from dssel_ros.protocol.intent import Intent
from dssel_ros.protocol.records import Record, Release
from dssel_ros.protocol.wire import checks
from dssel_ros.protocol.wire.command_fields import log_fields, read_log
from dssel_ros.protocol.wire.intent_fields import intent_fields, read_intent
from dssel_ros.protocol.wire.record_fields import (
    read_record,
    read_release,
    read_sensor,
    record_fields,
    sensor_fields,
)

VERSION = 4
_MAGIC = b"DS"


class Message(NamedTuple):
    sender: str
    boot: int
    terms_digest: int
    sequence: int = 0  # counts the sender's messages; a gap shows loss
    replans: int = 0  # how many the sender knows of
    reloading: bool = False
    plan_id: int = 0  # which the frames belong to
    plan_number: int = 0
    produced: int = 0  # frames that the sender has made for that plan
    frames: tuple[bytes, ...] = ()  # the last of them, oldest first
    asks: tuple[str, ...] = ()  # neighbours that should send what the sender lacks, if they can
    probes: tuple[str, ...] = ()  # neighbours that should answer in any case
    cards: tuple[Card, ...] = ()
    terms: tuple[tuple[str, str], ...] = ()
    mission_id: int = 0  # which the records and releases belong to
    ledger_digest: int = 0
    records: tuple[Record, ...] = ()
    releases: tuple[Release, ...] = ()
    beacon: Beacon | None = None
    commands_digest: int = 0
    commands: CommandLog | None = None
    intents: tuple[Intent, ...] = ()


class Refusal(PeerError):
    """A well-formed message from a robot that we cannot work with."""

    def __init__(self, sender: str, difference: str) -> None:
        super().__init__(f"refusing {sender}: {difference}")
        self.sender = sender
        self.difference = difference


def digest_terms(terms: Mapping[str, str]) -> int:
    return zlib.crc32(checks.pack(sorted(terms.items())))


def encode(message: Message) -> bytes:
    """As one packet, however long. `packets.split` keeps packets short."""
    return seal(message.sender, checks.pack(list(body_fields(message).values())))


def body_fields(message: Message) -> dict[str, Any]:
    fields = message._asdict() | {
        "cards": [_card_fields(card) for card in message.cards],
        "records": [record_fields(record) for record in message.records],
        "commands": message.commands and log_fields(message.commands),
        "intents": [intent_fields(intent) for intent in message.intents],
    }
    del fields["sender"]
    return fields


def seal(sender: str, body: bytes) -> bytes:
    name = sender.encode()
    data = _MAGIC + bytes([VERSION, len(name)]) + name + body
    return data + zlib.crc32(data).to_bytes(4, "big")


def decode(data: bytes) -> Message:
    return read_body(*unseal(data))


def unseal(data: bytes) -> tuple[str, Any]:
    """The sender, and the body as MessagePack gives it."""
    if len(data) > limits.MESSAGE_BYTES:
        raise PeerError(f"oversized: {len(data)} bytes")
    if len(data) < 8 or data[:2] != _MAGIC:
        raise PeerError("not a dssel message")
    sender = data[4 : 4 + data[3]].decode(errors="replace")
    if data[2] != VERSION:
        difference = f"wire version is {data[2]} there and {VERSION} here"
        raise Refusal(sender, f"{difference}; upgrade the whole team together")
    if zlib.crc32(data[:-4]) != int.from_bytes(data[-4:], "big"):
        raise PeerError("wrong checksum")
    return sender, checks.unpack(data[4 + data[3] : -4])


def read_body(sender: str, body: Any) -> Message:
    fields = checks.array(body, "message", len(Message._fields) - 1)
    boot, digest, sequence, replans, reloading, plan_id, number, produced, frames = fields[:9]
    asks, probes, cards, terms, mission, ledger_digest, known, releases, beacon = fields[9:18]
    commands_digest, commands, intents = fields[18:]
    produced = checks.whole(produced, "frame count")
    if len(checks.array(frames, "frames")) > min(2, produced):
        raise PeerError("too many frames")
    return Message(
        sender,
        checks.whole(boot, "boot"),
        checks.whole(digest, "terms digest"),
        checks.whole(sequence, "sequence", 2**48),
        checks.whole(replans, "request", 2**48),
        checks.flag(reloading, "reloading"),
        checks.whole(plan_id, "plan", 2**64 - 1),
        checks.whole(number, "plan number", 2**48),
        produced,
        tuple([checks.blob(frame, "frame") for frame in frames]),
        checks.texts(asks, "asks"),
        checks.texts(probes, "probes"),
        tuple([_card(card) for card in checks.array(cards, "cards")]),
        tuple([_term(term) for term in checks.array(terms, "terms")]),
        checks.whole(mission, "mission"),
        checks.whole(ledger_digest, "ledger digest"),
        tuple([read_record(record) for record in checks.array(known, "records")]),
        tuple([read_release(release) for release in checks.array(releases, "releases")]),
        None if beacon is None else _beacon(beacon),
        checks.whole(commands_digest, "commands digest"),
        None if commands is None else read_log(commands),
        tuple([read_intent(intent) for intent in checks.array(intents, "intents")]),
    )


def _card_fields(card: Card) -> tuple[Any, ...]:
    return (
        card.name,
        card.serial,
        card.boot,
        card.replans,
        card.budget,
        *sensor_fields(card.range, card.fov),
        card.hears,
        card.awaits,
        card.invites,
        card.bridges,
        card.role,
        card.plan_request,
        checks.short(card.separation),
        card.map,
        card.priorities,
    )


def _card(fields: Any) -> Card:
    (
        name,
        serial,
        boot,
        replans,
        budget,
        sensor_range,
        fov,
        *names,
        role,
        plan_request,
        separation,
        map_stamp,
        priorities,
    ) = checks.array(fields, "card", 16)
    hears, awaits, invites, bridges = (checks.texts(items, "robot name") for items in names)
    return Card(
        checks.text(name, "robot name"),
        checks.whole(serial, "serial", 2**48),
        checks.whole(boot, "boot"),
        checks.whole(replans, "request", 2**48),
        checks.whole(budget, "budget", limits.BUDGET),
        *read_sensor(sensor_range, fov),
        hears,
        awaits,
        invites,
        bridges,
        Role(checks.whole(role, "role", max(Role))),
        checks.whole(plan_request, "wish", 2**48),
        abs(checks.number(separation, "separation", 10 * limits.MAGNITUDE)),
        _stamp(map_stamp),
        _stamp(priorities),
    )


def _stamp(fields: Any) -> Stamp:
    rank, digest = checks.array(fields, "stamp", 2)
    return Stamp(checks.whole(rank, "rank", 2**62), checks.digest(digest))


def _beacon(fields: Any) -> Beacon:
    position, speed, longest_link, successors = checks.array(fields, "beacon", 4)
    x, y = (checks.number(value, "position") for value in checks.array(position, "position", 2))
    return Beacon(
        (x, y),
        checks.number(speed, "speed"),
        checks.number(longest_link, "link length"),
        checks.texts(successors, "robot name"),
    )


def _term(fields: Any) -> tuple[str, str]:
    key, value = checks.texts(checks.array(fields, "term", 2), "term")
    return key, value
