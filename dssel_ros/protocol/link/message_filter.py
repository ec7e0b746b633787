"""Decides which messages an agent may act on, and keeps account of the rest."""

import math

from dssel_ros.errors import PeerError
from dssel_ros.protocol.config import RobotConfig
from dssel_ros.protocol.facts.card import Role
from dssel_ros.protocol.wire.envelope import Message, Refusal

_LOG_INTERVAL = 5.0
_MOST_OUTSIDERS = 20


class MessageFilter:
    """Knows which teammates are refused or suspected of other terms, and counts bad messages."""

    def __init__(self, config: RobotConfig, neighbor_timeout: float) -> None:
        self.rejected = 0
        self.refused: dict[str, str] = {}  # and why
        self.refused_at = -math.inf  # when a teammate on other terms was last heard
        # Teammates whose terms differ and who have not said how: when first and last heard.
        self.suspects: dict[str, tuple[float, float]] = {}
        self.outsiders: dict[str, float] = {}  # robots outside the team that ask for us, and when
        self._timeout = neighbor_timeout
        self._logged_at: dict[str, float] = {}
        self.reconfigure(config)

    @property
    def is_unheard(self) -> bool:
        """Whether a teammate on other terms does not listen to us."""
        return self._not_listening in self.refused.values()

    def forget(self, name: str) -> None:
        self.refused.pop(name, None)
        self.suspects.pop(name, None)

    def expire(self, now: float) -> None:
        since = now - self._timeout
        self.suspects = {name: at for name, at in self.suspects.items() if at[1] > since}
        self.outsiders = {name: at for name, at in self.outsiders.items() if at > since}

    def reconfigure(self, config: RobotConfig) -> None:
        self._config = config
        self._not_listening = (
            "its scenario differs, and it does not listen to this robot; is "
            f"{config.robot} missing from its `robots`?"
        )
        for name in (self.refused.keys() | self.suspects.keys()) - config.team:
            self.forget(name)

    def check_sender(self, message: Message, now: float) -> None:
        if message.sender in self._config.team:
            return
        if self._config.robot in message.asks and len(self.outsiders) < _MOST_OUTSIDERS:
            self.outsiders[message.sender] = now
        raise PeerError(f"{message.sender!r} is outside the team")

    def check_other_terms(self, message: Message, is_behind: bool, now: float) -> None:
        """For a message whose terms differ. `is_behind` says that its sender is on another job.

        A teammate that hears us spells its terms out. One that never does is not listening.
        """
        sender = message.sender
        if any(card.name == sender and card.role is Role.GONE for card in message.cards):
            self.forget(sender)
            raise Refusal(sender, "")
        if message.terms and not is_behind:
            self.suspects.pop(sender, None)
            raise Refusal(sender, self._difference(message))
        if now - self.suspect(sender, now) >= self._timeout / 2:
            raise Refusal(sender, self._not_listening)
        if not is_behind:
            raise Refusal(sender, "")

    def suspect(self, name: str, now: float) -> float:
        """No plan is made while it is heard on other terms. Returns since when that is so.

        A long pause begins that time anew: two late messages do not show a process that runs.
        """
        first, last = self.suspects.get(name, (now, now))
        first = first if now - last < self._timeout / 2 else now
        self.suspects[name] = first, now
        return first

    def check_cards(self, message: Message) -> None:
        for card in message.cards:
            if card.name not in self._config.team:
                raise PeerError(f"{card.name!r} is outside the team")
        self.forget(message.sender)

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
        ours, theirs = self._config.terms, dict(message.terms)
        keys = [key for key in {**ours, **theirs} if ours.get(key) != theirs.get(key)]
        return "; ".join(
            f"{key} is {theirs.get(key, 'unset')} there and {ours.get(key, 'unset')} here"
            for key in keys[:8]
        )
