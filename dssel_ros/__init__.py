"""Distributed sensor-site selection for robot teams.

Each robot has a budget and candidate sites. Talking only to its neighbours, it picks the sites
that make the team's utility largest. `load_scenario` or `build_scenario` gives a `Scenario`, and
`solve` plans for it in this process, and can show each `Round`. An `Agent` is one robot's side, for
a transport of your own. A `Team` watches and commands robots that are running.

The names in `__all__` are the public API, described in docs/reference/python.md. Every
submodule is private. Each package imports only those above it here:

    geometry/     poses, maps, zones, sight and travel
    objectives/   the team's utility
    algorithm/    the mathematics of a plan
    protocol/     one robot's agent, with no I/O
    scenario/     files become a validated `Scenario`
    runners/      agents in memory or on threads
    mission/      carrying a plan out
    supervision/  an operator on the team's link, with no I/O
    simulation/   whole teams in simulated time
    ros/          the nodes
    cli/          the `dssel` command

Only the last two import ROS. The modules beside this file serve all of them: `errors.py` has the
exceptions, `limits.py` the caps on input, and `entry.py` starts each executable.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dssel_ros.errors import PlanningError, ScenarioError
    from dssel_ros.geometry.placement import Placement
    from dssel_ros.protocol.agent import Agent
    from dssel_ros.protocol.events import Failed, Notice, Planned
    from dssel_ros.ros.team import Team
    from dssel_ros.runners.result import Result
    from dssel_ros.runners.rounds import Round
    from dssel_ros.runners.solve import solve
    from dssel_ros.scenario.load import build_scenario, load_scenario, load_task
    from dssel_ros.scenario.model import Scenario
    from dssel_ros.supervision.commander import Receipt
    from dssel_ros.supervision.state import RobotState, TeamState

__all__ = [
    "Agent",
    "Failed",
    "Notice",
    "Placement",
    "Planned",
    "PlanningError",
    "Receipt",
    "Result",
    "RobotState",
    "Round",
    "Scenario",
    "ScenarioError",
    "Team",
    "TeamState",
    "build_scenario",
    "load_scenario",
    "load_task",
    "solve",
]
_HOMES = (
    "errors",
    "geometry.placement",
    "supervision.commander",
    "supervision.state",
    "ros.team",
    "protocol.events",
    "protocol.agent",
    "scenario.model",
    "scenario.load",
    "runners.result",
    "runners.rounds",
    "runners.solve",
)


def __dir__() -> list[str]:
    return [*__all__, "__version__", *(name for name in globals() if name.startswith("__"))]


def __getattr__(name: str) -> Any:
    # Lazy, so that the executables can limit BLAS threads before NumPy loads.
    if name == "__version__":
        return import_module(f"{__name__}.files").package_version()
    for home in _HOMES if name in __all__ else ():
        if hasattr(module := import_module(f"{__name__}.{home}"), name):
            return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
