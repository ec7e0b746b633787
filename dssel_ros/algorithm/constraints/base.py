"""What the planner asks of a constraint. Each default says "this is no concern of mine"."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from dssel_ros.algorithm.plan import Move, Plan
from dssel_ros.algorithm.routes.insertion import Stops
from dssel_ros.arrays import Floats, Mask
from dssel_ros.geometry.placement import Placement
from dssel_ros.geometry.travel import TravelModel

if TYPE_CHECKING:
    from dssel_ros.algorithm.rules import Rules

# For each robot of a search, its stops in order: choices, and after their numbers those that stay.
Routes = tuple[Stops, ...]


class Finding(NamedTuple):
    """What a constraint has to say about a plan."""

    fields: Mapping[str, Any] = {}  # of the result
    warning: str = ""
    at_fault: tuple[Placement, ...] = ()  # a running team plans again when there is a new one


class Constraint:
    """A rule that plans keep to. Its `repr` must be the same on every robot.

    A hard one refuses moves. A soft one has a cost, which outweighs any utility.
    """

    key = ""  # in the scenario
    restricts_sites = False  # so much that a single swap is seldom allowed
    needs_relays = False  # a site may fit only once another has a sensor

    # What it allows

    def fits(
        self,
        rules: Rules,
        plan: Plan,
        robot: str,
        sites: Sequence[Placement],
        travel: TravelModel,
        spare: int,
    ) -> Mask:
        """False for a site that the robot could not add, even after `spare` other new sensors."""
        return np.ones(len(sites), dtype=bool)

    def allows(self, rules: Rules, kept: Plan, added: Sequence[Placement]) -> bool:
        """Every member must come to the same answer, so it can rest on no robot's own map."""
        return True

    def vouched(self, move: Move, old: Plan, new: Plan, travel: TravelModel) -> Move | None:
        """The move in the form that `allows` asks for, if what only its author can check holds."""
        return move

    # What it costs

    def cost(self, rules: Rules, plan: Plan, utility: float) -> int:
        """How far the plan falls short."""
        return 0

    def is_enough(self, rules: Rules, utility: float) -> bool:
        """Whether a plan with this utility should lose sensors rather than gain any."""
        return False

    def guide(self, rules: Rules, choices: Choices) -> Guide | None:
        """The same answers by number, for a search that needs thousands of them."""
        return None

    # How it is reported

    def report(self, rules: Rules, plan: Plan, utility: float | None) -> Finding:
        """Between plans a robot asks without the utility."""
        return Finding()


class Choices(NamedTuple):
    """The part of a plan that a search may change. It knows sites and robots by number."""

    sites: Sequence[Placement]
    staying: Sequence[Placement]  # the plan's other sites
    robots: Sequence[str]
    able: Mask  # which robots (rows) have which sites among their candidates
    clashes: Mask  # which pairs of sites may not both be taken
    travel: TravelModel


class Guide:
    """Steers a search that adds one choice after another, so that it keeps to a constraint."""

    def costs(self, routes: Routes, held: Sequence[int]) -> Floats | None:
        """The share of each robot's allowance (rows) that each choice would use up, or infinity.

        A single row or column stands for all. `held` are the choices on the routes.
        """
        return None

    def route_with(self, robot: int, route: Stops, choice: int) -> Stops | None:
        """The longer route, if the order matters."""
        return None

    def chain(
        self, held: Sequence[int], worth: Floats, room: int, rng: np.random.Generator
    ) -> list[int] | None:
        """The choices to add next, if that is not simply the one of the most worth."""
        return None

    def at_fault(self, held: Sequence[int]) -> list[int]:
        """The sensors that break the constraint. Those that stay have numbers after the choices."""
        return []
