"""The round barrier of one plan: our last frames, and the neighbours' frames still to be used."""

from collections import deque
from collections.abc import Iterable
from typing import Any

from dssel_ros.algorithm.settings import Settings
from dssel_ros.errors import PeerError
from dssel_ros.protocol.team.membership import View
from dssel_ros.protocol.wire import frames, report_frames
from dssel_ros.protocol.wire.envelope import Message


class Barrier:
    """A neighbour is never more than one exchange ahead or behind, so two frames are kept."""

    def __init__(self, robot: str, view: View, settings: Settings) -> None:
        settings = settings.for_plan(view.has_priorities)
        self.produced = 0
        self._roster = frames.roster_of(view.cards)
        self._entry_frames = settings.rounds * settings.hops(view.diameter)
        self._last: deque[bytes] = deque(maxlen=2)
        neighbors = view.links[robot]
        self._mirrors = dict.fromkeys(neighbors, frames.empty_mirror(self._roster, settings.rounds))
        self._inbox: dict[str, deque[Any]] = {name: deque() for name in neighbors}
        self._received = dict.fromkeys(neighbors, 0)

    def accept(self, message: Message) -> None:
        """Take the message's new frames, all or none."""
        sender = message.sender
        if sender not in self._inbox:
            return
        if message.produced > self.produced + 1:
            raise PeerError("a frame is from a round that cannot have begun")
        received, first = self._received[sender], message.produced - len(message.frames)
        if not first <= received < message.produced:
            return
        mirror = self._mirrors[sender]
        contents: list[Any] = []
        for index, frame in enumerate(message.frames[received - first :], received):
            if index < self._entry_frames:
                mirror, entries = frames.read_entries(mirror, frame)
                contents.append(entries)
            else:
                contents.append(report_frames.read_relay(self._roster, frame))
        self._inbox[sender].extend(contents)
        self._mirrors[sender], self._received[sender] = mirror, message.produced

    def missing(self) -> list[str]:
        """Neighbours whose frame for our latest exchange has not come."""
        return [name for name, count in self._received.items() if count < self.produced]

    def take(self) -> list[Any]:
        return [inbox.popleft() for inbox in self._inbox.values()]

    def add(self, frame: bytes) -> None:
        self._last.append(frame)
        self.produced += 1

    def frames_for(self, progress: Iterable[int]) -> tuple[bytes, ...]:
        """Our frames that neighbours who have made that many of their own may still lack."""
        count = self.produced + 1 - min(progress, default=self.produced + 1)
        return tuple(self._last)[-count:] if count > 0 else ()
