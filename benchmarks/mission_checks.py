"""What must hold at every moment of every mission, judged by what really happened in it."""

import math
from collections import Counter
from dataclasses import dataclass, field
from itertools import combinations

from dssel_ros import Agent, Placement, Planned
from dssel_ros.arrays import Point
from dssel_ros.mission.executor import TROUBLE_TIMEOUT, Executor
from dssel_ros.mission.traffic.reservations import is_answered
from dssel_ros.mission.traffic.right_of_way import Way
from dssel_ros.protocol.facts.commands import MOTION_KINDS, CommandId, Kind
from dssel_ros.protocol.link.shared_data import Adoption
from dssel_ros.simulation.mission import MissionSimulation

Calls = frozenset[CommandId]
_Mission = tuple[
    Calls, bool
]  # the new missions that a robot has heard of, and if it has joined one

_ODOMETER_SLACK = 1.5  # metres: what is not worth a new plan, and corners between two poses
_SAYS_STALL_WITHIN = 60.0  # seconds with a goal
_SAYS_DELAY_WITHIN = TROUBLE_TIMEOUT + 15  # seconds with any other cause
# Robots decide on news that is a moment old, so a cycle of waits may show until the next comes.
_NEWS_WITHIN = 20.0
_NO_CAUSE_TO_STAND = "struck off", "no usable reading"  # how those warnings begin


@dataclass
class _Robot:
    """What was true of it at the last check."""

    agent: Agent | None = None
    digest: int = -1
    heard: Calls = frozenset()
    known: Counter[Placement] = field(default_factory=Counter)  # everybody's sensors
    known_of_first_missions: Counter[Placement] = field(default_factory=Counter)
    missions: Calls = frozenset()  # that it had heard of
    drops: list[tuple[Placement, _Mission]] = field(default_factory=list)
    held_at: Point | None = None
    goal: Placement | None = None
    task: int = 0
    retasks: Calls = frozenset([Adoption().command])  # that it has carried out
    is_forgetful: bool = False
    position: Point | None = None
    may_move: bool = False  # by an operator's approval
    stands_at: tuple[Point, int] = (math.inf, math.inf), 0  # and with how many sites left
    arrived_at: Placement | None = None  # the last site at which it has stood for its payload
    stood: float = 0.0  # seconds there, for which it should have got on
    stalled: float = 0.0  # those of them with a goal
    has_warned: bool = False


