"""Build a scenario from arrays, and solve it."""

import numpy as np

from dssel_ros import build_scenario, solve

rng = np.random.default_rng(0)
scenario = build_scenario(
    objective={"type": "coverage", "range": 12.0, "sources": rng.uniform(0, 50, (500, 2))},
    robots={
        "west": {"budget": 2, "sites": rng.uniform((0, 0), (30, 50), (40, 2))},
        "east": {"budget": 3, "sites": rng.uniform((20, 0), (50, 50), (40, 2))},
    },
)
result = solve(scenario)
print(f"utility {result.utility:g}, and no plan has more than {result.upper_bound:.1f}")
for robot, sites in result.robots.items():
    print(robot, [(round(site.x, 1), round(site.y, 1)) for site in sites])
