"""One plan from one robot's side, as straight-line code that pauses at every exchange."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from dssel_ros.algorithm.constraints.travel import TravelLimit
from dssel_ros.algorithm.continuous_greedy import ContinuousGreedy
from dssel_ros.algorithm.improvement import Improvement, TeamPlan
from dssel_ros.algorithm.plan import sites_of
from dssel_ros.algorithm.refine.negotiation import StartingPoint
from dssel_ros.arrays import Point
from dssel_ros.geometry.placement import Placement, Spacing, positions
from dssel_ros.protocol.config import RobotConfig
from dssel_ros.protocol.planning.exchanges import Exchanges, Steps
from dssel_ros.protocol.planning.situation import Situation, StruckOff
from dssel_ros.protocol.sensors_on_floor import narrowing_discs
from dssel_ros.protocol.team.membership import View

_NEAR = 0.15  # metres; a path begins at the nearest point of a lattice


class Final(NamedTuple):
    """What a plan comes to, for this robot."""

    sites: tuple[Placement, ...]
    route_length: float | None
    outcome: TeamPlan | None  # the team's, known only after refinement
    config: RobotConfig  # as it was planned with
    shortfall: str = ""  # why a limit, or a sensor on the floor, leaves it short of sites


def plan(
    config: RobotConfig, view: View, situation: Situation, exchanges: Exchanges
) -> Steps[Final]:
    settings = exchanges.settings
    separation = max(card.separation for card in view.planners.values())
    config = replace(config, spacing=replace(config.spacing, separation=separation))
    config = config.with_priorities(situation.priorities)
    most = view.planners[config.robot].budget
    situation, first_leg = _with_goal_kept(config, situation, most)
    placed = situation.placed[:most]
    fixed = (*config.existing, *situation.fixed)
    origin, own = open_sites(config, situation, placed)
    scorer = config.objective.scorer(own)
    budget = max(min(situation.budget, most) - len(placed), 0)
    traveller = situation.traveller(config, origin)
    limit = TravelLimit.of(traveller)
    rules = config.rules(view.planners, fixed)
    in_reach = limit.reaches(own, config.travel) if limit else np.ones(len(own), dtype=bool)
    is_usable = in_reach & rules.usable([config.robot], own, config.travel)
    first_scorer = scorer
    if not is_usable.all():
        first_scorer = config.objective.scorer(list(compress(own, is_usable)))
    chosen = yield from exchanges.ascend(
        ContinuousGreedy(config.robot, first_scorer, budget, settings, placed, fixed)
    )
    outcome = None
    if settings.refine:
        held = [site for site in situation.pending if site in own][:budget]
        if limit is not None:
            new = [site for site in chosen if site not in held][: budget - len(held)]
            chosen = limit.fitted(held, new, config.travel)
            held = [site for site in held if site in chosen]
        preferred = [site for site in held if site in (situation.en_route, *situation.reached)]
        favoured = [site for site in exchanges.alphas if site not in placed]
        digest = _list_digest(config, own)
        start = StartingPoint(own, digest, chosen, held, preferred, placed, limit, favoured)
        rng = settings.generator(f"{config.robot}/search")
        improvement = Improvement(rules, config.robot, scorer, start, traveller, rng)
        yield from exchanges.improve(improvement)
        outcome = improvement.outcome
        assert outcome is not None
        chosen = list(sites_of(config.robot, outcome.chosen))
    route = traveller.route(chosen)
    reached = [site for site in situation.reached if site in chosen]
    shortfall, is_enough = "", outcome is not None and rules.is_enough(outcome.utility)
    if limit and budget and own and not in_reach.any():
        shortfall = (
            f"max_travel leaves {config.robot} {limit.metres:.1f} m, too little for any site"
        )
    elif situation.sensors and len(chosen) < budget and not is_enough:
        without_sensors = open_sites(config, replace(situation, sensors=()), placed)[1]
        if count := len({site.name for site in without_sensors} - {site.name for site in own}):
            shortfall = f"sensors on the floor cut {config.robot} off from {count} site(s)"
    length = traveller.length(route)
    length = None if length is None else first_leg + length
    return Final((*placed, *reached, *route), length, outcome, config, shortfall)


def open_sites(
    config: RobotConfig, situation: Situation, placed: Sequence[Placement]
) -> tuple[Point | None, list[Placement]]:
    """Where the robot's route begins, and the sites that are open to it."""
    origin, reachable = config.reachable_sites(situation.first_position, situation.pose)
    hindsight = situation.hindsight
    # A robot that stands by a sensor can still drive away from it.
    discs = narrowing_discs(config, situation.sensors) if origin else ()
    discs = tuple(d for d in discs if origin and math.dist(origin, d.centre) > d.radius + _NEAR)
    if obstacles := (*hindsight.obstacles, *discs):
        lengths = config.travel.without(obstacles).lengths(origin, positions(reachable))
        reachable = tuple(compress(reachable, np.isfinite(lengths)))
    if hindsight.obstacles:
        reachable = tuple(site for site in reachable if site.site_pose not in hindsight.given_up)
    for centre, radius in situation.wrecks:
        reachable = tuple(s for s in reachable if math.dist((s.x, s.y), centre) >= radius)
    taken = [*config.existing, *situation.fixed, *placed]
    return origin, _still_free(reachable, config.spacing, taken, hindsight.struck_off)


def _with_goal_kept(
    config: RobotConfig, situation: Situation, most: int
) -> tuple[Situation, float]:
    """A robot that must keep its goal plans as if it were there. Also gives the way there."""
    goal, has_room = situation.kept_goal, len(situation.placed) < min(situation.budget, most)
    if not (goal and has_room and goal in situation.pending):
        return situation, 0.0
    origin, own = open_sites(config, situation, situation.placed)
    if goal not in own or not situation.traveller(config, origin).can_drive([goal]):
        return situation, 0.0
    metres = float(config.travel.lengths(origin, positions([goal]))[0])
    there = replace(
        situation,
        pose=(goal.x, goal.y),
        home=situation.home or origin,
        driven=situation.driven + metres,
        placed=(*situation.placed, goal),
        en_route=None,
    )
    return there, metres


def _still_free(
    sites: Sequence[Placement], spacing: Spacing, taken: Sequence[Placement], struck_off: StruckOff
) -> list[Placement]:
    free = compress(sites, np.logical_not(spacing.clashes(sites, taken).any(axis=1)))
    return [site for site in free if not struck_off.covers(site)]


def _list_digest(config: RobotConfig, own: Sequence[Placement]) -> int:
    """Equal for robots that could take each other's sites, to the same effect, on one floor."""
    # Where sites may be shared, two robots on one are not the same as one.
    who = config.robot if config.spacing.share_sites else ""
    sites = [(site.site_pose, config.objective.key(site)) for site in own]
    text = repr((who, config.travel.signature, sites))
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "big")
