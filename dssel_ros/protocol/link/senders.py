"""Tells which process speaks for a teammate, so that a late message changes nothing.

A message from another boot than the known one may be from a restart, or from a process that is
long gone. Only the first can answer, so the receiver asks it to repeat a boot that is not its own.
"""

import math
from dataclasses import dataclass

from dssel_ros.protocol.facts.commands import CommandLog
from dssel_ros.protocol.wire.envelope import Message

_MEMORY = 0.98  # what is left of a count after each message


@dataclass
class _Process:
    boot: int
    sequence: int  # of its latest message
    heard_at: float = -math.inf
    is_proven: bool = False  # it has heard this process, so it is no echo of another day
    received: float = 0.0  # this and the next count its messages, the older ones for less
    sent: float = 0.0


class Senders:
    """The process of each teammate, and the questions and answers about those that are in doubt."""

    def __init__(self, robot: str, boot: int, timeout: float) -> None:
        self.doubts: dict[str, int] = {}  # for the next message, as is `outlives`
        self.outlives: set[int] = set()
        self._robot, self._boot, self._timeout = robot, boot, timeout
        self._known: dict[str, _Process] = {}

    def is_silent(self, name: str, now: float) -> bool:
        return name not in self._known or now >= self._known[name].heard_at + self._timeout

    def share_heard(self, name: str, now: float) -> float:
        """Of that robot's recent messages. It is 0 for one that is silent."""
        if self.is_silent(name, now):
            return 0.0
        return self._known[name].received / self._known[name].sent

    def believes(self, message: Message, may_replace: bool) -> bool:
        """With `may_replace`, another process counts from its next message on, with no proof."""
        self.outlives |= {b for name, b in message.doubts if name == self._robot} - {self._boot}
        sender, known = message.sender, self._known.get(message.sender)
        if known is None or (known.boot != message.boot and known.boot in message.outlives):
            self._known[sender] = _Process(message.boot, message.sequence - 1)
        elif known.boot != message.boot:
            self.doubts[sender] = known.boot
            if may_replace:
                self._known[sender] = _Process(message.boot, message.sequence)
        return self._known[sender].boot == message.boot

    def advance(self, message: Message, cards_digest: int, now: float) -> int:
        """Takes a believed message. Returns by how many it is ahead of its sender's last."""
        known = self._known[message.sender]
        known.is_proven |= self._boot in message.outlives or cards_digest in message.digests
        if (advance := message.sequence - known.sequence) > 0:
            known.sequence, known.heard_at = message.sequence, now
            known.received = _MEMORY * known.received + 1
            known.sent = _MEMORY * known.sent + advance
        return advance

    def commands_of(self, message: Message) -> CommandLog | None:
        """They count as a state file's do, until their sender has shown that it hears us."""
        known, log = self._known[message.sender], next(iter(message.commands), None)
        if log is None or (known.is_proven and known.boot == message.boot):
            return log
        self.doubts.setdefault(message.sender, self._boot)
        return log.as_stored()
