"""Refuses a job that is too large before its memory is spent."""

import numpy as np

from dssel_ros import limits
from dssel_ros.objectives.sparse import SourceObjective
from dssel_ros.scenario.document import Document
from dssel_ros.scenario.memory import shortage, widen
from dssel_ros.scenario.model import Scenario

_SMALL = 5_000_000  # pairs
_SAMPLE = 20
_BYTES_PER_PAIR, _BYTES_PER_SOURCE = 16, 800
_EITHER_GRID = "the grid of the sites or of the sources"
_OR_THE_RANGE = ", or shorten the range or cutoff as much"


def check_size(document: Document, scenario: Scenario) -> None:
    """Estimates the pairs of a candidate and a source in its range from a few candidates."""
    objective = scenario.objective
    if not isinstance(objective, SourceObjective):
        return
    lists: dict[int, float] = {}  # robots with the same candidates share their rows
    for name, candidates in scenario.candidates.items():
        if len(candidates) * len(objective.ceilings) > _SMALL:
            sample = candidates[:: len(candidates) // _SAMPLE + 1]
            pairs = float(np.mean([len(objective.row(s)[0]) for s in sample])) * len(candidates)
            lists[hash(tuple(map(objective.key, candidates)))] = pairs
            if pairs > limits.PAIRS:
                raise document.error(
                    ("robots", name),
                    f"over the limit of {limits.PAIRS:,} pairs of a candidate and a source in its "
                    f"range; {widen(_EITHER_GRID, pairs / limits.PAIRS)}{_OR_THE_RANGE}",
                )
    needed = _BYTES_PER_PAIR * sum(lists.values()) + _BYTES_PER_SOURCE * len(objective.ceilings)
    if lists and (advice := shortage(needed, _EITHER_GRID)):
        raise document.error(("objective",), advice + _OR_THE_RANGE)
