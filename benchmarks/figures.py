"""The experiments of the paper's Figures 4 and 5: python -m benchmarks.figures"""

import argparse
import io
from multiprocessing import Pool
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks import fields
from benchmarks.quality import distinct_sites
from benchmarks.scoreboard import Scoreboard
from dssel_ros import build_scenario, solve
from dssel_ros.arrays import Floats
from dssel_ros.files import write_atomically

LAYOUTS = ("symmetric", "uniform")
SAMPLES = (1, 3, 10, 30, 100, 300, 1000)
WALKS = [
    "".join(str((first + way * i) % 5 + 1) for i in range(5))
    for way in (1, -1)
    for first in range(5)
]
COLUMNS = [*(f"K = {k}" for k in SAMPLES), *WALKS, "Algorithm 1", "dssel"]


def one_field(layout: str, seed: int, number: int) -> list[int]:
    rng = np.random.default_rng([seed, number])
    scenario = build_scenario(**fields.section_4(rng, layout), algorithm={"seed": number})
    results = [solve(scenario.overridden(rounds=10, samples=k), "paper") for k in SAMPLES]
    results += [solve(scenario, "sequential", order=[f"robot{i}" for i in walk]) for walk in WALKS]
    return [distinct_sites(r) for r in (*results, solve(scenario, "paper"), solve(scenario))]


def draw(means: dict[str, Floats], count: int) -> bytes:
    figure = Figure(figsize=(11, 6), constrained_layout=True)
    rows = figure.subplots(2, 2, sharey=True, gridspec_kw={"width_ratios": [1, 2]})
    for (left, right), (layout, values) in zip(rows, means.items(), strict=True):
        left.semilogx(SAMPLES, values[: len(SAMPLES)], "o-")
        left.set(title=f"{layout}: Algorithm 1, T = 10", xlabel="samples K", ylim=(0, 10.9))
        left.set_ylabel(f"distinct sites, mean of {count} fields")
        labels = [label.replace(" ", "\n") for label in COLUMNS[len(SAMPLES) :]]
        bars = right.bar(labels, values[len(SAMPLES) :], color=["0.65"] * len(WALKS) + ["C0", "C2"])
        right.bar_label(bars, fmt="%.1f")
        right.tick_params(axis="x", labelsize=8)
        right.set(title=f"{layout}: sequential greedy by walk, then T = 50, K = 1000")
    data = io.BytesIO()
    figure.savefig(data, format="png", dpi=90)
    return data.getvalue()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fields", type=int, default=50)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--plot", type=Path, default=Path("dssel_figures.png"))
    options, means = parser.parse_args(), {}
    with Pool() as pool:
        for layout in LAYOUTS:
            jobs = [(layout, options.seed, number) for number in range(options.fields)]
            means[layout] = np.mean(pool.starmap(one_field, jobs), axis=0)
    rows = [
        [name, *(f"{means[layout][i]:.2f}" for layout in LAYOUTS)] for i, name in enumerate(COLUMNS)
    ]
    Scoreboard().table(["distinct sites", *LAYOUTS], rows)
    write_atomically(options.plot, draw(means, options.fields))
    print(f"picture: {options.plot}")


if __name__ == "__main__":
    main()
