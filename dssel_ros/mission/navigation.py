"""What an executor tells a robot's navigation stack and services, and what the stack answers."""

from dataclasses import dataclass
from enum import Enum

from dssel_ros.geometry.placement import Placement
from dssel_ros.mission.service import Service


class Stack(Enum):
    """What is there to take a goal."""

    ABSENT = "absent"
    SILENT = "silent"  # says nothing about it, so the pose is the only feedback
    ANSWERING = "answering"


class Outcome(Enum):
    """What a navigation action says about a goal."""

    ACCEPTED = "accepted"
    REJECTED = "rejected"
    SUCCEEDED = "succeeded"
    ABORTED = "aborted"
    CANCELED = "canceled"


@dataclass(frozen=True)
class Send:
    """Start the goal with this number."""

    goal: int
    site: Placement


@dataclass(frozen=True)
class Cancel:
    """Call the goal with this number off."""

    goal: int


@dataclass(frozen=True)
class Arrived:
    """The robot has reached this site."""

    site: Placement


@dataclass(frozen=True)
class GaveUp:
    """The robot has struck this site off."""

    site: Placement
    why: str


@dataclass(frozen=True)
class StopInherited:
    """Stop any goal that still runs from before this process started."""


@dataclass(frozen=True)
class StopDocking:
    """Stop any goal with which the docking server moves the robot."""


@dataclass(frozen=True)
class Call:
    """Call this service, and give it the answer with this number."""

    service: Service
    number: int


@dataclass(frozen=True)
class Dropped:
    """The sensor is down."""

    site: Placement


Instruction = Send | Cancel | StopInherited | Arrived | StopDocking | GaveUp | Call | Dropped
