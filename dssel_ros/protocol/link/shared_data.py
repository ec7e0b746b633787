"""The parcels that a robot needs: its live map, its task and the team's priorities.

Copies of a map that is still being made never match, and a bound holds only if all robots score
alike. So the robots of one plan take the copy on which the most is known, and the newest
priorities. Their cards say which they hold. The command log says which task is in force.
"""

import math
from typing import NamedTuple

from dssel_ros.protocol.facts.card import Edition, Role
from dssel_ros.protocol.facts.commands import CommandId
from dssel_ros.protocol.facts.ledger import Ledger
from dssel_ros.protocol.link.parcel_exchange import ParcelExchange
from dssel_ros.protocol.team.membership import Membership
from dssel_ros.protocol.wire.codec import Digest, Name
from dssel_ros.protocol.wire.envelope import parcel_digest

# After a plan, new priorities wait this long, so that every robot gets to act on the plan.
_REST = 0.6
_LATEST = 2**52  # milliseconds. A rank must fit a card, whatever the clock says.


class _Grid(NamedTuple):
    data: bytes
    time: float


class Adoption(NamedTuple):
    """The last retask that a robot has carried out."""

    command: CommandId = (0, 0)
    task: Digest = 0
    fingerprint: Name = ""  # of the robot's own file at that time


class SavedParcels(NamedTuple):
    """What must outlive a restart."""

    adoption: Adoption = Adoption()
    priorities: Edition = Edition()
    bodies: tuple[tuple[int, bytes], ...] = ()  # each after its digest


class SharedData:
    """Wants the parcels that the team's job names, and gives the team new priorities."""

    def __init__(self, membership: Membership, ledger: Ledger, neighbor_timeout: float) -> None:
        self.parcels = ParcelExchange(membership.card.name)
        self.adoption = Adoption()
        self.is_receiving_task = False
        self.is_task_overdue = False  # from when the robot gives up waiting, until it has the task
        self._membership, self._ledger, self._timeout = membership, ledger, neighbor_timeout
        self._wanted_map = 0
        self._waiting_grid: _Grid | None = None
        self._busy_at = -math.inf
        self._wanted: set[int] = set()
        self.due_at = math.inf

    @property
    def lacks_task(self) -> bool:
        return self.parcels.get(self._ledger.commands.task) is None

    @property
    def fetched_map(self) -> bytes | None:
        return self.parcels.get(self._wanted_map)

    @property
    def priorities(self) -> bytes:
        return self.parcels.get(self._membership.card.job.priorities.digest) or b""

    @property
    def has_waiting_priorities(self) -> bool:
        return self._waiting_grid is not None

    def saved(self) -> SavedParcels:
        priorities = self._membership.card.job.priorities
        digests = sorted({self._ledger.commands.task, self.adoption.task, priorities.digest})
        bodies = ((digest, data) for digest in digests if (data := self.parcels.get(digest)))
        return SavedParcels(self.adoption, priorities, tuple(bodies))

    def restore(self, saved: SavedParcels) -> None:
        self.adoption = saved.adoption
        for _, body in saved.bodies:
            self.parcels.hold(body)
        rank, digest = saved.priorities
        if rank and (data := self.parcels.get(digest)) is not None:
            self._take_priorities(data, rank)

    def offer_priorities(self, data: bytes, time: float) -> None:
        """They replace any that still wait. `time` is in seconds, on a clock that robots share."""
        self._waiting_grid = _Grid(data, time)

    def replace_priorities(self, data: bytes, time: float) -> None:
        """At once, even if that makes a plan start again."""
        membership, self._waiting_grid = self._membership, None
        known = max(membership.view.job.priorities, membership.card.job.priorities)
        self._take_priorities(data, max(known.rank + 1, int(min(1000 * time, _LATEST))))
        self.parcels.announce(membership.card.job.priorities.digest)

    def follow_priorities(self, is_planning: bool, now: float) -> None:
        """A new grid waits for the plan in progress, or no plan would ever finish."""
        card, newest = self._membership.card, self._membership.view.job.priorities
        if newest > card.job.priorities and (data := self.parcels.get(newest.digest)) is not None:
            self._take_priorities(data, newest.rank)
        # A team that is still gathering has no plan to disturb.
        if is_planning and not card.awaits:
            self._busy_at = now
        elif self._waiting_grid is not None and now >= self._busy_at + _REST:
            grid, self._waiting_grid = self._waiting_grid, None
            if parcel_digest(grid.data) != newest.digest:
                self.replace_priorities(*grid)

    def review(self, plan_owed: bool, now: float) -> None:
        ours, teams = self._membership.card.job, self._membership.view.job
        task = self._ledger.commands.task
        # Relays fetch the map too, in order to pass it on.
        is_behind = plan_owed and ours.replans == teams.replans and ours.map != teams.map
        self._wanted_map = teams.map.digest if is_behind else 0
        wanted = {task, self.adoption.task, self._wanted_map, ours.map.digest}
        wanted |= {ours.priorities.digest, teams.priorities.digest}
        if wanted != self._wanted:
            self._wanted = wanted
            self.parcels.keep_only(wanted, now)
        # A robot must not stand for ever for a task that no teammate in reach has.
        gives_up_at = self.parcels.progress_at(task) + self._timeout
        self.is_receiving_task = now < gives_up_at
        self.is_task_overdue = self.lacks_task and (self.is_task_overdue or now >= gives_up_at)
        self.due_at = gives_up_at if now < gives_up_at else math.inf
        if self._waiting_grid and now < self._busy_at + _REST:
            self.due_at = min(self.due_at, self._busy_at + _REST)

    def _take_priorities(self, data: bytes, rank: int) -> None:
        card, digest = self._membership.card, self.parcels.hold(data)
        self._membership.reissue(
            job=card.job._replace(priorities=Edition(rank, digest)),
            plan_request=card.plan_request + int(card.role is Role.PLANNER),
        )
