"""One random mission: robots that drive, short and lossy radios, faults, and an operator."""

import math
import random
from functools import partial
from typing import Any

from benchmarks import mission_tasks
from benchmarks.mission_checks import MissionChecks
from benchmarks.mission_faults import EVENTS, MISHAPS, Faults, full_name
from dssel_ros import Scenario, build_scenario, solve
from dssel_ros.geometry.pose import Pose
from dssel_ros.mission.setbacks import RETRIES
from dssel_ros.mission.state_file import QUICK_RESTART
from dssel_ros.protocol.facts.commands import Kind
from dssel_ros.protocol.facts.intent import Stance
from dssel_ros.simulation.delivery import Delivery
from dssel_ros.simulation.mission import MissionSimulation
from dssel_ros.simulation.network import Conditions

_SIDE = 20.0
_EVENT_WINDOW = 25.0
_TIME_LIMIT = 2000.0
_QUIET = 20.0  # seconds in which robots that are near each other link up and agree
_TIMEOUTS: dict[str, Any] = {"startup_timeout": 10.0, "neighbor_timeout": 5.0}
_HARMLESS = {"hold", "resume", "recall", "full disk"}  # they may cost time, and nothing else
_EDITS = {"removal", "renaming", "new robot"}
_OPERATORS_ROUNDS = 40


