"""`--plot` as a chart of utility and bound against the round, for one method or for several."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from dssel_ros.activity import announce, tracked
from dssel_ros.cli.plots.plan import save_figure
from dssel_ros.cli.recording import Run
from dssel_ros.cli.text import headline, number
from dssel_ros.palette import color_of

_LABELS = "expected utility of the probabilities", "the team's plan", "no plan has more"
_STYLES: tuple[dict[str, Any], ...] = (
    {"ls": ":", "lw": 2},
    {"drawstyle": "steps-post"},
    {"drawstyle": "steps-post", "ls": "--", "lw": 1},
)
_MARKERS = "osD^v"


def save_convergence_plot(path: Path, runs: Sequence[Run]) -> None:
    announce("drawing")
    figure = Figure(figsize=(8, 4.8), constrained_layout=True)
    FigureCanvasAgg(figure)
    axes = figure.add_subplot(xlabel="round", ylabel="utility")
    drawn: set[int] = set()
    for index, run in enumerate(runs):
        _draw_result(axes, run, index)
        for kind, points in enumerate(_curves(run)):
            if points:
                (line,) = axes.plot(
                    *zip(*points, strict=True), color=color_of(index), **_STYLES[kind]
                )
                # Two methods may climb alike, and the second must not hide the first.
                line.set_linewidth(line.get_linewidth() / (1 + index / 4))
                drawn.add(kind)
    for kind in sorted(drawn):
        color = color_of(0) if len(runs) == 1 else "0.3"
        axes.plot([], [], color=color, label=_LABELS[kind], **_STYLES[kind])
    title = headline(runs[0].result) if len(runs) == 1 else "Each method's utility, round by round"
    axes.set_title(title, fontsize=11 if len(title) < 85 else 9.5, loc="left")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    last = max(1, *(run.result.rounds for run in runs))
    axes.set_xlim(-0.03 * last, 1.03 * last)
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right", fontsize=9)
    save_figure(path, figure)


def _draw_result(axes: Any, run: Run, index: int) -> None:
    """A method with no rounds stands at round 0, with a line by which to compare the others."""
    result, color = run.result, color_of(index)
    label = f"{result.method}: {number(result.utility)}"
    label += f" after {result.rounds} round(s)" if result.rounds else ", with no rounds"
    # They are hollow and of different sizes, since methods often end on the same utility.
    style = {"marker": _MARKERS[index % len(_MARKERS)], "ms": 7 + index, "mfc": "none", "mew": 1.5}
    axes.plot(result.rounds, result.utility, ls="", color=color, label=label, zorder=3, **style)
    if not result.rounds:
        axes.axhline(result.utility, color=color, lw=0.6, zorder=1)


def _curves(run: Run) -> list[list[tuple[int, float]]]:
    """The points of each curve, in the order of the labels."""
    ascent = [ended for ended in run.rounds if ended.utility is None]
    bounds = [(r.number, r.upper_bound) for r in run.rounds if r.upper_bound is not None]
    if not bounds and run.rounds and run.result.upper_bound is not None:
        # A lone robot refines its plan after its last round.
        bounds = [(ended.number, run.result.upper_bound) for ended in run.rounds]
    return [
        [(r.number, r.expected_utility) for r in tracked("measuring the rounds", ascent)],
        [(r.number, r.utility) for r in run.rounds if r.utility is not None],
        bounds,
    ]
