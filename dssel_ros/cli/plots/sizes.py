"""`dssel size --plot`: utility against the number of sensors."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from dssel_ros.cli.plots.plan import save_figure
from dssel_ros.runners.sizing import Step


def save_size_plot(path: Path, steps: Sequence[Step], target: float | None, budget: int) -> None:
    last = steps[-1].result
    scale = 100 * last.covered_share / last.utility if last.covered_share else 1.0
    figure = Figure(figsize=(7, 4.5), constrained_layout=True)
    FigureCanvasAgg(figure)
    axes = figure.add_subplot(
        xlabel="sensors", ylabel="% covered" if last.covered_share else "utility"
    )
    counts = [step.sensors for step in steps]
    axes.plot(counts, [scale * s.result.utility for s in steps], "o-", label="the team's plan")
    if bounded := [(s.sensors, scale * s.upper_bound) for s in steps if s.upper_bound is not None]:
        axes.plot(*zip(*bounded, strict=True), "--", color="0.3", label="no plan has more")
    if target is not None:
        axes.axhline(100 * target, color="tab:red", lw=1, label="target")
    if budget <= counts[-1]:
        axes.axvline(budget, color="0.6", ls=":", label="the scenario's budgets")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_title("What each number of sensors would give", fontsize=11, loc="left")
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
    save_figure(path, figure)
