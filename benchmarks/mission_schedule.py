"""One random mission: robots that drive, short and lossy radios, faults, and an operator."""

import math
import random
from collections.abc import Callable
from functools import partial
from typing import Any

from benchmarks import mission_tasks
from benchmarks.mission_checks import MissionChecks
from dssel_ros import Placement, Scenario, build_scenario, solve
from dssel_ros.geometry.pose import Pose
from dssel_ros.mission.setbacks import RETRIES
from dssel_ros.mission.state_file import QUICK_RESTART
from dssel_ros.protocol.facts.commands import Kind
from dssel_ros.protocol.facts.intent import Stance
from dssel_ros.protocol.progress import SavedState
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
        self._actions = self._all_actions()
        self._events = rng.choices(list(self._actions), k=rng.choice([0, 1, 1, 2, 2, 4, 8]))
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
        tasks = random.Random(f"{seed}/tasks")
        self._job = mission_tasks.JobChanges(self._simulation, self._sections, tasks, self._restart)
        self._actions |= self._job.actions
        self._events += tasks.choices(mission_tasks.EVENTS, k=tasks.choice([0, 0, 0, 1, 1, 2, 4]))

    def _all_actions(self) -> dict[str, Callable[[str], None]]:
        """Each befalls, or is done on, a robot that runs."""
        return {
            "crash": self._crash,
            "restart": self._restart,
            "restart of all": self._restart_all,
            "restart without state": partial(self._restart, with_state=False),
            "restart from a backup": self._restart_from_backup,
            "restart from another day's file": self._restart_from_another_day,
            "full disk": self._fill_disk,
            "shutdown": self._shut_down,
            "outage": self._cut_off,
            "blocked site": self._block_site,
            "jammed payload": self._jam_payload,
            "silent payload": self._silence_payload,
            "removal": partial(self._edit_team, removes=True, adds=False),
            "renaming": partial(self._edit_team, removes=True, adds=True),
            "new robot": partial(self._edit_team, removes=False, adds=True),
            "release": self._release,
            "lost": self._lose_sensor,
            **{
                kind.word: partial(self._command, kind)
                for kind in (Kind.HOLD, Kind.RESUME, Kind.RECALL, Kind.REPLAN, Kind.NEW_MISSION)
            },
        }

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
            self._actions["low battery"] = lambda name: self._simulation.drain_battery(name)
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
        mishaps = {"death on a site": self._die_on_site, "dead motors": self._stop_motors}
        self._actions |= mishaps
        self._events += [mishap for mishap in mishaps if rng.random() < 0.08]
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
            self._command(Kind.HOLD, name)
        is_next_day = self._bodies.random() < 0.3
        for name in self._running if is_next_day else ():
            self._crash(name)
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
            self._start(name, with_state=True)
            simulation.tell_pose(name)
        self._command(Kind.HOLD, self._running[0])
        simulation.run(_QUIET)
        self._command(Kind.NEW_MISSION, self._running[0])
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
        return list(self._simulation.network.robots)

    def _send_on(self, name: str) -> bool:
        """Does what the manual tells the operator of a robot that stands. Returns if it did."""
        simulation = self._simulation
        agent, sensors = simulation.agent(name), simulation.vehicles[name].sensors
        if agent.command != "go":
            self._command(Kind.RESUME, name)
        elif agent.reloader.task_trouble and self._job.could_fetch_task(name):
            simulation.run(5)  # what was just done for a teammate may have brought it in reach
            assert not self._job.could_fetch_task(name), f"{name} lacks a task that is in reach"
        elif agent.reloader.task_trouble:
            self._events.append("clear")
            self._job.clear(name)
        elif name in simulation.network.own_files and not agent.reloader.task:
            self._events.append("crash")
            self._crash(name)  # it came for a task that is over
        elif agent.reloader.own.team != simulation.network.file_of(name).robots.keys():
            self._events.append("replan")
            self._command(Kind.REPLAN, name)
        elif agent.monitor.stands_for_refusal:
            self._events.append("restart")
            self._crash(name)
            self._start(name, with_state=True)
        elif stop := agent.progress.record.stop:
            if stop.dropping and sensors[-1:] != [stop.site]:
                self._checks.command(name, Kind.LOST, _full_name(stop.site))
            else:
                assert simulation.executor(name).next_goal()[0]
        else:
            return False
        simulation.run(1)
        return True

    def _inject(self, event: str) -> None:
        if self._running:
            self._actions[event](self._rng.choice(self._running))

    def _later(self, seconds: float, action: Callable[..., object], *arguments: Any) -> None:
        self._simulation.at(self._simulation.network.now + seconds, action, *arguments)

    def _command(self, kind: Kind, name: str) -> None:
        self._checks.command(name, kind)

    def _crash(self, name: str) -> None:
        if name not in self._running:
            return
        self._simulation.drive(name)
        self._checks.check(after_tick=False)
        if any("state file" in text for text in self._simulation.executor(name).warnings()):
            self._checks.excuse(name)
        self._simulation.crash(name)

    def _start(self, name: str, with_state: bool) -> None:
        if name in self._simulation.network.file_of(name).robots and name not in self._running:
            if not with_state:
                self._checks.excuse(name)
            self._simulation.start(name, with_state)

    def _restart(self, name: str, with_state: bool = True) -> None:
        self._crash(name)
        self._later(self._rng.choice([0, 2, 15]), self._start, name, with_state)

    def _restart_all(self, _: str) -> None:
        for name in self._running:
            self._restart(name)

    def _restart_from(self, name: str, file: SavedState) -> None:
        self._restart(name)
        self._simulation.vehicles[name].state_file = file
        self._checks.excuse(name)

    def _restart_from_backup(self, name: str) -> None:
        backup = self._simulation.vehicles[name].state_file
        self._later(self._rng.uniform(2, 20), self._restart_from, name, backup)

    def _restart_from_another_day(self, name: str) -> None:
        """That day's team got to a higher mission number than today's."""
        if name not in self._sections["robots"]:
            return
        seed = self._rng.getrandbits(32)
        other_day = MissionSimulation(
            self._scenario(), seed, keep_placed=self._keep_placed, autostart=self._autostart
        )
        other_day.start_all()
        for _ in range(5):
            other_day.command(name, Kind.NEW_MISSION)
        other_day.command(name, Kind.RESUME)
        for resume in other_day.agent(name).link.ledger.commands.of_kind(Kind.RESUME):
            self._checks.note_old_approval(resume.id)
        other_day.run(self._rng.choice([2, 15]))
        if self._keep_placed:
            self._checks.old_sensors.update(other_day.snapshot().sensors)
        self._restart_from(name, other_day.vehicles[name].state_file._replace(is_approved=False))

    def _fill_disk(self, name: str) -> None:
        vehicle = self._simulation.vehicles[name]
        vehicle.disk_is_full = True
        self._later(self._rng.uniform(2, 30), setattr, vehicle, "disk_is_full", False)

    def _die_on_site(self, name: str, looks: int = 400) -> None:
        """Just before it arrives, so that the site is still to be had."""
        if name not in self._running or not looks:
            return
        goal, position = self._simulation.executor(name).goal, self._simulation.position(name)
        if goal is not None and math.dist(position, (goal.x, goal.y)) < 0.6:
            self._crash(name)
        elif self._simulation.agent(name).progress.unvisited:
            self._later(0.25, self._die_on_site, name, looks - 1)

    def _stop_motors(self, name: str) -> None:
        """Its navigation takes goals, and says nothing more."""
        body = self._simulation.vehicles[name].body
        self._later(self._bodies.choice([20, 70, 150]), setattr, body, "speed", body.speed)
        body.speed = 0.0

    def _shut_down(self, name: str) -> None:
        network = self._simulation.network
        self._simulation.agent(name).leave(network.now + network.robots[name].clock_offset)
        self._later(1, self._crash, name)

    def _cut_off(self, name: str) -> None:
        down = self._simulation.network.down
        others = self._simulation.vehicles
        pairs = {pair for other in others for pair in ((name, other), (other, name))}
        down |= pairs
        self._later(self._rng.uniform(2, 20), down.difference_update, pairs)

    def _block_site(self, name: str) -> None:
        sites = self._simulation.agent(name).pending
        self._simulation.blocked.update((site.x, site.y) for site in sites[:1])

    def _jam_payload(self, name: str) -> None:
        if payload := self._simulation.vehicles[name].payload:
            payload.failures = self._rng.choice([1, 3, 6])

    def _silence_payload(self, name: str) -> None:
        if payload := self._simulation.vehicles[name].payload:
            payload.silences = 1

    def _edit_team(self, name: str, removes: bool, adds: bool) -> None:
        simulation, robots = self._simulation, self._sections["robots"]
        others = [other for other in self._running if other != name]
        if not others or name not in robots:
            return
        newcomer = f"r{len(simulation.vehicles)}"
        if adds:
            robots[newcomer] = {**robots[name], "start": list(simulation.position(name))}
        if removes:
            self._crash(name)
            del robots[name]
        simulation.edit_scenario(self._scenario())
        self._command(Kind.REPLAN, self._rng.choice(others))
        if adds:
            self._later(self._rng.choice([0, 2]), self._start, newcomer, True)

    def _release(self, name: str) -> None:
        if known := list(self._simulation.agent(name).link.ledger.records):
            self._checks.command(name, Kind.RELEASE, self._rng.choice(known))

    def _lose_sensor(self, name: str) -> None:
        ledger = self._simulation.agent(name).link.ledger
        if sensors := [sensor for robot in ledger.records for sensor in ledger.sensors(robot)]:
            self._checks.command(name, Kind.LOST, _full_name(self._rng.choice(sensors)))


def _full_name(sensor: Placement) -> str:
    return f"{sensor.robot}/{sensor.name}"
