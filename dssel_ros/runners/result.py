"""The result of a run, and its JSON form."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, TypeVar

from dssel_ros import limits
from dssel_ros.algorithm.guarantee import Guarantee
from dssel_ros.geometry.placement import Placement, at_height
from dssel_ros.scenario.formats.datum import Datum
from dssel_ros.scenario.model import Scenario

RESULT_VERSION = 1

_T = TypeVar("_T")


@dataclass(frozen=True)
class Result:
    """A plan as one method found it, with its quality and what it cost to find."""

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
    sources: int | None = None
    sources_in_mean: int | None = None  # those in some sensor's range and sight
    route_lengths: Mapping[str, float | None] = field(default_factory=dict)  # in metres
    mission_time: float | None = None  # the longest route, in seconds
    max_travel: Mapping[str, float] = field(default_factory=dict)  # of the robots that have one
    target: float | None = None
    target_reached: bool | None = None
    cut_off: tuple[str, ...] = ()  # the sensors that do not reach the network's base
    mean_cost: float | None = None  # where sources have their own cutoffs, with the missed at those
    fully_covered_share: float | None = None  # of the weight, that has all of its `redundancy`
    explained_share: float | None = None  # of the variance at the sources
    datum: Datum | None = None

    @property
    def proven_share(self) -> float | None:
        """The plan is at least this share of the best possible."""
        return proven_share(self.utility, self.upper_bound)

    def to_json(self) -> dict[str, Any]:
        data = {
            "version": RESULT_VERSION,
            **{k: v for k, v in vars(self).items() if k not in ("robots", "guarantee", "datum")},
            "proven_share": self.proven_share,
            "guarantee": guarantee_json(self.guarantee),
            "robots": {
                name: {"sites": [site_json(site) for site in sites]}
                for name, sites in self.robots.items()
            },
        }
        return with_degrees(data, self.datum)


def measured(
    scenario: Scenario,
    method: str,
    robots: Mapping[str, Sequence[Placement]],
    upper_bound: float | None,
    traffic: tuple[int, int, int],
    seconds: float,
) -> Result:
    """`traffic` is rounds, messages and bytes."""
    sites = {name: tuple(robots[name]) for name in scenario.robots}
    plan = tuple(site for own in sites.values() for site in own)
    utility = scenario.utility(plan)
    fields = scenario.objective.summary([*scenario.existing, *plan], scenario.ground_set())
    for finding in scenario.rules().findings(plan, utility):
        fields |= finding.fields
    result = Result(
        method, sites, utility, upper_bound, *traffic, seconds, datum=scenario.datum, **fields
    )
    return _with_routes(result, scenario)


def _with_routes(result: Result, scenario: Scenario) -> Result:
    travellers = {name: scenario.traveller(name) for name in result.robots}
    lengths = {name: travellers[name].length(route) for name, route in result.robots.items()}
    times = [length / travellers[n].speed for n, length in lengths.items() if length is not None]
    mission_time = max(times) if len(times) == len(lengths) else None
    return replace(result, route_lengths=lengths, mission_time=mission_time)


def proven_share(utility: float | None, upper_bound: float | None) -> float | None:
    if utility is None or upper_bound is None or utility < 0:
        return None
    return min(utility / upper_bound, 1.0) if upper_bound > 0 else None


def proof_text(share: float) -> str:
    """Rounds down, but forgives the bound's own safety margin."""
    return f"at least {math.floor(share * 1000 + 1e-5) / 10:.1f}% of the best possible"


def guarantee_json(guarantee: Guarantee | None) -> dict[str, Any] | None:
    return None if guarantee is None else {**asdict(guarantee), "empty": guarantee.empty}


def site_json(site: Placement) -> dict[str, Any]:
    x, y = (site.x, site.y) if site.located else (None, None)
    height = {} if site.z is None else {"z": site.z}
    return {"name": site.name, "x": x, "y": y, **height, "yaw": site.yaw}


def with_degrees(data: _T, datum: Datum | None) -> _T:
    """Adds `latitude` and `longitude` to each site in these JSON values, and returns them."""
    if datum is None or not isinstance(data, dict | list):
        return data
    if isinstance(data, dict) and isinstance(data.get("yaw"), float | int) and "x" in data:
        degrees = (None, None) if data["x"] is None else datum.to_degrees(data["x"], data["y"])
        # Far from the datum, a projection has no answer.
        degrees = degrees if math.inf not in degrees else (None, None)
        data["latitude"], data["longitude"] = degrees
    items: Any = data.values() if isinstance(data, dict) else data
    for item in items:
        with_degrees(item, datum)
    return data


def site_from_json(
    fields: Mapping[str, Any], robot: str, sensor_range: float, fov: float
) -> Placement:
    name, located = fields["name"], fields["x"] is not None
    x, y, yaw = (
        float(fields[key]) if located or key == "yaw" else 0.0 for key in ("x", "y", "yaw")
    )
    if not isinstance(name, str) or len(name) > limits.NAME_LENGTH:
        raise ValueError("a site's name is not short text")
    z = float(fields["z"]) if located and "z" in fields else None
    if not all(abs(number) <= limits.MAGNITUDE for number in (x, y, yaw, z or 0.0)):
        raise ValueError(f"the pose of {name!r} is not finite")
    return at_height(Placement(robot, name, x, y, yaw, sensor_range, fov, located), z)
