"""Who is in the team now.

Each robot floods a card that lists whom it hears. A link counts when both ends list it, and the
cards of the robots connected to us form the view. Robots with the same view plan together, and any
new stamp makes a new view, so a plan's frames can never enter another.
"""

import math
import zlib
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

from dssel_ros.algorithm.graph import diameter
from dssel_ros.protocol.config import RobotConfig
from dssel_ros.protocol.facts.card import Card, Job, Role
from dssel_ros.protocol.facts.table import Stamp, Table, fingerprint
from dssel_ros.protocol.wire.envelope import digest_terms

Pair = tuple[str, str]


@dataclass(frozen=True, eq=False)
class View:
    """The cards of the robots that links join to ours."""

    cards: tuple[Card, ...]  # in name order

    @cached_property
    def links(self) -> dict[str, tuple[str, ...]]:
        hears = {card.name: card.hears for card in self.cards}
        return {a: tuple([b for b in heard if a in hears.get(b, ())]) for a, heard in hears.items()}

    @cached_property
    def planners(self) -> dict[str, Card]:
        return {card.name: card for card in self.cards if card.role is Role.PLANNER}

    @cached_property
    def usual_links(self) -> list[Pair]:
        """By the word of both ends, or one would drop a bridge for the sake of that very link."""
        bridges = {frozenset((card.name, other)) for card in self.cards for other in card.bridges}
        pairs = ((a, b) for a, linked in self.links.items() for b in linked)
        return [pair for pair in pairs if frozenset(pair) not in bridges]

    @cached_property
    def needed_bridges(self) -> set[Pair]:
        """A spanning tree's share of the other links, the same for all robots with this view."""
        pairs = [(a, b) for a, linked in self.links.items() for b in linked if a < b]
        pieces = _Pieces(self.usual_links)
        # An order by hash spreads the bridges over the robots.
        pairs.sort(key=lambda pair: (zlib.crc32(" ".join(pair).encode()), pair))
        return {pair for pair in pairs if pieces.join(*pair)}

    @cached_property
    def id(self) -> int:
        return sum(fingerprint(card.for_plans) for card in self.cards) % 2**64

    @cached_property
    def diameter(self) -> int:
        return diameter(self.links)

    @cached_property
    def job(self) -> Job:
        """The one to plan for: the latest scenario, on the best map, with the newest priorities."""
        jobs = [card.job for card in self.cards]
        replans = max((job.replans for job in jobs), default=0)
        current = [card.job for card in self.planners.values() if card.job.replans == replans]
        best = max(current, key=lambda job: (job.map, job), default=Job(replans=replans))
        return best._replace(priorities=max(job.priorities for job in [best, *jobs]))

    @property
    def has_priorities(self) -> bool:
        return bool(self.job.priorities.digest)

    @cached_property
    def awaited(self) -> tuple[str, ...]:
        """Robots that a member still expects, or that are behind. A relay needs no parcel."""
        behind = {name for name, card in self.planners.items() if card.job != self.job}
        behind |= {card.name for card in self.cards if card.job.replans < self.job.replans}
        return tuple(sorted(behind.union(*(card.awaits for card in self.cards))))


# Agents in one process share the work of analysing a view.
_view_of = lru_cache(maxsize=4)(View)


class _Pieces:
    """Union-find over robots."""

    def __init__(self, pairs: Iterable[Pair]) -> None:
        self._parent: dict[str, str] = {}
        for pair in pairs:
            self.join(*pair)

    def join(self, a: str, b: str) -> bool:
        """Returns whether they were apart."""
        first, second = self.root(a), self.root(b)
        self._parent[first] = second
        return first != second

    def root(self, name: str) -> str:
        while (parent := self._parent.get(name, name)) != name:
            self._parent[name] = self._parent.get(parent, parent)
            name = parent
        return name


@dataclass
class _Link:
    awaited_until: float
    heard_at: float = -math.inf
    found_until: float = -math.inf  # the transport has shown the neighbour, so it is awaited longer


