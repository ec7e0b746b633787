"""Long data cut into parts that each fit one IP packet, and put together again.

A long datagram is lost if any of its IP fragments is, so under loss it would never arrive. Long
fields therefore travel apart from their message, in parts, and the message names them by digest.
A field that is sent again has the same digest, so the parts of every try add up. Until a field
is whole it counts as empty, and the rest of its message is used all the same.
"""

import math
import zlib
from collections import OrderedDict
from collections.abc import Collection
from functools import lru_cache
from typing import Any, NamedTuple

from msgpack import ExtType

from dssel_ros.errors import PeerError
from dssel_ros.protocol.wire import checks, envelope
from dssel_ros.protocol.wire.envelope import Message, Packet, Part, parcel_digest

# With DDS's own headers, and those of DDS security, this stays below an MTU of 1500.
PACKET_BYTES = 1200
_KEPT_FIELDS = 8  # of each sender
# The fields that can be long, by their place in the body, and what each is while it is not whole.
_EMPTY = {
    Message._fields.index(name): default
    for name, default in Message._field_defaults.items()
    if default in ((), None)
}


def part_of(sender: str, digest: int, whole: bytes, number: int) -> Part:
    size = envelope.PART_BYTES
    data = whole[number * size : (number + 1) * size]
    return Part(sender, digest, math.ceil(len(whole) / size), number, data)


class Parts:
    """Collects the parts of one whole, in any order."""

    def __init__(self) -> None:
        self.total = 1  # until a part tells
        self.data: dict[int, bytes] = {}
        self.whole: bytes | None = None

    def add(self, part: Part) -> None:
        """Raises PeerError, and starts again, if the parts turn out not to fit their digest."""
        if part.total != self.total:
            self.total, self.data = part.total, {}
        self.data.setdefault(part.number, part.data)
        if len(self.data) == self.total:
            whole = b"".join(self.data[number] for number in range(self.total))
            self.total, self.data = 1, {}
            if parcel_digest(whole) != part.digest:
                raise PeerError("the parts do not fit together")
            self.whole = whole


def split(message: Message) -> list[bytes]:
    body = envelope.body_of(message)
    whole = envelope.seal(message.sender, body)
    if len(whole) <= PACKET_BYTES:
        return [whole]
    size, parts = len(whole), []
    packed = {index: checks.pack(body[index]) for index in _EMPTY if index < len(body)}
    for index, data in sorted(packed.items(), key=lambda item: -len(item[1])):
        if size <= PACKET_BYTES:
            break
        digest = parcel_digest(data)
        body[index] = ExtType(0, digest.to_bytes(8, "big"))
        size += len(checks.pack(body[index])) - len(data)
        for number in range(math.ceil(len(data) / envelope.PART_BYTES)):
            parts.append(part_of(message.sender, digest, data, number)._replace(is_of_field=True))
    # A full queue always drops the same end of a burst, so each try starts at another part.
    first = zlib.crc32(whole[-4:]) % len(parts)
    packets = map(envelope.encode, [*parts[first:], *parts[:first]])
    return [*packets, envelope.seal(message.sender, body)]


class _Head(NamedTuple):
    """A message whose long fields travel apart."""

    sender: str
    body: bytes  # packed
    digests: tuple[tuple[int, int], ...]  # of those fields, each after its place in the body


class Assembler:
    """Keeps the parts of fields that the given robots have sent, until the rest come."""

    def __init__(self) -> None:
        self._fields: dict[str, OrderedDict[int, Parts]] = {}
        self._waiting: dict[str, _Head] = {}  # each sender's last message that lacks a field

    def take(self, data: bytes, senders: Collection[str]) -> Packet | None:
        """The packet, or the message that it completes. Raises PeerError for a bad one."""
        packet = _read_cached(data) if len(data) <= PACKET_BYTES else _read(data)
        if isinstance(packet, _Head):
            return self._assemble(packet, keep=packet.sender in senders)
        if not (isinstance(packet, Part) and packet.is_of_field):
            return packet
        if packet.sender not in senders or not self._completes_field(packet):
            return None
        head = self._waiting.get(packet.sender)
        if head is None or all(digest != packet.digest for _, digest in head.digests):
            return None
        # Its requests were answered when it came.
        return self._assemble(head, keep=True)._replace(asks=(), probes=())

    def _assemble(self, head: _Head, keep: bool) -> Message:
        known = self._fields.get(head.sender, OrderedDict())
        fields = tuple(known[d].whole if d in known else None for _, d in head.digests)
        message = _filled(head, fields)
        if keep and None in fields:
            self._waiting[head.sender] = head
        elif self._waiting.get(head.sender) is head:
            del self._waiting[head.sender]
        return message

    def _completes_field(self, part: Part) -> bool:
        known = self._fields.setdefault(part.sender, OrderedDict())
        parts = known.setdefault(part.digest, Parts())
        known.move_to_end(part.digest)
        if len(known) > _KEPT_FIELDS:
            known.popitem(last=False)
        if parts.whole is not None:
            return False
        parts.add(part)
        return parts.whole is not None


def _read(data: bytes) -> Packet | _Head:
    sender, body = envelope.unseal(data)
    digests = tuple(
        (index, int.from_bytes(value.data, "big"))
        for index, value in enumerate(checks.array(body, "packet"))
        if type(value) is ExtType and index in _EMPTY and body[0] == 0
    )
    return (
        _Head(sender, checks.pack(body), digests) if digests else envelope.read_body(sender, body)
    )


# Neighbours that share a process receive the same bytes.
_read_cached = lru_cache(maxsize=256)(_read)


@lru_cache(maxsize=32)
def _filled(head: _Head, fields: tuple[bytes | None, ...]) -> Message:
    body: list[Any] = list(checks.unpack(head.body))
    for (index, _), data in zip(head.digests, fields, strict=True):
        body[index] = _EMPTY[index] if data is None else checks.unpack(data)
    message = envelope.read_body(head.sender, body)
    assert isinstance(message, Message)
    return message
