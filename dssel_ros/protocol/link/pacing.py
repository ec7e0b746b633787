"""When to resend, probe and send heartbeats."""

import math
from collections import deque

_FIRST_RESEND = 0.02
_BACK_OFF = 1.3
_LOSS_MEMORY = 10.0
_FAREWELL_RESEND = 0.05


class Pacing:
    """The timers of one link. All follow from the timeout, and from how the last rounds went."""

    def __init__(self, neighbor_timeout: float, now: float) -> None:
        self.heartbeat = min(neighbor_timeout / 5, 2.0)
        # Probing a quiet neighbour this early and often makes a false drop at 50% loss very rare.
        self.probe_after = 1.5 * self.heartbeat
        self.probe_interval = self.heartbeat / 16
        self.longest_sleep = self.heartbeat / 2
        self.longest_wait = self.heartbeat / 4
        self._periods: deque[float] = deque(maxlen=8)
        self._lossy_until = -math.inf
        self._progress_at = now
        self._interval = _FIRST_RESEND
        self.resend_at = now
        self.heartbeat_at = now
        self.probe_at = -math.inf

    def hurry(self) -> None:
        """A robot that shuts down has only a moment to be heard."""
        self.longest_wait = _FAREWELL_RESEND

    def saw_loss(self, now: float) -> None:
        self._lossy_until = now + _LOSS_MEMORY

    def is_lossy(self, now: float) -> bool:
        return now < self._lossy_until

    def progressed(self, now: float) -> None:
        self._periods.append(now - self._progress_at)
        self._progress_at = now
        # Until a message is known to be lost, a late one points to a busy machine or a slow link,
        # where resends would only add load.
        usual = 1.5 * min(self._periods) if self.is_lossy(now) else 4 * max(self._periods)
        self._interval = min(max(_FIRST_RESEND, usual), self.longest_wait)
        self.resend_at = now + self._interval

    def view_changed(self, now: float) -> None:
        """Views differ while cards spread, which is no sign of loss."""
        self._progress_at = now
        self._interval = self.longest_wait / 8 if self.is_lossy(now) else self.longest_wait
        self.resend_at = now + self._interval

    def resent(self, now: float) -> None:
        self._interval = min(self._interval * _BACK_OFF, self.longest_wait)
        self.resend_at = now + self._interval