class MissionChecks:
    """Looks at a simulation after every tick, and raises AssertionError for a broken promise."""

    def __init__(self, simulation: MissionSimulation, keep_placed: bool, autostart: bool) -> None:
        self.plans = Counter[str]()
        self.blockers: set[str] = set()  # that have stayed on or before a teammate's site
        self.has_strayed = False  # some robot has driven round a teammate, or out of its way
        self.old_sensors = Counter[Placement]()  # placed on another day
        self._simulation, self._keep_placed, self._autostart = simulation, keep_placed, autostart
        self._robots: dict[str, _Robot] = {}
        self._calls: dict[CommandId, tuple[Kind, Calls]] = {}  # and the calls that each knew of
        self._lapsed: Calls = frozenset()
        self._cycle: tuple[frozenset[str], float] = frozenset(), 0.0  # of waits, and since when
        self._checked_at = 0.0

    def command(self, robot: str, kind: Kind, name: str = "") -> None:
        """Gives an operator's command, and keeps an account of it apart from the robots' own."""
        ledger = self._simulation.agent(robot).link.ledger
        before, known = ledger.commands, self._heard_by(robot)
        self._simulation.command(robot, kind, name)
        for given in ledger.commands.of_kind(kind):
            if not before.has_seen(given.id):
                self._calls[given.id] = kind, known
        self.check(after_tick=False)

    def excuse(self, name: str) -> None:
        """The robot restarts without all that it knew: its file is gone, old or unwritten.

        The manual promises such a robot only what its teammates can tell it.
        """
        robot = self._robots.setdefault(name, _Robot())
        robot.is_forgetful, robot.heard, robot.known = True, frozenset(), Counter()

    def let_approvals_lapse(self) -> None:
        """All robots have been off for long, so only their state files tell of the calls so far."""
        self._lapsed = frozenset(self._calls)

    def note_old_approval(self, call: CommandId) -> None:
        """A resume of another day, which a state file tells of."""
        self._calls[call] = Kind.RESUME, frozenset()
        self._lapsed |= {call}

    def carried(self, name: str) -> None:
        """Somebody has put the robot elsewhere."""
        robot = self._robots[name]
        robot.held_at = robot.position = None

    def check(self, after_tick: bool = True) -> None:
        """Between ticks, a robot may have heard a command and not yet had its turn to obey."""
        simulation = self._simulation
        seconds, self._checked_at = (
            simulation.network.now - self._checked_at,
            simulation.network.now,
        )
        for name, running in simulation.network.robots.items():
            for plan in (event for event in running.events if isinstance(event, Planned)):
                self.plans[name] += 1
                self._check_network(name, plan)
            running.events.clear()
            robot, heard = self._robots.setdefault(name, _Robot()), self._heard_by(name)
            self._check_commands(name, robot, heard, after_tick)
            self._check_headway(name, robot, seconds)
            self._check_approval(name, robot, heard, after_tick)
            self._check_route(name, robot, heard)
            self._check_task(name, robot)
            executor = simulation.executor(name)
            self.blockers.update(executor.setbacks.blocked_by)
            self.has_strayed |= executor.dispatcher.site not in (None, executor.goal)
            if self._keep_placed:
                self._check_budget(name, robot, heard)
                self._check_sensors(name, robot, heard)
            robot.agent, robot.heard = running.agent, heard
        self._check_sites()
        self._check_waits()
        touched = [contact for contact in simulation.contacts.all if contact.were_linked]
        assert not touched, f"linked robots touch: {touched[0]}"

    def _heard_by(self, name: str) -> Calls:
        log = self._simulation.agent(name).link.ledger.commands
        return frozenset(call for call in self._calls if log.has_seen(call))

    def _of_kind(self, calls: Calls, *kinds: Kind) -> Calls:
        return frozenset(call for call in calls if self._calls[call][0] in kinds)

    def _mission_of(self, name: str, heard: Calls) -> _Mission:
        """A robot joins a new mission only once the teller has shown that it is of today."""
        _, call_number = self._simulation.agent(name).progress.record.mission
        return self._of_kind(heard, Kind.NEW_MISSION), call_number > 0

    def _check_commands(self, name: str, robot: _Robot, heard: Calls, after_tick: bool) -> None:
        agent, position = self._simulation.agent(name), self._simulation.position(name)
        assert heard >= robot.heard, f"{name} forgot a command"
        motions = self._of_kind(heard, *MOTION_KINDS)
        standing = motions.difference(*(self._calls[call][1] for call in motions))
        safest = max((self._calls[call][0] for call in standing), default=None)
        assert agent.link.ledger.commands.motion is safest, f"{name} obeys the wrong command"
        assert robot.held_at in (None, position), f"{name} moved under a hold"
        is_obeying = safest is Kind.HOLD and (robot.held_at or after_tick)
        robot.held_at = position if is_obeying else None

    def _check_approval(self, name: str, robot: _Robot, heard: Calls, after_tick: bool) -> None:
        """Without autostart it moves only for a recall, or for a resume of its own mission."""
        position = self._simulation.position(name)
        assert robot.may_move or robot.position in (None, position), f"{name} moved unapproved"
        missions, valid = self._of_kind(heard, Kind.NEW_MISSION), heard - self._lapsed
        resumes = (self._calls[call][1] for call in self._of_kind(valid, Kind.RESUME))
        is_approved = self._autostart or bool(self._of_kind(valid, Kind.RECALL))
        is_approved = is_approved or any(missions <= known for known in resumes)
        robot.position, robot.may_move = (
            position,
            is_approved or (robot.may_move and not after_tick),
        )

    def _check_headway(self, name: str, robot: _Robot, seconds: float) -> None:
        """A robot that should get on, and does not, says so."""
        agent, executor = self._simulation.agent(name), self._simulation.executor(name)
        position, left = self._simulation.position(name), len(agent.progress.unvisited)
        word = executor.activity.word
        has_got_on = math.dist(robot.stands_at[0], position) > 1 or left != robot.stands_at[1]
        has_got_on |= robot.has_warned and position != robot.position
        has_got_on |= executor.at_site not in (None, robot.arrived_at)
        robot.arrived_at = executor.at_site or robot.arrived_at
        is_due = (left and agent.command == "go" and word != "waiting") or word == "returning"
        if has_got_on or not (is_due and agent.planning.settled and agent is robot.agent):
            robot.stands_at, robot.stood, robot.stalled = (position, left), 0.0, 0.0
        robot.stood += seconds
        robot.stalled += seconds if executor.dispatcher.site else 0.0
        warnings = executor.warnings() if robot.stood > _NEWS_WITHIN else ()
        robot.has_warned = any(not text.startswith(_NO_CAUSE_TO_STAND) for text in warnings)
        # A goal ends a wait, and its warning, a moment before the robot moves.
        is_delayed = robot.stood > _SAYS_DELAY_WITHIN and not executor.dispatcher.site
        if is_delayed or robot.stalled > _SAYS_STALL_WITHIN:
            assert robot.has_warned, f"{name} is {word} and gets nowhere, in silence"

    def _check_waits(self) -> None:
        simulation, now = self._simulation, self._simulation.network.now
        executors = {name: simulation.executor(name) for name in simulation.network.robots}
        waiting = {
            name: executor.traffic.waits_for or _yet_to_grant(executor)
            for name, executor in executors.items()
            if executor.traffic.way in (Way.YIELDS, Way.ANNOUNCED) and not executor.dispatcher.site
        }
        while free := [
            name for name, awaited in waiting.items() if waiting.keys().isdisjoint(awaited)
        ]:
            del waiting[free[0]]
        if waiting.keys() != self._cycle[0]:
            self._cycle = frozenset(waiting), now
        assert not waiting or now < self._cycle[1] + _NEWS_WITHIN, f"a cycle of waits: {waiting}"

    def _check_network(self, name: str, plan: Planned) -> None:
        agent, cut_off = self._simulation.agent(name), self._simulation.scenario.cut_off(plan.team)
        assert not {*plan.sites} & {*cut_off} - {*agent.progress.placed}, f"{name} is cut off"

    def _check_task(self, name: str, robot: _Robot) -> None:
        """A robot goes only where its task allows, and a restart leaves it that task."""
        agent = self._simulation.agent(name)
        if agent.link.reloading:
            return
        task, stop = agent.reloader.task, agent.progress.record.stop
        if task and agent.planning.settled:
            allowed = {site.site_pose for site in (*agent.link.config.sites, *(stop or ())[:1])}
            assert {site.site_pose for site in agent.pending} <= allowed, f"{name} left its task"
        # A task may be cleared, and the next one be called for, between two checks.
        retask = agent.link.shared.adoption.command
        is_same_call = retask in robot.retasks
        if robot.task and is_same_call and not (task or robot.is_forgetful):
            is_due = agent.link.ledger.commands.task and not agent.reloader.task_trouble
            assert not is_due, f"{name} forgot its task"
        robot.task, robot.retasks = task, robot.retasks | {retask}

    def _check_route(self, name: str, robot: _Robot, heard: Calls) -> None:
        """Whenever it sets off for a site, its route fits what is really left of its limit."""
        simulation, agent = self._simulation, self._simulation.agent(name)
        goal, config = simulation.executor(name).goal, agent.link.config
        if goal == robot.goal or not agent.planning.settled:
            return
        robot.goal, is_afresh = goal, robot.is_forgetful or self._of_kind(heard, Kind.NEW_MISSION)
        if goal in agent.pending and not is_afresh:
            sites = [(s.x, s.y) for s in agent.pending if s not in agent.progress.reached]
            stops = [simulation.position(name), *sites]
            stops += [config.return_to[:2]] if config.return_to else []
            body = simulation.vehicles[name].body
            whole = body.driven - 2 * body.backed + sum(map(math.dist, stops, stops[1:]))
            assert whole <= config.max_travel + _ODOMETER_SLACK, f"{name} would drive too far"

    def _check_budget(self, name: str, robot: _Robot, heard: Calls) -> None:
        agent, mission = self._simulation.agent(name), self._mission_of(name, heard)
        for sensor in self._simulation.vehicles[name].sensors[len(robot.drops) :]:
            robot.drops.append((sensor, mission))
            # With no state file and no teammate in range, nothing can tell it what it has spent.
            spent = (
                len(agent.progress.record.placed)
                if robot.is_forgetful
                else sum(then == mission for _, then in robot.drops)
            )
            assert spent <= agent.link.config.budget, f"{name} is over its budget"

    def _check_sensors(self, name: str, robot: _Robot, heard: Calls) -> None:
        agent, missions = self._simulation.agent(name), self._of_kind(heard, Kind.NEW_MISSION)
        if (agent, agent.link.ledger.digest) == (robot.agent, robot.digest):
            return
        records = agent.link.ledger.records.values()
        known = Counter(sensor for record in records for sensor in record.placed)
        real = Counter(s for vehicle in self._simulation.vehicles.values() for s in vehicle.sensors)
        assert known <= real + self.old_sensors, f"{name} invented a sensor"
        if agent.link.ledger.commands.ends_first_missions:
            robot.known -= robot.known_of_first_missions
        if missions == robot.missions:
            assert known >= robot.known, f"{name} forgot a sensor that it knew of"
        stop = agent.progress.record.stop
        in_doubt = Counter([stop.site] if stop and stop.dropping else [])
        mission = self._mission_of(name, heard)
        own = Counter(sensor for sensor, then in robot.drops if then == mission)
        assert robot.is_forgetful or own <= known + in_doubt, f"{name} forgot its own sensor"
        robot.known, robot.digest, robot.missions = known, agent.link.ledger.digest, missions
        robot.known_of_first_missions = Counter(
            site for r in records for site in r.own(s.site for s in r.spent if not s.mission[1])
        )

    def _check_sites(self) -> None:
        agents = (robot.agent for robot in self._simulation.network.robots.values())
        for a, b in combinations([agent for agent in agents if agent.planning.settled], 2):
            if {site.name for site in a.pending} & {site.name for site in b.pending}:
                # They may not have heard of each other, or have heard only this instant.
                informed = a.link.ledger.digest == b.link.ledger.digest
                met = (
                    b.link.config.robot in a.link.view.links
                    and a.link.config.robot in b.link.view.links
                )
                assert not (informed and met), "two sensors are bound for one site"


def _yet_to_grant(executor: Executor) -> list[str]:
    """The teammates that it has asked, but for those that have answered and reserve nothing."""
    me, intents = executor.traffic.declared, executor.agent.link.intents
    granted = {
        other.name
        for other in intents.of_teammates
        if other.name in me.asks
        and not other.reserved
        and is_answered(me, [other], intents.seen_by)
    }
    return [name for name in me.asks if name not in granted]
