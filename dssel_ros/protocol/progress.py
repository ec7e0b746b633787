"""How a robot gets on in the field, and what that and its teammates' news mean for its sites."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

from dssel_ros.arrays import Point
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.travel import StraightLines
from dssel_ros.protocol.card import Role
from dssel_ros.protocol.commitment import Commitment
from dssel_ros.protocol.events import EventQueue
from dssel_ros.protocol.ledger import Entries
from dssel_ros.protocol.link.link import Link
from dssel_ros.protocol.planning.planning import Planning
from dssel_ros.protocol.planning.situation import Situation
from dssel_ros.protocol.records import Cause


class SavedState(NamedTuple):
    """What an agent needs in order to carry on after a restart."""

    mission: int = 0
    placed: tuple[Placement, ...] = ()
    entries: Entries = Entries()


class Progress:
    def __init__(
        self, link: Link, commitment: Commitment, planning: Planning, events: EventQueue
    ) -> None:
        self._link, self._ledger = link, link.ledger
        self._commitment, self._planning, self._events = commitment, planning, events
        self._mission = 0

    @property
    def placed(self) -> tuple[Placement, ...]:
        return self._commitment.placed

    @property
    def pending(self) -> tuple[Placement, ...]:
        return () if self._planning.only_relays else self._commitment.record.pending

    def set_pose(self, position: Point) -> None:
        config, first_position = self._link.config, self._planning.situation.first_position
        position = float(position[0]), float(position[1])
        self._update_situation(first_position=first_position or position, pose=position)
        self._link.detector.moved(position)
        if self._commitment.has_moved_off(position):
            self._commitment.set_off()
        # With no `start`, the first position decides which sites are within reach.
        is_limited = config.reach < math.inf or not isinstance(config.travel, StraightLines)
        if first_position is None and config.start is None and is_limited:
            self._planning.request_plan()

    def set_en_route(self, site: Placement | None, moving: bool) -> None:
        self._update_situation(en_route=site)
        if site is not None and moving:
            self._commitment.set_off()

    def place(self, site: Placement) -> None:
        if any(site.site_pose == sensor.site_pose for sensor in self.placed):
            return
        is_pending = any(site.site_pose == other.site_pose for other in self.pending)
        as_planned = self._planning.settled and is_pending
        self._commitment.place(site)
        if not as_planned:
            self._planning.request_plan()

    def strike_off(self, site: Placement) -> None:
        self._update_situation(struck_off=self._planning.situation.struck_off.add(site))
        self._commitment.give_up(site)
        self._planning.request_plan()

    def saved_state(self) -> SavedState:
        return SavedState(self._ledger.mission, self.placed, self._ledger.everything())

    def restore(self, state: SavedState) -> None:
        """Call it before anything else."""
        self._mission = state.mission
        self._ledger.begin(state.mission)
        self._ledger.merge(*state.entries)
        for site in state.placed:
            self.place(site)

    def follow_mission(self) -> None:
        """Forgets the old mission's sites if a new one has begun."""
        if self._ledger.mission == self._mission:
            return
        planning = self._planning
        self._mission, planning.plan = self._ledger.mission, None
        forgotten = ", ".join(site.name for site in self.placed) or "none"
        self._events.warn(
            f"mission {self._mission} begins; sensors that no longer count: {forgotten}"
        )
        self._commitment.clear()
        planning.situation = Situation(planning.situation.first_position, planning.situation.pose)
        planning.request_plan()

    def follow_ledger(self, now: float) -> None:
        """Acts on what the team knows of this robot, of its sites and of its teammates."""
        planning, membership = self._planning, self._link.membership
        if self._commitment.recover():
            planning.request_plan()
        if planning.only_relays:
            return
        card, release = membership.card, self._ledger.release_of(membership.card.name)
        if release and release.cause is Cause.OPERATOR and release.boot == card.boot:
            membership.reissue(card._replace(role=Role.RELAY))
            planning.give_up_plan(Cause.OPERATOR.words)
            return
        for site, rival in self._commitment.contested_sites().items():
            self._events.warn(
                f"{rival} has the better claim to {site.name}; planning again without it"
            )
            self._commitment.give_up(site)
            planning.request_plan()
        planning.follow_link(now)
        if planning.settled and planning.triggers.plan_is_due():
            planning.request_plan()

    def _update_situation(self, **changes: Any) -> None:
        self._planning.situation = replace(self._planning.situation, **changes)
