"""What the algorithm needs from an objective, with defaults that use the value oracle alone."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from enum import Enum, auto
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, Protocol, TypeVar, cast

import numpy as np

from dssel_ros.arrays import Floats, Indices, Mask
from dssel_ros.geometry.placement import Placement
from dssel_ros.objectives.field import Field
from dssel_ros.objectives.relaxation import LinearModel, Relaxation
from dssel_ros.objectives.rows import Rows
from dssel_ros.objectives.swaps import SwapTable

_T = TypeVar("_T")


class Memo:
    """A bounded cache of pure results. Agents that share a process share the work."""

    def __init__(self, size: int) -> None:
        self._slots: Callable[[Hashable], list[Any]] = lru_cache(size)(lambda _: [])

    def get(self, key: Hashable, compute: Callable[[], _T]) -> _T:
        slot = self._slots(key)
        if not slot:
            slot.append(compute())
        return cast(_T, slot[0])


class Gradient(Protocol):
    """The multilinear extension's gradient for one robot's candidates."""

    def update(self, alphas: Mapping[Placement, float]) -> None:
        """Take the membership probabilities that grew since the last call."""

    def of(self, wanted: Indices) -> Floats:
        """The partial derivatives for these candidates."""


class MissingHeight(Enum):
    """What an objective does with a site that has no height, where others have one."""

    IN_THE_PLANE = auto()
    AT_ZERO = auto()
    REFUSED = auto()


class Audit(NamedTuple):
    """What trying a user's objective has shown."""

    flaws: list[str]
    seconds: float  # for each call


class Objective(ABC):
    """A monotone function of a set of placements."""

    closed_form = False
    # If not, gains may grow with the plan, so an old gain bounds nothing and `bound` must serve.
    is_submodular = True
    # True when a second placement with the same `key` adds nothing.
    twins_are_redundant = False
    field: Field | None = None  # its sources, if it has any
    missing_height = MissingHeight.IN_THE_PLANE
    verb = "covered"  # what a served source is, in a picture's legend
    is_graded = False  # a picture shows a source that is served only in part as paler

    def __init__(self) -> None:
        self._values = Memo(20_000)
        self.shared = Memo(32)
        self._per_plan = Memo(8)  # what a formula derives from one plan

    def key(self, placement: Placement) -> Hashable:
        """Placements with equal keys are interchangeable."""
        return placement

    def value(self, placements: Iterable[Placement]) -> float:
        ordered = tuple(sorted(set(placements)))
        return self._values.get(ordered, lambda: self.evaluate(ordered))

    @abstractmethod
    def evaluate(self, placements: Sequence[Placement]) -> float:
        """The oracle, uncached."""

    def loss(self, plan: tuple[Placement, ...], index: int) -> float:
        """f(plan) - f(plan without the placement at `index`)."""
        return self.value(plan) - self.value(plan[:index] + plan[index + 1 :])

    @cached_property
    def whole(self) -> float:
        """The utility if every source were served perfectly."""
        return math.inf

    def bound(self, count: int) -> float:
        """No so many sensors have more utility, wherever they are."""
        return self.whole

    def scale(self, utility: float) -> float:
        """What a gain in utility is small or large beside."""
        return abs(utility)

    def relaxation(self, fixed: Sequence[Placement]) -> Relaxation | None:
        return None

    def linear_model(
        self, sites: Sequence[Placement], fixed: Sequence[Placement]
    ) -> LinearModel | None:
        return None

    def scorer(self, candidates: Sequence[Placement]) -> "Scorer":
        return Scorer(self, candidates)

    def swap_table(self, choices: Sequence[Placement], beside: Sequence[Placement]) -> SwapTable:
        """For a search among `choices`, with the sensors `beside` them staying where they are."""
        return _OracleTable(self.scorer(choices), beside)

    # For results, checks and pictures

    def summary(
        self, sensors: Sequence[Placement], candidates: Sequence[Placement]
    ) -> dict[str, Any]:
        """The fields of a result that say what these sensors achieve."""
        return {}

    @property
    def points(self) -> Floats | None:
        """Of its sources, if they have positions."""
        return None if self.field is None else self.field.points

    def pairs(self, site: Placement) -> int:
        """With how many sources the site takes up memory."""
        return 0

    def unservable(self, sites: Sequence[Placement]) -> Mask | None:
        """The sources of any worth that none of these sites helps. None if there is no range."""
        return None

    def shares(self, sensors: Sequence[Placement]) -> Floats:
        """How well each source is served, from 0 to 1."""
        return np.zeros(0)

    def served_by(self, sensor: Placement, shares: Floats, least: float) -> Indices:
        """The sources that this sensor serves by at least that share. `shares` are the plan's."""
        return np.flatnonzero(shares >= least)

    def common_cutoff(self) -> float:
        """The distance beyond which no source tells sensors apart, if all have the same."""
        return math.inf

    def audit(self, candidates: Sequence[Placement], size: int) -> Audit | None:
        """Tries it on sets of up to that size. None for one whose properties are known."""
        return None

    def prioritized(self, key: bytes, factors: Callable[[Floats], Floats]) -> "Objective":
        """With each source's weight times the factor at its position. `key` names the factors."""
        return self


