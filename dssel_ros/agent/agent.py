"""One robot's state machine. It has no socket, clock or thread, and is not thread-safe."""

import secrets
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from dssel_ros import limits
from dssel_ros.agent import planner
from dssel_ros.agent.barrier import Barrier
from dssel_ros.agent.brief import Brief
from dssel_ros.agent.commitment import Commitment
from dssel_ros.agent.events import Event, Failed, Notice, Planned, Status
from dssel_ros.agent.job import Job
from dssel_ros.agent.ledger import Entries, Ledger
from dssel_ros.agent.link import Link
from dssel_ros.agent.lookout import Lookout
from dssel_ros.agent.membership import Membership
from dssel_ros.agent.occasions import Occasions
from dssel_ros.agent.pacing import Pacing
from dssel_ros.agent.records import Cause
from dssel_ros.agent.struck_off import StruckOff
from dssel_ros.agent.wire import Role
from dssel_ros.agent.witness import Witness
from dssel_ros.arrays import Point
from dssel_ros.errors import PeerError, PlanningError, ScenarioError
from dssel_ros.world.placement import NOBODY, Placement
from dssel_ros.world.terrain import OpenGround

STARTUP_TIMEOUT = 60.0
NEIGHBOR_TIMEOUT = 10.0


class Memory(NamedTuple):
    """What an agent needs in order to carry on after a restart."""

    mission: int = 0
    placed: tuple[Placement, ...] = ()
    entries: Entries = Entries()


class _Attempt:
    """Our progress in one plan."""

    def __init__(self, barrier: Barrier, plan_id: int, steps: planner.Planner) -> None:
        self.barrier, self.plan_id, self.steps = barrier, plan_id, steps
        self.step: planner.Step | None = None
        self.done = False


