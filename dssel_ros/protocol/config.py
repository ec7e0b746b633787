"""All that one robot is told about its scenario."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from dssel_ros.algorithm.constraints.base import Constraint
from dssel_ros.algorithm.rules import Rules
from dssel_ros.algorithm.settings import Settings
from dssel_ros.arrays import Point
from dssel_ros.geometry.placement import Placement, Spacing, positions
from dssel_ros.geometry.pose import Pose
from dssel_ros.geometry.travel import TravelModel
from dssel_ros.geometry.workspace import Workspace
from dssel_ros.objectives.base import Objective
from dssel_ros.objectives.priorities import prioritized
from dssel_ros.protocol.facts.card import Card, Edition
from dssel_ros.protocol.wire.envelope import parcel_digest


@dataclass(frozen=True, eq=False)
class LiveMap:
    """A map from a topic, of which teammates may have other copies."""

    data: bytes
    known_cells: int
    adopt: Callable[[bytes], "RobotConfig"]  # the same config, on a teammate's copy

    @cached_property
    def edition(self) -> Edition:
        return Edition(self.known_cells, parcel_digest(self.data))


@dataclass(frozen=True, eq=False)
class OwnFile:
    """The scenario that a config was read from, as a base for tasks."""

    fingerprint: Callable[[], str]  # of the part that a task replaces
    under_task: Callable[[bytes], "RobotConfig"]  # raises ScenarioError


class ReachableSites(NamedTuple):
    """The candidates that a robot can really use."""

    origin: Point | None  # where the robot's route begins
    candidates: tuple[Placement, ...]  # the sites within its reach that it can get to from there


@dataclass(frozen=True, eq=False)
class RobotConfig:
    """The shared parts of a scenario and one robot's own entry."""

    robot: str
    team: frozenset[str]
    neighbors: tuple[str, ...]
    may_link: frozenset[str]  # whom else it may link to, in order to keep the team joined
    radio_range: float | None
    budget: int
    range: float
    fov: float
    sites: tuple[Placement, ...]
    existing: tuple[Placement, ...]
    start: Point | None
    reach: float
    max_travel: float
    returns: bool  # whether it drives back after its last site
    return_to: Pose | None  # where to, unless that is wherever it set off
    speed: float | None
    radius: float
    drop_offset: Pose
    travel: TravelModel
    workspace: Workspace
    docks: Mapping[str, Pose | None]  # of all robots that return; None for wherever one set off
    live_map: LiveMap | None
    objective: Objective
    limits: tuple[Constraint, ...]  # the whole team's
    spacing: Spacing
    settings: Settings
    terms: Mapping[str, str]  # what neighbours must have in common
    own_file: OwnFile
    is_left_out: bool = False  # by its task
    has_priorities: bool = False

    @property
    def map_edition(self) -> Edition:
        return self.live_map.edition if self.live_map else Edition()

    def left_out(self) -> "RobotConfig":
        """For a robot that a task lacks: a team of one, with nowhere to go."""
        return replace(
            self,
            team=frozenset([self.robot]),
            neighbors=(),
            may_link=frozenset(),
            budget=0,
            sites=(),
            returns=False,
            limits=(),
            is_left_out=True,
        )

    def with_priorities(self, data: bytes) -> "RobotConfig":
        objective = prioritized(self.objective, data)
        if objective is self.objective:
            return self
        return replace(self, objective=objective, has_priorities=True)

    def rules(self, planners: Mapping[str, Card], fixed: tuple[Placement, ...]) -> Rules:
        """As far as this robot knows them before the members' first reports."""
        return Rules(
            objective=self.objective,
            spacing=self.spacing,
            budgets={name: card.budget for name, card in planners.items()},
            sensors={name: (card.range, card.fov) for name, card in planners.items()},
            fixed=fixed,
            limits=self.limits,
            switch_margin=self.settings.switch_margin,
            shares_margin=not self.has_priorities,
        )

    def reachable_sites(
        self, first_position: Point | None = None, pose: Point | None = None
    ) -> ReachableSites:
        """`first_position` stands in for a `start` that the scenario does not give."""
        origin = self.start or first_position
        if not all(site.located for site in self.sites):
            return ReachableSites(pose or origin, self.sites)
        points = positions(self.sites)
        lengths = self.travel.lengths(origin, points)
        usable = np.isfinite(lengths) & (lengths <= self.reach + 1e-9)
        if pose is not None:
            has_path = np.isfinite(self.travel.lengths(pose, points))
            # A pose with no path to anywhere is a localisation glitch, not a trapped robot.
            if has_path.any():
                origin, usable = pose, usable & has_path
        return ReachableSites(origin, tuple(compress(self.sites, usable)))
