"""Who is in the team now.

Each robot floods a card that lists whom it hears. A link counts when both ends list it, and the
cards of the robots connected to us form the view. Robots with the same view plan together, and any
new card makes a new view, so a plan's frames can never enter another.
"""

import hashlib
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache

from dssel_ros.algorithm.graph import diameter
from dssel_ros.protocol.card import Card, Role, Stamp
from dssel_ros.protocol.config import RobotConfig
from dssel_ros.protocol.team.bridges import Pair, Pieces, needed_bridges


@dataclass(frozen=True, eq=False)
class View:
    cards: tuple[Card, ...]  # in name order

    @cached_property
    def links(self) -> dict[str, tuple[str, ...]]:
        hears = {card.name: card.hears for card in self.cards}
        return {a: tuple(b for b in heard if a in hears.get(b, ())) for a, heard in hears.items()}

    @cached_property
    def planners(self) -> dict[str, Card]:
        return {card.name: card for card in self.cards if card.role is Role.PLANNER}

    @cached_property
    def usual_links(self) -> list[Pair]:
        bridges = {card.name: card.bridges for card in self.cards}
        return [(a, b) for a, linked in self.links.items() for b in linked if b not in bridges[a]]

    @cached_property
    def needed_bridges(self) -> set[Pair]:
        return needed_bridges(self.links, self.usual_links)

    @cached_property
    def id(self) -> int:
        return sum(map(_card_hash, self.cards)) % 2**64

    @cached_property
    def diameter(self) -> int:
        return diameter(self.links)

    @cached_property
    def replans(self) -> int:
        return max(card.replans for card in self.cards)

    @cached_property
    def map(self) -> Stamp:
        """The live map to plan on."""
        current = (card.map for card in self.planners.values() if card.replans == self.replans)
        return max(current, default=Stamp())

    @cached_property
    def priorities(self) -> Stamp:
        return max((card.priorities for card in self.cards), default=Stamp())

    @property
    def has_priorities(self) -> bool:
        return bool(self.priorities.digest)

    @cached_property
    def awaited(self) -> tuple[str, ...]:
        """Robots that a member still expects, or that lack the latest scenario or parcel."""
        behind = {card.name for card in self.cards if card.replans < self.replans}
        latest = self.map, self.priorities
        behind |= {n for n, card in self.planners.items() if (card.map, card.priorities) != latest}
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
    boot: int | None = None  # until it is first heard
    sequence: int = 0


