"""When to resend, probe and send heartbeats."""

import math
from collections import deque

from dssel_ros.protocol.link.round_trips import RoundTrips

_FIRST_RESEND = 0.02
_BACK_OFF = 1.3
_LOSS_MEMORY = 10.0
_FAREWELL_RESEND = 0.05


class Pacing:
    """The timers of one link. All follow from the timeout, and from how the last rounds went.

    Nothing is repeated before an answer could have come. On a slow radio, each needless repeat
    lengthens the queue in which that answer waits.
    """

    def __init__(self, neighbor_timeout: float, now: float) -> None:
        self.heartbeat = min(neighbor_timeout / 5, 2.0)
        # Probing a quiet neighbour this early and often makes a false drop at 50% loss very rare.
        self.probe_after = 1.5 * self.heartbeat
        self.longest_sleep = self.heartbeat / 2
        self.longest_wait = self.heartbeat / 4
        self._periods: deque[float] = deque(maxlen=8)
        self._lossy_until = -math.inf
        self._progress_at = now
        self._interval = _FIRST_RESEND
        self.round_trips = RoundTrips(self.heartbeat)
        self.resend_at = now
        self.heartbeat_at = now
        self.probe_at = -math.inf

    def hurry(self) -> None:
        """A robot that shuts down has only a moment to be heard."""
        self.longest_wait = _FAREWELL_RESEND

    def probed(self, now: float) -> None:
        self.probe_at = now + max(self.heartbeat / 16, self.round_trips.measured(now) / 4)

    def saw_loss(self, now: float) -> None:
        self._lossy_until = now + _LOSS_MEMORY
        self.ask_soon(now)

    def ask_soon(self, now: float) -> None:
        self.resend_at = min(
            self.resend_at, now + max(self.longest_wait, self.round_trips.expected(now))
        )

    def is_lossy(self, now: float) -> bool:
        return now < self._lossy_until

    def progressed(self, now: float) -> None:
        self._periods.append(now - self._progress_at)
        self._progress_at = now
        usual = 1.5 * min(self._periods) if self.is_lossy(now) else 4 * max(self._periods)
        self._wait(max(_FIRST_RESEND, usual), self.is_lossy(now), now)

    def view_changed(self, now: float) -> None:
        """Views differ while cards spread, which is no sign of loss."""
        self._progress_at = now
        self._wait(self.longest_wait / 8 if self.is_lossy(now) else self.longest_wait, True, now)

    def resent(self, are_all_heard: bool, now: float) -> None:
        self._wait(self._interval * _BACK_OFF, self.is_lossy(now) or not are_all_heard, now)

    def _wait(self, seconds: float, may_be_lost: bool, now: float) -> None:
        # A sender's next message shows any loss. Until then a late one points to a busy machine or
        # a slow link, where asking for it adds load, and so makes the next one later still.
        self._interval = min(seconds, self.longest_wait) if may_be_lost else seconds
        self.resend_at = now + max(self._interval, self.round_trips.expected(now))
