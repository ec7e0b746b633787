"""The packets on the team's link, and their envelope. docs/internals/wire-format.md has more."""

import hashlib
import zlib
from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

from dssel_ros import limits
from dssel_ros.errors import PeerError
from dssel_ros.protocol.facts.card import Beacon, Card, Job
from dssel_ros.protocol.facts.commands import CommandLog
from dssel_ros.protocol.facts.intent import Intent
from dssel_ros.protocol.facts.records import Record, Release
from dssel_ros.protocol.wire import checks
from dssel_ros.protocol.wire.calls import Answer, Call, Query, Verdict
from dssel_ros.protocol.wire.codec import Boot, Checksum, Count, Digest, Name, codec_of, thousandths

VERSION = 9
PART_BYTES = 960  # with the longest name, a part still fits one packet
WINDOW = 32  # the most parts that are asked for at once
_MAGIC = b"DS"


class Echo(NamedTuple):
    """Tells a neighbour that its question came, so that it can time the round trip."""

    name: Name
    sequence: Count  # of its message
    kept: Annotated[float, thousandths(0)] = 0.0  # seconds, before this echo left


class Message(NamedTuple):
    """What a robot says to all its neighbours. The fields that are most often empty come last."""

    sender: Name
    boot: Boot
    sequence: Count = 0  # counts the sender's messages; a gap shows loss
    job: Job = Job()  # without the map and the priorities, which the cards give
    digests: tuple[Checksum, ...] = ()  # of the sender's tables
    plan_id: Digest = 0  # which the frames belong to
    plan_number: Count = 0
    produced: Count = 0  # frames that the sender has made for that plan
    frames: tuple[bytes, ...] = ()  # the last of them, oldest first
    beacon: Beacon | None = None
    intents: tuple[Intent, ...] = ()
    asks: tuple[Name, ...] = ()  # neighbours that should send what the sender lacks, if they can
    echoes: tuple[Echo, ...] = ()
    cards: tuple[Card, ...] = ()
    records: tuple[Record, ...] = ()
    probes: tuple[Name, ...] = ()  # neighbours that should answer in any case
    commands: tuple[CommandLog, ...] = ()
    releases: tuple[Release, ...] = ()
    is_changing_job: bool = False
    terms: tuple[tuple[Name, Name], ...] = ()
    doubts: tuple[
        tuple[Name, Boot], ...
    ] = ()  # robots that should repeat a boot that is not theirs
    outlives: tuple[Boot, ...] = ()  # the boots that it repeats, in answer to such doubts

    def checked(self) -> "Message":
        if len(self.frames) > min(2, self.produced):
            raise PeerError("too many frames")
        return self


class Part(NamedTuple):
    """A slice of something that is too long for one packet."""

    sender: Name
    digest: Digest  # of the whole
    total: Annotated[int, limits.PARCEL_BYTES // PART_BYTES + 1]
    number: Count
    data: bytes
    is_of_field: bool = False  # of a message, and not of a parcel

    def checked(self) -> "Part":
        is_too_long = self.is_of_field and self.total > limits.MESSAGE_BYTES // PART_BYTES + 1
        if is_too_long or not (self.number < self.total and 0 < len(self.data) <= PART_BYTES):
            raise PeerError("impossible part")
        return self


class Ask(NamedTuple):
    """A request for some parts of a parcel."""

    sender: Name
    digest: Digest
    holder: Name  # who should answer; empty for anybody
    numbers: tuple[Count, ...]

    def checked(self) -> "Ask":
        if len(self.numbers) > WINDOW:
            raise PeerError("too many parts are asked for")
        return self


Packet = Message | Part | Ask | Call | Verdict | Query | Answer
_KINDS: tuple[Any, ...] = Message, Part, Ask, Call, Verdict, Query, Answer


class Refusal(PeerError):
    """A well-formed message from a robot that we cannot work with."""

    def __init__(self, sender: str, difference: str) -> None:
        super().__init__(f"refusing {sender}: {difference}")
        self.sender = sender
        self.difference = difference


def digest_terms(terms: Mapping[str, str]) -> int:
    return zlib.crc32(checks.pack(sorted(terms.items())))


def parcel_digest(data: bytes) -> int:
    """0 for no data."""
    return int.from_bytes(hashlib.blake2b(data, digest_size=8).digest(), "big") if data else 0


def short_name(digest: int) -> str:
    """What users see of a digest."""
    return f"{digest:016x}"[:8] if digest else ""


def as_reason(text: str) -> str:
    """Short and encodable, so that it passes any receiver's checks."""
    return text.encode(errors="replace").decode()[: limits.REASON_LENGTH]


def encode(packet: Packet) -> bytes:
    """As one packet, however long. `packets.split` keeps messages short."""
    return seal(packet.sender, body_of(packet))


def decode(data: bytes) -> Packet:
    return read_body(*unseal(data))


def body_of(packet: Packet) -> list[Any]:
    """Its kind takes the place of its sender, whom the envelope names."""
    kind = _KINDS.index(type(packet))
    return [kind, *codec_of(_KINDS[kind]).write(packet)[1:]]


def read_body(sender: str, body: Any) -> Packet:
    kind, *fields = checks.array(body, "packet") or [None]
    codec = codec_of(_KINDS[checks.whole(kind, "kind of packet", len(_KINDS) - 1)])
    packet: Packet = codec.read((sender, *fields))
    return packet


def seal(sender: str, body: Any) -> bytes:
    name = sender.encode()
    data = _MAGIC + bytes([VERSION, len(name)]) + name + checks.pack(body)
    return data + zlib.crc32(data).to_bytes(4, "big")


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