class MissionSchedule:
    """All follows from the seed. With `are_alike`, the robots have one size and drive exactly."""

    def __init__(self, seed: int, are_alike: bool = False) -> None:
        self._rng = rng = random.Random(seed)
        radio, self._together = rng.choice([5, 8, 12, 30]), rng.random() < 0.8
        self._sections = self._random_sections(radio)
        self._events = rng.choices(list(EVENTS), k=rng.choice([0, 1, 1, 2, 2, 4, 8]))
        self._add_limits(random.Random(f"{seed}/limits"))
        self._bodies = random.Random(f"{seed}/bodies")
        stray = 0.0 if are_alike else self._vary_bodies(self._bodies)
        conditions = Conditions(
            loss=rng.choice([0, 0.1, 0.1, 0.3]),
            duplicates=rng.choice([0, 0.2]),
            delay=rng.choice([0.002, 0.002, 0.05]),
            stragglers=rng.choice([0, 0, 0.02]),
        )
        self._calm = conditions.loss <= 0.1 and not conditions.stragglers
        self._keep_placed = rng.random() < 0.85
        with_payloads, wait_at_sites = self._keep_placed and rng.random() < 0.4, rng.random() < 0.1
        self._autostart = rng.random() < 0.85
        self._simulation = MissionSimulation(
            self._scenario(),
            seed,
            conditions,
            radio,
            self._keep_placed,
            with_payloads=with_payloads,
            wait_at_sites=wait_at_sites,
            stray=stray,
            autostart=self._autostart,
            **_TIMEOUTS,
        )
        self._checks = MissionChecks(self._simulation, self._keep_placed, self._autostart)
        self._simulation.on_tick = self._checks.check
        options = {"keep_placed": self._keep_placed, "autostart": self._autostart}
        self._faults = faults = Faults(
            self._simulation, self._checks, self._sections, rng, **options
        )
        tasks = random.Random(f"{seed}/tasks")
        self._job = mission_tasks.JobChanges(
            self._simulation, self._sections, tasks, faults.restart
        )
        self._actions = self._job.actions | {"low battery": self._simulation.drain_battery}
        self._actions |= {name: partial(act, faults) for name, act in (EVENTS | MISHAPS).items()}
        self._events += tasks.choices(mission_tasks.EVENTS, k=tasks.choice([0, 0, 0, 1, 1, 2, 4]))

    def _random_sections(self, radio: float) -> dict[str, Any]:
        rng = self._rng

        def point() -> list[float]:
            return [rng.uniform(0, _SIDE), rng.uniform(0, _SIDE)]

        base, sites = point(), [point() for _ in range(14)]
        robots = {
            f"r{i}": {
                "budget": rng.choice([0, 1, 1, 2, 2, 2]),
                "sites": [f"s{j + 1}" for j in rng.sample(range(14), rng.choice([4, 8, 14]))],
                "start": [base[0] + i / 2, base[1]] if self._together else point(),
                "speed": rng.choice([0.5, 1.0]),
            }
            for i in range(rng.randint(2, 5))
        }
        sensing = rng.choice(
            [{"type": "facility_location", "cutoff": 8}, {"type": "coverage", "range": 4}]
        )
        return {
            "objective": {**sensing, "sources": [point() for _ in range(30)]},
            "sites": sites,
            "robots": robots,
            "topology": rng.choice(["ring", "line", "complete", "auto"]),
            "algorithm": {"rounds": rng.randint(2, 5), "seed": rng.randrange(100)},
            **({"radio_range": radio} if rng.random() < 0.5 else {}),
        }

    def _add_limits(self, rng: random.Random) -> None:
        sections = self._sections
        for entry in sections["robots"].values() if rng.random() < 0.3 else ():
            entry |= {"max_travel": rng.uniform(5, 40)} if rng.random() < 0.7 else {}
            entry |= {"return_to": "start"} if rng.random() < 0.6 else {}
        if rng.random() < 0.15:
            base = sections["robots"]["r0"]["start"]
            sections["sensor_network"] = {"base": base, "range": rng.uniform(5, 9)}
        if rng.random() < 0.2 and sections["objective"]["type"] == "coverage":
            sections["objective"]["target"] = rng.uniform(0.2, 0.8)
        if rng.random() < 0.1:
            self._events.append("low battery")

    def _vary_bodies(self, rng: random.Random) -> float:
        """Gives the robots their sizes, speeds, docks and mishaps. Returns how far they stray."""
        robots = self._sections["robots"]
        if rng.random() < 0.4:
            for entry in robots.values():
                entry["robot_radius"] = rng.choice([0.12, 0.22, 0.35, 0.45])
                entry["speed"] = rng.choice([0.2, 0.5, 1.0, 1.0, 2.0])
        if self._together and rng.random() < 0.2:
            for entry in robots.values():
                entry |= {"start": robots["r0"]["start"], "return_to": "start"}
        self._events += [mishap for mishap in MISHAPS if rng.random() < 0.08]
        return rng.choice([0.0, 0.25])

    def _scenario(self) -> Scenario:
        return build_scenario(**self._sections)

    def run(self) -> None:
        simulation = self._simulation
        simulation.start_all()
        for event in self._events:
            simulation.at(self._rng.uniform(0, _EVENT_WINDOW), self._inject, event)
        self._check_outcome(self._see_it_through())
        is_same_job = _EDITS.isdisjoint(self._events) and not self._job.is_changed
        if is_same_job and self._together and self._calm and self._bodies.random() < 0.3:
            self._run_second_mission()

    def _see_it_through(self) -> Delivery:
        simulation = self._simulation
        for _ in range(_OPERATORS_ROUNDS):
            delivery = simulation.finish(simulation.network.now + _TIME_LIMIT)
            assert delivery.ended, "the mission did not end"
            if not [name for name in self._running if self._send_on(name)]:
                return delivery
        raise AssertionError("the operator cannot get a robot going")

    def _run_second_mission(self) -> None:
        """Whatever befell the first, the team is set up as before, and does as a new one would."""
        simulation, first = self._simulation, self._running[:1]
        for name in first:
            self._faults.command(name, Kind.HOLD)
        is_next_day = self._bodies.random() < 0.3
        for name in self._running if is_next_day else ():
            self._faults.crash(name)
        if not self._running:
            simulation.network.run(QUICK_RESTART + 1)
            self._checks.let_approvals_lapse()
        simulation.blocked.clear()
        for name, vehicle in simulation.vehicles.items():
            vehicle.body.pose, vehicle.charge = (
                Pose(*simulation.scenario.simulated_start(name)),
                1.0,
            )
            if vehicle.payload is not None:
                vehicle.payload.failures = vehicle.payload.silences = 0
            self._checks.carried(name)
            self._faults.start(name, with_state=True)
            simulation.tell_pose(name)
        self._faults.command(self._running[0], Kind.HOLD)
        simulation.run(_QUIET)
        self._faults.command(self._running[0], Kind.NEW_MISSION)
        simulation.run(_QUIET)
        plan = simulation.network.plan(self._running[0])
        assert math.isclose(plan.utility or 0, solve(simulation.scenario).utility), "another plan"
        self._checks.blockers.clear()
        self._see_it_through()
        delivered = [s for name in self._running for s in simulation.executor(name).delivered]
        if not self._is_hindered(simulation.delivery()):
            assert set(delivered) == set(plan.team), "the second mission went otherwise"

    def _is_hindered(self, delivery: Delivery) -> bool:
        """Whether the manual lets the team fall short of its plan although nothing has failed."""
        # A teammate that must stay put may stand on a site.
        for name in self._checks.blockers.intersection(self._running):
            if self._simulation.executor(name).activity.stance is Stance.PARKED:
                return True
        # A detour, or a path that strays, may leave too little of a travel limit for the plan.
        strays = any(vehicle.body.stray for vehicle in self._simulation.vehicles.values())
        has_detour = strays or self._checks.has_strayed or delivery.contacts > 0
        is_limited = "max_travel" in self._simulation.scenario.limits
        return is_limited and (has_detour or "recall" in self._events)

    def _check_outcome(self, delivery: Delivery) -> None:
        simulation, is_hindered = self._simulation, self._is_hindered(delivery)
        # Each event, and each part of a team that starts apart, may cost a plan at each meeting.
        team, plans = len(simulation.vehicles), self._checks.plans
        causes = len(self._events) + (0 if self._together else team)
        # Each retry of a site that was struck off takes one plan to try it, and one to drop it.
        causes += 2 * len(RETRIES) * bool({"blocked site", "jammed payload"} & {*self._events})
        causes += int(is_hindered) + self._job.grids
        causes += sum(
            event in ("crossing retasks", "restart in mid-transfer") for event in self._events
        )
        assert max(plans.values(), default=0) <= (1 + causes) * team, f"too many plans: {plans}"
        if self._calm and self._together and set(self._events) <= _HARMLESS and not is_hindered:
            assert (delivery.plans, delivery.doubled) == (1, 0), "the plan was not kept"
            assert delivery.delivered == delivery.planned, "the plan was not delivered"
        # A robot that an edit has removed is rightly rejected by those that have read the edit.
        is_edited = self._job.changes_team or not _EDITS.isdisjoint(self._events)
        for name in self._running:
            agent = simulation.agent(name)
            assert is_edited or not agent.status().rejected, "a correct message was rejected"
            blocked = simulation.executor(name).traffic.itinerary.blocked
            assert blocked.keys() >= set(agent.progress.unvisited), "a site was left out"
            ending = delivery.robots[name]
            is_done = simulation.executor(name).activity.word in ("done", "recalled")
            is_due_home = is_done and agent.progress.record.set_off
            says_why = ending.blocked_by or any("get back" in text for text in ending.warnings)
            assert not (is_due_home and ending.from_home) or says_why, f"{name} is not back"
        assert simulation.network.settle(), "robots in contact do not know the same"
        for part in simulation.network.parts():
            statuses = [simulation.agent(name).status() for name in part]
            jobs = {(status.task, status.priorities) for status in statuses}
            assert len(jobs) == 1, "robots in contact are on different jobs"

    @property
    def _running(self) -> list[str]:
        return self._faults.running

    def _send_on(self, name: str) -> bool:
        """Does what the manual tells the operator of a robot that stands. Returns if it did."""
        simulation = self._simulation
        agent, sensors = simulation.agent(name), simulation.vehicles[name].sensors
        if agent.command != "go":
            self._faults.command(name, Kind.RESUME)
        elif agent.reloader.task_trouble and self._job.could_fetch_task(name):
            simulation.run(5)  # what was just done for a teammate may have brought it in reach
            assert not self._job.could_fetch_task(name), f"{name} lacks a task that is in reach"
        elif agent.reloader.task_trouble:
            self._events.append("clear")
            self._job.clear(name)
        elif name in simulation.network.own_files and not agent.reloader.task:
            self._events.append("crash")
            self._faults.crash(name)  # it came for a task that is over
        elif agent.reloader.own.team != simulation.network.file_of(name).robots.keys():
            self._events.append("replan")
            self._faults.command(name, Kind.REPLAN)
        elif agent.monitor.stands_for_refusal and (deaf := self._on_a_task_without(name)):
            self._events.append("clear")
            self._job.clear(deaf[0])
        elif agent.monitor.stands_for_refusal:
            self._events.append("restart")
            self._faults.crash(name)
            self._faults.start(name, with_state=True)
        elif stop := agent.progress.record.stop:
            if stop.dropping and sensors[-1:] != [stop.site]:
                self._checks.command(name, Kind.LOST, full_name(stop.site))
            else:
                assert simulation.executor(name).next_goal()[0]
        else:
            return False
        simulation.run(1)
        return True

    def _on_a_task_without(self, name: str) -> list[str]:
        """The teammates that it refuses because their task, from before it joined, lacks it."""
        refused = self._simulation.agent(name).status().refused
        agents = {other: self._simulation.agent(other) for other in self._running}
        return [
            other
            for other, agent in agents.items()
            if other in refused and agent.reloader.task and name not in agent.link.config.team
        ]

    def _inject(self, event: str) -> None:
        if self._running:
            self._actions[event](self._rng.choice(self._running))
