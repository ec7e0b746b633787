"""Load a scenario file, and solve it by two methods."""

from pathlib import Path

from dssel_ros import load_scenario, solve

scenario = load_scenario(Path(__file__).parents[1] / "config" / "section4.yaml")
for method in ("dssel", "sequential"):
    result = solve(scenario, method)
    print(f"{method}: utility {result.utility:.0f} in {result.rounds} rounds")
