"""How long each robot would take to the plan's sites: one robot's measurements, and everybody's."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from dssel_ros.algorithm.plan import Move, Plan, sites_of
from dssel_ros.algorithm.refine.negotiation import Negotiation
from dssel_ros.algorithm.refine.pool import Peers, Pool, ReportDraft
from dssel_ros.algorithm.refine.reports import Report, TravelTimes
from dssel_ros.algorithm.routes.insertion import Ways
from dssel_ros.algorithm.routes.split import RobotTimes
from dssel_ros.algorithm.routes.tour import Traveller
from dssel_ros.algorithm.rules import Rules
from dssel_ros.arrays import Floats
from dssel_ros.geometry.placement import Placement, SitePose, positions
from dssel_ros.geometry.travel import StraightLines

_MOST_FOREIGN_SITES = 32  # the most sites held by robots other than peers that one robot measures
_NO_PATH = 2**31  # centimetres


class Survey:
    """One robot's measurements of its ways, and its copy of everybody's."""

    def __init__(self, negotiation: Negotiation, traveller: Traveller) -> None:
        self.table = TravelTable(negotiation.pool.peers)
        self.times: dict[str, float] = {}  # of each robot's route
        self.traveller = self._as_it_is = traveller
        self.rules, self._negotiation = negotiation.rules, negotiation
        self._measured_for: object = None
        self._own_times: dict[Plan, float | None] = {}

    def time(self, plan: Plan) -> float | None:
        """Of this robot's route."""
        held, traveller = sites_of(self._negotiation.robot, plan), self.traveller
        if held not in self._own_times:
            length = traveller.length(traveller.route(held))
            self._own_times[held] = None if length is None else length / traveller.speed
        return self._own_times[held]

    def prepare(self, plan: Plan) -> None:
        """Sets `rules` and `traveller` for trading the sites of this plan.

        Once priorities move one robot, those with a single site may all shift along. Else the
        hindmost would overtake them all, and sense little on its long way.
        """
        rules, traveller = self._negotiation.rules, self._as_it_is
        if not (rules.shares_margin or set(rules.preferred) <= set(plan)):
            if rules.budgets[self._negotiation.robot] == 1:
                traveller = replace(traveller, en_route=None, reached=())
            kept = tuple(site for site in rules.preferred if rules.budgets[site.robot] != 1)
            rules = replace(rules, preferred=kept)
        if traveller != self.traveller:
            self.traveller, self._own_times = traveller, {}
        self.rules = rules

    def travel_times(self, draft: ReportDraft, plan: Plan) -> TravelTimes | None:
        """This robot's, if the team lacks them."""
        subject = {site.site_pose for site in plan}, self.rules.preferred
        if subject == self._measured_for or not all(site.located for site in plan):
            return None
        self._measured_for, known = subject, self.table.measured.get(self._negotiation.robot)
        times = _measure(self._negotiation, self.rules, draft, plan, self.traveller)
        return None if known is not None and known.report == times else times

    def route_time(self, plan: Plan) -> float | None:
        """This robot's, if the team lacks it."""
        time = self.time(plan)
        return None if time == self.times.get(self._negotiation.robot) else time

    def read(self, pool: Pool) -> None:
        """Takes in the last sweep's reports. `pool` is that from before them."""
        rules, reports = self._negotiation.rules, self._negotiation.reports
        for robot, report in zip(rules.budgets, reports, strict=True):
            if report.route_time is not None:
                self.times[robot] = report.route_time
        if any(report.travel_times for report in reports):
            update = partial(self.table.updated, rules, pool, reports)
            self.table = rules.once(("travel_times", self._negotiation.pool), update)


def _measure(
    negotiation: Negotiation, rules: Rules, draft: ReportDraft, plan: Plan, traveller: Traveller
) -> TravelTimes:
    travel, peers = traveller.travel, negotiation.pool.peers[negotiation.robot]
    origin, lead, idle = traveller.origin, 0.0, 0.0
    if traveller.en_route is not None and traveller.en_route in plan:
        idle = traveller.length([traveller.en_route]) or 0.0
        lead = travel.lengths(origin, positions([traveller.en_route]))[0]
        origin = traveller.en_route.x, traveller.en_route.y
    substitutes = _substitutes(rules, negotiation.own, plan)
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
        traveller.max_travel if traveller.max_travel < math.inf else None,
    )


