"""Floods the robots' intents. Each replaces the last, so none is asked for or stored."""

import math
from collections.abc import Collection, Iterable, Mapping

from dssel_ros.protocol.intent import Intent

_REPEAT = 0.4  # seconds between two urgent intents of one robot
_REPEATS = 3  # after a change, so that loss does not hide it
_GAP = 0.1  # the least time between two messages that are sent only for intents


class IntentExchange:
    def __init__(self, robot: str, boot: int, neighbor_timeout: float) -> None:
        self._robot, self._boot, self._timeout = robot, boot, neighbor_timeout
        self._own: Intent | None = None
        self._serial = self._repeats = 0
        self._own_due_at = math.inf
        self._sent_at = self._own_sent_at = self._now = -math.inf
        self._heard: dict[str, tuple[Intent, float]] = {}
        self._old_boots: set[tuple[str, int]] = set()
        self._to_pass_on: dict[str, Intent] = {}

    @property
    def current(self) -> list[Intent]:
        """Those of the teammates in contact."""
        return [intent for intent, at in self._heard.values() if self._now - at < self._timeout]

    @property
    def last_known(self) -> list[Intent]:
        """Those of the teammates that have fallen silent."""
        return [intent for intent, at in self._heard.values() if self._now - at >= self._timeout]

    def forget_silent(self) -> None:
        for intent in self.last_known:
            del self._heard[intent.name]

    def declare(self, intent: Intent) -> None:
        if self._own is None or _claim(intent) != _claim(self._own):
            self._repeats, self._own_due_at = _REPEATS, -math.inf
        elif intent.is_urgent:
            self._own_due_at = min(self._own_due_at, self._own_sent_at + _REPEAT)
        self._own = intent

    def take(
        self, intents: Iterable[Intent], links: Mapping[str, Collection[str]], now: float
    ) -> None:
        """`links` are those of our part."""
        for intent in intents:
            if intent.name == self._robot or (intent.name, intent.boot) in self._old_boots:
                continue
            known = self._heard[intent.name][0] if intent.name in self._heard else None
            if known is not None and known.boot != intent.boot:
                self._old_boots.add((known.name, known.boot))
            elif known is not None and known.serial >= intent.serial:
                continue
            self._heard[intent.name] = intent, now
            informed = {intent.name, *links.get(intent.name, ())}
            if not informed.issuperset(links.get(self._robot, ())):
                self._to_pass_on[intent.name] = intent

    def advance(self, now: float) -> None:
        self._now = now

    @property
    def due_at(self) -> float:
        has_urgent = any(intent.is_urgent for intent in self._to_pass_on.values())
        return max(-math.inf if has_urgent else self._own_due_at, self._sent_at + _GAP)

    def outgoing(self, with_heartbeat: bool, now: float) -> tuple[Intent, ...]:
        """Those that go into a message that is sent now."""
        if now < self.due_at and not with_heartbeat:
            return ()
        found = [i for i in self._to_pass_on.values() if i.is_urgent or with_heartbeat]
        for intent in found:
            del self._to_pass_on[intent.name]
        if self._own is not None and (with_heartbeat or now >= self._own_due_at):
            is_urgent, self._serial = self._own.is_urgent or self._repeats > 0, self._serial + 1
            found.append(
                self._own._replace(is_urgent=is_urgent, boot=self._boot, serial=self._serial)
            )
            self._repeats, self._own_sent_at = max(self._repeats - 1, 0), now
            self._own_due_at = now + _REPEAT if self._repeats else math.inf
        self._sent_at = now
        return tuple(found)


def _claim(intent: Intent) -> tuple[object, ...]:
    return intent.stance, intent.rank, intent.corners, intent.needs
