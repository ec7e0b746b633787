"""Makes an agent's configs from the node's scenarios, and knows which came from which."""

from dataclasses import replace
from functools import partial
from weakref import WeakKeyDictionary

from dssel_ros.errors import ScenarioError
from dssel_ros.protocol.config import RobotConfig
from dssel_ros.ros.parameters import SelectorParameters
from dssel_ros.ros.scenario_source import ScenarioSource
from dssel_ros.scenario.model import Scenario


class Configs:
    """The maker of an agent's configs, which remembers the scenario that each came from.

    A config may be made on any thread, and may never be taken up.
    """

    def __init__(self, parameters: SelectorParameters, source: ScenarioSource) -> None:
        self._parameters, self._source = parameters, source
        self._scenarios: WeakKeyDictionary[RobotConfig, Scenario] = WeakKeyDictionary()

    def reread(self) -> RobotConfig:
        return self.of(self._source.load())

    def of(self, scenario: Scenario) -> RobotConfig:
        given = self._parameters
        if scenario.hazard and given.dispatch != "none":
            raise ScenarioError(scenario.hazard)
        scenario.origin.outline()  # of its files as they are now, and not once somebody asks
        changed = scenario.overridden(seed=given.seed, rounds=given.rounds, samples=given.samples)
        config = changed.brief(given.robot)
        if given.dispatch != "none":
            config.workspace.prepare_for_driving(given.robot)
        own_file = replace(config.own_file, under_task=partial(self._under_task, scenario))
        return self._noted(replace(config, own_file=own_file), scenario)

    def scenario_of(self, config: RobotConfig) -> Scenario | None:
        """None for a config that the agent has made itself, on a teammate's map."""
        return self._scenarios.get(config)

    def _under_task(self, own: Scenario, task: bytes) -> RobotConfig:
        scenario = self._source.under_task(own, task)
        return self.of(scenario) if scenario else self._noted(self.of(own).left_out(), own)

    def _noted(self, config: RobotConfig, scenario: Scenario) -> RobotConfig:
        self._scenarios[config] = scenario
        return config
