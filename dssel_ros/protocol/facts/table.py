"""The one way in which a robot holds facts that it shares with its team."""

import hashlib
from collections.abc import Callable, Hashable, Iterator
from functools import lru_cache
from operator import attrgetter
from typing import Any, Generic, NamedTuple, TypeVar

from dssel_ros import limits
from dssel_ros.protocol.wire import checks
from dssel_ros.protocol.wire.codec import Boot, Count, codec_of

_Fact = TypeVar("_Fact", bound=Hashable)
# Facts outlive their robots' place in the scenario, so the team's size is no bound.
_MOST_FACTS = 8 * limits.ROBOTS


class Stamp(NamedTuple):
    """Orders all versions of a fact that only its owner issues, across the owner's restarts."""

    incarnation: Count = 0
    serial: Count = 0
    boot: Boot = 0  # of the process that issued it

    def next(self, boot: int) -> "Stamp":
        """A process that finds another's version outbids it, and all others of that incarnation."""
        if boot == self.boot:
            return Stamp(self.incarnation, self.serial + 1, boot)
        return Stamp(self.incarnation + 1, 0, boot)


def newer(a: Any, b: Any) -> Any:
    """The join of facts that have a stamp."""
    return b if b.stamp > a.stamp else a


@lru_cache(maxsize=4096, typed=True)
def fingerprint(fact: Hashable) -> int:
    content = checks.pack(codec_of(type(fact)).write(fact))
    return int.from_bytes(hashlib.blake2b(content, digest_size=8).digest(), "big")


class Table(Generic[_Fact]):
    """The facts of one topic, by key. Two facts with one key are joined.

    A join is commutative, associative and idempotent, and has no side effect. So tables that have
    been given the same facts are equal, in whatever order and however often those came.
    """

    def __init__(
        self,
        join: Callable[[_Fact, _Fact], _Fact] = newer,
        key: Callable[[_Fact], Any] = attrgetter("name"),
    ) -> None:
        self.facts: dict[Any, _Fact] = {}
        self.fresh: dict[Any, None] = {}  # the keys of the facts that are yet to be passed on
        self._join, self._key = join, key
        self.digest = 0

    def __iter__(self) -> Iterator[_Fact]:
        return iter(self.facts.values())

    def merge(self, fact: _Fact) -> bool:
        """Returns whether that was news."""
        known = self.facts.get(self._key(fact))
        return known != fact and self.put(fact if known is None else self._join(known, fact))

    def put(self, fact: _Fact) -> bool:
        """Replaces the fact of that key, which must not undo a join. Returns whether it differs."""
        key = self._key(fact)
        has_room = key in self.facts or len(self.facts) < _MOST_FACTS
        if self.facts.get(key) == fact or not has_room:
            return False
        replaced = fingerprint(self.facts[key]) if key in self.facts else 0
        self.digest = (self.digest - replaced + fingerprint(fact)) % 2**32
        self.facts[key], self.fresh[key] = fact, None
        return True

    def remove(self, key: Any) -> None:
        self.digest = (self.digest - fingerprint(self.facts.pop(key))) % 2**32
        self.fresh.pop(key, None)

    def take_fresh(self) -> tuple[_Fact, ...]:
        fresh, self.fresh = self.fresh, {}
        return tuple([self.facts[key] for key in fresh])