class Membership:
    def __init__(
        self,
        config: RobotConfig,
        boot: int,
        now: float,
        startup_timeout: float,
        neighbor_timeout: float,
    ) -> None:
        self._config = config
        self._timeout, self._startup_until = neighbor_timeout, now + startup_timeout
        self._chosen: tuple[str, ...] | None = None
        self._links = {name: _Link(self._startup_until) for name in config.neighbors}
        blank = Card(config.robot, 0, boot, 0, config.budget, config.range, config.fov)
        self.card = blank._replace(separation=config.spacing.separation, map=config.map_stamp)
        self.cards = {config.robot: self.card}
        self.view = View(())
        self._left: list[View] = []  # earlier views whose cards are all still current
        self.silent: tuple[str, ...] = ()
        self._fresh: dict[str, Card] = {}
        self._stale = True
        self.review_at = now
        self._roaming: set[str] = set()
        # A team that starts together is joined by its usual links before anybody looks further.
        self._search_at = now + neighbor_timeout / 2
        self._prune_at = now

    @property
    def neighbors(self) -> tuple[str, ...]:
        return tuple(self._links)

    def choose_neighbors(self, names: Iterable[str] | None) -> None:
        """Override the scenario's neighbours, or with None return to them."""
        self._chosen = None if names is None else tuple(sorted(set(names)))
        self._stale = True

    def reconfigure(self, config: RobotConfig, replans: int) -> None:
        self._config = config
        self.cards = {name: card for name, card in self.cards.items() if name in config.team}
        self._fresh = {}
        self.reissue(
            self.card._replace(
                replans=replans,
                budget=config.budget,
                range=config.range,
                fov=config.fov,
                role=Role.GONE if self.card.role is Role.GONE else Role.PLANNER,
                plan_request=self.card.plan_request + 1,
                separation=config.spacing.separation,
                map=config.map_stamp,
            )
        )

    def reissue(self, card: Card | None = None) -> None:
        """Issue a new card, which makes any plan in progress start again."""
        card = card or self.card
        self.card = card._replace(serial=card.serial + 1)
        self._store(self.card)

    def learn(self, cards: Iterable[Card]) -> None:
        for card in cards:
            known = self.cards.get(card.name)
            if known is not None and (card.serial, card.boot) <= (known.serial, known.boot):
                continue
            if card.name == self.card.name:
                # It is ours from before a restart, so ours must get a higher serial number.
                self.reissue(self.card._replace(serial=card.serial))
            else:
                self._store(card)

    def hear(self, sender: str, boot: int, sequence: int, now: float) -> int:
        """Take a sign of life. Returns the step in its sequence: 0 if none, over 1 after loss."""
        card, link = self.cards.get(sender), self._links[sender]
        if card is None:
            return 0
        if card.boot != boot:
            # It has restarted. Send it its old card, so that it can issue a newer one.
            self._fresh[sender] = card
            return 0
        last = link.sequence if link.boot == boot else sequence - 1
        # A late copy of an old message must not revive a dead link.
        if sequence > last:
            self._stale |= sender not in self.card.hears and self.card.role is not Role.GONE
            link.heard_at, link.boot, link.sequence = now, boot, sequence
        return max(sequence - last, 0)

    def has_heard(self, sender: str, boot: int, sequence: int) -> bool:
        """Whether that message, or a later one, has come before."""
        link = self._links[sender]
        return link.boot == boot and sequence <= link.sequence

    def keep_alive(self, sender: str, now: float) -> None:
        """Extend a link that is up or awaited, without taking anything else from the message."""
        link = self._links[sender]
        if sender in self.card.hears:
            link.heard_at = now
        elif sender in self.card.awaits:
            link.awaited_until = max(link.awaited_until, now + self._timeout)

    def overdue(self, now: float, after: float) -> list[str]:
        """Neighbours that still count as heard, but have been silent for `after`."""
        return [name for name in self.card.hears if now - self._links[name].heard_at >= after]

    def least_recently_heard(self) -> float:
        return min((self._links[name].heard_at for name in self.card.hears), default=math.inf)

    @property
    def has_fresh_cards(self) -> bool:
        return bool(self._fresh)

    def take_fresh_cards(self) -> dict[str, Card]:
        fresh, self._fresh = self._fresh, {}
        return fresh

    def review(self, now: float) -> None:
        """Bring our card and the view up to date."""
        if not self._stale and now < self.review_at:
            return
        before = self.view.id
        self._update_card(now)
        if self._stale:
            self._update_view()
        self._stale = False
        if self._config.may_link and self.view.id != before:
            # Whom we listen to depends on the view in turn.
            self._stale, self._prune_at = True, now + self._timeout / 5
            self.review(now)

    def _update_card(self, now: float) -> None:
        self._update_links(now)
        links = self._links
        hears = tuple(n for n, link in links.items() if now < link.heard_at + self._timeout)
        for name, link in links.items():
            link.awaited_until = min(link.awaited_until, self._wait_until(name, name in hears, now))
        awaits = tuple(name for name, link in links.items() if now < link.awaited_until)
        timers = [self._search_at, self._prune_at] if self._config.may_link else []
        self.review_at = min(
            [links[name].heard_at + self._timeout for name in hears]
            + [links[name].awaited_until for name in awaits]
            + [time for time in timers if time > now],
            default=math.inf,
        )
        quiet = links.keys() - {*hears, *awaits, *self._roaming}
        self.silent = tuple(
            sorted(quiet - self.view.links.keys() if self._config.may_link else quiet)
        )
        if self.card.role is Role.GONE:
            hears = awaits = ()
        card = self.card._replace(
            hears=hears,
            awaits=awaits,
            invites=self._chosen or (),
            bridges=tuple(name for name in hears if name in self._roaming),
        )
        if card != self.card:
            self.reissue(card)

    def _wait_until(self, name: str, heard: bool, now: float) -> float:
        """Until when, at most, a plan should wait for the link to this neighbour."""
        card = self.cards.get(name)
        mutual = heard and card is not None and self.card.name in card.hears
        gone = card is not None and card.role is Role.GONE
        lost = self._links[name].boot is not None and not heard
        if mutual or gone or lost or name in self._roaming:
            return -math.inf
        if self._config.may_link and name in self.view.links:
            return now + self._timeout  # it runs, and is just too far away
        return math.inf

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
        wanted = set(self._config.neighbors if self._chosen is None else self._chosen)
        wanted.update(card.name for card in self.cards.values() if me in card.invites)
        self._roaming = self._roaming_links(now) - wanted
        # A stored task may name other neighbours than the file, and they may be as slow to start.
        is_starting = self._chosen is None and len(self.cards) == 1
        until = max(now + self._timeout, self._startup_until if is_starting else now)
        self._links = {
            name: self._links.get(name) or _Link(until)
            for name in sorted((wanted | self._roaming) & self._config.team - {me})
        }

    def _roaming_links(self, now: float) -> set[str]:
        """With `topology: auto`: the bridges that our part needs, and everybody outside it."""
        may_link, view, me = self._config.may_link, self.view, self.card.name
        if not may_link or self._chosen is not None or now < self._search_at:
            return set()
        if now < self._prune_at:
            # While cards spread, two robots could each drop the bridge that the other relies on.
            pieces = Pieces(view.usual_links)
            kept = {name for name in self.card.bridges if not pieces.joined(me, name)}
        else:
            kept = {a if b == me else b for a, b in view.needed_bridges if me in (a, b)}
        return (kept | (may_link - view.links.keys())) & may_link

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
