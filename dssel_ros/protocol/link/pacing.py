"""When to resend, probe and send heartbeats."""

import math
from collections import deque

_FIRST_RESEND = 0.02
_BACK_OFF = 1.3
_LOSS_MEMORY = 10.0
_FAREWELL_RESEND = 0.05


class Pacing:
    def __init__(self, neighbor_timeout: float, now: float) -> None:
        self.heartbeat = min(neighbor_timeout / 5, 2.0)
        # Probing a quiet neighbour this early and often makes a false drop at 50% loss very rare.
        self.probe_after = 1.5 * self.heartbeat
        self.probe_interval = self.heartbeat / 16
        self.longest_sleep = self.heartbeat / 2
        self._longest = self.heartbeat / 4
        self._periods: deque[float] = deque(maxlen=8)
        self._lossy_until = -math.inf
        self._progress_at = now
        self._interval = _FIRST_RESEND
        self.resend_at = now
        self.heartbeat_at = now
        self.probe_at = -math.inf
        self.sync_at = now
        self._sync_interval = self._longest

    def sent_records(self, now: float) -> None:
        self.sync_at = now + self._sync_interval

    def hurry(self) -> None:
        """A robot that shuts down has only a moment to be heard."""
        self._sync_interval = _FAREWELL_RESEND

    def saw_loss(self, now: float) -> None:
        self._lossy_until = now + _LOSS_MEMORY

    def progressed(self, now: float) -> None:
        self._periods.append(now - self._progress_at)
        self._progress_at = now
        # Until a message is known to be lost, a late one points to a busy machine or a slow link,
        # where resends would only add load.
        usual = 1.5 * min(self._periods) if now < self._lossy_until else 4 * max(self._periods)
        self._interval = min(max(_FIRST_RESEND, usual), self._longest)
        self.resend_at = now + self._interval

    def view_changed(self, now: float) -> None:
        """Views differ while cards spread, and resending all cards is costly, so wait longer."""
        self._progress_at = now
        self._interval = self._longest / 8 if now < self._lossy_until else self._longest
        self.resend_at = now + self._interval

    def resent(self, now: float) -> None:
        self._interval = min(self._interval * _BACK_OFF, self._longest)
        self.resend_at = now + self._interval
