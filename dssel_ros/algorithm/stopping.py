"""The rule by which each loop of the planner decides whether to go on."""

from dataclasses import dataclass, field


@dataclass
class StoppingRule:
    """A loop goes on while a gap is open, and its last few steps have narrowed that enough."""

    close_enough: float
    patience: int  # steps
    least_progress: float  # in so many steps
    most_steps: int
    _gaps: list[float] = field(default_factory=list)
    _has_stopped: bool = False

    def goes_on(self, gap: float) -> bool:
        """Call it before each step. Once it has said no, it keeps saying so."""
        gaps = self._gaps
        gaps.append(gap)
        is_young = len(gaps) <= self.patience
        narrows = is_young or gaps[-1 - self.patience] - gap > self.least_progress
        self._has_stopped |= gap <= self.close_enough or not narrows or len(gaps) > self.most_steps
        return not self._has_stopped
