"""Sites that a robot could not get to: when it leaves them to the team, and when it tries again."""

import math
from collections.abc import Sequence

from dssel_ros.geometry.placement import Placement
from dssel_ros.mission.motion import Stopwatch
from dssel_ros.mission.traffic import margins
from dssel_ros.mission.traffic.fixed import A_ZONE, is_fixed
from dssel_ros.mission.traffic.right_of_way import RightOfWay, Way
from dssel_ros.protocol.agent import Agent
from dssel_ros.protocol.facts.intent import Intent, Stance

RETRIES = (60.0, 120.0, 240.0)  # seconds that a robot with budget left waits before each
_SECOND_WAIT = 15.0  # seconds


class Setbacks:
    """What has gone wrong since the last replan, and how long the robot has put up with it."""

    def __init__(self, agent: Agent, traffic: RightOfWay, timeout: float) -> None:
        self._blockers: list[Intent] = []  # whose far side it has left to the team
        self._offers: set[str] = set()  # the blockers that have once offered to make room
        self._agent, self._traffic, self._timeout = agent, traffic, timeout
        self._reasons: dict[str, str] = {}  # for each site that is struck off
        self._retries = 0
        self._idle, self._blocked, self._postponed = Stopwatch(), Stopwatch(), Stopwatch()
        self._landing = Stopwatch()  # of a teammate's sensor nearby, while a site is blocked
        self._has_no_choice = False  # but to wait: it has no other site that it could take

    @property
    def is_pending(self) -> bool:
        """Whether it will act by itself, given time."""
        may_give_up = self._has_heirs or not self._has_no_choice
        is_due = self._idle.is_running or self._landing.is_running
        return is_due or (self._blocked.is_running and may_give_up)

    @property
    def awaits_retry(self) -> bool:
        can_retry = bool(self._reasons) and self._retries < len(RETRIES)
        return can_retry and self._agent.progress.spare_budget > 0

    @property
    def blocked_by(self) -> tuple[str, ...]:
        """The teammates that stand in the robot's way, or for which it has given sites up."""
        names = {other.name for other in self._blockers}
        names = names.union(*self._traffic.itinerary.blocked.values())
        return tuple(sorted(name for name in names if not is_fixed(name)))

    def warnings(self) -> list[str]:
        traffic = self._traffic
        found = [f"struck off {name}: {why}" for name, why in self._reasons.items()]
        by_blockers: dict[tuple[str, ...], list[str]] = {}
        for site, names in traffic.itinerary.blocked.items():
            by_blockers.setdefault(names, []).append(site.name)
        found += [
            _in_the_way(names, f"to {', '.join(sites)}") for names, sites in by_blockers.items()
        ]
        if self._blockers:
            who_stays = _who_does([other.name for other in self._blockers], "stay")
            found.append(f"{who_stays} in the way, so the sites beyond are given up")
        if traffic.way in (Way.YIELDS, Way.ANNOUNCED) and traffic.delay.seconds >= self._timeout:
            awaited = ", ".join(traffic.waits_for or traffic.declared.asks) or "its teammates"
            found.append(f"it has waited for {awaited} for over {self._timeout:.0f} s")
        return found

    def strike_off(self, site: Placement, why: str) -> None:
        self._reasons[site.name] = why
        self._agent.strike_off(site)

    def tick(self, now: float, may_try: bool) -> None:
        """`may_try` says that the robot could set off for a site."""
        progress = self._agent.progress
        self._idle.run(now, may_try and self.awaits_retry and not progress.unvisited)
        if self._idle.is_running and self._idle.seconds >= RETRIES[self._retries]:
            self._reasons, self._retries, self._idle = {}, self._retries + 1, Stopwatch()
            progress.clear_struck_off()
        others = self._traffic.teammates.solid
        self._strike_off_hopeless(now, may_try)
        if may_try and self._blockers:
            self._take_sites_back_if_due(others)
        self._blocked.run(
            now, may_try and self._traffic.way is Way.BLOCKED and bool(self.blocked_by)
        )
        if self._traffic.site is not None:
            self._blocked, self._has_no_choice = Stopwatch(), False
        elif self._blocked.is_running:
            self._give_up_if_due(others)

    def _strike_off_hopeless(self, now: float, may_try: bool) -> None:
        """No sensor or zone will make room, and a teammate that stands may never pass."""
        traffic, itinerary = self._traffic, self._traffic.itinerary
        is_waiting = may_try and traffic.site is None and bool(itinerary.postponed)
        awaited = (o for o in traffic.teammates.solid if o.name in itinerary.lets_pass)
        movable = (o for o in awaited if o.stance is not Stance.PARKED)
        is_coming = any(o.has_route or o.needs or o.stance is Stance.BUSY for o in movable)
        self._postponed.run(now, is_waiting and bool(itinerary.lets_pass) and not is_coming)
        if is_coming or not itinerary.postponed:
            self._postponed.reset()
        hopeless = {
            site: _in_the_way(names, "there")
            for site, names in itinerary.blocked.items()
            if may_try and all(map(is_fixed, names))
        }
        self._landing.run(now, bool(hopeless) and traffic.sensors.is_one_landing)
        if not self._landing.is_running:
            self._landing.reset()
        elif self._landing.seconds < self._timeout:
            hopeless = {}
        is_overdue = self._postponed.seconds >= self._timeout
        if is_waiting and (is_overdue or not (itinerary.lets_pass or itinerary.blocked)):
            # One that only the robot's other sites hold back may be free once those are gone.
            site, drop = min(itinerary.postponed.items(), key=lambda item: not item[1].awaited)
            hopeless[site] = drop.objection
            self._postponed.reset()
        for site in [site for site in self._agent.progress.unvisited if site in hopeless]:
            self.strike_off(site, hopeless[site])

    def _take_sites_back_if_due(self, others: Sequence[Intent]) -> None:
        """Once a blocker has moved, or offers to make room. Silence is no such news.

        Each one's offer counts once, since the plan that follows may be what ends the offer.
        """
        places = {blocker.name: blocker.position for blocker in self._blockers}
        known = [other for other in others if other.name in places]
        offers = {other.name for other in known if other.stance is Stance.FREE} - self._offers
        if offers or any(math.dist(o.position, places[o.name]) > margins.MOVED for o in known):
            self._blockers, self._offers = [], self._offers | offers
            self._agent.progress.set_obstacles(())

    def _give_up_if_due(self, others: Sequence[Intent]) -> None:
        blocked, me = self._traffic.itinerary.blocked, self._traffic.me
        blockers = [other for other in others if other.name in self.blocked_by]
        # One that has been waited for in vain, and has not moved since, gets little more time.
        is_known = {other.name for other in blockers} <= {other.name for other in self._blockers}
        patience = min(self._timeout, _SECOND_WAIT) if is_known and blockers else self._timeout
        if me is None or self._blocked.seconds < patience:
            return
        discs = tuple(margins.disc(me, other, margins.ROOMY) for other in blockers)
        if not (self._has_heirs or self._has_no_choice):
            self._has_no_choice = not self._agent.planning.has_other_sites(discs)
        if self._has_heirs or not self._has_no_choice:
            self._blockers, self._blocked = blockers, Stopwatch()
            self._agent.progress.set_obstacles(discs, giving_up=list(blocked))

    @property
    def _has_heirs(self) -> bool:
        link = self._agent.link
        partners = (c for name, c in link.view.planners.items() if name != link.config.robot)
        return any(card.budget > len(link.ledger.sensors(card.name)) for card in partners)


def _in_the_way(names: Sequence[str], where: str) -> str:
    if A_ZONE in names:
        return f"no way {where} has been found that stays out of the keep-out zones"
    return f"{_who_does(names, 'stand')} in the way {where}"


def _who_does(names: Sequence[str], verb: str) -> str:
    return f"{names[0]} {verb}s" if len(names) == 1 else f"{', '.join(names)} {verb}"