class Membership:
    """Keeps the robot's own card true to whom it hears, and works the view out from all cards."""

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
        job = Job(digest_terms(config.terms), map=config.map_edition)
        sensor, separation = (config.range, config.fov), config.spacing.separation
        self.card = Card(
            config.robot, config.budget, *sensor, Stamp(boot=boot), job, separation=separation
        )
        self.cards = Table[Card](Card.joined)
        self.cards.merge(self.card)
        self.view = View(())
        self._left: list[View] = []  # earlier views whose cards are all still current
        self.silent: tuple[str, ...] = ()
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

    def reconfigure(self, config: RobotConfig, job: Job) -> None:
        self._config, card = config, self.card
        for name in self.cards.facts.keys() - config.team:
            self.cards.remove(name)
        terms, priorities = digest_terms(config.terms), card.job.priorities
        self.reissue(
            job=job._replace(terms=terms, map=config.map_edition, priorities=priorities),
            range=config.range,
            fov=config.fov,
            role=Role.GONE if card.role is Role.GONE else Role.PLANNER,
            separation=config.spacing.separation,
        )

    def reissue(self, **changes: Any) -> None:
        """Issue a new card, which makes any plan in progress start again."""
        stamp = self.cards.facts[self.card.name].stamp.next(self.card.stamp.boot)
        self.card, self._stale = self.card._replace(stamp=stamp, **changes), True
        self.cards.merge(self.card)

    def declare_body(self) -> None:
        if not self.card.has_body:
            self.card, self._stale = self.card._replace(has_body=True), True
            self.cards.merge(self.card)

    def learn(self, cards: Iterable[Card]) -> None:
        for card in cards:
            self._stale |= self.cards.merge(card)
        if self.cards.facts[self.card.name] is not self.card:
            self.reissue()  # to outbid a card from before a restart

    def hear(self, sender: str, now: float) -> None:
        self._stale |= sender not in self.card.hears and self.card.role is not Role.GONE
        self._links[sender].heard_at = now

    def keep_alive(self, sender: str, now: float) -> None:
        """Extend a link that is up or awaited, without taking anything else from the message."""
        link = self._links[sender]
        if sender in self.card.hears:
            link.heard_at = now
        elif sender in self.card.awaits:
            link.awaited_until = max(link.awaited_until, now + self._timeout)

    def expect(self, found: Collection[str], now: float) -> None:
        """Awaits these neighbours beyond the timeouts. Repeat the call while they are found."""
        linked = self.view.links.get(self.card.name, ())
        for name, link in self._links.items():
            is_joined_by_others = name in self.view.links and name not in linked
            if name in found and not is_joined_by_others:
                link.found_until = now + self._timeout
            elif link.found_until > now:
                link.found_until, self._stale = -math.inf, True

    def awaited_overtime(self, now: float) -> list[str]:
        """The neighbours that would have been given up, had the transport not shown them."""
        return [name for name in self.card.awaits if now >= self._links[name].awaited_until]

    def overdue(self, now: float, after: float) -> list[str]:
        """Neighbours that still count as heard, but have been silent for `after`."""
        return [name for name in self.card.hears if now - self._links[name].heard_at >= after]

    def least_recently_heard(self) -> float:
        return min((self._links[name].heard_at for name in self.card.hears), default=math.inf)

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
        until = {
            name: max(link.awaited_until, link.found_until)
            if self._may_yet_link(name, name in hears)
            else link.awaited_until
            for name, link in links.items()
        }
        awaits = tuple(name for name in links if now < until[name])
        timers = [self._search_at, self._prune_at] if self._config.may_link else []
        self.review_at = min(
            [links[name].heard_at + self._timeout for name in hears]
            + [until[name] for name in awaits]
            + [time for time in timers if time > now],
            default=math.inf,
        )
        quiet = links.keys() - {*hears, *awaits, *self._roaming}
        self.silent = tuple(
            sorted(quiet - self.view.links.keys() if self._config.may_link else quiet)
        )
        if self.card.role is Role.GONE:
            hears = awaits = ()
        bridges = tuple(name for name in hears if name in self._roaming)
        card, invites = self.card, self._chosen or ()
        if card._replace(hears=hears, awaits=awaits, invites=invites, bridges=bridges) != card:
            self.reissue(hears=hears, awaits=awaits, invites=invites, bridges=bridges)

    def _wait_until(self, name: str, heard: bool, now: float) -> float:
        """Until when, at most, a plan should wait for the link to this neighbour."""
        card = self.cards.facts.get(name)
        mutual = heard and card is not None and self.card.name in card.hears
        gone = card is not None and card.role is Role.GONE
        lost = self._links[name].heard_at > -math.inf and not heard
        if mutual or gone or lost or name in self._roaming:
            return -math.inf
        if self._config.may_link and name in self.view.links:
            return now + self._timeout  # it runs, and is just too far away
        return math.inf

    def _may_yet_link(self, name: str, heard: bool) -> bool:
        """Whether only the network stands between this robot and a link to that neighbour."""
        card = self.cards.facts.get(name)
        if name in self._roaming or (card is not None and card.role is Role.GONE):
            return False
        if not heard or card is None:
            return True
        return self.card.name in card.awaits and self.card.name not in card.hears

    def _update_view(self) -> None:
        view = _view_of(self._connected_cards())
        if view.id != self.view.id:
            self._left = [
                old for old in (*self._left, self.view) if all(map(self._is_current, old.cards))
            ]
            # Robots that joined and left can bring back a view whose plan we have abandoned,
            # while members who missed the episode are still in the middle of it.
            if any(old.id == view.id for old in self._left):
                self.reissue()
                view = _view_of(self._connected_cards())
        self.view = view

    def _is_current(self, card: Card) -> bool:
        latest = self.cards.facts.get(card.name)
        return latest is card or (latest is not None and latest.for_plans == card.for_plans)

    def _update_links(self, now: float) -> None:
        me = self.card.name
        wanted = set(self._config.neighbors if self._chosen is None else self._chosen)
        wanted.update(card.name for card in self.cards if me in card.invites)
        self._roaming = self._roaming_links(now) - wanted
        # A stored task may name other neighbours than the file, and they may be as slow to start.
        is_starting = self._chosen is None and len(self.cards.facts) == 1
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
            pieces = _Pieces(view.usual_links)
            kept = {name for name in self.card.bridges if pieces.root(me) != pieces.root(name)}
        else:
            kept = {a if b == me else b for a, b in view.needed_bridges if me in (a, b)}
        return (kept | (may_link - view.links.keys())) & may_link

    def _connected_cards(self) -> tuple[Card, ...]:
        cards = self.cards.facts
        part, reached = [cards[self.card.name]], {self.card.name}
        for card in part:
            for name in card.hears:
                if name not in reached and name in cards and card.name in cards[name].hears:
                    reached.add(name)
                    part.append(cards[name])
        return tuple(sorted(part))
