"""What an agent reports."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from dssel_ros.world.placement import Placement


@dataclass(frozen=True)
class Planned:
    """A plan is final."""

    number: int
    sites: tuple[Placement, ...]  # this robot's, in visiting order, placed ones first
    team: tuple[Placement, ...]  # everyone's; only this robot's without refinement
    members: tuple[str, ...]
    utility: float | None
    upper_bound: float | None
    rounds: int


@dataclass(frozen=True)
class Failed:
    """This robot cannot plan, and has left the team until the next replan."""

    reason: str


@dataclass(frozen=True)
class Notice:
    """A warning for the operator's log."""

    text: str


Event = Planned | Failed | Notice


@dataclass(frozen=True)
class Status:
    phase: str  # discovering, reloading, ascending, refining, final or failed
    round: int = 0
    waiting_for: tuple[str, ...] = ()
    silent: tuple[str, ...] = ()  # neighbours given up on
    dropped: tuple[str, ...] = ()  # robots left out of the plan
    refused: Mapping[str, str] = field(default_factory=dict)
    error: str = ""
    alphas: Mapping[Placement, float] = field(default_factory=dict)  # this robot's own
    plan: Planned | None = None  # the last final one
    messages: int = 0
    bytes: int = 0
    rejected: int = 0
