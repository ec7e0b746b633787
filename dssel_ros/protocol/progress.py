"""How a robot gets on in the field, and what that and its teammates' news mean for its sites."""

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from dssel_ros.arrays import Point
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.pose import Pose
from dssel_ros.geometry.travel import Disc, StraightLines
from dssel_ros.protocol.commitment import Commitment
from dssel_ros.protocol.events import EventQueue
from dssel_ros.protocol.facts.commands import CommandId, Kind
from dssel_ros.protocol.facts.ledger import Entries
from dssel_ros.protocol.facts.records import Docked, Record, Stop
from dssel_ros.protocol.link.link import Link
from dssel_ros.protocol.link.shared_data import SavedParcels
from dssel_ros.protocol.planning.planning import Planning
from dssel_ros.protocol.planning.situation import Situation, StruckOff

NEAR_START = 2.0  # metres; a `start` is often paced out, or shared by several robots


class SavedState(NamedTuple):
    """What an agent needs in order to carry on after a restart."""

    entries: Entries = Entries()
    driven: float = 0.0  # metres in this mission
    position: Point | None = None
    parcels: SavedParcels = SavedParcels()
    is_approved: bool = False  # a robot without `autostart` was allowed to move, a moment ago


class Progress:
    """Takes news from the field and from the ledger, and asks for a plan if it calls for one."""

    def __init__(
        self, link: Link, commitment: Commitment, planning: Planning, events: EventQueue
    ) -> None:
        self._link, self._ledger = link, link.ledger
        self._commitment, self._planning, self._events = commitment, planning, events
        self._log = self._ledger.commands  # as it was when it was last followed
        self.missions_begun = 0  # since this process started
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

    @property
    def unvisited(self) -> list[Placement]:
        """The pending sites to which it has yet to drive."""
        return [site for site in self.pending if site.located and site not in self.record.reached]

    def set_pose(self, position: Point) -> None:
        first_position = self._planning.situation.first_position
        position = float(position[0]), float(position[1])
        self._planning.note(first_position=first_position or position, pose=position)
        self._link.detector.moved(position)
        if self._commitment.has_moved_off(position):
            self._commitment.amend(set_off=True)
        self._commitment.moved(position)
        if first_position is None and self._outdates_plan(position):
            self._planning.request_plan()

    def _outdates_plan(self, first_position: Point) -> bool:
        """Until its first pose, a robot plans from its `start`, or from nowhere."""
        config = self._link.config
        if config.start is not None and math.dist(first_position, config.start) <= NEAR_START:
            return False
        if self.record.set_off or not self._planning.settled:
            return True
        # A first plan that is made stands, unless the pose must tell which sites are within reach.
        is_limited = min(config.reach, config.max_travel) < math.inf or config.returns
        is_limited |= not isinstance(config.travel, StraightLines)
        return config.start is None and is_limited

    def set_en_route(self, site: Placement | None, moving: bool) -> None:
        if site != self._planning.situation.en_route:
            self._planning.note(en_route=site)
            self._planning.check_route()
        if site is not None and moving:
            self._commitment.amend(set_off=True)

    def place(self, site: Placement, position: Point | None = None) -> None:
        """`position` is where the sensor has landed. It is needed only to drive round that."""
        if any(site.site_pose == sensor.site_pose for sensor in self.placed):
            return
        is_pending = any(site.site_pose == other.site_pose for other in self.pending)
        as_planned = self._planning.settled and is_pending
        is_obstacle = self._link.config.workspace.sensor_radius is not None
        self._commitment.place(site, position if is_obstacle else None)
        self._planning.learn(turns=0)
        if not as_planned:
            self._planning.request_plan()

    def reach(self, site: Placement) -> None:
        """The robot has visited the site and left no sensor, so a later plan may drop it."""
        if site in self.pending and site not in self.reached:
            self._commitment.amend(reached=(*self.record.reached, site), set_off=True)
            self._planning.learn(turns=0)

    def leave_last_site(self) -> None:
        """A robot that is itself the sensor must return to the site on which it had parked."""
        if len(self.reached) == len(self.pending):
            self._commitment.amend(reached=self.reached[:-1])

    def set_home(self, pose: Pose) -> None:
        """Only the first counts in each mission."""
        self._commitment.amend(home=self.record.home or pose)

    def set_docked(self, docked: Docked) -> None:
        self._commitment.amend(
            docked=docked, set_off=self.record.set_off or docked is not Docked.YES
        )

    def set_stop(self, stop: Stop | None) -> None:
        if stop is not None:
            stop = stop._replace(site=self.record.own([stop.site])[0])
        self._commitment.amend(stop=stop)

    def strike_off(self, site: Placement) -> None:
        self._planning.learn(struck_off=self._planning.situation.hindsight.struck_off.add(site))
        self._commitment.give_up(site)
        self._planning.request_plan()

    def clear_struck_off(self) -> None:
        self._planning.learn(struck_off=StruckOff())
        self._planning.request_plan()

    def set_obstacles(self, discs: tuple[Disc, ...], giving_up: Sequence[Placement] = ()) -> None:
        """Later plans leave it no site that these cut off, nor one that it gave up for them."""
        hindsight = self._planning.situation.hindsight
        earlier = hindsight.given_up if hindsight.obstacles else frozenset()
        given_up = earlier.union(site.site_pose for site in giving_up)
        self._planning.learn(obstacles=discs, given_up=given_up)
        for site in giving_up:
            self._commitment.give_up(site)
        if self.spare_budget:
            self._planning.request_plan()

    def saved_state(self) -> SavedState:
        odometer = self._commitment.odometer
        entries, parcels = self._ledger.everything(), self._link.shared.saved()
        return SavedState(entries, odometer.metres, odometer.position, parcels)

    @property
    def revision(self) -> Hashable:
        """It changes whenever the state should be saved again."""
        is_limited = self._link.config.max_travel < math.inf
        metres, shared = int(self.driven) if is_limited else 0, self._link.shared
        parcels = shared.adoption, shared.lacks_task, self._link.job.priorities
        return self._ledger.digest, metres, parcels

    @property
    def driven(self) -> float:
        return self._commitment.odometer.metres

    def restore(self, state: SavedState) -> None:
        records, releases, commands = state.entries
        self._ledger.merge(records, releases, commands.as_stored())
        self._log = self._ledger.commands
        self._link.shared.restore(state.parcels)
        self._commitment.begin_mission()
        self._commitment.odometer.restore(state.driven, state.position)
        if self._commitment.recover(is_from_file=True):
            self._planning.request_plan()
        if records:
            self._link.membership.reissue()  # so that the next plan's number follows the stored one

    def follow_mission(self) -> None:
        """Begins afresh if the robot's mission has ended, and else joins any that it hears of."""
        log, planning, record = self._ledger.commands, self._planning, self.record
        if log is self._log:
            return
        before, self._log = self._log, log
        if log.has_ended(record.mission):
            self._commitment.begin_mission()
            gone = [s.site.name for s in record.spent if s not in self.record.sensors]
            self._events.warn(
                f"mission {log.missions} begins; sensors that no longer count: "
                f"{', '.join(gone) or 'none'}"
            )
            self.missions_begun, planning.plan = self.missions_begun + 1, None
            planning.situation = Situation(
                planning.situation.first_position, planning.situation.pose
            )
            planning.request_plan()
        elif log.mission not in (None, record.mission):
            self._commitment.amend(mission=log.live_mission or record.mission)
            if self._ledger.under_way and log.mission != before.mission:
                self._events.warn(
                    "a teammate or its state file is from another mission, so the sensors of both "
                    "count; if those are gone, call dssel/new_mission"
                )

    def follow_ledger(self, now: float) -> None:
        """Acts on what the team knows of this robot, of its sites and of its teammates."""
        planning = self._planning
        if self._commitment.recover():
            planning.request_plan()
        self._follow_losses()
        if planning.only_relays:
            planning.limits.review()
            return
        # A plan counts no more of the robot's sensors than its card allows, lost or found again.
        if self._commitment.budget != self._link.membership.card.budget:
            planning.request_plan()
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
            if (sensor := loss.sensor) is None or loss.id in self._losses:
                continue
            if sensor.nth:
                self._losses.add(loss.id)
                self._events.warn(f"{loss.target}'s sensor on {sensor.site.name} is lost")
                if self._commitment.budget > len(self.placed):
                    self._planning.request_plan()
            elif loss.target == me:
                ledger.dismiss([loss])
                stop = self.record.stop
                if stop and stop.dropping and stop.site.site_pose == sensor.site.site_pose:
                    self.set_stop(None)
