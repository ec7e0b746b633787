"""Times the way to the neighbours and back, so that nothing is repeated before it can be answered.

A robot echoes each ask and probe in its next message. Robots with nothing to ask send no echoes.
"""

import math
from collections.abc import Collection

from dssel_ros.protocol.wire.envelope import Echo, Message

_MEMORY = 10.0  # seconds for which a measurement counts
_TIMED = 256  # of the latest questions


class RoundTrips:
    """Both sides of the timing. No round trip counts as longer than a heartbeat."""

    def __init__(self, heartbeat: float) -> None:
        self._heartbeat = heartbeat
        self._to_echo: dict[str, tuple[int, float]] = {}  # each neighbour's question, and its time
        self._sent_at: dict[int, float] = {}  # by sequence number
        self._measured: dict[str, tuple[float, float]] = {}  # each one's latest, and when it ended
        self._first_ask_at = self._last_ask_at = -math.inf  # of those since the last echo

    def heard(self, message: Message, me: str, now: float) -> None:
        if me in message.asks or me in message.probes:
            self._to_echo[message.sender] = message.sequence, now
        for echo in message.echoes:
            if echo.name == me and echo.sequence in self._sent_at:
                self._measured[message.sender] = now - self._sent_at[echo.sequence] - echo.kept, now
                self._last_ask_at = -math.inf

    def echoes(self, now: float) -> tuple[Echo, ...]:
        return tuple(Echo(name, number, now - at) for name, (number, at) in self._to_echo.items())

    def sent(self, message: Message, linked: Collection[str], now: float) -> None:
        self._to_echo = {}
        if message.asks or message.probes:
            self._sent_at[message.sequence] = now
            if len(self._sent_at) > _TIMED:
                del self._sent_at[next(iter(self._sent_at))]
        if any(name in linked for name in message.asks):
            self._first_ask_at = self._first_ask_at if self._is_asking(now) else now
            self._last_ask_at = now

    def measured(self, now: float) -> float:
        """The longest of late, or 0."""
        return min(max(self._recent(now), default=0.0), self._heartbeat)

    def expected(self, now: float) -> float:
        """With no measurement, it grows with the wait for the first, which may be in a queue."""
        if self._recent(now) or not self._is_asking(now):
            return self.measured(now)
        return min(self._last_ask_at - self._first_ask_at, self._heartbeat / 2)

    def _recent(self, now: float) -> list[float]:
        return [seconds for seconds, at in self._measured.values() if now < at + _MEMORY]

    def _is_asking(self, now: float) -> bool:
        return now < self._last_ask_at + self._heartbeat
