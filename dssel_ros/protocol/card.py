"""What a robot tells the whole team about itself, and its neighbours about its position."""

from enum import IntEnum
from typing import NamedTuple

from dssel_ros.arrays import Point


class Stamp(NamedTuple):
    """Names a parcel that all robots of a plan must hold alike. The greater one wins."""

    rank: int = 0  # a live map's known cells, or how new a grid of priorities is
    digest: int = 0


class Role(IntEnum):
    PLANNER = 0
    RELAY = 1  # passes messages on, and takes no sites
    GONE = 2


class Card(NamedTuple):
    """What a robot tells the whole team about itself. Only its owner issues new ones."""

    name: str
    serial: int
    boot: int  # random for each start of the process
    replans: int  # how many replans it has reread its scenario for
    budget: int
    range: float
    fov: float
    hears: tuple[str, ...] = ()
    awaits: tuple[str, ...] = ()  # neighbours that it does not want to plan without yet
    invites: tuple[str, ...] = ()  # neighbours set at run time, which must listen back
    bridges: tuple[str, ...] = ()  # those that it hears beyond its usual links
    role: Role = Role.PLANNER
    plan_request: int = 1  # counts the times that it has asked for a plan
    separation: float = 0.0  # a plan keeps the greatest that any member needs
    map: Stamp = Stamp()
    priorities: Stamp = Stamp()


class Beacon(NamedTuple):
    """What a neighbour needs in order to judge this robot's silence later."""

    position: Point
    speed: float  # the highest lately
    longest_link: float
    successors: tuple[str, ...]
