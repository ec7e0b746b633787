"""How a team changes its plan: offers in one sweep, and a ruling on them in the next.

Every robot judges the offers itself, and so knows which plan to improve next. Only the referee,
the first by name, sends its ruling, and that one counts. So robots agree even if their
floating-point results do not.
"""

import math
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from dssel_ros.algorithm.constraints.travel import TravelLimit, TravelLimits
from dssel_ros.algorithm.plan import Move, Plan, as_plan
from dssel_ros.algorithm.refine.pool import Pool, ReportDraft
from dssel_ros.algorithm.refine.reports import Offer, Opening, Report, RobotAndSite, Ruling
from dssel_ros.algorithm.rules import Rules
from dssel_ros.errors import PeerError
from dssel_ros.geometry.placement import Placement, SitePose

# Yields this robot's report, and is sent all members' reports in their common order.
Sweeps = Generator[Report, Sequence[Report], None]
# Whether to make a move on a plan, given the moves of this sweep that are already made.
Judge = Callable[[Rules, Plan, Move, Sequence[Move]], bool]


class StartingPoint(NamedTuple):
    """What one robot has when refinement begins."""

    candidates: Sequence[Placement]
    list_digest: int
    picks: Sequence[Placement]
    held: Sequence[Placement] = ()
    preferred: Sequence[Placement] = ()
    placed: Sequence[Placement] = ()
    travel_limit: TravelLimit | None = None
    favoured: Sequence[Placement] = ()  # the candidates to which the ascent gave any probability


class _Common(NamedTuple):
    """All that the members hold in common."""

    rules: Rules
    pool: Pool
    plan: Plan
    offers: Mapping[int, Move]


class Negotiation:
    """One robot's copy of the team's plan and pool, which each sweep's reports bring up to date."""

    def __init__(self, rules: Rules, robot: str, start: StartingPoint) -> None:
        self.robot, self.list_digest = robot, start.list_digest
        self.stated_bound = math.inf  # on the optimum, by the objective itself
        self.utility = -math.inf  # of `plan`, as the referee sent it
        self.own: Mapping[SitePose, Placement] = {site.site_pose: site for site in start.candidates}
        self.reports: Sequence[Report] = ()  # of the last sweep
        self._start, self._names = start, list(rules.budgets)
        self._common = _Common(rules, Pool({}), (), {})
        self._accepted: tuple[int, ...] = ()
        self._expected: Plan = ()

    @property
    def rules(self) -> Rules:
        return self._common.rules

    @property
    def pool(self) -> Pool:
        return self._common.pool

    @property
    def plan(self) -> Plan:
        return self._common.plan

    @property
    def is_referee(self) -> bool:
        return self.robot == self._names[0]

    @property
    def has_offers(self) -> bool:
        return bool(self._common.offers)

    def draft(self) -> ReportDraft:
        return ReportDraft(self.pool, self.robot, self.own)

    def open(self) -> Sweeps:
        """The first plan is the last one's sites and then Pipage's, less those that clash."""
        start, draft, rules = self._start, self.draft(), self.rules
        sensors = len(rules.fixed) + sum(rules.budgets.values())
        bound = rules.objective.bound(sensors) if self.is_referee else math.inf
        for site in start.favoured:
            draft.number(site)
        opening = Opening(
            start.list_digest,
            tuple(map(draft.number, start.picks)),
            tuple(map(draft.number, start.held)),
            tuple(map(draft.number, start.preferred)),
            tuple(start.placed),
            start.travel_limit,
            bound if bound < math.inf else None,
        )
        self.reports = reports = tuple((yield draft.report()._replace(opening=opening)))
        self._common = self.rules.once(reports, lambda: _opened(self.rules, reports))
        if (first := reports[0].opening) and first.bound is not None:
            self.stated_bound = first.bound

    def go_by(self, rules: Rules) -> None:
        """All members must call it alike."""
        self._common = self._common._replace(rules=rules)

    def expect(self, judge: Judge) -> Plan:
        """The plan once the waiting offers are judged. Call it before each sweep."""
        key = self.pool, judge
        self._accepted, self._expected = self.rules.once(key, lambda: _judged(self._common, judge))
        return self._expected

    def offer(self, draft: ReportDraft, move: Move) -> Offer:
        def numbered(sites: Iterable[Placement]) -> tuple[RobotAndSite, ...]:
            return tuple((self._names.index(site.robot), draft.number(site)) for site in sites)

        return Offer(move.gain, numbered(move.remove), numbered(move.add))

    def sweep(self, report: Report) -> Sweeps:
        if self.is_referee:
            utility = self.rules.utility(self._expected)
            report = report._replace(ruling=Ruling(self._accepted, utility))
        self.reports = reports = tuple((yield report))
        ruling = reports[0].ruling
        if ruling is None:
            raise PeerError("the referee sent no ruling")
        self.utility = ruling.utility
        key = self.pool, reports
        self._common = self.rules.once(key, lambda: _after(self._common, ruling, reports))


