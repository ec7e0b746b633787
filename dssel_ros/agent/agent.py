"""One robot's state machine. It has no socket, clock or thread, and is not thread-safe."""

import secrets
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from dssel_ros.agent import planner
from dssel_ros.agent.brief import Brief
from dssel_ros.agent.events import Event, Failed, Notice, Planned, Status
from dssel_ros.agent.job import Job
from dssel_ros.agent.link import Link
from dssel_ros.agent.membership import Membership
from dssel_ros.agent.pacing import Pacing
from dssel_ros.algorithm.plan import placements
from dssel_ros.arrays import Point
from dssel_ros.errors import PeerError, PlanningError, ScenarioError
from dssel_ros.world.placement import Placement
from dssel_ros.world.terrain import OpenGround

STARTUP_TIMEOUT = 60.0
NEIGHBOR_TIMEOUT = 10.0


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
        boot: int | None = None,
    ) -> None:
        boot = secrets.randbits(32) if boot is None else boot
        self._team = Membership(brief, boot, now, startup_timeout, neighbor_timeout)
        self._link = Link(brief, self._team, Pacing(neighbor_timeout, now))
        self._reload = reload
        self._situation = planner.Situation()
        self._events: list[Event] = []
        self._job: Job | None = None
        self._view_id: int | None = None
        self._planner: planner.Planner | None = None
        self._step: planner.Step | None = None
        self._final = False
        self._plan: Planned | None = None
        self._silent: tuple[str, ...] = ()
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
    def placed(self) -> tuple[Placement, ...]:
        return self._situation.placed

    def receive(self, data: bytes, now: float) -> None:
        """Take a neighbour's message. A bad one is counted and changes nothing."""
        try:
            self._link.receive(data, now)
        except PeerError as error:
            if line := self._link.gate.reject(error, now):
                self._events.append(Notice(line))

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
        link, barrier = self._link, self._link.barrier
        if self._job is not None:
            return None
        if link.reloading:
            self._job = Job(self._reload or (lambda: link.brief), link.request)
        elif barrier is None or self._final or barrier.missing():
            return None
        elif self._planner is None or self._step is None:
            self._planner = planner.plan(link.brief, link.view, self._situation)
            self._job = Job(partial(next, self._planner), barrier)
        else:
            self._job = Job(
                partial(self._planner.send, barrier.take()), barrier, self._step.relaying
            )
        return self._job

    def finish(self, job: Job, now: float) -> None:
        self._job = None
        self._review(now)
        if isinstance(job.owner, int):
            self._finish_reload(job, job.owner)
        elif job.owner is not self._link.barrier:
            return
        elif isinstance(job.error, PeerError):
            self._events.append(Notice(f"starting the plan again: {job.error}"))
            self._team.reissue()
        elif job.error is not None:
            self._withdraw(job.error)
        elif isinstance(job.result, planner.Step):
            self._step = job.result
            self._link.send_frame(job.result.frame, now)
        else:
            self._conclude(job.result)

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
            self._error = ""
            self._link.rebrief(brief, self._link.request + 1)

    def keep_old_scenario(self, error: Exception) -> None:
        """Report why a reread scenario was not taken."""
        self._error = f"kept the old scenario: {_reason(error)}"
        self._events.append(Notice(self._error))

    def set_neighbors(self, names: Iterable[str] | None) -> None:
        """Replace the scenario's neighbours; None returns to them."""
        chosen = None if names is None else set(names)
        if strangers := (chosen or set()) - (self.brief.team - {self.brief.robot}):
            raise ScenarioError(
                f"neighbors: not another robot of the scenario: {', '.join(sorted(strangers))}"
            )
        self._team.choose_neighbors(chosen)

    def set_pose(self, position: Point) -> None:
        """Later plans measure travel from here."""
        situation, brief = self._situation, self.brief
        self._situation = replace(situation, home=situation.home or position, pose=position)
        limited = brief.reach < float("inf") or not isinstance(brief.terrain, OpenGround)
        if situation.home is None and brief.start is None and limited:
            self._restart()

    def set_en_route(self, site: Placement | None) -> None:
        """Later plans keep this site unless moving it gains more than `switch_margin`."""
        self._situation = replace(self._situation, en_route=site)

    def place(self, site: Placement) -> None:
        """A sensor now stands on this site for good, and counts against the budget."""
        situation = self._situation
        if site not in situation.placed:
            self._situation = replace(situation, placed=(*situation.placed, site))
            if not (self._final and self._plan and site in self._plan.sites):
                self._restart()

    def strike_off(self, site: Placement) -> None:
        """This robot cannot get to the site; the team plans again."""
        self._situation = replace(self._situation, struck_off=self._situation.struck_off | {site})
        self._restart()

    def status(self) -> Status:
        link, view = self._link, self._link.view
        barrier, members = link.barrier, {card.name for card in view.cards}
        waiting = view.awaited if barrier is None else tuple(barrier.missing())
        return Status(
            phase=self._phase(),
            round=barrier.produced if barrier else 0,
            waiting_for=waiting,
            silent=self._team.silent,
            dropped=() if barrier is None else tuple(sorted(self.brief.team - members)),
            refused=dict(link.gate.refused),
            error=self._error,
            alphas=self._step.alphas if self._step else {},
            plan=self._plan,
            messages=link.messages,
            bytes=link.bytes,
            rejected=link.gate.rejected,
        )

    def _phase(self) -> str:
        if self._link.reloading:
            return "reloading"
        if self._team.card.withdrawn:
            return "failed"
        if self._link.barrier is None:
            return "discovering"
        if self._final and self._team.card in self._link.view.cards:
            return "final"
        return self._step.phase if self._step and not self._final else "ascending"

    def _restart(self) -> None:
        """Make a plan that has begun start again, since it rests on an outdated situation."""
        if self._planner is not None:
            self._team.reissue()

    def _review(self, now: float) -> None:
        link = self._link
        link.review(now)
        if link.view.id != self._view_id:
            self._view_id = link.view.id
            self._planner, self._step, self._final = None, None, False
            link.plan_number = self._plan.number + 1 if self._plan else 1
        if self._team.silent != self._silent:
            for name in sorted(set(self._team.silent) - set(self._silent)):
                why = "went silent" if name in self._team.cards else "was never heard"
                self._events.append(Notice(f"neighbour {name} {why}; planning without that link"))
            self._silent = self._team.silent

    def _finish_reload(self, job: Job, request: int) -> None:
        if request <= self._team.card.request:
            return
        self._error = ""
        if job.error is not None:
            self.keep_old_scenario(job.error)
        self._link.rebrief(job.result or self.brief, request)

    def _withdraw(self, error: Exception) -> None:
        self._error, self._plan = _reason(error), None
        self._situation = replace(self._situation, pending=())
        self._team.reissue(self._team.card._replace(withdrawn=True))
        self._events.append(Failed(self._error))

    def _conclude(self, final: planner.Final) -> None:
        link, outcome = self._link, final.outcome
        assert link.barrier is not None
        self._final = True
        self._situation = replace(self._situation, pending=final.sites)
        self._plan = Planned(
            number=link.plan_number,
            sites=final.sites,
            team=placements(outcome.plan) if outcome else final.sites,
            members=tuple(card.name for card in link.view.cards),
            utility=outcome.utility if outcome else None,
            upper_bound=outcome.upper_bound if outcome else None,
            rounds=link.barrier.produced,
        )
        self._events.append(self._plan)


def _reason(error: Exception) -> str:
    expected = isinstance(error, PlanningError | ScenarioError)
    return str(error) if expected else f"{type(error).__name__}: {error}"
