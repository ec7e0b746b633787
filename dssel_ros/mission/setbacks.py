"""Sites that a robot could not get to: when it leaves them to the team, and when it tries again."""

import math
from collections.abc import Sequence

from dssel_ros.arrays import Point
from dssel_ros.geometry.placement import Placement
from dssel_ros.mission.traffic import margins
from dssel_ros.mission.traffic.right_of_way import RightOfWay
from dssel_ros.mission.traffic.teammates import have_moved, would_move
from dssel_ros.protocol.agent import Agent
from dssel_ros.protocol.intent import Intent

RETRIES = (60.0, 120.0, 240.0)  # seconds that a robot with budget left waits before each
_MOST_FALSE_HOPES = 2
_SECOND_WAIT = 15.0  # seconds


class Setbacks:
    def __init__(self, agent: Agent, traffic: RightOfWay, timeout: float) -> None:
        self._agent, self._traffic, self._timeout = agent, traffic, timeout
        self._reasons: dict[str, str] = {}  # for each site that is struck off
        self._retries = self._false_hopes = 0
        self._idle_since = self._blocked_since = math.inf
        self._blockers: list[Intent] = []  # whose far side it has left to the team
        self._waited_for: dict[str, Point] = {}

    @property
    def is_pending(self) -> bool:
        """Whether it will act by itself, given time."""
        return self._idle_since < math.inf or (self._blocked_since < math.inf and self._has_heirs)

    @property
    def awaits_retry(self) -> bool:
        has_spare = self._agent.progress.spare_budget > 0
        return bool(self._reasons) and has_spare and self._retries < len(RETRIES)

    def warnings(self) -> list[str]:
        found = [f"struck off {name}: {why}" for name, why in self._reasons.items()]
        by_blockers: dict[tuple[str, ...], list[str]] = {}
        for site, names in self._traffic.itinerary.blocked.items():
            by_blockers.setdefault(names, []).append(site.name)
        found += [
            f"{_who_does(names, 'stand')} in the way to {', '.join(sites)}"
            for names, sites in by_blockers.items()
        ]
        if self._blockers:
            who_stays = _who_does([other.name for other in self._blockers], "stay")
            found.append(f"{who_stays} in the way, so the sites beyond are left to the team")
        return found

    def strike_off(self, site: Placement, why: str) -> None:
        self._reasons[site.name] = why
        self._agent.strike_off(site)

    def tick(self, now: float, may_go: bool, has_unvisited: bool) -> None:
        situation = self._agent.planning.situation
        if self._reasons and not situation.struck_off.discs:  # a replan has cleared them
            self._reasons, self._retries = {}, 0
        if not situation.obstacles:
            self._blockers = []
        is_idle = may_go and not has_unvisited and self.awaits_retry
        self._idle_since = min(self._idle_since, now) if is_idle else math.inf
        if is_idle and now >= self._idle_since + RETRIES[self._retries]:
            self._reasons, self._retries = {}, self._retries + 1
            self._agent.progress.clear_struck_off()
        self._follow_blockers(now, may_go and has_unvisited)  # only sites can go to the team

    def _follow_blockers(self, now: float, may_go: bool) -> None:
        traffic, progress = self._traffic, self._agent.progress
        if (me := traffic.me) is None:
            return
        others = traffic.teammates.solid(me) if self._blockers else []
        if has_moved := have_moved(self._blockers, others):
            self._false_hopes = 0
        # A blocker may take the site and be blocked in turn, so its word is not believed for ever.
        idle = [other for other in self._blockers if not traffic.teammates.stops_of(other.name)]
        if has_moved or (self._false_hopes < _MOST_FALSE_HOPES and would_move(idle, others)):
            self._blockers, self._false_hopes = [], self._false_hopes + (not has_moved)
            progress.set_obstacles(())
        blocked = traffic.itinerary.blocked
        is_blocked = may_go and bool(blocked) and traffic.site is None
        self._blocked_since = min(self._blocked_since, now) if is_blocked else math.inf
        if not is_blocked:
            return
        names = {other.name for other in self._blockers}.union(*blocked.values())
        blockers = [other for other in traffic.teammates.solid(me) if other.name in names]
        # One that has been waited for in vain, and has not moved since, gets little more time.
        is_known = all(self._waited_for.get(other.name) == other.position for other in blockers)
        patience = min(self._timeout, _SECOND_WAIT) if is_known and blockers else self._timeout
        if now >= self._blocked_since + patience and self._has_heirs:
            self._blockers = blockers
            self._waited_for |= {other.name: other.position for other in blockers}
            discs = tuple(margins.disc(me, o, margins.ROOMY) for o in self._blockers)
            progress.set_obstacles(discs, giving_up=list(blocked))
            self._blocked_since = math.inf

    @property
    def _has_heirs(self) -> bool:
        link = self._agent.link
        partners = (c for name, c in link.view.planners.items() if name != link.config.robot)
        return any(card.budget > len(link.ledger.sensors(card.name)) for card in partners)


def _who_does(names: Sequence[str], verb: str) -> str:
    return f"{names[0]} {verb}s" if len(names) == 1 else f"{', '.join(names)} {verb}"
