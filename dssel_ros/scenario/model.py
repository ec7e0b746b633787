"""A validated scenario."""

import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import filterfalse
from typing import Any

from dssel_ros.algorithm.constraints.base import Constraint
from dssel_ros.algorithm.constraints.links import Links
from dssel_ros.algorithm.constraints.target import Target
from dssel_ros.algorithm.constraints.travel import TravelLimit, TravelLimits
from dssel_ros.algorithm.routes.tour import SPEED, Traveller
from dssel_ros.algorithm.rules import Rules
from dssel_ros.algorithm.settings import Settings
from dssel_ros.errors import ScenarioError
from dssel_ros.geometry.occupancy import OccupancyMap
from dssel_ros.geometry.placement import Placement, Spacing
from dssel_ros.geometry.sensor_network import SensorNetwork
from dssel_ros.geometry.workspace import Workspace
from dssel_ros.objectives.base import Objective
from dssel_ros.objectives.priorities import prioritized
from dssel_ros.protocol.config import LiveMap, OwnFile, RobotConfig
from dssel_ros.scenario.formats.datum import Datum
from dssel_ros.scenario.formats.reading import FileReport
from dssel_ros.scenario.sections.addresses import Addresses
from dssel_ros.scenario.sections.robots import Robot, unknown_robot
from dssel_ros.scenario.task.outline import fingerprint

_ROUNDING = 0.001  # metres


@dataclass(frozen=True, eq=False)
class LiveSource:
    """The map from a topic that a scenario was built on, and how to build it on a teammate's."""

    data: bytes
    known_cells: int
    rebuild: Callable[[bytes], "Scenario"]


@dataclass(frozen=True, eq=False)
class Origin:
    """What a scenario was read from, and how to read that again under a task."""

    outline: Callable[[], Mapping[str, str]]
    # With a robot's name, only its sites are read; and the result is None if the task lacks it.
    under_task: Callable[[bytes, str | None], "Scenario | None"]


