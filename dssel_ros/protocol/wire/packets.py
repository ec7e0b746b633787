"""Messages cut into packets that each fit one IP packet, and put together again.

A long datagram is lost if any of its IP fragments is, so under loss it would never arrive. Long
fields therefore travel apart from their message, in pieces, and the message names them by digest.
A field that is sent again has the same digest, so the pieces of every try add up. Until a field
is whole it counts as empty, and the rest of its message is used all the same.
"""

import hashlib
import zlib
from collections import OrderedDict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from msgpack import ExtType

from dssel_ros import limits
from dssel_ros.errors import PeerError
from dssel_ros.protocol.wire import checks, envelope
from dssel_ros.protocol.wire.envelope import Message
from dssel_ros.protocol.wire.parcels import ParcelPacket, parcel_fields, read_parcel_packet

# With DDS's own headers, and those of DDS security, this stays below an MTU of 1500.
PACKET_BYTES = 1200
_PIECE_OVERHEAD = 32  # the header and the checksum, less the sender's name
_MOST_PIECES = limits.MESSAGE_BYTES // (PACKET_BYTES - _PIECE_OVERHEAD - limits.NAME_LENGTH) + 1
_KEPT_FIELDS = 8  # of each sender
_DIGEST_BYTES = 8
# The fields that can be long, and the value of each while it is not whole.
_EMPTY: dict[str, Any] = {
    **dict.fromkeys(("frames", "asks", "probes", "cards", "terms", "records", "releases"), ()),
    "intents": (),
    **dict.fromkeys(("beacon", "commands"), None),
}
_BODY = Message._fields[1:]


def split(message: Message) -> list[bytes]:
    fields = envelope.body_fields(message)
    whole = envelope.seal(message.sender, checks.pack(list(fields.values())))
    if len(whole) <= PACKET_BYTES:
        return [whole]
    size, pieces = len(whole), []
    packed = {name: checks.pack(fields[name]) for name in _EMPTY}
    for name in sorted(packed, key=lambda name: -len(packed[name])):
        if size <= PACKET_BYTES:
            break
        digest = _digest(packed[name])
        fields[name] = ExtType(0, digest)
        size += len(checks.pack(fields[name])) - len(packed[name])
        pieces += _pieces(message.sender, digest, packed[name])
    # A full queue always drops the same end of a burst, so each try starts at another piece.
    first = zlib.crc32(whole[-4:]) % len(pieces)
    rest = envelope.seal(message.sender, checks.pack(list(fields.values())))
    return [*pieces[first:], *pieces[:first], rest]


def parcel_packet(packet: ParcelPacket) -> bytes:
    return envelope.seal(packet.sender, checks.pack(parcel_fields(packet)))


def _pieces(sender: str, digest: bytes, data: bytes) -> list[bytes]:
    step = PACKET_BYTES - _PIECE_OVERHEAD - len(sender.encode())
    starts = range(0, len(data), step)
    return [
        envelope.seal(sender, checks.pack((digest, index, len(starts), data[start : start + step])))
        for index, start in enumerate(starts)
    ]


def _digest(data: bytes) -> bytes:
    return hashlib.blake2b(data, digest_size=_DIGEST_BYTES).digest()


class _Piece(NamedTuple):
    sender: str
    digest: bytes
    number: int
    total: int
    data: bytes


@dataclass(frozen=True, eq=False)
class _Head:
    """A message whose long fields travel apart."""

    sender: str
    body: tuple[Any, ...]
    digests: Mapping[str, bytes]  # of those fields, by name


class Assembler:
    """Keeps the pieces that the given robots have sent, until the rest come."""

    def __init__(self) -> None:
        self._pieces: dict[str, OrderedDict[bytes, dict[int, bytes] | bytes]] = {}
        self._waiting: dict[str, _Head] = {}  # each sender's last message that lacks a field

    def take(self, data: bytes, senders: Collection[str]) -> Message | ParcelPacket | None:
        """The message that this packet is or completes. Raises PeerError for a bad packet."""
        packet = _read_cached(data) if len(data) <= PACKET_BYTES else _read(data)
        if not isinstance(packet, _Head | _Piece):
            return packet
        if isinstance(packet, _Head):
            return self._assemble(packet, keep=packet.sender in senders)
        if packet.sender not in senders or not self._completes_field(packet):
            return None
        head = self._waiting.get(packet.sender)
        if head is None or packet.digest not in head.digests.values():
            return None
        # Its requests were answered when it came.
        return self._assemble(head, keep=True)._replace(asks=(), probes=())

    def _assemble(self, head: _Head, keep: bool) -> Message:
        known = self._pieces.get(head.sender, OrderedDict())
        found = (known.get(digest) for digest in head.digests.values())
        fields = tuple(data if isinstance(data, bytes) else None for data in found)
        message = _filled(head, fields)
        if keep and None in fields:
            self._waiting[head.sender] = head
        elif self._waiting.get(head.sender) is head:
            del self._waiting[head.sender]
        return message

    def _completes_field(self, piece: _Piece) -> bool:
        known = self._pieces.setdefault(piece.sender, OrderedDict())
        so_far = known.setdefault(piece.digest, {})
        known.move_to_end(piece.digest)
        if len(known) > _KEPT_FIELDS:
            known.popitem(last=False)
        if isinstance(so_far, bytes):
            return False
        so_far[piece.number] = piece.data
        if len(so_far) < piece.total:
            return False
        data = b"".join(so_far[number] for number in sorted(so_far))
        if _digest(data) != piece.digest:
            del known[piece.digest]
            raise PeerError("the pieces of a field do not fit together")
        known[piece.digest] = data
        return True


def _read(data: bytes) -> Message | ParcelPacket | _Head | _Piece:
    sender, body = envelope.unseal(data)
    if checks.array(body, "message") and isinstance(body[0], str):
        return read_parcel_packet(sender, body)
    if len(body) == len(_Piece._fields) - 1:
        digest, number, total, content = body
        checks.whole(number, "piece", checks.whole(total, "count of pieces", _MOST_PIECES) - 1)
        if len(data) > PACKET_BYTES:
            raise PeerError(f"an oversized piece: {len(data)} bytes")
        return _Piece(
            sender, checks.blob(digest, "digest"), number, total, checks.blob(content, "piece")
        )
    named = zip(_BODY, body, strict=False)
    digests = {
        name: value.data for name, value in named if name in _EMPTY and isinstance(value, ExtType)
    }
    return _Head(sender, body, digests) if digests else envelope.read_body(sender, body)


# Neighbours that share a process receive the same bytes.
_read_cached = lru_cache(maxsize=256)(_read)


@lru_cache(maxsize=32)
def _filled(head: _Head, fields: tuple[bytes | None, ...]) -> Message:
    body = list(head.body)
    for name, data in zip(head.digests, fields, strict=True):
        body[_BODY.index(name)] = _EMPTY[name] if data is None else checks.unpack(data)
    return envelope.read_body(head.sender, tuple(body))
