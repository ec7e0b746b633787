"""`dssel check`: what a scenario holds, and what looks wrong with it."""

from typing import Any

import numpy as np

from dssel_ros.algorithm.graph import diameter
from dssel_ros.algorithm.guarantee import Guarantee
from dssel_ros.drivers.result import RESULT_VERSION, guarantee_json
from dssel_ros.objectives.black_box import BlackBox, spot_check
from dssel_ros.objectives.sparse import SourceObjective
from dssel_ros.scenario.model import Scenario
from dssel_ros.scenario.sites import some


def summarise(scenario: Scenario, guarantee: Guarantee) -> dict[str, Any]:
    objective, warnings = scenario.objective, list(scenario.warnings)
    ground = scenario.ground_set()
    sources = unserved = None
    if isinstance(objective, SourceObjective):
        sources = len(objective.ceilings)
        lost = np.flatnonzero(~scenario.servable_sources() & (objective.ceilings > 0))
        unserved = [objective.field.label(i) for i in lost.tolist()]
        if unserved:
            warnings.append(
                f"{scenario.label}: unserved, as no site can serve them: {some(unserved)}"
            )
    if isinstance(objective, BlackBox):
        budget = sum(robot.budget for robot in scenario.robots.values())
        warnings += [f"{scenario.label}: {flaw}" for flaw in spot_check(objective, ground, budget)]
    return {
        "version": RESULT_VERSION,
        "objective": scenario.terms["objective"],
        "sources": sources,
        "unserved": unserved,
        "existing_sensors": [sensor.name for sensor in scenario.existing],
        "diameter": diameter(scenario.graph),
        **({} if scenario.map is None else {"map": scenario.map.counts()}),
        "robots": {
            name: {
                "budget": robot.budget,
                "candidates": len(scenario.candidates[name]),
                "neighbors": scenario.graph[name],
            }
            for name, robot in scenario.robots.items()
        },
        "guarantee": guarantee_json(guarantee),
        "warnings": warnings,
    }
