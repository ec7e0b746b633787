"""The scenario's `algorithm` section, and the one home of its defaults."""

import hashlib
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any

import numpy as np

SAMPLES = 1000  # for `gradient: sampled`, unless the scenario says otherwise
_ROUNDS_OF_THE_PAPER, _ROUNDS_BEFORE_REFINEMENT, _ROUNDS_UNDER_PRIORITIES = 50, 10, 5


class Slopes(Enum):
    """Where Algorithm 1 gets its gradient from."""

    EXACT = "exact"
    SAMPLED = "sampled"  # Equation 11: K fresh sets a round
    AVERAGED = "averaged"  # one set a round, averaged over the rounds


@dataclass(frozen=True)
class Settings:
    """The options that say how a plan is computed, each with its default."""

    given_rounds: int | None = None
    gradient: str = "auto"
    samples: int | None = None
    consensus_hops: int | str = 1
    refine: bool = True
    share_sites: bool = False
    seed: int = 0
    switch_margin: float = 0.01

    @property
    def rounds(self) -> int:
        """The paper's T. Refinement ends at as good a plan after few rounds as after many."""
        default = _ROUNDS_BEFORE_REFINEMENT if self.refine else _ROUNDS_OF_THE_PAPER
        return default if self.given_rounds is None else self.given_rounds

    def overridden(self, rounds: int | None = None, **others: Any) -> "Settings":
        """Takes the scenario's keys."""
        return replace(self, given_rounds=self.given_rounds if rounds is None else rounds, **others)

    def slopes(self, closed_form: bool) -> Slopes:
        if self.gradient == "sampled":
            return Slopes.SAMPLED
        if closed_form:
            return Slopes.EXACT
        return Slopes.AVERAGED if self.samples is None else Slopes.SAMPLED

    def sets_per_round(self, closed_form: bool) -> int | None:
        """The paper's K. None for an exact gradient."""
        sets = {Slopes.EXACT: None, Slopes.AVERAGED: 1, Slopes.SAMPLED: self.samples or SAMPLES}
        return sets[self.slopes(closed_form)]

    def for_plan(self, has_priorities: bool) -> "Settings":
        """A plan for priorities is soon outdated, and refinement makes up for a rough start."""
        if not (has_priorities and self.refine):
            return self
        return self.overridden(rounds=min(self.rounds, _ROUNDS_UNDER_PRIORITIES))

    def hops(self, diameter: int) -> int:
        """MAX merges per round."""
        return max(diameter, 1) if self.consensus_hops == "diameter" else int(self.consensus_hops)

    def generator(self, robot: str) -> np.random.Generator:
        """A robot's own random stream, the same in every process and every plan."""
        digest = hashlib.sha256(f"{self.seed}/{robot}".encode()).digest()
        return np.random.default_rng(int.from_bytes(digest, "big"))
