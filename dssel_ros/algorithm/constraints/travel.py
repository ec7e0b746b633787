"""No robot drives farther than its `max_travel`.

A limit is a robot's own. It sends that in its first report, so that any teammate on the same floor
can measure a route for it.
"""

from __future__ import annotations

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dssel_ros.algorithm.constraints.base import Choices, Constraint, Finding, Guide, Routes
from dssel_ros.algorithm.plan import Move, Plan, sites_of
from dssel_ros.algorithm.routes.insertion import Detours, LengthsFrom, Stops, Ways, lengths_to
from dssel_ros.algorithm.routes.tour import SLACK, SPEED, Traveller
from dssel_ros.arrays import Floats, Mask, Point
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.travel import TravelModel

if TYPE_CHECKING:
    from dssel_ros.algorithm.rules import Rules


class TravelLimit(NamedTuple):
    """The metres that a robot has left, with all that is needed to measure its route."""

    metres: float
    origin: Point | None
    end: Point | None
    floor: int  # a digest of its travel model
    visited: tuple[Placement, ...] = ()  # sites of its plan that need no further drive

    @classmethod
    def of(cls, traveller: Traveller) -> TravelLimit | None:
        if not np.isfinite(traveller.max_travel):
            return None
        floor, visited = _digest(traveller.travel), tuple(traveller.reached)
        return cls(traveller.max_travel, traveller.origin, traveller.end, floor, visited)

    def is_on(self, travel: TravelModel) -> bool:
        return self.floor == _digest(travel)

    def can_drive(self, route: Sequence[Placement], travel: TravelModel) -> bool:
        traveller = Traveller(self.origin, SPEED, travel, None, self.visited, self.end, self.metres)
        return traveller.can_drive(route)

    def reaches(
        self, sites: Sequence[Placement], travel: TravelModel, route: Sequence[Placement] = ()
    ) -> Mask:
        """Which of the sites could be added to the route."""
        stops = [*route, *sites]
        allowance = _Allowance(self, stops, lengths_to(stops, travel))
        return np.isfinite(allowance.detours(tuple(range(len(route)))).added[len(route) :])

    def fitted(
        self, first: Sequence[Placement], then: Sequence[Placement], travel: TravelModel
    ) -> list[Placement]:
        """A route with each site in turn that still fits. `first` stays as it is if it can."""
        sites = list(dict.fromkeys([*first, *then]))
        allowance = _Allowance(self, sites, lengths_to(sites, travel))
        route = tuple(range(len(first))) if self.can_drive(first, travel) else ()
        for site in range(len(route), len(sites)):
            if np.isfinite(allowance.detours(route).added[site]):
                route = allowance.inserted(route, site)
        return [sites[index] for index in route]


@dataclass(frozen=True)
class TravelLimits(Constraint):
    """The constraint that keeps each robot's route within its limit.

    A robot with a limit gets a site only by a move that states its whole route. The move's author
    has measured that route, and no other move of the sweep can lengthen it.
    """

    limits: Mapping[str, TravelLimit]
    key = "max_travel"
    restricts_sites = True

    def fits(
        self,
        rules: Rules,
        plan: Plan,
        robot: str,
        sites: Sequence[Placement],
        travel: TravelModel,
        spare: int,
    ) -> Mask:
        if robot not in self.limits:
            return np.ones(len(sites), dtype=bool)
        return self.limits[robot].reaches(sites, travel, sites_of(robot, plan))

    def allows(self, rules: Rules, kept: Plan, added: Sequence[Placement]) -> bool:
        return self._limited(added).isdisjoint(site.robot for site in kept)

    def vouched(self, move: Move, old: Plan, new: Plan, travel: TravelModel) -> Move | None:
        restated = self._limited(move.add)
        remove = [site for site in move.remove if site.robot not in restated]
        add = [site for site in move.add if site.robot not in restated]
        for robot in sorted(restated):
            limit, route = self.limits[robot], sites_of(robot, new)
            if not limit.is_on(travel):
                return None
            if not limit.can_drive(route, travel):
                kept = [site for site in sites_of(robot, old) if site in route]
                if len(fitted := limit.fitted(kept, route, travel)) < len(route):
                    return None
                route = tuple(fitted)
            remove += sites_of(robot, old)
            add += route
        return Move(move.gain, tuple(remove), tuple(add))

    def guide(self, rules: Rules, choices: Choices) -> Guide:
        return _Guide([self.limits.get(robot) for robot in choices.robots], choices)

    def report(self, rules: Rules, plan: Plan, utility: float | None) -> Finding:
        return Finding({"max_travel": {name: each.metres for name, each in self.limits.items()}})

    def _limited(self, sites: Sequence[Placement]) -> set[str]:
        return {site.robot for site in sites} & self.limits.keys()


class _Allowance:
    """What each of some sites would use of one robot's limit, beside a route through others."""

    def __init__(
        self, limit: TravelLimit, sites: Sequence[Placement], lengths_from: LengthsFrom
    ) -> None:
        self._metres, self._ways = limit.metres, Ways.among(sites, *limit[1:3], lengths_from)
        visited = {site.site_pose for site in limit.visited}
        self._visited = [index for index, site in enumerate(sites) if site.site_pose in visited]
        self.detours = cache(self._detours)

    def _detours(self, route: Stops) -> Detours:
        """As shares of the limit. A detour is infinite if the route would then be too long."""
        length, added, places = self._ways.detours(self._to_drive(route))
        fits = added <= self._metres + SLACK / 2 - length
        shares = np.where(fits, abs(added) / max(self._metres, 1e-9), np.inf)
        if self._visited:
            shares[self._visited] = 0.0
        return Detours(length, shares, places)

    def inserted(self, route: Stops, site: int) -> Stops:
        visited = [stop for stop in route if stop in self._visited]
        return *visited, *self.detours(route).inserted(self._to_drive(route), site)

    def _to_drive(self, route: Stops) -> Stops:
        return tuple(s for s in route if s not in self._visited) if self._visited else route


class _Guide(Guide):
    """It measures roughly. A robot whose route cannot be measured on this floor gets no site."""

    def __init__(self, limits: Sequence[TravelLimit | None], choices: Choices) -> None:
        stops, self._count = [*choices.sites, *choices.staying], len(choices.sites)
        lengths_from = lengths_to(stops, choices.travel.rough)
        self._allowances: dict[int, _Allowance] = {}
        self._costs = np.zeros((len(limits), len(stops)))
        for robot, limit in enumerate(limits):
            if limit is not None and limit.is_on(choices.travel):
                self._allowances[robot] = _Allowance(limit, stops, lengths_from)
            elif limit is not None:
                self._costs[robot] = np.inf
        self._routes: dict[int, Stops] = {}  # that the costs are for

    def costs(self, routes: Routes, held: Sequence[int]) -> Floats:
        for robot, allowance in self._allowances.items():
            if self._routes.get(robot) != routes[robot]:
                self._routes[robot] = routes[robot]
                self._costs[robot] = allowance.detours(routes[robot]).added
        return self._costs[:, : self._count]

    def route_with(self, robot: int, route: Stops, choice: int) -> Stops | None:
        allowance = self._allowances.get(robot)
        return None if allowance is None else allowance.inserted(route, choice)


def _digest(travel: TravelModel) -> int:
    return zlib.crc32(travel.signature.encode())