def _opened(rules: Rules, reports: Sequence[Report]) -> _Common:
    openings = [report.opening for report in reports if report.opening is not None]
    if len(openings) < len(reports):
        raise PeerError("a first report has no opening")
    pool = Pool.of_team({n: o.list_digest for n, o in zip(rules.budgets, openings, strict=True)})
    preferred, held, picks = list[Placement](), list[Placement](), list[Placement]()
    for opening, report in zip(openings, reports, strict=True):
        preferred += [pool.site(number, report) for number in opening.preferred]
        held += [pool.site(number, report) for number in opening.held]
        picks += [pool.site(number, report) for number in opening.picks]
    placed = [sensor for opening in openings for sensor in opening.placed]
    rules = replace(rules.after_placing(placed), preferred=tuple(preferred))
    chosen = set(rules.feasible([*preferred, *held, *picks]))
    # A robot has measured its own picks as a route, and no part of that can be longer.
    plan = as_plan(site for site in dict.fromkeys([*picks, *held, *preferred]) if site in chosen)
    named = zip(rules.budgets, openings, strict=True)
    if limits := {name: opening.travel_limit for name, opening in named if opening.travel_limit}:
        rules = replace(rules, limits=(*rules.limits, TravelLimits(limits)))
    return _Common(rules, pool.extended(reports), plan, {})


def _judged(common: _Common, judge: Judge) -> tuple[tuple[int, ...], Plan]:
    rules, _, plan, offers = common
    made: dict[int, Move] = {}
    for author, move in sorted(offers.items(), key=lambda offer: -offer[1].gain):
        if rules.allows(plan, move) and judge(rules, plan, move, list(made.values())):
            made[author], plan = move, move.made_on(plan)
    return tuple(made), plan


def _after(common: _Common, ruling: Ruling, reports: Sequence[Report]) -> _Common:
    rules, pool, plan, offers = common
    for author in ruling.accepted:
        if author not in offers or not rules.allows(plan, offers[author]):
            raise PeerError("a ruling accepts an offer that cannot be made")
        plan = offers[author].made_on(plan)
    extended = pool.extended(reports)
    moves = {}
    for author, report in enumerate(reports):
        if report.offer is not None:
            remove = _sites(common, report.offer.remove, report)
            add = _sites(common, report.offer.add, report)
            if not all(extended.can_take(site.robot, site) for site in add):
                raise PeerError("an offer gives a robot a site that it has not said it can take")
            moves[author] = Move(report.offer.gain, remove, add)
    return _Common(rules, extended, plan, moves)


def _sites(common: _Common, pairs: Sequence[RobotAndSite], report: Report) -> tuple[Placement, ...]:
    names = list(common.rules.budgets)
    if any(robot >= len(names) for robot, _ in pairs):
        raise PeerError("an offer names a robot that is not planning")
    return tuple(common.rules.taken_by(names[r], common.pool.site(s, report)) for r, s in pairs)
