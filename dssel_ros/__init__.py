"""Distributed sensor-site selection for robot teams.

The names in `__all__` are the public API, described in docs/python.md. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dssel_ros.agent.agent import Agent
    from dssel_ros.agent.events import Failed, Notice, Planned
    from dssel_ros.drivers.result import Result
    from dssel_ros.drivers.solve import solve
    from dssel_ros.errors import PlanningError, ScenarioError
    from dssel_ros.scenario.load import build_scenario, load_scenario
    from dssel_ros.scenario.model import Scenario
    from dssel_ros.world.placement import Placement

__version__ = "0.1.0"
__all__ = [
    "Agent",
    "Failed",
    "Notice",
    "Placement",
    "Planned",
    "PlanningError",
    "Result",
    "Scenario",
    "ScenarioError",
    "build_scenario",
    "load_scenario",
    "solve",
]
_HOMES = (
    "errors",
    "world.placement",
    "agent.events",
    "agent.agent",
    "scenario.model",
    "scenario.load",
    "drivers.result",
    "drivers.solve",
)


def __getattr__(name: str) -> Any:
    # Lazy, so that the executables can limit BLAS threads before NumPy loads.
    for home in _HOMES if name in __all__ else ():
        if hasattr(module := import_module(f"{__name__}.{home}"), name):
            return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
