"""Decides which messages an agent may act on, and keeps account of the rest."""

import math

from dssel_ros.errors import PeerError
from dssel_ros.protocol.card import Role
from dssel_ros.protocol.config import RobotConfig
from dssel_ros.protocol.wire import envelope
from dssel_ros.protocol.wire.envelope import Message, Refusal

_LOG_INTERVAL = 5.0


class MessageFilter:
    def __init__(self, config: RobotConfig) -> None:
        self.rejected = 0
        self.refused: dict[str, str] = {}
        self.refused_at = -math.inf  # when a teammate on other terms was last heard
        self._logged_at: dict[str, float] = {}
        self.reconfigure(config)

    def reconfigure(self, config: RobotConfig) -> None:
        self._config = config
        self.terms_digest = envelope.digest_terms(config.terms)

    def check_sender(self, message: Message) -> None:
        if message.sender not in self._config.team:
            raise PeerError(f"{message.sender!r} is outside the team")

    def check_content(self, message: Message) -> None:
        if message.terms_digest != self.terms_digest:
            if any(c.name == message.sender and c.role is Role.GONE for c in message.cards):
                self.refused.pop(message.sender, None)
                raise Refusal(message.sender, "")
            raise Refusal(message.sender, self._difference(message))
        for card in message.cards:
            if card.name not in self._config.team:
                raise PeerError(f"{card.name!r} is outside the team")
        self.refused.pop(message.sender, None)

    def reject(self, error: PeerError, now: float) -> str | None:
        """Count a bad message. Returns a line for the log, at a bounded rate."""
        self.rejected += 1
        subject, line = "", f"ignored a message: {str(error)!r} ({self.rejected} so far)"
        if isinstance(error, Refusal) and error.sender in self._config.team:
            self.refused_at = now
            if error.difference in ("", self.refused.get(error.sender)):
                return None
            self.refused[error.sender] = error.difference
            subject, line = error.sender, str(error)
        if now - self._logged_at.get(subject, -math.inf) < _LOG_INTERVAL:
            return None
        self._logged_at[subject] = now
        return line

    def _difference(self, message: Message) -> str:
        """Empty if this message does not spell out its sender's terms; a later one will."""
        ours, theirs = self._config.terms, dict(message.terms)
        keys = [key for key in {**ours, **theirs} if theirs and ours.get(key) != theirs.get(key)]
        return "; ".join(
            f"{key} is {theirs.get(key, 'unset')} there and {ours.get(key, 'unset')} here"
            for key in keys[:8]
        )