class Agent:
    """`now` is seconds on any steady clock of this robot's own."""

    def __init__(
        self,
        brief: Brief,
        now: float,
        *,
        startup_timeout: float = STARTUP_TIMEOUT,
        neighbor_timeout: float = NEIGHBOR_TIMEOUT,
        reload: Callable[[], Brief] | None = None,
        drive_alone: bool = False,
        boot: int | None = None,
    ) -> None:
        boot = secrets.randbits(32) if boot is None else boot
        self._events: list[Event] = []
        self._ledger = Ledger()
        self._team = Membership(brief, boot, now, startup_timeout, neighbor_timeout)
        self._witness = Witness(brief, self._ledger, neighbor_timeout)
        pacing = Pacing(neighbor_timeout, now)
        self._link = Link(brief, self._team, self._ledger, self._witness, pacing)
        self._commitment = Commitment(brief, boot, self._ledger)
        self._occasions = Occasions(self._team, self._ledger, self._witness)
        self._lookout = Lookout(
            self._link, self._ledger, self._witness, self._warn, neighbor_timeout, drive_alone
        )
        self._reload = reload
        self._situation = planner.Situation()
        self._mission = 0
        self._reviewed: tuple[int, int] | None = None
        self._take_result: Callable[[Job, float], None] | None = None  # of the job that is out
        self._attempt: _Attempt | None = None
        self._plan: Planned | None = None
        self._alphas: dict[Placement, float] = {}
        self._error = ""
        self._review(now)

    @property
    def brief(self) -> Brief:
        return self._link.brief

    @property
    def neighbors(self) -> tuple[str, ...]:
        """The robots whose messages this agent must be given."""
        return self._team.neighbors

    @property
    def part(self) -> Collection[str]:
        """The robots that links join this one to, itself included."""
        return self._link.view.links.keys()

    @property
    def has_partners(self) -> bool:
        """Whether any other robot of this part takes sites."""
        return bool(self._link.view.planners.keys() - {self.brief.robot})

    @property
    def request(self) -> int:
        """Counts the operators' calls for a replan that have come this far."""
        return self._link.request

    @property
    def placed(self) -> tuple[Placement, ...]:
        return self._commitment.placed

    @property
    def pending(self) -> tuple[Placement, ...]:
        """The sites still to visit. One can go between plans, if a teammate proves to have it."""
        return () if self.only_relays else self._commitment.record.pending

    @property
    def only_relays(self) -> bool:
        return self._team.card.role is not Role.PLANNER

    def receive(self, data: bytes, now: float) -> None:
        """Take a neighbour's message. A bad one is counted and changes nothing."""
        try:
            self._link.receive(data, now)
        except PeerError as error:
            if line := self._link.gate.reject(error, now):
                self._warn(line)
        self._follow_mission()

    def poll(self, now: float) -> list[bytes]:
        """Messages to send to all neighbours. Call it after every input, and by `wake_at`."""
        self._review(now)
        data = self._link.outgoing(now)
        return [] if data is None else [data]

    def step(self, now: float) -> list[bytes]:
        """`poll`, with all computing done on the spot."""
        messages = self.poll(now)
        while job := self.next_job(now):
            job.run()
            self.finish(job, now)
            messages += self.poll(now)
        return messages

    def wake_at(self, now: float) -> float:
        return self._link.wake_at(now)

    def next_job(self, now: float) -> Job | None:
        """Computing that is due. Run it anywhere and hand it to `finish`; one is out at a time."""
        self._review(now)
        link, attempt = self._link, self._attempt
        if self._take_result is not None or self._team.card.role is Role.GONE:
            return None
        if link.reloading:
            self._take_result = partial(self._finish_reload, link.request)
            return Job(self._reload or (lambda: link.brief))
        if link.maps.fetched and link.brief.live_map and not self.only_relays:
            self._take_result = partial(self._finish_adopting, link.brief)
            return Job(partial(link.brief.live_map.adopt, link.maps.fetched))
        if link.barrier is None or self._lookout.holds_back:
            return None
        if attempt is None:
            self._attempt = attempt = _Attempt(link.barrier, link.plan_id, self._begin_plan())
            job = Job(partial(next, attempt.steps))
        elif attempt.done or attempt.step is None or attempt.barrier.missing():
            return None
        else:
            job = Job(partial(attempt.steps.send, attempt.barrier.take()), attempt.step.relaying)
        self._take_result = partial(self._finish_step, attempt)
        return job

    def finish(self, job: Job, now: float) -> None:
        take_result, self._take_result = self._take_result, None
        self._review(now)
        if take_result is not None:
            take_result(job, now)

    @property
    def has_events(self) -> bool:
        return bool(self._events)

    def events(self) -> list[Event]:
        """What happened since the last call."""
        events, self._events = self._events, []
        return events

    def replan(self, brief: Brief | None = None) -> None:
        """Have the whole team reread its scenario and plan again."""
        if brief is None:
            self._link.request += 1
        else:
            self._rebrief(brief, self._link.request + 1)

    def new_mission(self, brief: Brief | None = None) -> None:
        """Like `replan`, but the whole team also forgets its sensors and its sites."""
        self._ledger.begin(self._ledger.mission + 1)
        self._follow_mission()
        self.replan(brief)

    def release(self, robot: str) -> None:
        """Free the sites that a robot has yet to visit. It only relays until the next replan."""
        self._lookout.release(robot)

    def leave(self, now: float) -> None:
        """Tell the team that this robot shuts down. Keep calling `step` until `has_left`."""
        if self._team.card.role is not Role.GONE:
            self._link.say_farewell(now)
            self._step_down(Role.GONE, Cause.SHUTDOWN, self._link.live_links(now))

    @property
    def has_left(self) -> bool:
        gone = self._team.card.role is Role.GONE
        return gone and not self._link.unsynced()

    def keep_old_scenario(self, error: Exception) -> None:
        """Report why a reread scenario was not taken."""
        self._error = f"kept the old scenario: {_reason(error)}"
        self._warn(self._error)

    def set_neighbors(self, names: Iterable[str] | None) -> None:
        """Replace the scenario's neighbours; None returns to them."""
        chosen = None if names is None else set(names)
        if strangers := (chosen or set()) - (self.brief.team - {self.brief.robot}):
            raise ScenarioError(
                f"neighbors: not another robot of the scenario: {', '.join(sorted(strangers))}"
            )
        self._team.choose_neighbors(chosen)

    def set_pose(self, position: Point) -> None:
        """Later plans measure travel from here, and teammates judge our silence by it."""
        situation, brief = self._situation, self.brief
        position = float(position[0]), float(position[1])
        self._situation = replace(situation, home=situation.home or position, pose=position)
        self._witness.moved(position)
        if self._commitment.has_moved_off(position):
            self._commitment.set_off()
        limited = brief.reach < float("inf") or not isinstance(brief.terrain, OpenGround)
        if situation.home is None and brief.start is None and limited:
            self._wish()

    def set_en_route(self, site: Placement | None, *, moving: bool = True) -> None:
        """Later plans keep this site unless moving it gains more than `switch_margin`."""
        self._situation = replace(self._situation, en_route=site)
        if site is not None and moving:
            self._commitment.set_off()

    def place(self, site: Placement) -> None:
        """A sensor now stands on this site for good, and counts against the budget."""
        if any(site.stance == sensor.stance for sensor in self.placed):
            return
        expected = self.settled and any(site.stance == other.stance for other in self.pending)
        self._commitment.place(site)
        if not expected:
            self._wish()

    def strike_off(self, site: Placement) -> None:
        """This robot cannot get to the site, nor near it, until the next replan."""
        self._situation = replace(self._situation, struck_off=self._situation.struck_off.add(site))
        self._commitment.give_up(site)
        self._wish()

    def memory(self) -> Memory:
        return Memory(self._ledger.mission, self.placed, self._ledger.everything())

    @property
    def memory_digest(self) -> int:
        """Changes when `memory` does."""
        return self._ledger.digest

    def restore(self, memory: Memory) -> None:
        """Call it before anything else."""
        self._mission = memory.mission
        self._ledger.begin(memory.mission)
        self._ledger.merge(*memory.entries)
        for site in memory.placed:
            self.place(site)

    @property
    def settled(self) -> bool:
        """Whether this robot's last plan is the one to follow."""
        link = self._link
        finished = not link.plan_owed or (self._attempt is not None and self._attempt.done)
        return finished and not (self.only_relays or self._wishing or link.reloading)

    def status(self) -> Status:
        link, plan, phase = self._link, self._plan, self._phase()
        rounds = link.barrier.produced if link.barrier else 0
        return replace(
            self._lookout.teammates(undecided=phase == "discovering"),
            phase=phase,
            round=plan.rounds if plan and self.settled else rounds,
            waiting_for=self._lookout.awaited() if link.plan_owed and not self.settled else (),
            placed=self.placed,
            error=self._error,
            alphas=self._alphas,
            plan=plan,
            messages=link.messages,
            bytes=link.bytes,
            rejected=link.gate.rejected,
        )

    def _phase(self) -> str:
        if self._link.reloading:
            return "reloading"
        if self.only_relays:
            release = self._ledger.release_of(self.brief.robot)
            return "failed" if release and release.cause is Cause.FAULT else "released"
        if self.settled:
            return "final"
        if self._link.barrier is None or self._lookout.holds_back:
            return "discovering"
        attempt = self._attempt
        return attempt.step.phase if attempt and attempt.step and not attempt.done else "ascending"

    def _warn(self, text: str) -> None:
        self._events.append(Notice(text))

    @property
    def _wishing(self) -> bool:
        return self._team.card.wish > self._commitment.record.served

    def _wish(self) -> None:
        """Ask for a plan. One that has begun starts again, as it rests on an outdated situation."""
        card = self._team.card
        # Sensors in place count even if a reread scenario has lowered the budget.
        budget = min(max(self.brief.budget, len(self.placed)), limits.BUDGET)
        if not self._wishing or self._attempt is not None or budget != card.budget:
            self._team.reissue(card._replace(wish=card.wish + 1, budget=budget))

    def _review(self, now: float) -> None:
        link = self._link
        self._follow_link(now)
        self._lookout.review(now)
        while self._reviewed != (link.plan_id, self._ledger.digest):
            self._reviewed = link.plan_id, self._ledger.digest
            self._heed_ledger(now)
            self._follow_link(now)

    def _follow_link(self, now: float) -> None:
        self._link.review(now)
        attempt = self._attempt
        if attempt is not None and attempt.barrier is not self._link.barrier:
            self._attempt = None
            if not attempt.done:
                self._occasions.abandoned(attempt.plan_id)

    def _heed_ledger(self, now: float) -> None:
        """Act on what the team knows of this robot, of its sites and of its teammates."""
        if self._commitment.recall():
            self._wish()
        card, release = self._team.card, self._ledger.release_of(self.brief.robot)
        if self.only_relays:
            return
        if release and release.cause is Cause.OPERATOR and release.boot == card.boot:
            self._team.reissue(card._replace(role=Role.RELAY))
            self._give_up_plan(Cause.OPERATOR.words)
            return
        for site, rival in self._commitment.lost_sites().items():
            self._warn(f"{rival} has the better claim to {site.name}; planning again without it")
            self._commitment.give_up(site)
            self._wish()
        self._follow_link(now)
        if self.settled and self._occasions.plan_is_due():
            self._wish()

    def _follow_mission(self) -> None:
        if self._ledger.mission == self._mission:
            return
        self._mission, self._plan = self._ledger.mission, None
        forgotten = ", ".join(site.name for site in self.placed) or "none"
        self._warn(f"mission {self._mission} begins; sensors that no longer count: {forgotten}")
        self._commitment.clear()
        self._situation = planner.Situation(self._situation.home, self._situation.pose)
        self._wish()

    def _begin_plan(self) -> planner.Planner:
        brief, view = self.brief, self._link.view
        if brief.robot not in view.planners:
            return planner.relay(brief, view)
        fixed = tuple(self._ledger.fixed_sites(view.planners, brief.team))
        situation = replace(self._situation, placed=self.placed, pending=self.pending, fixed=fixed)
        return planner.plan(brief, view, situation)

    def _finish_step(self, attempt: _Attempt, job: Job, now: float) -> None:
        if attempt is not self._attempt:
            return
        if isinstance(job.error, PeerError):
            self._warn(f"starting the plan again: {job.error}")
            self._team.reissue()
        elif job.error is not None:
            self.withdraw(_reason(job.error), job.error)
        elif isinstance(job.result, planner.Step):
            attempt.step, self._alphas = job.result, dict(job.result.alphas)
            self._link.send_frame(job.result.frame, now)
        else:
            attempt.done = True
            if job.result is not None:
                self._conclude(attempt, job.result)

    def _finish_reload(self, request: int, job: Job, now: float) -> None:
        if request > self._team.card.request:
            self._rebrief(job.result or self.brief, request)
            if job.error is not None:
                self.keep_old_scenario(job.error)

    def _finish_adopting(self, before: Brief, job: Job, now: float) -> None:
        if self.brief is not before:
            return
        if job.error is not None:
            self.withdraw(_reason(job.error), job.error)
        else:
            self._link.adopt_map(job.result)

    def _rebrief(self, brief: Brief, request: int) -> None:
        self._error, self._witness.brief = "", brief
        self._situation = replace(self._situation, struck_off=StruckOff())
        self._commitment.rebrief(brief, request)
        self._link.rebrief(brief, request)
        self._lookout.rebriefed()
        self._wish()

    def withdraw(self, reason: str, error: Exception | None = None) -> None:
        """Hand this robot's sites to the team, and only relay until the next replan."""
        self._step_down(Role.RELAY, Cause.FAULT, [self.brief.robot])
        self._give_up_plan(reason, error)

    def _step_down(self, role: Role, cause: Cause, heirs: list[str]) -> None:
        card = self._team.card
        self._ledger.release(card.name, cause, card.boot, card.request, self._witness.heirs(heirs))
        self._team.reissue(card._replace(role=role))

    def _give_up_plan(self, reason: str, error: Exception | None = None) -> None:
        self._error, self._plan, self._alphas = reason, None, {}
        self._events.append(Failed(reason, error))

    def _conclude(self, attempt: _Attempt, final: planner.Final) -> None:
        link, outcome = self._link, final.outcome
        team = outcome.sites if outcome else final.sites
        self._plan = Planned(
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
        self._occasions.planned()
        self._lookout.planned()
        self._commitment.commit(self._plan, attempt.plan_id, self._team.card.wish)
        self._events.append(self._plan)


def _reason(error: Exception) -> str:
    expected = isinstance(error, PlanningError | ScenarioError)
    return str(error) if expected else f"{type(error).__name__}: {error}"
