"""One random mission: robots that drive, short and lossy radios, crashes and restarts."""

import random
from collections import Counter
from itertools import combinations

from dssel_ros import Planned, Scenario, build_scenario
from dssel_ros.simulation.flight import Flight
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
        self._flight = Flight(
            self._scenario, seed, conditions, radio, self._keep_placed, **_TIMEOUTS
        )
        self._flight.on_tick = self._check_tick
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
        flight, rng = self._flight, self._rng
        flight.start_all()
        for fault in self._faults:
            flight.at(rng.uniform(0, _FAULT_WINDOW), self._inject, fault)
        delivery = flight.finish(_TIME_LIMIT)
        assert delivery.ended, "the mission did not end"
        # Each fault, and each part of a team that starts apart, may cost a plan at each meeting.
        causes = len(self._faults) + (0 if self._together else len(self._names))
        assert max(self._plans.values(), default=0) <= (1 + causes) * len(self._names), (
            f"too many plans: {self._plans}"
        )
        if self._calm and self._together and not self._faults:
            assert (delivery.plans, delivery.doubled) == (1, 0), "the plan was not kept"
            assert delivery.delivered == delivery.planned, "the plan was not delivered"
        for name, robot in flight.network.robots.items():
            assert not robot.agent.status().rejected, "a correct message was rejected"
            if self._keep_placed:
                assert not robot.agent.pending, "a site was left unvisited"
                assert set(robot.agent.placed) <= set(delivery.robots[name].placed)
        assert flight.network.settle(), "robots in contact do not know the same"

    def _inject(self, fault: str) -> None:
        flight, rng = self._flight, self._rng
        name, now = rng.choice(self._names), flight.network.now
        running = name in flight.network.robots
        if fault == "crash":
            flight.crash(name)
        elif fault.startswith("restart"):
            flight.crash(name)
            with_state = fault == "restart"
            self._forgetful |= set() if with_state else {name}
            flight.at(now + rng.choice([0, 2, 15]), flight.start, name, with_state)
        elif fault == "outage":
            pairs = {pair for other in self._names for pair in ((name, other), (other, name))}
            flight.network.down |= pairs
            flight.at(now + rng.uniform(2, 20), flight.network.down.difference_update, pairs)
        elif fault == "blocked site":
            goals = flight.snapshot().goals
            flight.blocked.update((s.x, s.y) for s in rng.sample(goals, min(len(goals), 1)))
        elif running and fault == "shutdown":
            flight.agent(name).leave(now + flight.network.robots[name].clock_offset)
            flight.at(now + 1, flight.crash, name)
        elif running and fault == "release":
            known = [record.name for record in flight.agent(name).memory().entries.records]
            if known:
                flight.agent(name).release(rng.choice(known))
        elif running and fault == "replan":
            flight.agent(name).replan()
        elif running and fault == "new mission":
            flight.agent(name).new_mission()

    def _check_tick(self) -> None:
        flight = self._flight
        for name, robot in flight.network.robots.items():
            self._plans[name] += sum(isinstance(event, Planned) for event in robot.events)
            robot.events.clear()
            if self._keep_placed:
                self._check_budget(name)
        settled = [r.agent for r in flight.network.robots.values() if r.agent.settled]
        for a, b in combinations(settled, 2):
            if {s.name for s in a.pending} & {s.name for s in b.pending}:
                # They may not have heard of each other, or have heard only this instant.
                informed = a.memory_digest == b.memory_digest
                met = b.brief.robot in a.part and a.brief.robot in b.part
                assert not (informed and met), "two sensors are bound for one site"

    def _check_budget(self, name: str) -> None:
        agent, budget = self._flight.agent(name), self._scenario.robots[name].budget
        counted = sum(count for (robot, _), count in self._spent.items() if robot == name)
        if new := len(self._flight.vehicles[name].sensors) - counted:
            key = name, agent.status().mission
            self._spent[key] += new
            # With no state file and no teammate in range, nothing can tell it what it has spent.
            spent = len(agent.placed) if name in self._forgetful else self._spent[key]
            assert spent <= budget, "over budget"
