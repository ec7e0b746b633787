"""Who is in the team now.

Each robot floods a card that lists whom it hears. A link counts when both ends list it, and the
cards of the robots connected to us form the view. Robots with the same view make one plan, and any
new card makes a new view, so a plan's frames can never enter another.
"""

import hashlib
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache

from dssel_ros.agent.brief import Brief
from dssel_ros.agent.wire import Card
from dssel_ros.algorithm.graph import diameter


@dataclass(frozen=True, eq=False)
class View:
    cards: tuple[Card, ...]  # in name order

    @cached_property
    def links(self) -> dict[str, tuple[str, ...]]:
        hears = {card.name: card.hears for card in self.cards}
        return {a: tuple(b for b in heard if a in hears.get(b, ())) for a, heard in hears.items()}

    @cached_property
    def id(self) -> int:
        return sum(map(_card_hash, self.cards)) % 2**64

    @cached_property
    def diameter(self) -> int:
        return diameter(self.links)

    @cached_property
    def awaited(self) -> tuple[str, ...]:
        """Robots that a member still expects, or that have yet to reread the scenario."""
        latest = max(card.request for card in self.cards)
        behind = {card.name for card in self.cards if card.request < latest}
        return tuple(sorted(behind.union(*(card.awaits for card in self.cards))))


# Agents in one process share the work of analysing a view.
_view_of = lru_cache(maxsize=4)(View)


@lru_cache(maxsize=4096)
def _card_hash(card: Card) -> int:
    issue = f"{card.name}/{card.serial}/{card.boot}".encode()
    return int.from_bytes(hashlib.blake2b(issue, digest_size=8).digest(), "big")


@dataclass
class _Link:
    awaited_until: float
    heard_at: float = -math.inf
    boot: int = -1
    sequence: int = -1


class Membership:
    def __init__(
        self, brief: Brief, boot: int, now: float, startup_timeout: float, neighbor_timeout: float
    ) -> None:
        self._brief = brief
        self._timeout = neighbor_timeout
        self._chosen: tuple[str, ...] | None = None
        self._links = {name: _Link(now + startup_timeout) for name in brief.neighbors}
        self.card = Card(brief.robot, 0, boot, 0, brief.budget, brief.range, brief.fov)
        self.cards = {brief.robot: self.card}
        self.view = View(())
        self._left: list[View] = []  # earlier views whose cards are all still current
        self.silent: tuple[str, ...] = ()
        self._fresh: dict[str, Card] = {}
        self._stale = True
        self._review_at = now

    @property
    def neighbors(self) -> tuple[str, ...]:
        return tuple(self._links)

    def choose_neighbors(self, names: Iterable[str] | None) -> None:
        """Override the scenario's neighbours, or with None return to them."""
        self._chosen = None if names is None else tuple(sorted(set(names)))
        self._stale = True

    def rebrief(self, brief: Brief, request: int) -> None:
        self._brief = brief
        self.cards = {name: card for name, card in self.cards.items() if name in brief.team}
        self._fresh = {}
        self.reissue(
            self.card._replace(
                request=request,
                budget=brief.budget,
                range=brief.range,
                fov=brief.fov,
                withdrawn=False,
            )
        )

    def reissue(self, card: Card | None = None) -> None:
        """Issue a new card, which makes the team start a new plan."""
        card = card or self.card
        self.card = card._replace(serial=card.serial + 1)
        self._store(self.card)

    def learn(self, cards: Iterable[Card]) -> None:
        for card in cards:
            known = self.cards.get(card.name)
            if known is not None and (card.serial, card.boot) <= (known.serial, known.boot):
                continue
            if card.name == self.card.name:
                # Ours from before a restart: outnumber it.
                self.reissue(self.card._replace(serial=card.serial))
            else:
                self._store(card)

    def hear(self, sender: str, boot: int, sequence: int, now: float) -> bool:
        """Take a sign of life. Returns whether messages before this one are missing."""
        card, link = self.cards.get(sender), self._links[sender]
        if card is None:
            return False
        if card.boot != boot:
            # It has restarted; show it the old card that it must outnumber.
            self._fresh[sender] = card
            return False
        last = link.sequence if link.boot == boot else sequence - 1
        # A late copy of an old message must not revive a dead link.
        if sequence > last:
            self._stale |= sender not in self.card.hears and not self.card.withdrawn
            link.heard_at, link.boot, link.sequence = now, boot, sequence
        return sequence > last + 1

    def keep_alive(self, sender: str, now: float) -> None:
        """Extend a link that is up, without taking anything else from the message."""
        if sender in self.card.hears:
            self._links[sender].heard_at = now

    def overdue(self, now: float, after: float) -> list[str]:
        """Neighbours that still count as heard, but have been silent for `after`."""
        return [name for name in self.card.hears if now - self._links[name].heard_at >= after]

    @property
    def has_fresh_cards(self) -> bool:
        return bool(self._fresh)

    def take_fresh_cards(self) -> dict[str, Card]:
        fresh, self._fresh = self._fresh, {}
        return fresh

    def review(self, now: float) -> None:
        """Bring our card and the view up to date."""
        if not self._stale and now < self._review_at:
            return
        self._update_links(now)
        me, links = self.card.name, self._links
        hears = tuple(n for n, link in links.items() if now < link.heard_at + self._timeout)
        mutual = {name for name in hears if name in self.cards and me in self.cards[name].hears}
        for name, link in links.items():
            withdrawn = name in self.cards and self.cards[name].withdrawn
            lost = link.heard_at > -math.inf and name not in hears
            if name in mutual or withdrawn or lost:
                link.awaited_until = -math.inf
        awaits = tuple(name for name, link in links.items() if now < link.awaited_until)
        self._review_at = min(
            [links[name].heard_at + self._timeout for name in hears]
            + [links[name].awaited_until for name in awaits],
            default=math.inf,
        )
        self.silent = tuple(name for name in links if name not in hears and name not in awaits)
        if self.card.withdrawn:
            hears = awaits = ()
        card = self.card._replace(hears=hears, awaits=awaits, invites=self._chosen or ())
        if card != self.card:
            self.reissue(card)
        if self._stale:
            self._update_view()
        self._stale = False

    def _update_view(self) -> None:
        view = _view_of(self._connected_cards())
        if view.id != self.view.id:
            self._left = [
                old
                for old in (*self._left, self.view)
                if all(self.cards.get(card.name) == card for card in old.cards)
            ]
            # Robots that joined and left can bring back a view whose plan we have abandoned,
            # while members who missed the episode are still in the middle of it.
            if any(old.id == view.id for old in self._left):
                self.reissue()
                view = _view_of(self._connected_cards())
        self.view = view

    def _update_links(self, now: float) -> None:
        me = self.card.name
        wanted = set(self._brief.neighbors if self._chosen is None else self._chosen)
        wanted.update(card.name for card in self.cards.values() if me in card.invites)
        self._links = {
            name: self._links.get(name) or _Link(now + self._timeout)
            for name in sorted(wanted & self._brief.team - {me})
        }

    def _connected_cards(self) -> tuple[Card, ...]:
        found, queue = {self.card.name}, [self.card]
        for card in queue:
            for name in card.hears:
                other = self.cards.get(name)
                if name not in found and other is not None and card.name in other.hears:
                    found.add(name)
                    queue.append(other)
        return tuple(sorted(queue))

    def _store(self, card: Card) -> None:
        self.cards[card.name] = self._fresh[card.name] = card
        self._stale = True
