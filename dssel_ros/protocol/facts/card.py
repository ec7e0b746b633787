"""What a robot tells the whole team about itself, and its neighbours about its position."""

from enum import IntEnum
from typing import Annotated, NamedTuple

from dssel_ros import limits
from dssel_ros.protocol.facts.table import Stamp
from dssel_ros.protocol.wire.codec import Checksum, Count, Digest, Fov, Length, Name, Range


class Edition(NamedTuple):
    """Names a parcel that all robots of a plan must hold alike. The greater one wins."""

    rank: Annotated[int, 2**62] = 0  # a live map's known cells, or how new priorities are
    digest: Digest = 0


class Job(NamedTuple):
    """All that a robot has been told to work on. Robots plan together only on equal jobs."""

    terms: Checksum = 0  # of the scenario's shared part
    replans: Count = 0  # how many it has reread its scenario for
    task: Digest = 0  # the last that reached it, whether or not it could use that
    map: Edition = Edition()
    priorities: Edition = Edition()


class Role(IntEnum):
    """What a robot does for the team's plans."""

    PLANNER = 0
    RELAY = 1  # passes messages on, and takes no sites
    GONE = 2


class Card(NamedTuple):
    """What a robot tells the whole team about itself. Only its owner issues new ones."""

    name: Name
    budget: Annotated[int, limits.BUDGET]
    range: Range
    fov: Fov
    stamp: Stamp = Stamp()
    job: Job = Job()
    hears: tuple[Name, ...] = ()
    awaits: tuple[Name, ...] = ()  # neighbours that it does not want to plan without yet
    plan_request: Count = 1  # counts the times that it has asked for a plan
    has_body: bool = False  # it declares intents, so teammates must not drive until they have one
    bridges: tuple[Name, ...] = ()  # those that it hears beyond its usual links
    separation: Length = 0.0  # a plan keeps the greatest that any member needs
    role: Role = Role.PLANNER
    invites: tuple[Name, ...] = ()  # neighbours set at run time, which must listen back

    @property
    def for_plans(self) -> "Card":
        """What a plan rests on. A body can come at any time, and need not undo a plan."""
        return self._replace(has_body=False) if self.has_body else self

    def joined(self, other: "Card") -> "Card":
        """A card gains its body under the same stamp."""
        return max(self, other, key=lambda card: (card.stamp, card.has_body))


class Beacon(NamedTuple):
    """What a neighbour needs in order to judge this robot's silence later."""

    position: tuple[float, float]
    speed: Length  # the highest lately
    longest_link: Length
    successors: tuple[Name, ...]
