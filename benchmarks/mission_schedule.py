"""One random mission: robots that drive, short and lossy radios, crashes and restarts."""

import random
from collections import Counter
from itertools import combinations

from dssel_ros import Planned, Scenario, build_scenario
from dssel_ros.simulation.mission import MissionSimulation
from dssel_ros.simulation.network import Conditions

_FAULTS = (
    *("crash", "restart", "restart", "restart without state", "shutdown", "outage"),
    *("blocked site", "release", "replan", "new mission"),
)
_SIDE = 20.0
_FAULT_WINDOW = 25.0
_TIME_LIMIT = 2000.0
_TIMEOUTS = {"startup_timeout": 10.0, "neighbor_timeout": 5.0}


class MissionSchedule:
    def __init__(self, seed: int) -> None:
        self._rng = rng = random.Random(seed)
        radio, self._together = rng.choice([5, 8, 12, 30]), rng.random() < 0.8
        self._scenario = self._random_scenario(radio)
        self._names = list(self._scenario.robots)
        self._faults = [rng.choice(_FAULTS) for _ in range(rng.choice([0, 1, 1, 2, 4]))]
        conditions = Conditions(
            loss=rng.choice([0, 0.1, 0.1, 0.3]),
            duplicates=rng.choice([0, 0.2]),
            delay=rng.choice([0.002, 0.002, 0.05]),
            stragglers=rng.choice([0, 0, 0.02]),
        )
        self._calm = conditions.loss <= 0.1 and not conditions.stragglers
        self._keep_placed = rng.random() < 0.85
        self._simulation = MissionSimulation(
            self._scenario, seed, conditions, radio, self._keep_placed, **_TIMEOUTS
        )
        self._simulation.on_tick = self._check_tick
        self._plans: Counter[str] = Counter()
        self._spent: Counter[tuple[str, int]] = Counter()  # sensors, by robot and mission
        self._forgetful: set[str] = set()

    def _random_scenario(self, radio: float) -> Scenario:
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
        return build_scenario(
            objective={**sensing, "sources": [point() for _ in range(30)]},
            sites=sites,
            robots=robots,
            topology=rng.choice(["ring", "line", "complete", "auto"]),
            algorithm={"rounds": rng.randint(2, 5), "seed": rng.randrange(100)},
            **({"radio_range": radio} if rng.random() < 0.5 else {}),
        )

    def run(self) -> None:
        simulation, rng = self._simulation, self._rng
        simulation.start_all()
        for fault in self._faults:
            simulation.at(rng.uniform(0, _FAULT_WINDOW), self._inject, fault)
        delivery = simulation.finish(_TIME_LIMIT)
        assert delivery.ended, "the mission did not end"
        # Each fault, and each part of a team that starts apart, may cost a plan at each meeting.
        causes = len(self._faults) + (0 if self._together else len(self._names))
        assert max(self._plans.values(), default=0) <= (1 + causes) * len(self._names), (
            f"too many plans: {self._plans}"
        )
        if self._calm and self._together and not self._faults:
            assert (delivery.plans, delivery.doubled) == (1, 0), "the plan was not kept"
            assert delivery.delivered == delivery.planned, "the plan was not delivered"
        for name, robot in simulation.network.robots.items():
            assert not robot.agent.status().rejected, "a correct message was rejected"
            if self._keep_placed:
                assert not robot.agent.pending, "a site was left unvisited"
                assert set(robot.agent.progress.placed) <= set(delivery.robots[name].placed)
        assert simulation.network.settle(), "robots in contact do not know the same"

    def _inject(self, fault: str) -> None:
        simulation, rng = self._simulation, self._rng
        name, now = rng.choice(self._names), simulation.network.now
        running = name in simulation.network.robots
        if fault == "crash":
            simulation.crash(name)
        elif fault.startswith("restart"):
            simulation.crash(name)
            with_state = fault == "restart"
            self._forgetful |= set() if with_state else {name}
            simulation.at(now + rng.choice([0, 2, 15]), simulation.start, name, with_state)
        elif fault == "outage":
            pairs = {pair for other in self._names for pair in ((name, other), (other, name))}
            simulation.network.down |= pairs
            simulation.at(
                now + rng.uniform(2, 20), simulation.network.down.difference_update, pairs
            )
        elif fault == "blocked site":
            goals = simulation.snapshot().goals
            simulation.blocked.update((s.x, s.y) for s in rng.sample(goals, min(len(goals), 1)))
        elif running and fault == "shutdown":
            simulation.agent(name).leave(now + simulation.network.robots[name].clock_offset)
            simulation.at(now + 1, simulation.crash, name)
        elif running and fault == "release":
            known = [
                record.name
                for record in simulation.agent(name).progress.saved_state().entries.records
            ]
            if known:
                simulation.agent(name).release(rng.choice(known))
        elif running and fault == "replan":
            simulation.agent(name).replan()
        elif running and fault == "new mission":
            simulation.agent(name).new_mission()

    def _check_tick(self) -> None:
        simulation = self._simulation
        for name, robot in simulation.network.robots.items():
            self._plans[name] += sum(isinstance(event, Planned) for event in robot.events)
            robot.events.clear()
            if self._keep_placed:
                self._check_budget(name)
        settled = [r.agent for r in simulation.network.robots.values() if r.agent.planning.settled]
        for a, b in combinations(settled, 2):
            if {s.name for s in a.pending} & {s.name for s in b.pending}:
                # They may not have heard of each other, or have heard only this instant.
                informed = a.link.ledger.digest == b.link.ledger.digest
                met = (
                    b.link.config.robot in a.link.view.links
                    and a.link.config.robot in b.link.view.links
                )
                assert not (informed and met), "two sensors are bound for one site"

    def _check_budget(self, name: str) -> None:
        agent, budget = self._simulation.agent(name), self._scenario.robots[name].budget
        counted = sum(count for (robot, _), count in self._spent.items() if robot == name)
        if new := len(self._simulation.vehicles[name].sensors) - counted:
            key = name, agent.status().mission
            self._spent[key] += new
            # With no state file and no teammate in range, nothing can tell it what it has spent.
            spent = len(agent.progress.placed) if name in self._forgetful else self._spent[key]
            assert spent <= budget, "over budget"
