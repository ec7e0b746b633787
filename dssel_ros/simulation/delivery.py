"""What a simulated mission delivered, and its JSON form."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from dssel_ros.geometry.placement import Placement
from dssel_ros.runners.result import RESULT_VERSION, site_json
from dssel_ros.simulation.contacts import Contact


@dataclass(frozen=True)
class RobotDelivery:
    """What one robot did, and how it ended."""

    planned: tuple[Placement, ...]  # in its first plan
    placed: tuple[Placement, ...]
    distance: float
    failed: bool
    waited: float  # seconds, for teammates
    battery_low: bool
    max_travel: float
    blocked_by: tuple[str, ...]  # the teammates that keep it from a site or from home
    from_home: float | None  # metres, if it should be at its `return_to` and is not
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Delivery:
    """What the team did."""

    robots: Mapping[str, RobotDelivery]
    ended: bool
    command: str  # the hold, recall or resume in force at the end
    together: bool  # the first plan was one for all; if not, it is no yardstick
    is_changed: bool  # nor is it once a task or priorities have changed the job
    planned: float  # the utility of the first plan
    delivered: float
    target_reached: bool | None  # None without a target
    cut_off: tuple[str, ...]  # the sensors that do not reach the network's base
    doubled: int  # pairs of sensors on one site
    seconds: float  # until the last arrival
    all_contacts: tuple[Contact, ...]
    plans: int
    messages: int
    bytes: int
    mean_utility: float | None = None  # while a hot spot moved

    @property
    def share(self) -> float | None:
        is_yardstick = self.together and not self.is_changed and self.planned > 0
        return self.delivered / self.planned if is_yardstick else None

    @property
    def contacts(self) -> int:
        return len(self.all_contacts)

    @property
    def distance(self) -> float:
        return sum(robot.distance for robot in self.robots.values())

    @property
    def waited(self) -> float:
        return sum(robot.waited for robot in self.robots.values())

    def to_json(self) -> dict[str, Any]:
        return {
            "version": RESULT_VERSION,
            "ended": self.ended,
            "command": self.command or None,
            "planned_utility": self.planned,
            "delivered_utility": self.delivered,
            "delivered_share": self.share,
            "mean_utility": self.mean_utility,
            "target_reached": self.target_reached,
            "cut_off": self.cut_off,
            "doubled": self.doubled,
            "mission_seconds": self.seconds,
            "distance": self.distance,
            "contacts": self.contacts,
            "waited_seconds": self.waited,
            "plans": self.plans,
            "messages": self.messages,
            "bytes": self.bytes,
            "robots": {
                name: {
                    "planned": [site_json(site) for site in robot.planned],
                    "placed": [site_json(site) for site in robot.placed],
                    "distance": robot.distance,
                    "failed": robot.failed,
                    "battery_low": robot.battery_low,
                    "waited_seconds": robot.waited,
                    "blocked_by": robot.blocked_by,
                    "from_return_to": robot.from_home,
                    "warnings": robot.warnings,
                }
                for name, robot in self.robots.items()
            },
        }