@dataclass(frozen=True, eq=False)
class Scenario:
    """A validated, frozen description of a team, its sites and its objective.

    These are public: `robots` (iterate it for the names), `frame_id`, `warnings`, `brief` and
    `utility`.
    """

    label: str
    addresses: Addresses
    robots: Mapping[str, Robot]
    graph: Mapping[str, tuple[str, ...]]
    roaming: frozenset[str]  # robots that also link to whom they hear: `topology: auto`
    radio_range: float | None
    existing: tuple[Placement, ...]  # sensors in place before the team
    objective: Objective
    target: float | None  # the share of the weight that is enough
    network: SensorNetwork | None
    spacing: Spacing
    settings: Settings
    workspace: Workspace
    live: LiveSource | None
    source_spacing: float | None  # when the sources are a grid over the floor
    terms: Mapping[str, str]
    origin: Origin
    warnings: tuple[str, ...] = ()
    readings: Sequence[FileReport] = ()
    datum: Datum | None = None
    optional_map_topic: str = ""  # on which a node looks for a map, though this has done without
    hazard: str = ""  # why no robot may drive by it
    overrides: Mapping[str, Any] = field(default_factory=dict)
    # No setting changes them, so copies made by `replace` share the work.
    _candidates: dict[str, tuple[Placement, ...]] = field(default_factory=dict)

    @property
    def frame_id(self) -> str:
        return self.addresses.frame_id

    @property
    def map(self) -> OccupancyMap | None:
        return self.workspace.map

    def brief(self, robot: str) -> RobotConfig:
        """What that robot's agent is told: the shared parts and its own entry."""
        entry = self.robots.get(robot)
        if entry is None:
            raise unknown_robot(self.label, robot, self.robots)
        if entry.sites is None:
            raise ScenarioError(f"{self.label}: {robot}'s sites were not loaded")
        settings = replace(self.settings, samples=entry.samples or self.settings.samples)
        shared = ("rounds", "consensus_hops", "refine", "share_sites", "switch_margin")
        return RobotConfig(
            robot=robot,
            team=frozenset(self.robots),
            neighbors=self.graph[robot],
            may_link=self.roaming - {robot} if robot in self.roaming else frozenset(),
            radio_range=self.radio_range,
            budget=entry.budget,
            range=entry.range,
            fov=entry.fov,
            sites=tuple(filterfalse(self.is_taken, entry.sites)) if self.existing else entry.sites,
            existing=self.existing,
            start=entry.start and entry.start[:2],
            reach=entry.reach,
            max_travel=entry.max_travel,
            returns=entry.returns,
            return_to=entry.return_to,
            speed=entry.speed,
            radius=self.workspace.radii[robot],
            drop_offset=entry.drop_offset,
            travel=entry.travel,
            workspace=self.workspace,
            docks={name: other.return_to for name, other in self.robots.items() if other.returns},
            live_map=None if self.live is None else self._live_map(self.live, robot),
            objective=self.objective,
            limits=self._team_limits,
            spacing=self.spacing,
            settings=settings,
            terms={**self.terms, **{key: str(getattr(settings, key)) for key in shared}},
            own_file=OwnFile(self.fingerprint, partial(self._brief_under_task, robot)),
        )

    def with_priorities(self, packed: bytes) -> "Scenario":
        return replace(self, objective=prioritized(self.objective, packed))

    def fingerprint(self) -> str:
        return fingerprint(self.origin.outline())

    def under_task(self, task: bytes, robot: str | None = None) -> "Scenario | None":
        """None if the task lacks that robot."""
        scenario = self.origin.under_task(task, robot)
        return scenario and scenario.overridden(**self.overrides)

    def _brief_under_task(self, robot: str, task: bytes) -> RobotConfig:
        scenario = self.under_task(task, robot)
        return scenario.brief(robot) if scenario else self.brief(robot).left_out()

    def _live_map(self, live: LiveSource, robot: str) -> LiveMap:
        def adopt(data: bytes) -> RobotConfig:
            return live.rebuild(data).overridden(**self.overrides).brief(robot)

        return LiveMap(live.data, live.known_cells, adopt)

    def utility(self, placements: Iterable[Placement]) -> float:
        """Of these sensors together with the existing ones."""
        given = list(placements)
        if wrong := [each for each in given if not hasattr(each, "located")]:
            raise ScenarioError(
                "utility takes placements, such as those in result.robots[name], and not "
                f"{reprlib.repr(wrong[0])}"
            )
        return self.objective.value([*self.existing, *given])

    def is_taken(self, site: Placement) -> bool:
        return any(self._existing_spacing.clash(site, sensor) for sensor in self.existing)

    @cached_property
    def _existing_spacing(self) -> Spacing:
        """A sensor that came back from another program is still on its site, despite rounding."""
        least = 0.0 if self.spacing.by_name else _ROUNDING
        return replace(self.spacing, separation=max(self.spacing.separation, least))

    @property
    def candidates(self) -> dict[str, tuple[Placement, ...]]:
        """The sites that each loaded robot can get to from its start."""
        for name, robot in self.robots.items():
            if robot.sites is not None and name not in self._candidates:
                self._candidates[name] = self.brief(name).reachable_sites().candidates
        return self._candidates

    def ground_set(self) -> list[Placement]:
        """All loaded robots' candidates."""
        return [site for sites in self.candidates.values() for site in sites]

    def simulated_start(self, robot: str) -> tuple[float, float, float]:
        """Its `start`; without one, its first candidate, which is known to be on the floor."""
        first = [(site.x, site.y, 0.0) for site in self.candidates[robot][:1]]
        return self.robots[robot].start or next(iter(first), (0.0, 0.0, 0.0))

    def traveller(self, robot: str) -> Traveller:
        entry = self.robots[robot]
        origin, end = (pose and pose[:2] for pose in (entry.start, entry.return_to))
        speed = entry.speed or SPEED
        return Traveller(origin, speed, entry.travel, end=end, max_travel=entry.max_travel)

    def rules(self) -> Rules:
        budgets = {name: robot.budget for name, robot in self.robots.items()}
        sensors = {name: (robot.range, robot.fov) for name, robot in self.robots.items()}
        limits = self._team_limits
        each = {name: TravelLimit.of(self.traveller(name)) for name in self.robots}
        if limited := {name: limit for name, limit in each.items() if limit}:
            limits = TravelLimits(limited), *limits
        return Rules(self.objective, self.spacing, budgets, sensors, self.existing, limits)

    @property
    def _team_limits(self) -> tuple[Constraint, ...]:
        """Those that are no one robot's own. An earlier one's cost outweighs a later one's."""
        links = [] if self.network is None else [Links(self.network)]
        return *links, *([] if self.target is None else [Target(self.target)])

    @property
    def limits(self) -> list[str]:
        """The keys that limit its plans by more than budgets."""
        return [limit.key for limit in self.rules().limits]

    @property
    def target_utility(self) -> float | None:
        return None if self.target is None else Target(self.target).utility(self.objective)

    def is_enough(self, utility: float) -> bool | None:
        """None without a target."""
        return None if self.target_utility is None else utility >= self.target_utility

    def cut_off(self, placements: Iterable[Placement]) -> list[Placement]:
        """Those of these sensors, and of the existing ones, that do not reach the base."""
        return self.network.cut_off([*self.existing, *placements]) if self.network else []

    def overridden(self, **settings: Any) -> "Scenario":
        """With those algorithm settings replaced that are not None; `samples` for every robot."""
        given = {key: value for key, value in settings.items() if value is not None}
        robots = self.robots
        if "samples" in given:
            robots = {name: replace(robot, samples=None) for name, robot in robots.items()}
        changed = self.settings.overridden(**given)
        return replace(self, robots=robots, settings=changed, overrides={**self.overrides, **given})
