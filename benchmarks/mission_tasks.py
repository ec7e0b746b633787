"""The operator of a random mission changes the job: by tasks, and by priorities."""

import random
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks import fields
from dssel_ros import ScenarioError, load_scenario, load_task
from dssel_ros.objectives.priorities import Priorities
from dssel_ros.simulation.mission import MissionSimulation

EVENTS = ("retask", "crossing retasks", "restart in mid-transfer", "clear", "priorities")
_PADDING = 1500  # bytes for each source, so that a task takes several windows of parts
_LOOK, _LOOKS = 0.001, 2000


class JobChanges:
    """The events of a schedule that change the job."""

    def __init__(
        self,
        simulation: MissionSimulation,
        sections: fields.Sections,
        rng: random.Random,
        restart: Callable[[str], None],
    ) -> None:
        self._simulation, self._sections, self._rng = simulation, sections, rng
        self._restart = restart
        self.grids = 0
        self.changes_team = False
        actions = self._retask, self._cross, self._interrupt, self.clear, self._prioritize
        self.actions: dict[str, Callable[[str], None]] = dict(zip(EVENTS, actions, strict=True))

    @property
    def is_changed(self) -> bool:
        return self._simulation.is_changed

    def clear(self, name: str) -> None:
        self._simulation.retask(name, None)

    def could_fetch_task(self, name: str) -> bool:
        """Whether it has given up on a task that a teammate in range has, who hears it ask."""
        network, link = self._simulation.network, self._simulation.agent(name).link
        return link.shared.is_task_overdue and any(
            network.robots[other].agent.link.shared.parcels.get(link.ledger.commands.task)
            for other in link.config.team & network.robots.keys()
            if network.carries(name, other)
        )

    def _retask(self, name: str) -> None:
        simulation, sections = self._simulation, self._random_task()
        with TemporaryDirectory() as folder:
            rows = [
                f"{x},{y},{self._rng.randint(1, 5)},{self._rng.randbytes(_PADDING).hex()}"
                for x, y in sections["objective"]["sources"]
            ]
            Path(folder, "sources.csv").write_text("\n".join(["x,y,weight,note", *rows]))
            sections["objective"] = {**sections["objective"], "sources": "sources.csv"}
            path = fields.save(sections, Path(folder))
            task, job = load_task(path), load_scenario(path)
        try:
            simulation.retask(name, task)
        except ScenarioError:
            return  # it has none of this robot's sites
        for newcomer in job.robots.keys() - simulation.vehicles.keys():
            simulation.network.own_files[newcomer] = job
            simulation.add_vehicles(job)
            simulation.start(newcomer)

    def _random_task(self) -> dict[str, Any]:
        rng, sections = self._rng, dict(self._sections)
        robots = {name: dict(entry) for name, entry in sections["robots"].items()}
        for entry in robots.values():
            del entry["sites"]
            entry["budget"] = rng.choice([entry["budget"], entry["budget"], 0, 1, 3])
        if rng.random() < 0.25:
            self.changes_team = True
            some = rng.choice(list(robots))
            if rng.random() < 0.5:
                start = [value + 1.5 for value in robots[some]["start"]]
                robots[f"n{len(self._simulation.vehicles)}"] = {**robots[some], "start": start}
            if rng.random() < 0.7 and len(robots) > 1:
                del robots[some]
        if rng.random() < 0.3:
            sections["topology"] = rng.choice(["ring", "line", "star", "auto"])
            robots = dict(rng.sample(list(robots.items()), len(robots)))
        sections["sites"] = sections["sites"][: rng.choice([14, 14, 11])]
        return sections | {"robots": robots}

    def _cross(self, name: str) -> None:
        self._retask(name)
        self._retask(self._rng.choice(list(self._simulation.network.robots)))

    def _interrupt(self, name: str) -> None:
        self._retask(name)
        self._await_transfer(name, _LOOKS)

    def _await_transfer(self, giver: str, looks: int) -> None:
        """Restarts the robot that receives the task, or the one that sends it."""
        network = self._simulation.network
        for name, robot in network.robots.items():
            if robot.agent.link.shared.is_receiving_task:
                self._restart(self._rng.choice([name, giver]))
                return
        if looks:
            self._simulation.at(network.now + _LOOK, self._await_transfer, giver, looks - 1)

    def _prioritize(self, name: str) -> None:
        network = self._simulation.network
        for second in range(self._rng.choice([1, 3, 12])):
            self._simulation.at(network.now + second, self._give_grid, name)

    def _give_grid(self, name: str) -> None:
        if name in self._simulation.network.robots:
            self.grids += 1
            cells = np.reshape(self._rng.choices([-1, 0, 5, 50, 100], k=16), (4, 4))
            self._simulation.prioritize(name, Priorities.of(cells, 5.0, (0, 0)).packed())
