"""When to resend, probe and send heartbeats."""

import math
from collections import deque

_FIRST_RESEND = 0.02
_BACK_OFF = 1.3


class Pacing:
    def __init__(self, neighbor_timeout: float, now: float) -> None:
        self.heartbeat = min(neighbor_timeout / 5, 2.0)
        # Probing a quiet neighbour this early and often makes a false drop at 50% loss very rare.
        self.probe_after = 1.5 * self.heartbeat
        self.tick = self.heartbeat / 16
        self._longest = self.heartbeat / 4
        self._periods: deque[float] = deque(maxlen=8)
        self._progress_at = now
        self._interval = _FIRST_RESEND
        self.resend_at = now
        self.heartbeat_at = now
        self.probe_at = -math.inf

    def progressed(self, now: float) -> None:
        # On a busy machine or a slow link every round is long, and resends would only add load.
        self._periods.append(now - self._progress_at)
        self._progress_at = now
        self._interval = min(max(_FIRST_RESEND, 1.5 * min(self._periods)), self._longest)
        self.resend_at = now + self._interval

    def resent(self, now: float) -> None:
        self._interval = min(self._interval * _BACK_OFF, self._longest)
        self.resend_at = now + self._interval
