"""The user's own value oracle."""

import math
import random
import reprlib
import time
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from dssel_ros.errors import ObjectiveError
from dssel_ros.geometry.placement import Placement
from dssel_ros.objectives.base import Audit, Objective

Oracle = Callable[[Sequence[Placement]], float]


_MEANINGS = {
    "monotone": "one more sensor must never lower it",
    "submodular": "a sensor must never add more to a plan than to a part of that plan",
}


class BlackBox(Objective):
    """An objective whose value comes from a function that the user wrote."""

    def __init__(self, oracle: Oracle, label: str) -> None:
        super().__init__()
        self._oracle = oracle
        self._label = label
        self.calls, self.seconds = 0, 0.0

    def evaluate(self, placements: Sequence[Placement]) -> float:
        began = time.perf_counter()
        try:
            returned = self._oracle(placements)
        except (Exception, SystemExit) as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            where = f"{Path(frame.filename).name}, line {frame.lineno}"
            cause = f"raised {type(error).__name__}: {error}"
            raise self._failure(cause, placements, f"; at {where}") from error
        self.calls, self.seconds = self.calls + 1, self.seconds + time.perf_counter() - began
        try:
            value = float(returned)
        except (TypeError, ValueError, OverflowError, RuntimeError):
            value = math.nan
        is_text = isinstance(returned, str | bytes)
        if is_text or not math.isfinite(value) or np.iscomplexobj(returned):
            shown = returned if isinstance(returned, float) else reprlib.repr(returned)
            raise self._failure(f"returned {shown}, which is not one finite number", placements)
        return value

    def audit(self, candidates: Sequence[Placement], size: int) -> Audit:
        # Earlier calls may have been on sets of all sites, which are far slower than a plan's.
        self.calls, self.seconds = 0, 0.0
        return Audit(spot_check(self, candidates, size), self.seconds / max(self.calls, 1))

    def _failure(self, cause: str, placements: Sequence[Placement], more: str = "") -> Exception:
        return ObjectiveError(
            f"the objective {self._label} {cause} (on {_names(placements)}{more})"
        )


def spot_check(objective: Objective, candidates: Sequence[Placement], size: int) -> list[str]:
    """Counterexamples to monotonicity and submodularity among random sets of up to `size`."""
    if not candidates:
        return []
    rng = random.Random(0)
    found: dict[str, str] = {}
    for _ in range(200):
        extra, *larger = rng.sample(candidates, rng.randint(1, min(size + 1, len(candidates))))
        smaller = larger[: rng.randrange(max(len(larger), 1))]
        early = objective.value([*smaller, extra]) - objective.value(smaller)
        late = objective.value([*larger, extra]) - objective.value(larger)
        noise = 1e-9 * max(abs(objective.value(larger)), abs(early), abs(late))
        step = f"adding {extra.name} to {_names(larger)}"
        if late < -noise:
            found.setdefault("monotone", f"{step} loses {-late:.4g}")
        if late > early + noise:
            found.setdefault(
                "submodular", f"{step} gains {late:.4g}, but only {early:.4g} on {_names(smaller)}"
            )
    return [
        f"the objective is not {quality} ({_MEANINGS[quality]}): {example}; plans may then be "
        "poor, and upper_bound is no proof"
        for quality, example in found.items()
    ]


def _names(placements: Sequence[Placement]) -> str:
    return "{" + ", ".join(p.name for p in placements) + "}"
