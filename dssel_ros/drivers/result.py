"""The result of a run, and its JSON form."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from dssel_ros import limits
from dssel_ros.algorithm.guarantee import Guarantee
from dssel_ros.objectives.nearest import FacilityLocation
from dssel_ros.objectives.sparse import SourceObjective
from dssel_ros.scenario.model import Scenario
from dssel_ros.world.placement import Placement

RESULT_VERSION = 1


@dataclass(frozen=True)
class Result:
    method: str
    robots: Mapping[str, tuple[Placement, ...]]  # each robot's sites in visiting order
    utility: float
    upper_bound: float | None
    rounds: int
    messages: int
    bytes: int
    seconds: float
    mean_distance: float | None = None
    covered_share: float | None = None
    unserved: int | None = None  # sources that no chosen sensor helps
    servable_share: float | None = None  # of the sources, by weight, that any site could serve
    guarantee: Guarantee | None = None
    route_lengths: Mapping[str, float | None] = field(default_factory=dict)  # in metres
    mission_time: float | None = None  # the longest route, in seconds

    @property
    def proven_share(self) -> float | None:
        """The plan is at least this share of the best possible."""
        return proven_share(self.utility, self.upper_bound)

    def to_json(self) -> dict[str, Any]:
        apart = "robots", "guarantee", "route_lengths"
        return {
            "version": RESULT_VERSION,
            **{k: v for k, v in vars(self).items() if k not in apart},
            "proven_share": self.proven_share,
            "guarantee": guarantee_json(self.guarantee),
            "robots": {
                name: {
                    "sites": [site_json(site) for site in sites],
                    "route_length": self.route_lengths.get(name),
                }
                for name, sites in self.robots.items()
            },
        }


def measured(
    scenario: Scenario,
    method: str,
    robots: Mapping[str, Sequence[Placement]],
    upper_bound: float | None,
    traffic: tuple[int, int, int],
    seconds: float,
) -> Result:
    """`traffic` is rounds, messages and bytes."""
    objective = scenario.objective
    chosen = [*scenario.existing, *(site for sites in robots.values() for site in sites)]
    utility = objective.value(chosen)
    distance = share = unserved = servable = None
    if isinstance(objective, SourceObjective):
        unserved = int(np.count_nonzero((objective.levels(chosen) <= 0) & (objective.ceilings > 0)))
        if isinstance(objective, FacilityLocation):
            distance = objective.mean_distance(chosen)
        elif objective.ceilings.any():
            share = utility / float(objective.ceilings.sum())
            within_reach = objective.ceilings[scenario.servable_sources()]
            servable = float(within_reach.sum() / objective.ceilings.sum())
    sites = {name: tuple(robots[name]) for name in scenario.robots}
    plain = Result(method, sites, utility, upper_bound, *traffic, seconds)
    travellers = {name: scenario.traveller(name) for name in sites}
    lengths = {name: travellers[name].length(route) for name, route in sites.items()}
    times = [length / travellers[n].speed for n, length in lengths.items() if length is not None]
    return replace(
        plain,
        route_lengths=lengths,
        mission_time=max(times) if len(times) == len(sites) else None,
        mean_distance=distance,
        covered_share=share,
        unserved=unserved,
        servable_share=servable,
    )


def proven_share(utility: float | None, upper_bound: float | None) -> float | None:
    if utility is None or upper_bound is None or utility < 0:
        return None
    return min(utility / upper_bound, 1.0) if upper_bound > 0 else 1.0


def certificate(share: float) -> str:
    """Rounds down, but forgives the bound's own safety margin."""
    return f"at least {math.floor(share * 1000 + 1e-5) / 10:.1f}% of the best possible"


def guarantee_json(guarantee: Guarantee | None) -> dict[str, Any] | None:
    return None if guarantee is None else {**asdict(guarantee), "empty": guarantee.empty}


def site_json(site: Placement) -> dict[str, Any]:
    x, y = (site.x, site.y) if site.located else (None, None)
    return {"name": site.name, "x": x, "y": y, "yaw": site.yaw}


def site_from_json(
    fields: Mapping[str, Any], robot: str, sensor_range: float, fov: float
) -> Placement:
    name, located = fields["name"], fields["x"] is not None
    x, y, yaw = (
        float(fields[key]) if located or key == "yaw" else 0.0 for key in ("x", "y", "yaw")
    )
    if not isinstance(name, str) or len(name) > limits.NAME_LENGTH:
        raise ValueError("a site's name is not short text")
    if not all(abs(number) <= limits.MAGNITUDE for number in (x, y, yaw)):
        raise ValueError(f"the pose of {name!r} is not finite")
    return Placement(robot, name, x, y, yaw, sensor_range, fov, located)
