"""Watch the method converge on a function and a graph of your own, and draw the curve."""

import random
import sys
from collections.abc import Sequence

from matplotlib.figure import Figure

from dssel_ros import Placement, Round, build_scenario, solve

TOPICS = {f"book{i}": set(random.Random(i).sample(range(60), 9)) for i in range(24)}


def topics_covered(chosen: Sequence[Placement]) -> float:
    return len({topic for placement in chosen for topic in TOPICS[placement.name]})


scenario = build_scenario(
    objective=topics_covered,
    robots={f"agent{i}": {"budget": 2, "sites": list(TOPICS)[i::4]} for i in range(4)},
    topology=[(0, 1), (1, 2), (2, 3)],  # or a graph, such as networkx.path_graph(4)
    algorithm={"rounds": 30},
)
rounds: list[Round] = []
result = solve(scenario, on_round=rounds.append)
print(*scenario.warnings, f"utility {result.utility:g} after {result.rounds} rounds", sep="\n")

figure = Figure()
axes = figure.add_subplot(xlabel="round", ylabel="topics covered")
for curve in ("expected_utility", "utility", "upper_bound"):
    axes.plot([r.number for r in rounds], [getattr(r, curve) for r in rounds], label=curve)
axes.legend()
if len(sys.argv) > 1:
    figure.savefig(sys.argv[1])
else:
    print("to save the curve, name a file such as curve.png")
