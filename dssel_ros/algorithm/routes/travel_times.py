"""How long each robot would take to the plan's sites: one robot's measurements, and everybody's."""

import math
from collections.abc import Iterable, Mapping, Sequence

from dssel_ros.algorithm.plan import Move, Plan, Rules
from dssel_ros.algorithm.refine.negotiation import Negotiation
from dssel_ros.algorithm.refine.pool import Peers, Pool, ReportDraft
from dssel_ros.algorithm.refine.reports import Report, TravelTimes
from dssel_ros.algorithm.routes.split import RobotTimes
from dssel_ros.algorithm.routes.tour import Traveller
from dssel_ros.arrays import Floats
from dssel_ros.geometry.placement import Placement, SitePose, positions
from dssel_ros.geometry.travel import StraightLines

_MOST_FOREIGN_SITES = 32  # the most sites held by robots other than peers that one robot measures
_NO_PATH = 2**31  # centimetres


def measure(
    negotiation: Negotiation, draft: ReportDraft, plan: Plan, traveller: Traveller
) -> TravelTimes:
    travel, peers = traveller.travel, negotiation.pool.peers[negotiation.robot]
    origin, lead, idle = traveller.origin, 0.0, 0.0
    if traveller.en_route is not None and traveller.en_route in plan:
        idle = traveller.length([traveller.en_route]) or 0.0
        lead = travel.lengths(origin, positions([traveller.en_route]))[0]
        origin = traveller.en_route.x, traveller.en_route.y
    substitutes = _substitutes(negotiation, plan)
    lengths = lead + travel.lengths(origin, positions(list(substitutes)))
    leads = dict(zip(substitutes, lengths.tolist(), strict=True))
    foreign = sorted((site for site in leads if site.robot not in peers), key=leads.__getitem__)
    too_far = set(foreign[_MOST_FOREIGN_SITES:])
    sites = [site for site in leads if site not in too_far]

    def row(index: int, site: Placement) -> tuple[int, ...]:
        if site.robot in peers and site.robot != negotiation.robot:
            return ()
        return _centimetres(travel.lengths((site.x, site.y), positions(sites[index + 1 :])))

    straight = isinstance(travel, StraightLines)
    return TravelTimes(
        traveller.speed,
        _centimetres([idle])[0],
        tuple(map(draft.number, sites)),
        tuple(draft.number(substitutes[site]) for site in sites),
        _centimetres([leads[site] for site in sites]),
        None if straight else tuple(row(index, site) for index, site in enumerate(sites)),
        () if traveller.end is None else _centimetres(traveller.tails(positions(sites))),
    )


def _substitutes(negotiation: Negotiation, plan: Plan) -> dict[Placement, Placement]:
    """The candidate with which this robot could take each site at no cost in utility."""
    rules, found = negotiation.rules, {}
    twins = {rules.objective.key(site): site for site in negotiation.own.values()}
    for site in (site for site in plan if site not in rules.preferred):
        own = negotiation.own.get(site.site_pose) or twins.get(rules.objective.key(site))
        if own is None:
            continue
        is_twin = rules.objective.key(own) == rules.objective.key(site)
        if is_twin or rules.gain(plan, Move(0.0, (site,), (own,)).made_on(plan)) >= 0:
            found[site] = own
    return found


def _centimetres(metres: Floats | Iterable[float]) -> tuple[int, ...]:
    return tuple(round(min(100 * length, _NO_PATH)) for length in metres)


class TravelTable:
    """Everybody's travel times, from the reports of one sweep and the pool as it was before."""

    def __init__(self, rules: Rules, pool: Pool, reports: Sequence[Report]) -> None:
        self._rules, self._peers = rules, pool.peers
        self._travel_times: dict[str, TravelTimes] = {}
        self._substitutes: dict[str, dict[SitePose, Placement]] = {}
        self._leads: dict[str, dict[SitePose, int]] = {}
        self._tails: dict[str, dict[SitePose, int]] = {}
        self._legs: dict[Peers, dict[tuple[SitePose, SitePose], int]] = {p: {} for p in pool.known}
        for robot, report in zip(rules.budgets, reports, strict=True):
            if (travel_times := report.travel_times) is None:
                continue
            site_poses = [pool.site(number, report).site_pose for number in travel_times.sites]
            own = [
                rules.taken_by(robot, pool.site(number, report))
                for number in travel_times.substitutes
            ]
            self._travel_times[robot] = travel_times
            self._substitutes[robot] = dict(zip(site_poses, own, strict=True))
            self._leads[robot] = dict(zip(site_poses, travel_times.leads, strict=True))
            self._tails[robot] = dict(zip(site_poses, travel_times.tails, strict=False))
            legs = self._legs[pool.peers[robot]]
            for index, row in enumerate(travel_times.legs or ()):
                for other, length in zip(site_poses[index + 1 :], row, strict=False):
                    legs[site_poses[index], other] = legs[other, site_poses[index]] = length

    def substitutes(self, robot: str) -> Mapping[SitePose, Placement]:
        return self._substitutes.get(robot, {})

    def robot_times(self, robot: str, capacity: int, sites: Sequence[Placement]) -> RobotTimes:
        """With `sites` known by their places in that list."""
        travel_times, leads = self._travel_times[robot], self._leads[robot]
        measured, seconds_per_cm = self._legs[self._peers[robot]], 0.01 / travel_times.speed
        tails, limit = self._tails[robot], self._rules.travel_limits.get(robot)
        able = {
            index: site.site_pose for index, site in enumerate(sites) if site.site_pose in leads
        }

        def leg(a: SitePose, b: SitePose) -> float:
            if travel_times.legs is not None and a != b:
                return measured.get((a, b), _NO_PATH)
            (ax, ay), (bx, by) = a[1:3], b[1:3]
            return 100 * math.sqrt((ax - bx) ** 2 + (ay - by) ** 2)

        return RobotTimes(
            capacity,
            seconds_per_cm * travel_times.idle,
            {index: seconds_per_cm * leads[site_pose] for index, site_pose in able.items()},
            {i: {j: seconds_per_cm * leg(a, b) for j, b in able.items()} for i, a in able.items()},
            {index: seconds_per_cm * tails.get(site_pose, 0) for index, site_pose in able.items()},
            math.inf if limit is None else limit.metres / travel_times.speed,
        )
