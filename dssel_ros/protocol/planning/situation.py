"""What has happened to a robot in the field, as far as its next plan must know."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from dssel_ros.algorithm.routes.tour import SPEED, Traveller
from dssel_ros.arrays import Point
from dssel_ros.geometry.placement import SAME_SPOT, Placement, SitePose
from dssel_ros.geometry.travel import Disc
from dssel_ros.protocol.config import RobotConfig

# What blocks a site is seldom smaller than this, and the next best site is usually right beside it.
_FIRST_RADIUS, _LARGEST_RADIUS = 1.0, 8.0


class StruckOff(NamedTuple):
    """The circles round the sites that a robot could not get to."""

    discs: tuple[tuple[Placement, float], ...] = ()

    def add(self, site: Placement) -> "StruckOff":
        """Another failure just outside a disc shows that the obstacle is larger."""
        grown = [2 * r for centre, r in self.discs if SAME_SPOT < _distance(site, centre) <= 2 * r]
        return StruckOff((*self.discs, (site, min(max([_FIRST_RADIUS, *grown]), _LARGEST_RADIUS))))

    def covers(self, site: Placement) -> bool:
        return any(_distance(site, centre) <= r + SAME_SPOT for centre, r in self.discs)


def _distance(a: Placement, b: Placement) -> float:
    if a.located and b.located:
        return math.dist((a.x, a.y), (b.x, b.y))
    return 0.0 if a.name == b.name else math.inf


class Hindsight(NamedTuple):
    """What a robot has learnt by trying. It lasts until the robot rereads its scenario."""

    struck_off: StruckOff = StruckOff()
    obstacles: tuple[Disc, ...] = ()  # teammates that have stood in its way for too long
    given_up: frozenset[SitePose] = frozenset()  # for those obstacles, whatever paths say
    turns: int = 0  # how often new priorities have changed its goal since it last arrived


@dataclass(frozen=True)
class Situation:
    """What has happened to the robot in the field."""

    first_position: Point | None = None
    pose: Point | None = None
    en_route: Placement | None = None
    hindsight: Hindsight = Hindsight()
    # The rest is filled in when a plan begins.
    home: Point | None = None  # where it set off
    driven: float = 0.0
    budget: int = 0  # its sensors, placed or not, less the lost ones
    placed: tuple[Placement, ...] = ()
    pending: tuple[Placement, ...] = ()  # the last plan's sites that are still to visit
    reached: tuple[Placement, ...] = ()  # those of them that need no further visit
    fixed: tuple[Placement, ...] = ()  # the sensors and sites of teammates outside the plan
    wrecks: tuple[Disc, ...] = ()  # where teammates that have failed leave it no room
    sensors: tuple[Point, ...] = ()  # that it must drive round
    priorities: bytes = b""  # packed
    kept_goal: Placement | None = None  # which no gain takes from it

    def traveller(self, config: RobotConfig, origin: Point | None) -> Traveller:
        end = config.return_to[:2] if config.return_to else self.home or origin
        return Traveller(
            origin,
            config.speed or SPEED,
            config.travel,
            self.en_route,
            self.reached,
            end if config.returns else None,
            max(config.max_travel - self.driven, 0.0),
        )
