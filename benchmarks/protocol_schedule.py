"""One random schedule of faults in the network, for robots that stay where they are."""

import gc
import random
from functools import partial
from itertools import combinations
from types import FunctionType, ModuleType
from typing import Any

from dssel_ros import build_scenario, solve
from dssel_ros.geometry.placement import Placement
from dssel_ros.objectives.base import Objective
from dssel_ros.protocol.agent import Agent
from dssel_ros.protocol.events import Event, Failed, Planned
from dssel_ros.scenario.model import Scenario
from dssel_ros.simulation.network import Conditions, Network

_FAULTS = (
    "crash",
    "restart",
    "cut",
    "one_way",
    "partition",
    "heal",
    "replan",
    "place",
    "strike",
    "link",
)
_FAULT_WINDOW = 25.0
_MOST_OBJECTS = 3000  # that one agent may hold, however long it has run


def random_scenario(rng: random.Random) -> Scenario:
    def point() -> list[float]:
        return [rng.uniform(0, 10), rng.uniform(0, 10)]

    names = [f"r{i}" for i in range(rng.randint(2, 6))]
    sites = [
        {"name": f"s{i}", "x": x, "y": y} for i, (x, y) in enumerate(point() for _ in range(9))
    ]
    sources = [point() for _ in range(25)]
    robots = {
        name: {
            "budget": rng.randint(1, 2),
            "sites": [site["name"] for site in rng.sample(sites, rng.randint(1, 6))],
            "start": point(),
            # A random tree, and perhaps a second link that makes a loop.
            "neighbors": sorted({rng.choice(names[:i]) for _ in range(rng.randint(1, 2)) if i}),
        }
        for i, name in enumerate(names)
    }
    objective = rng.choice(
        [
            {"type": "facility_location", "sources": sources, "cutoff": 6},
            {"type": "coverage", "sources": sources, "range": 3},
            {"type": "detection", "sources": sources, "range": 2, "peak": 0.8},
            {"type": "information", "length_scale": 3, "noise": 0.5},
        ]
    )
    algorithm = {"rounds": rng.randint(2, 6), "samples": 4, "seed": rng.randrange(100)}
    algorithm["consensus_hops"] = rng.randint(1, 2)
    return build_scenario(objective=objective, sites=sites, robots=robots, algorithm=algorithm)


class ProtocolSchedule:
    def __init__(self, seed: int) -> None:
        self._rng = rng = random.Random(seed)
        self._scenario = random_scenario(rng)
        self._names = list(self._scenario.robots)
        self._placed: dict[str, list[Placement]] = {name: [] for name in self._names}  # state files
        self._faults = [rng.choice(_FAULTS) for _ in range(rng.choice([0, 1, 2, 4, 8]))]
        conditions = Conditions(
            loss=rng.choice([0, 0.1, 0.3, 0.5]),
            duplicates=rng.choice([0, 0.2]),
            delay=rng.choice([0.002, 0.05, 0.3]),
            stragglers=rng.choice([0, 0.02]),
            compute=rng.choice([0.001, 0.05]),
        )
        self._network = Network(
            self._scenario, seed, conditions, startup_timeout=15.0, neighbor_timeout=6.0
        )
        self._network.on_event = self._check_event

    def run(self) -> None:
        network, rng = self._network, self._rng
        for name in self._names:
            network.at(rng.choice([0, rng.uniform(0, 5)]), partial(network.start, name))
        for fault in self._faults:
            network.at(rng.uniform(5, _FAULT_WINDOW), partial(self._inject, fault))
        network.run(_FAULT_WINDOW if self._faults else 5.0)
        assert network.settle(), "the team did not settle under loss"
        if not self._faults:
            expected = solve(self._scenario).robots
            assert {n: network.plan(n).sites for n in self._names} == expected, (
                "loss changed the plan"
            )
        network.run(7.0)  # long enough for a link that is down to be noticed
        assert network.settle(), "the team did not stay settled"
        for name, robot in network.robots.items():
            assert set(self._placed[name]) <= set(network.plan(name).sites), "a placed sensor moved"
            assert not robot.agent.status().rejected, "a correct message was rejected"
            assert _objects_held(robot.agent) < _MOST_OBJECTS, "memory grew"

    def _inject(self, fault: str) -> None:
        network, rng = self._network, self._rng
        name = rng.choice(self._names)
        neighbor = rng.choice(self._scenario.graph[name])
        agent = network.robots[name].agent if name in network.robots else None
        open_sites = agent.pending if agent else ()
        if fault == "crash":
            network.crash(name)
        elif fault == "restart":
            network.crash(name)
            network.start(rng.choice([n for n in self._names if n not in network.robots] or [name]))
            for other, robot in network.robots.items():
                for site in self._placed[other]:
                    robot.agent.place(site)
        elif fault == "cut":
            network.cut(name, neighbor)
        elif fault == "one_way":
            network.down.add((name, neighbor))
        elif fault == "partition":
            side = set(rng.sample(self._names, len(self._names) // 2))
            network.down |= {
                (a, b) for a in self._names for b in self._names if (a in side) != (b in side)
            }
        elif fault == "heal":
            network.down.clear()
        elif agent and fault == "replan":
            agent.set_en_route(open_sites[0] if open_sites else None)
            agent.replan(self._scenario.brief(name))
        elif agent and fault == "link":
            agent.set_neighbors({neighbor, rng.choice(self._names)} - {name})
        elif agent and open_sites and fault == "place":
            self._placed[name].append(open_sites[0])
            agent.place(open_sites[0])
        elif agent and open_sites:
            agent.strike_off(open_sites[0])
        network.pump(name)

    def _check_event(self, name: str, event: Event) -> None:
        assert not isinstance(event, Failed), event
        if not isinstance(event, Planned):
            return
        assert set(event.sites) == {site for site in event.team if site.robot == name}
        for member in event.members:
            own = [site for site in event.team if site.robot == member]
            assert len(own) <= self._scenario.robots[member].budget, "over budget"
            assert set(own) <= set(self._scenario.candidates[member]), "not a candidate"
        for a, b in combinations(event.team, 2):
            # Parts that could not hear each other may each have placed, or be bound for, one site.
            chosen = [
                s for s in (a, b) if s.robot in event.members and s not in self._placed[s.robot]
            ]
            assert a.name != b.name or not chosen, "a site is shared"


def _objects_held(agent: Agent) -> int:
    seen, stack = {id(agent.link.config)}, list[Any]([agent])
    while stack:
        item = stack.pop()
        if id(item) not in seen and not isinstance(
            item, type | ModuleType | FunctionType | Objective
        ):
            seen.add(id(item))
            stack += gc.get_referents(item)
    return len(seen)
