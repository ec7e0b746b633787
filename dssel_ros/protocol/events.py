"""What an agent reports."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from dssel_ros.geometry.placement import Placement


@dataclass(frozen=True)
class Planned:
    """A plan is final."""

    number: int
    sites: tuple[Placement, ...]  # this robot's, in visiting order, placed ones first
    team: tuple[Placement, ...]  # everyone's, the absent too; only its own without refinement
    members: tuple[str, ...]
    utility: float | None
    upper_bound: float | None
    rounds: int
    route_length: float | None = None  # through this robot's sites that are still to visit
    mission_time: float | None = None  # the longest of the members' routes, in seconds


@dataclass(frozen=True)
class Failed:
    """This robot has given up its sites, and only relays until the next replan."""

    reason: str
    error: Exception | None = field(default=None, compare=False)  # if one was raised


@dataclass(frozen=True)
class Notice:
    """A warning for the operator's log."""

    text: str


Event = Planned | Failed | Notice


@dataclass(frozen=True)
class Status:
    """A snapshot of all that an operator may want to know of one agent."""

    phase: str  # discovering, reloading, ascending, refining, final, failed or released
    round: int = 0
    waiting_for: tuple[str, ...] = ()
    silent: tuple[str, ...] = ()  # neighbours given up on
    dead_links: tuple[str, ...] = ()  # those of them that distance cannot explain
    dropped: tuple[str, ...] = ()  # teammates for whom no site is kept
    failed: Mapping[str, str] = field(default_factory=dict)  # those known to have failed, and how
    out_of_range: tuple[str, ...] = ()  # teammates out of contact, whose sites are kept
    # Those whose sites are kept too, and how near each was when it fell silent.
    silent_in_reach: Mapping[str, float] = field(default_factory=dict)
    placed: tuple[Placement, ...] = ()
    mission: int = 0
    command: str = ""  # the hold, recall or resume in force
    outsiders: tuple[str, ...] = ()  # they count us as a teammate, but our scenario lacks them
    refused: Mapping[str, str] = field(default_factory=dict)
    error: str = ""
    task: str = ""  # empty on the robot's own file
    task_trouble: str = ""
    priorities: str = ""
    cut_off: tuple[Placement, ...] = ()  # sensors and sites that do not reach the network's base
    shortfalls: tuple[str, ...] = ()  # the limits that the team cannot meet, in words
    driven: float = 0.0
    max_travel: float | None = None
    cautions: tuple[str, ...] = ()  # from outside the agent: about navigation, poses or frames
    alphas: Mapping[Placement, float] = field(default_factory=dict)  # this robot's own
    plan: Planned | None = None  # the last final one
    messages: int = 0
    bytes: int = 0
    rejected: int = 0


class EventQueue(list[Event]):
    """The events that the caller has yet to collect."""

    def warn(self, text: str) -> None:
        self.append(Notice(text))

    def take(self) -> list[Event]:
        events, self[:] = self[:], []
        return events