def _substitutes(
    rules: Rules, candidates: Mapping[SitePose, Placement], plan: Plan
) -> dict[Placement, Placement]:
    """The candidate with which this robot could take each site at no cost in utility."""
    found = {}
    twins = {rules.objective.key(site): site for site in candidates.values()}
    for site in (site for site in plan if site not in rules.preferred):
        own = candidates.get(site.site_pose) or twins.get(rules.objective.key(site))
        if own is None:
            continue
        is_twin = rules.objective.key(own) == rules.objective.key(site)
        if is_twin or rules.score(Move(0.0, (site,), (own,)).made_on(plan)) >= rules.score(plan):
            found[site] = own
    return found


def _centimetres(metres: Floats | Iterable[float]) -> tuple[int, ...]:
    return tuple(round(min(100 * length, _NO_PATH)) for length in metres)


class _Measured(NamedTuple):
    """One robot's report, by the poses of the sites."""

    report: TravelTimes
    substitutes: Mapping[SitePose, Placement]
    places: Mapping[SitePose, int]  # in the report's lists


@dataclass(frozen=True, eq=False)
class TravelTable:
    """The latest travel times of every robot."""

    peers: Mapping[str, Peers]
    measured: Mapping[str, _Measured] = field(default_factory=dict)
    legs: Mapping[Peers, Mapping[tuple[SitePose, SitePose], int]] = field(default_factory=dict)

    def updated(self, rules: Rules, pool: Pool, reports: Sequence[Report]) -> "TravelTable":
        """`pool` is that from before the sweep."""
        measured = dict(self.measured)
        legs = {peers: dict(self.legs.get(peers, {})) for peers in pool.known}
        for robot, report in zip(rules.budgets, reports, strict=True):
            if (times := report.travel_times) is None:
                continue
            poses = [pool.site(number, report).site_pose for number in times.sites]
            own = [rules.taken_by(robot, pool.site(n, report)) for n in times.substitutes]
            places = {pose: place for place, pose in enumerate(poses)}
            measured[robot] = _Measured(times, dict(zip(poses, own, strict=True)), places)
            among = legs[self.peers[robot]]
            for index, row in enumerate(times.legs or ()):
                for other, length in zip(poses[index + 1 :], row, strict=False):
                    among[poses[index], other] = among[other, poses[index]] = length
        return TravelTable(self.peers, measured, legs)

    def substitutes(self, robot: str) -> Mapping[SitePose, Placement]:
        return self.measured[robot].substitutes if robot in self.measured else {}

    def robot_times(self, robot: str, capacity: int, sites: Sequence[Placement]) -> RobotTimes:
        """With `sites` known by their places in that list."""
        (times, _, places), poses = self.measured[robot], [site.site_pose for site in sites]
        able = [index for index, pose in enumerate(poses) if pose in places]
        leads, tails = np.full(len(sites), np.inf), np.zeros(len(sites))
        leads[able] = [times.leads[places[poses[index]]] for index in able]
        if times.tails:
            tails[able] = [times.tails[places[poses[index]]] for index in able]
        if times.legs is None:
            points = positions(sites)
            legs = 100 * np.linalg.norm(points[:, None] - points, axis=2)
        else:
            among = self.legs[self.peers[robot]]
            rows = [[among.get((a, b), _NO_PATH) if a != b else 0 for b in poses] for a in poses]
            legs = np.array(rows, dtype=float)
        seconds = 0.01 / times.speed  # per centimetre
        ways = Ways(
            seconds * leads, list(seconds * legs).__getitem__, seconds * tails, seconds * times.idle
        )
        metres = math.inf if times.metres_left is None else times.metres_left
        return RobotTimes(ways, able, capacity, metres / times.speed)
