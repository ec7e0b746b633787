"""How long each robot would take to the plan's sites: one robot's measurements, and everybody's."""

import math
from collections.abc import Iterable, Mapping, Sequence

from dssel_ros.algorithm.negotiation import Negotiation
from dssel_ros.algorithm.plan import Move, Plan, Rules
from dssel_ros.algorithm.pool import Draft, Peers, Pool
from dssel_ros.algorithm.reports import Report, Ways
from dssel_ros.algorithm.split import Driver
from dssel_ros.algorithm.tour import Traveller
from dssel_ros.arrays import Floats
from dssel_ros.world.placement import Placement, Stance, positions
from dssel_ros.world.terrain import OpenGround

_STRANGERS = 32  # the most sites held by robots other than peers that one robot measures
_NO_WAY = 2**31  # centimetres


def measure(talks: Negotiation, draft: Draft, plan: Plan, traveller: Traveller) -> Ways:
    terrain, peers = traveller.terrain, talks.pool.peers[talks.robot]
    origin, idle = traveller.origin, 0.0
    if traveller.en_route is not None and traveller.en_route in plan:
        idle = traveller.length([traveller.en_route]) or 0.0
        origin = traveller.en_route.x, traveller.en_route.y
    stand_ins = _stand_ins(talks, plan)
    lengths = idle + terrain.lengths(origin, positions(list(stand_ins)))
    leads = dict(zip(stand_ins, lengths.tolist(), strict=True))
    strangers = sorted((site for site in leads if site.robot not in peers), key=leads.__getitem__)
    too_far = set(strangers[_STRANGERS:])
    sites = [site for site in leads if site not in too_far]

    def row(index: int, site: Placement) -> tuple[int, ...]:
        if site.robot in peers and site.robot != talks.robot:
            return ()
        return _centimetres(terrain.lengths((site.x, site.y), positions(sites[index + 1 :])))

    straight = isinstance(terrain, OpenGround)
    return Ways(
        traveller.speed,
        _centimetres([idle])[0],
        tuple(map(draft.number, sites)),
        tuple(draft.number(stand_ins[site]) for site in sites),
        _centimetres([leads[site] for site in sites]),
        None if straight else tuple(row(index, site) for index, site in enumerate(sites)),
    )


def _stand_ins(talks: Negotiation, plan: Plan) -> dict[Placement, Placement]:
    """The candidate with which this robot could take each site at no cost in utility."""
    rules, found = talks.rules, {}
    twins = {rules.objective.key(site): site for site in talks.own.values()}
    for site in (site for site in plan if site not in rules.en_route):
        own = talks.own.get(site.stance) or twins.get(rules.objective.key(site))
        if own is None:
            continue
        is_twin = rules.objective.key(own) == rules.objective.key(site)
        if is_twin or rules.gain(plan, Move(0.0, (site,), (own,)).made_on(plan)) >= 0:
            found[site] = own
    return found


def _centimetres(metres: Floats | Iterable[float]) -> tuple[int, ...]:
    return tuple(round(min(100 * length, _NO_WAY)) for length in metres)


class Timetable:
    """Everybody's ways, from the reports of one sweep and the pool as it was before them."""

    def __init__(self, rules: Rules, pool: Pool, reports: Sequence[Report]) -> None:
        self._rules, self._peers = rules, pool.peers
        self._ways: dict[str, Ways] = {}
        self._stand_ins: dict[str, dict[Stance, Placement]] = {}
        self._leads: dict[str, dict[Stance, int]] = {}
        self._legs: dict[Peers, dict[tuple[Stance, Stance], int]] = {p: {} for p in pool.known}
        for robot, report in zip(rules.budgets, reports, strict=True):
            if (ways := report.ways) is None:
                continue
            stances = [pool.site(number, report).stance for number in ways.sites]
            own = [rules.taken_by(robot, pool.site(number, report)) for number in ways.stand_ins]
            self._ways[robot] = ways
            self._stand_ins[robot] = dict(zip(stances, own, strict=True))
            self._leads[robot] = dict(zip(stances, ways.leads, strict=True))
            legs = self._legs[pool.peers[robot]]
            for index, row in enumerate(ways.legs or ()):
                for other, length in zip(stances[index + 1 :], row, strict=False):
                    legs[stances[index], other] = legs[other, stances[index]] = length

    def stand_ins(self, robot: str) -> Mapping[Stance, Placement]:
        return self._stand_ins.get(robot, {})

    def driver(self, robot: str, capacity: int, sites: Sequence[Placement]) -> Driver:
        """With `sites` known by their places in that list."""
        ways, leads = self._ways[robot], self._leads[robot]
        measured, pace = self._legs[self._peers[robot]], 0.01 / ways.speed
        able = {index: site.stance for index, site in enumerate(sites) if site.stance in leads}

        def leg(a: Stance, b: Stance) -> float:
            if ways.legs is not None and a != b:
                return measured.get((a, b), _NO_WAY)
            (_, ax, ay, _), (_, bx, by, _) = a, b
            return 100 * math.sqrt((ax - bx) ** 2 + (ay - by) ** 2)

        return Driver(
            capacity,
            pace * ways.idle,
            {index: pace * leads[stance] for index, stance in able.items()},
            {i: {j: pace * leg(a, b) for j, b in able.items()} for i, a in able.items()},
        )
