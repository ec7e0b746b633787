"""One robot's part in the team's plans: asking for one, computing it step by step, and leaving."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from dssel_ros.errors import PeerError, reason_of
from dssel_ros.geometry.placement import NOBODY, Placement
from dssel_ros.geometry.travel import Disc
from dssel_ros.protocol.commitment import Commitment
from dssel_ros.protocol.computation import Computation
from dssel_ros.protocol.events import EventQueue, Failed, Planned
from dssel_ros.protocol.facts.card import Role
from dssel_ros.protocol.facts.records import Cause, Release
from dssel_ros.protocol.link.barrier import Barrier
from dssel_ros.protocol.link.link import Link
from dssel_ros.protocol.planning import planner
from dssel_ros.protocol.planning.exchanges import Exchanges, Step, Steps, Watch
from dssel_ros.protocol.planning.limit_monitor import LimitMonitor
from dssel_ros.protocol.planning.replan_triggers import ReplanTriggers
from dssel_ros.protocol.planning.situation import Situation
from dssel_ros.protocol.sensors_on_floor import sensors_on_floor
from dssel_ros.protocol.team.monitor import TeamMonitor

_OVERRUN = 0.5  # metres that are not worth a new plan, as a robot stops only near each site
_MOST_TURNS = 5  # priorities that keep changing would otherwise never let a robot arrive
_BESIDE_A_WRECK = 0.2  # metres between the two bodies


@dataclass
class _Attempt:
    """How far this robot is in one plan."""

    barrier: Barrier
    plan_id: int
    steps: Steps[planner.Final | None]
    step: Step | None = None
    done: bool = False


class Planning:
    """Asks for plans, and takes this robot through each of them."""

    def __init__(
        self,
        link: Link,
        commitment: Commitment,
        monitor: TeamMonitor,
        events: EventQueue,
    ) -> None:
        self.situation = Situation()
        self.plan: Planned | None = None  # the last final one
        self.alphas: Mapping[Placement, float] = {}
        self.watch: Watch | None = None  # is told what this robot knows after each round
        self.error = ""
        self.triggers = ReplanTriggers(link)
        self.limits = LimitMonitor(link, events.warn)
        self._link, self._membership, self._ledger = link, link.membership, link.ledger
        self._commitment, self._monitor, self._events = commitment, monitor, events
        self._attempt: _Attempt | None = None

    @property
    def only_relays(self) -> bool:
        return self._membership.card.role is not Role.PLANNER

    @property
    def has_partners(self) -> bool:
        """Whether any other robot of this part takes sites."""
        return bool(self._link.view.planners.keys() - {self._link.config.robot})

    @property
    def settled(self) -> bool:
        """Whether this robot's last plan is the one to follow."""
        link = self._link
        finished = not link.plan_owed or (self._attempt is not None and self._attempt.done)
        return finished and not (self.only_relays or self._has_requested or link.is_changing_job)

    @property
    def phase(self) -> str:
        if self._link.is_changing_job:
            return "reloading"
        if self.only_relays:
            release = self._ledger.failed.get(self._link.config.robot)
            return "failed" if release and release.cause is Cause.FAULT else "released"
        if self.settled:
            return "final"
        if self._link.barrier is None or self._monitor.holds_back:
            return "discovering"
        attempt = self._attempt
        return attempt.step.phase if attempt and attempt.step and not attempt.done else "ascending"

    def request_plan(self) -> None:
        """A plan that has begun starts again, as it rests on an outdated situation."""
        card, budget = self._membership.card, self._commitment.budget
        if not self._has_requested or self._attempt is not None or budget != card.budget:
            self._membership.reissue(plan_request=card.plan_request + 1, budget=budget)

    def note(self, **changes: Any) -> None:
        """Takes news of the robot's situation, for later plans."""
        self.situation = replace(self.situation, **changes)

    def learn(self, **changes: Any) -> None:
        """Adds to the hindsight."""
        self.note(hindsight=self.situation.hindsight._replace(**changes))

    def has_other_sites(self, obstacles: tuple[Disc, ...]) -> bool:
        """Whether a plan could give it a site that nobody has, and that these do not cut off."""
        hindsight = self.situation.hindsight._replace(obstacles=obstacles)
        taken = tuple(self._ledger.fixed_sites(()))
        situation = replace(self._situation_now(), hindsight=hindsight, fixed=taken)
        return bool(planner.open_sites(self._link.config, situation, situation.placed)[1])

    def check_route(self) -> None:
        """Plans again if detours have left too little of `max_travel` for the rest of the route."""
        config = self._link.config
        if config.max_travel == math.inf or not self.settled or self.situation.pose is None:
            return
        situation = self._situation_now()
        traveller = situation.traveller(config, situation.pose)
        route = [site for site in situation.pending if site not in situation.reached]
        if (traveller.length(route) or 0.0) > traveller.max_travel + _OVERRUN:
            self.request_plan()

    def follow_link(self, now: float) -> None:
        """Drops the plan in progress if the team that it was for has changed."""
        self._link.review(now)
        attempt = self._attempt
        if attempt is not None and attempt.barrier is not self._link.barrier:
            self._attempt = None
            if not attempt.done:
                self.triggers.abandoned(attempt.plan_id)

    def next_computation(self) -> Computation | None:
        """The next step of the plan, once the neighbours' frames for it have come."""
        link, attempt = self._link, self._attempt
        if link.barrier is None or self._monitor.holds_back or link.shared.is_receiving_task:
            return None
        if attempt is None:
            self._attempt = attempt = _Attempt(link.barrier, link.plan_id, self._begin_plan())
            return Computation(
                partial(next, attempt.steps), partial(self._finish_step, attempt), self.only_relays
            )
        if attempt.done or attempt.step is None or attempt.barrier.missing():
            return None
        work = partial(attempt.steps.send, attempt.barrier.take())
        return Computation(
            work, partial(self._finish_step, attempt), attempt.step.relaying or self.only_relays
        )

    def withdraw(
        self, reason: str, error: Exception | None = None, cause: Cause = Cause.FAULT
    ) -> None:
        """Hands this robot's sites to the team. It only relays until the next replan."""
        self.step_down(Role.RELAY, cause, [self._link.config.robot])
        self.give_up_plan(reason, error)

    def step_down(self, role: Role, cause: Cause, successors: Sequence[str]) -> None:
        release = Release.of(
            self._commitment.record, cause, self._link.detector.successors(successors)
        )
        self._ledger.merge(releases=[release])
        self._membership.reissue(role=role)

    def give_up_plan(self, reason: str, error: Exception | None = None) -> None:
        self.error, self.plan, self.alphas = reason, None, {}
        self._events.append(Failed(reason, error))

    @property
    def _has_requested(self) -> bool:
        return self._membership.card.plan_request > self._commitment.record.served_request

    def _begin_plan(self) -> Steps[planner.Final | None]:
        config, view = self._link.config, self._link.view
        exchanges = Exchanges(config, view, self.watch)
        if config.robot not in view.planners:
            return exchanges.relay()
        return planner.plan(config, view, self._situation_now(), exchanges)

    def _situation_now(self) -> Situation:
        record = self._commitment.record
        # A sensor may be down where the payload has been called, so that site is kept like a visit.
        dropping = (record.stop.site,) if record.stop and record.stop.dropping else ()
        priorities, kept_goal = self._link.shared.priorities, None
        if priorities and dropping:
            kept_goal = dropping[0]
        elif self.situation.hindsight.turns >= _MOST_TURNS:
            kept_goal = self.situation.en_route
        room = self._link.config.radius + _BESIDE_A_WRECK
        return replace(
            self.situation,
            home=record.home and record.home[:2],
            driven=self._commitment.odometer.metres,
            budget=self._commitment.budget,
            reached=(*record.reached, *dropping),
            placed=self._commitment.placed,
            pending=record.pending,
            fixed=tuple(self._ledger.fixed_sites(self._link.view.planners)),
            wrecks=tuple(Disc(w.position, w.radius + room) for w in self._link.wrecks()),
            sensors=tuple(sensors_on_floor(self._link.config, self._ledger).values()),
            priorities=priorities,
            kept_goal=kept_goal,
        )

    def _finish_step(self, attempt: _Attempt, step: Computation, now: float) -> None:
        if attempt is not self._attempt:
            return
        if isinstance(step.error, PeerError):
            self._events.warn(f"starting the plan again: {step.error}")
            self._membership.reissue()
        elif step.error is not None:
            self.withdraw(reason_of(step.error), step.error)
        elif isinstance(step.result, Step):
            attempt.step, self.alphas = step.result, step.result.alphas
            self._link.send_frame(step.result.frame, now)
        else:
            attempt.done = True
            if step.result is not None:
                self._conclude(attempt, step.result)

    def _conclude(self, attempt: _Attempt, final: planner.Final) -> None:
        link, outcome = self._link, final.outcome
        team = outcome.sites if outcome else final.sites
        self.plan = Planned(
            number=link.plan_number,
            sites=final.sites,
            team=tuple(site for site in team if site.robot != NOBODY),
            members=tuple(link.view.planners),
            utility=outcome.utility if outcome else None,
            upper_bound=outcome.upper_bound if outcome else None,
            rounds=attempt.barrier.produced,
            route_length=final.route_length,
            mission_time=outcome.mission_time if outcome else None,
        )
        self.triggers.planned()
        self.limits.planned(final.config, team, self.plan.utility, final.shortfall)
        self._monitor.planned_for = link.job.replans
        self._count_turn(final.sites)
        self._commitment.commit(self.plan, attempt.plan_id, self._membership.card.plan_request)
        self._events.append(self.plan)

    def _count_turn(self, sites: Sequence[Placement]) -> None:
        if self._link.view.has_priorities and self.situation.en_route not in (None, *sites):
            self.learn(turns=self.situation.hindsight.turns + 1)
