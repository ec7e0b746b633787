"""How a robot gets on in the field, and what that and its teammates' news mean for its sites."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from dssel_ros.arrays import Point
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.pose import Pose
from dssel_ros.geometry.travel import Disc, StraightLines
from dssel_ros.protocol.commands import CommandId, Kind
from dssel_ros.protocol.commitment import Commitment
from dssel_ros.protocol.events import EventQueue
from dssel_ros.protocol.ledger import Entries
from dssel_ros.protocol.link.link import Link
from dssel_ros.protocol.link.shared_data import SavedParcels
from dssel_ros.protocol.planning.planning import Planning
from dssel_ros.protocol.planning.situation import Situation, StruckOff
from dssel_ros.protocol.records import Record, Stop


class SavedState(NamedTuple):
    """What an agent needs in order to carry on after a restart."""

    placed: tuple[Placement, ...] = ()  # its own sensors in the order of placing, lost ones too
    entries: Entries = Entries()
    driven: float = 0.0  # metres in this mission
    position: Point | None = None
    parcels: SavedParcels = SavedParcels()

    @property
    def mission(self) -> int:
        return self.entries.commands.missions


class Progress:
    def __init__(
        self, link: Link, commitment: Commitment, planning: Planning, events: EventQueue
    ) -> None:
        self._link, self._ledger = link, link.ledger
        self._commitment, self._planning, self._events = commitment, planning, events
        self._missions_ended = self._mission_id = 0
        self._losses: set[CommandId] = set()

    @property
    def placed(self) -> tuple[Placement, ...]:
        return self._commitment.placed

    @property
    def pending(self) -> tuple[Placement, ...]:
        return () if self._planning.only_relays else self._commitment.record.pending

    @property
    def record(self) -> Record:
        return self._commitment.record

    @property
    def spare_budget(self) -> int:
        """Its sensors for which the plan has no site."""
        if self._planning.only_relays:
            return 0
        return max(self._commitment.budget - len(self.placed) - len(self.pending), 0)

    @property
    def reached(self) -> tuple[Placement, ...]:
        """The pending sites that it has visited, for a robot that is itself the sensor."""
        return tuple(site for site in self.record.reached if site in self.pending)

    def set_pose(self, position: Point) -> None:
        config, first_position = self._link.config, self._planning.situation.first_position
        position = float(position[0]), float(position[1])
        self._update_situation(first_position=first_position or position, pose=position)
        self._link.detector.moved(position)
        if self._commitment.has_moved_off(position):
            self._commitment.set_off()
        self._commitment.moved(position)
        # With no `start`, the first position decides which sites are within reach.
        is_limited = min(config.reach, config.max_travel) < math.inf or config.returns
        is_limited |= not isinstance(config.travel, StraightLines)
        if first_position is None and config.start is None and is_limited:
            self._planning.request_plan()

    def set_en_route(self, site: Placement | None, moving: bool) -> None:
        if site != self._planning.situation.en_route:
            self._update_situation(en_route=site)
            self._planning.check_route()
        if site is not None and moving:
            self._commitment.set_off()

    def place(self, site: Placement) -> None:
        if any(site.site_pose == sensor.site_pose for sensor in self.placed):
            return
        is_pending = any(site.site_pose == other.site_pose for other in self.pending)
        as_planned = self._planning.settled and is_pending
        self._commitment.place(site)
        self._update_situation(turns=0)
        if not as_planned:
            self._planning.request_plan()

    def reach(self, site: Placement) -> None:
        """The robot has visited the site and left no sensor, so a later plan may drop it."""
        if site in self.pending and site not in self.reached:
            self._commitment.amend(reached=(*self.record.reached, site), set_off=True)
            self._update_situation(turns=0)

    def leave_last_site(self) -> None:
        """A robot that is itself the sensor must return to the site on which it had parked."""
        if len(self.reached) == len(self.pending):
            self._commitment.amend(reached=self.reached[:-1])

    def set_home(self, pose: Pose) -> None:
        """Only the first counts in each mission."""
        self._commitment.amend(home=self.record.home or pose)

    def set_stop(self, stop: Stop | None) -> None:
        if stop is not None:
            stop = stop._replace(site=self.record.own([stop.site])[0])
        self._commitment.amend(stop=stop)

    def strike_off(self, site: Placement) -> None:
        self._update_situation(struck_off=self._planning.situation.struck_off.add(site))
        self._commitment.give_up(site)
        self._planning.request_plan()

    def clear_struck_off(self) -> None:
        self._update_situation(struck_off=StruckOff())
        self._planning.request_plan()

    def set_obstacles(self, discs: tuple[Disc, ...], giving_up: Sequence[Placement] = ()) -> None:
        """Later plans leave it no site that these cut off, nor one that it gave up for them."""
        situation = self._planning.situation
        earlier = situation.given_up if situation.obstacles else frozenset()
        given_up = earlier.union(site.site_pose for site in giving_up)
        self._update_situation(obstacles=discs, given_up=given_up)
        for site in giving_up:
            self._commitment.give_up(site)
        if self.spare_budget:
            self._planning.request_plan()

    def saved_state(self) -> SavedState:
        odometer = self._commitment.odometer
        entries, parcels = self._ledger.everything(), self._link.shared.saved()
        return SavedState(
            self._commitment.spent, entries, odometer.metres, odometer.position, parcels
        )

    @property
    def revision(self) -> Hashable:
        """It changes whenever the state should be saved again."""
        is_limited = self._link.config.max_travel < math.inf
        metres, shared = int(self.driven) if is_limited else 0, self._link.shared
        parcels = shared.adoption, shared.lacks_task, self._link.membership.card.priorities
        return self._ledger.digest, metres, parcels

    @property
    def driven(self) -> float:
        return self._commitment.odometer.metres

    def restore(self, state: SavedState) -> None:
        """Call it before anything else."""
        records, releases, commands = state.entries
        self._ledger.commands, self._mission_id = commands.as_stored(), commands.mission_id
        self._ledger.merge(records, releases)
        self._link.shared.restore(state.parcels)
        self._commitment.odometer.restore(state.driven, state.position)
        self._commitment.restore(state.placed)
        if self._commitment.recover() or state.placed:
            self._planning.request_plan()
        if records:
            self._link.membership.reissue()  # so that the next plan's number follows the stored one

    def follow_mission(self) -> None:
        """Forgets the old mission's sites if a new one has ended it."""
        ledger, planning = self._ledger, self._planning
        if ledger.commands.mission_id == self._mission_id:
            return
        self._mission_id = ledger.commands.mission_id
        if ledger.missions_ended == self._missions_ended:
            if ledger.under_way:
                self._events.warn(
                    "a teammate or its state file is from another mission, so the sensors of both "
                    "count; if those are gone, call dssel/new_mission"
                )
            return
        self._missions_ended, planning.plan = ledger.missions_ended, None
        forgotten = ", ".join(site.name for site in self._commitment.spent) or "none"
        self._events.warn(
            f"mission {ledger.commands.missions} begins; sensors that no longer count: {forgotten}"
        )
        self._commitment.clear()
        planning.situation = Situation(planning.situation.first_position, planning.situation.pose)
        planning.request_plan()

    def follow_ledger(self, now: float) -> None:
        """Acts on what the team knows of this robot, of its sites and of its teammates."""
        planning = self._planning
        if self._commitment.recover():
            planning.request_plan()
        self._follow_losses()
        if planning.only_relays:
            planning.limits.review()
            return
        for site, rival in self._commitment.contested_sites().items():
            self._events.warn(
                f"{rival} has the better claim to {site.name}; planning again without it"
            )
            self._commitment.give_up(site)
            planning.request_plan()
        planning.follow_link(now)
        if planning.settled and (planning.limits.review() or planning.triggers.plan_is_due()):
            planning.request_plan()

    def _follow_losses(self) -> None:
        me, ledger = self.record.name, self._ledger
        for loss in ledger.commands.of_kind(Kind.LOST):
            if loss.site is None or loss.id in self._losses:
                continue
            if loss.mark:
                self._losses.add(loss.id)
                self._events.warn(f"{loss.target}'s sensor on {loss.site[0]} is lost")
                if loss.target == me or self._commitment.budget > len(self.placed):
                    self._planning.request_plan()
            elif loss.target == me:
                ledger.commands = ledger.commands.without([loss])
                stop = self.record.stop
                if stop and stop.dropping and stop.site.site_pose == loss.site:
                    self.set_stop(None)

    def _update_situation(self, **changes: Any) -> None:
        self._planning.situation = replace(self._planning.situation, **changes)
