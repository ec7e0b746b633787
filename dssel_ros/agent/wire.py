"""The envelope of every message. docs/protocol.md specifies it."""

import math
import zlib
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from dssel_ros import limits
from dssel_ros.agent import checks
from dssel_ros.errors import PeerError

VERSION = 1
_MAGIC = b"DS"
_CACHED_BYTES = 65_536


class Card(NamedTuple):
    """What a robot tells the whole team about itself. Only its owner issues new ones."""

    name: str
    serial: int
    boot: int  # random for each start of the process
    request: int  # the last replan request that it has reread its scenario for
    budget: int
    range: float
    fov: float
    hears: tuple[str, ...] = ()
    awaits: tuple[str, ...] = ()  # neighbours that it does not want to plan without yet
    invites: tuple[str, ...] = ()  # neighbours set at run time, which must listen back
    withdrawn: bool = False


class Message(NamedTuple):
    sender: str
    boot: int
    terms_digest: int
    sequence: int = 0  # counts the sender's messages; a gap shows loss
    request: int = 0  # the highest replan request seen
    reloading: bool = False
    view: int = 0  # identifies the plan that the frames belong to
    plan_number: int = 0
    produced: int = 0  # frames that the sender has made for this view
    frames: tuple[bytes, ...] = ()  # the last of them, oldest first
    asks: tuple[str, ...] = ()  # neighbours that should send what the sender lacks, if they can
    probes: tuple[str, ...] = ()  # neighbours that should answer in any case
    cards: tuple[Card, ...] = ()
    terms: tuple[tuple[str, str], ...] = ()


class Refusal(PeerError):
    """A well-formed message from a robot that we cannot work with."""

    def __init__(self, sender: str, difference: str) -> None:
        super().__init__(f"refusing {sender}: {difference}")
        self.sender = sender
        self.difference = difference


def digest_terms(terms: Mapping[str, str]) -> int:
    return zlib.crc32(checks.pack(sorted(terms.items())))


def encode(message: Message) -> bytes:
    name = message.sender.encode()
    cards = [_card_fields(card) for card in message.cards]
    body = checks.pack((*message[1:-2], cards, message.terms))
    data = _MAGIC + bytes([VERSION, len(name)]) + name + body
    return data + zlib.crc32(data).to_bytes(4, "big")


def decode(data: bytes) -> Message:
    if len(data) > limits.MESSAGE_BYTES:
        raise PeerError(f"oversized: {len(data)} bytes")
    return _decode_cached(data) if len(data) <= _CACHED_BYTES else _decode(data)


def _decode(data: bytes) -> Message:
    if len(data) < 8 or data[:2] != _MAGIC:
        raise PeerError("not a dssel message")
    sender = data[4 : 4 + data[3]].decode(errors="replace")
    if data[2] != VERSION:
        raise Refusal(sender, f"wire version is {data[2]} there and {VERSION} here")
    if zlib.crc32(data[:-4]) != int.from_bytes(data[-4:], "big"):
        raise PeerError("wrong checksum")
    fields = checks.array(checks.unpack(data[4 + data[3] : -4]), "message", 13)
    boot, digest, sequence, request, reloading, view, number, produced, frames = fields[:9]
    asks, probes, cards, terms = fields[9:]
    produced = checks.whole(produced, "frame count")
    if len(checks.array(frames, "frames")) > min(2, produced):
        raise PeerError("too many frames")
    return Message(
        sender,
        checks.whole(boot, "boot"),
        checks.whole(digest, "terms digest"),
        checks.whole(sequence, "sequence", 2**48),
        checks.whole(request, "request", 2**48),
        checks.flag(reloading, "reloading"),
        checks.whole(view, "view", 2**64 - 1),
        checks.whole(number, "plan number", 2**48),
        produced,
        tuple([checks.blob(frame, "frame") for frame in frames]),
        checks.texts(asks, "asks"),
        checks.texts(probes, "probes"),
        tuple([_card(card) for card in checks.array(cards, "cards")]),
        tuple([_term(term) for term in checks.array(terms, "terms")]),
    )


# Neighbours that share a process receive the same bytes.
_decode_cached = lru_cache(maxsize=64)(_decode)


def _card_fields(card: Card) -> tuple[Any, ...]:
    sensor = (
        None if card.range == math.inf else card.range,
        None if card.fov == math.tau else card.fov,
    )
    return (*card[:5], *sensor, *card[7:])


def _card(fields: Any) -> Card:
    name, serial, boot, request, budget, reach, fov, hears, awaits, invites, withdrawn = (
        checks.array(fields, "card", 11)
    )
    card = Card(
        checks.text(name, "robot name"),
        checks.whole(serial, "serial", 2**48),
        checks.whole(boot, "boot"),
        checks.whole(request, "request", 2**48),
        checks.whole(budget, "budget", limits.BUDGET),
        math.inf if reach is None else checks.number(reach, "range", limits.MAGNITUDE),
        math.tau if fov is None else checks.number(fov, "fov", math.tau),
        checks.texts(hears, "robot name"),
        checks.texts(awaits, "robot name"),
        checks.texts(invites, "robot name"),
        checks.flag(withdrawn, "withdrawn"),
    )
    if card.range <= 0 or card.fov <= 0:
        raise PeerError("a sensor's range or fov is not positive")
    return card


def _term(fields: Any) -> tuple[str, str]:
    key, value = checks.texts(checks.array(fields, "term", 2), "term")
    return key, value
