"""Fetches what is too long for a message, by its digest, from any neighbour that has it.

A robot asks for one window of parts at a time. So a parcel fills no queue, and other messages pass
it. Parts are passed on as they come, so that all links of a chain work at once.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import islice

from dssel_ros import limits
from dssel_ros.errors import PeerError
from dssel_ros.protocol.wire.envelope import WINDOW, Ask, Part, parcel_digest
from dssel_ros.protocol.wire.packets import Parts, part_of

_FIRST_PATIENCE, _BACK_OFF, _LONGEST_PATIENCE = 0.04, 1.4, 1.0
_TRIES_PER_HOLDER = 6


@dataclass
class _Fetch:
    progress_at: float
    heard_at: float = -math.inf  # any part, new or not
    parts: Parts = field(default_factory=Parts)
    first_missing: int = 0
    holder: str = ""
    last_asked: int = 0
    unanswered: int = 0  # asks in a row
    patience: float = _FIRST_PATIENCE
    ask_at: float = -math.inf

    def add(self, part: Part, now: float) -> None:
        if part.total != self.parts.total:
            self.first_missing = 0
        # On a slow link, a shorter patience would ask again for parts that are on their way.
        gap, self.heard_at = now - max(self.heard_at, self.progress_at), now
        self.patience = min(max(_FIRST_PATIENCE, 0.85 * self.patience, 2 * gap), _LONGEST_PATIENCE)
        if part.number not in self.parts.data:
            self.holder, self.unanswered, self.progress_at = part.sender, 0, now
        self.parts.add(part)
        while self.first_missing in self.parts.data:
            self.first_missing += 1
        if part.sender == self.holder:
            self.ask_at = -math.inf if self.last_asked in self.parts.data else now + self.patience

    def next_numbers(self, now: float) -> tuple[int, ...]:
        """Of nobody in particular it asks for one part, since every holder will answer."""
        if self.unanswered >= _TRIES_PER_HOLDER:
            self.holder = ""
        parts = self.parts
        missing = (n for n in range(self.first_missing, parts.total) if n not in parts.data)
        numbers = tuple(islice(missing, WINDOW if self.holder else 1))
        wait = self.patience * _BACK_OFF ** min(self.unanswered, 20)
        self.last_asked, self.ask_at = numbers[-1], now + min(wait, _LONGEST_PATIENCE)
        self.unanswered += 1
        return numbers


class ParcelExchange:
    """Holds whole parcels, serves their parts, and fetches the ones that are wanted."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._whole: dict[int, bytes] = {}
        self._fetches: dict[int, _Fetch] = {}
        self._to_send: dict[tuple[int, int], None] = {}  # each part's parcel and number

    def hold(self, data: bytes) -> int:
        """Returns its digest."""
        if (digest := parcel_digest(data)) and digest not in self._whole:
            self._whole[digest] = data
            self._fetches.pop(digest, None)
        return digest

    def announce(self, digest: int) -> None:
        """Sends its first part unasked, which tells those who want it whom to ask."""
        self._to_send[digest, 0] = None

    def get(self, digest: int) -> bytes | None:
        return self._whole.get(digest) if digest else b""

    def keep_only(self, digests: Collection[int], now: float) -> None:
        """Fetches those of them that are missing, and forgets all others."""
        self._whole = {digest: data for digest, data in self._whole.items() if digest in digests}
        self._to_send = {key: None for key in self._to_send if key[0] in digests}
        self._fetches = {
            digest: self._fetches.get(digest) or _Fetch(now)
            for digest in digests
            if self.get(digest) is None
        }

    def progress_at(self, digest: int) -> float:
        """When the last part of a missing parcel came, or else when it was first wanted."""
        return self._fetches[digest].progress_at if digest in self._fetches else -math.inf

    def take(self, packet: Ask | Part, now: float) -> None:
        if isinstance(packet, Part):
            self._take_part(packet, now)
        elif packet.holder in ("", self._name) and len(self._to_send) < WINDOW * limits.ROBOTS:
            self._to_send.update(dict.fromkeys((packet.digest, n) for n in packet.numbers))

    @property
    def due_at(self) -> float:
        if self._to_send:
            return -math.inf
        return min((fetch.ask_at for fetch in self._fetches.values()), default=math.inf)

    def outgoing(self, now: float) -> list[Ask | Part]:
        found: list[Ask | Part] = []
        for digest, fetch in self._fetches.items():
            if now >= fetch.ask_at:
                numbers = fetch.next_numbers(now)
                found.append(Ask(self._name, digest, fetch.holder, numbers))
        asked, self._to_send = self._to_send, {}
        return found + [part for key in asked if (part := self._part(*key))]

    def _take_part(self, part: Part, now: float) -> None:
        if (fetch := self._fetches.get(part.digest)) is None:
            return
        if not fetch.parts.data and part.number == 0:
            self.announce(part.digest)
        try:
            fetch.add(part, now)
        except PeerError:
            self._fetches[part.digest] = _Fetch(now, ask_at=now + _LONGEST_PATIENCE)
        if fetch.parts.whole is not None:
            self.hold(fetch.parts.whole)

    def _part(self, digest: int, number: int) -> Part | None:
        if (whole := self._whole.get(digest)) is not None:
            part = part_of(self._name, digest, whole, number)
            return part if part.data else None
        if (fetch := self._fetches.get(digest)) is not None and number in fetch.parts.data:
            return Part(self._name, digest, fetch.parts.total, number, fetch.parts.data[number])
        return None
