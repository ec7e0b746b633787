"""When to send the command log. A hold must not wait for the slower exchange of records."""

import math
from collections.abc import Iterable

from dssel_ros.protocol.ledger import Ledger

_FIRST_RESEND, _BACK_OFF, _LONGEST_RESEND = 0.03, 1.2, 0.5


class CommandSync:
    def __init__(self, ledger: Ledger, neighbor_timeout: float) -> None:
        self._ledger, self._timeout = ledger, neighbor_timeout
        self._heard: dict[str, tuple[int, float]] = {}  # each neighbour's digest, and when
        self._sent_digest = 0
        self._resend_at, self._interval = -math.inf, _FIRST_RESEND

    def heard(self, name: str, digest: int, now: float) -> None:
        if not self.behind(now):
            self._interval = _FIRST_RESEND
        self._heard[name] = digest, now

    def behind(self, now: float) -> list[str]:
        """The neighbours in contact whose log differs from ours."""
        ours, since = self._ledger.commands.digest, now - self._timeout
        return [name for name, (digest, at) in self._heard.items() if digest != ours and at > since]

    def may_lack(self, names: Iterable[str]) -> bool:
        """Whether any of them may need the log, although we cannot hear it say so."""
        ours = self._ledger.commands.digest
        return any(self._heard.get(name, (0, 0.0))[0] != ours for name in names)

    def due_at(self, now: float) -> float:
        if self._ledger.commands.digest != self._sent_digest:
            return -math.inf
        return self._resend_at if self.behind(now) else math.inf

    def sent(self, now: float) -> None:
        digest = self._ledger.commands.digest
        slower = min(self._interval * _BACK_OFF, _LONGEST_RESEND)
        self._interval = slower if digest == self._sent_digest else _FIRST_RESEND
        self._sent_digest, self._resend_at = digest, now + self._interval