class FieldObjective(Objective):
    """An objective whose utility is the sum over sources of a level that sensors raise."""

    field: Field

    def __init__(self, field: Field, ceilings: Floats) -> None:
        super().__init__()
        self.field = field
        self.ceilings = ceilings  # the highest level that each source can reach
        self._under_priorities = Memo(2)

    def prioritized(self, key: bytes, factors: Callable[[Floats], Floats]) -> Objective:
        if (points := self.points) is None:
            return self
        return self._under_priorities.get(key, lambda: self.scaled(factors(points)))

    def pairs(self, site: Placement) -> int:
        return len(self.ceilings)

    def shares(self, sensors: Sequence[Placement]) -> Floats:
        return self.levels(sensors) / np.where(self.ceilings > 0, self.ceilings, 1.0)

    def scaled(self, factors: Floats) -> "FieldObjective":
        """The same objective, with each source's weight times its factor."""
        return self._on(replace(self.field, weights=self.field.weights * factors))

    @abstractmethod
    def _on(self, field: Field) -> "FieldObjective": ...

    @abstractmethod
    def levels(self, placements: Sequence[Placement]) -> Floats: ...

    def evaluate(self, placements: Sequence[Placement]) -> float:
        return float(self.levels(placements).sum())

    @cached_property
    def whole(self) -> float:
        return float(self.ceilings.sum())


class Scorer:
    """An objective's marginal gains for one list of candidates, usually a robot's own.

    Gains of candidates that are already in the set are unspecified.
    """

    def __init__(self, objective: Objective, candidates: Sequence[Placement]) -> None:
        self.objective = objective
        self.candidates = candidates

    def gains(self, base: Sequence[Placement]) -> Floats:
        """f(base + p) - f(base) for every candidate p."""
        return self.gains_of(np.arange(len(self.candidates)), base)

    def gains_of(self, wanted: Indices, base: Sequence[Placement]) -> Floats:
        """The same for the wanted candidates alone."""
        gains: Floats = self.batch_gains(base, np.ones((1, len(base)), dtype=bool), wanted)[0]
        return gains

    def batch_gains(self, support: Sequence[Placement], sets: Mask, wanted: Indices) -> Floats:
        """Gains of the wanted candidates (columns) on each subset of `support` (rows)."""
        value = self.objective.value
        gains = np.empty((len(sets), len(wanted)))
        for row, members in enumerate(sets):
            base = [support[i] for i in np.flatnonzero(members).tolist()]
            before = value(base)
            gains[row] = [value([*base, self.candidates[i]]) - before for i in wanted]
        return gains

    def swap_gains(self, plan: tuple[Placement, ...], removable: Sequence[int]) -> Floats:
        """f(plan - r + p) - f(plan): a row per candidate p, a column per removable r."""
        gains = np.empty((len(self.candidates), len(removable)))
        for column, index in enumerate(removable):
            rest = plan[:index] + plan[index + 1 :]
            gains[:, column] = self.gains(rest) - self.objective.loss(plan, index)
        return gains

    def surpluses(self, relaxation: Relaxation, prices: Floats) -> Floats:
        """Each candidate's, at these prices."""
        return relaxation.surpluses(prices, Rows([*map(relaxation.row, self.candidates)]))

    def exact_gradient(self) -> Gradient:
        raise TypeError("this objective has no closed-form gradient")


class _OracleTable(SwapTable):
    """Asks for the wanted entries alone."""

    def __init__(self, scorer: Scorer, beside: Sequence[Placement]) -> None:
        self._scorer, self._beside = scorer, beside
        self._known: dict[frozenset[int], Floats] = {}  # by the choices held beside a slot

    def worth(self, held: Indices, wanted: Mask) -> Floats:
        choices, worth = self._scorer.candidates, np.zeros(wanted.shape)
        for slot in np.flatnonzero(wanted.any(axis=1)).tolist():
            others = frozenset(np.delete(held, slot).tolist()) - {len(choices)}
            known = self._known.setdefault(others, np.full(len(choices), np.nan))
            missing = np.flatnonzero(wanted[slot, :-1] & np.isnan(known))
            base = [*self._beside, *(choices[number] for number in others)]
            known[missing] = self._scorer.gains_of(missing, base)
            self.calls += len(missing)
            worth[slot, :-1] = np.nan_to_num(known)
        return worth

    def value(self, held: Sequence[int]) -> float:
        choices = self._scorer.candidates
        return self._scorer.objective.value([*self._beside, *(choices[number] for number in held)])


def chunks(count: int, width: int) -> Iterable[slice]:
    """Slices of `count` rows of `width` numbers that each fit in the processor's cache."""
    step = max(1, 250_000 // max(width, 1))
    return (slice(start, start + step) for start in range(0, count, step))
