"""The packets in which a parcel travels: a live map, a task or a grid of priorities."""

import hashlib
from typing import Any, NamedTuple

from dssel_ros import limits
from dssel_ros.errors import PeerError
from dssel_ros.protocol.wire import checks

PART_BYTES = 960  # with the longest name, a part still fits one packet
WINDOW = 32  # the most parts that are asked for at once


def parcel_digest(data: bytes) -> int:
    """0 for no data."""
    return int.from_bytes(hashlib.blake2b(data, digest_size=8).digest(), "big") if data else 0


def short_name(digest: int) -> str:
    """What users see of a digest."""
    return f"{digest:016x}"[:8] if digest else ""


def as_reason(text: str) -> str:
    """Short and encodable, so that it passes any receiver's checks."""
    return text.encode(errors="replace").decode()[: limits.REASON_LENGTH]


class Ask(NamedTuple):
    sender: str
    digest: int
    holder: str  # who should answer; empty for anybody
    numbers: tuple[int, ...]


class Part(NamedTuple):
    sender: str
    digest: int
    total: int  # of the parcel's parts
    number: int
    data: bytes


class Offer(NamedTuple):
    """From an operator to a robot: fetch this task, and give it to the team."""

    sender: str
    digest: int  # 0 for a return to the robots' own files
    time: int  # seconds, on the operator's clock


class Verdict(NamedTuple):
    """The robot's answer to an offer."""

    sender: str
    digest: int
    time: int
    refusal: str  # empty if it has given the task to the team

    def answers(self, offer: Offer) -> bool:
        return (self.digest, self.time) == (offer.digest, offer.time)


ParcelPacket = Ask | Part | Offer | Verdict


def parcel_fields(packet: ParcelPacket) -> tuple[Any, ...]:
    return type(packet).__name__.lower(), *packet[1:]


def read_parcel_packet(sender: str, body: Any) -> ParcelPacket:
    match body:
        case ("ask", digest, holder, tuple(numbers)) if len(numbers) <= WINDOW:
            wanted = tuple([checks.whole(number, "part") for number in numbers])
            return Ask(sender, checks.digest(digest), checks.text(holder, "robot name"), wanted)
        case ("part", digest, total, number, bytes(data)) if 0 < len(data) <= PART_BYTES:
            checks.whole(total, "count of parts", limits.PARCEL_BYTES // PART_BYTES + 1)
            checks.whole(number, "part", total - 1)
            return Part(sender, checks.digest(digest), total, number, data)
        case ("offer", digest, time):
            return Offer(sender, checks.digest(digest), checks.whole(time, "time"))
        case ("verdict", digest, time, refusal):
            reason = checks.text(refusal, "reason", limits.REASON_LENGTH)
            return Verdict(sender, checks.digest(digest), checks.whole(time, "time"), reason)
    raise PeerError("malformed packet of a parcel")
