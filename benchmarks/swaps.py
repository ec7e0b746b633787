"""Sequential greedy followed by single swaps: a simple peer that needs no centre either.

The plan is a token that goes round the robots in the scenario's order. In the first lap each robot
spends its budget. In later laps it swaps one of its own sites at a time while that helps. The walk
ends once every robot in a row has left the plan as it was.
"""

import itertools
import time

from dssel_ros.algorithm.baselines.greedy import sequential_greedy
from dssel_ros.algorithm.plan import sites_of
from dssel_ros.algorithm.refine.alternatives import Alternatives
from dssel_ros.algorithm.refine.idle import without_idle
from dssel_ros.runners.result import Result, measured
from dssel_ros.runners.solve import token_traffic
from dssel_ros.scenario.model import Scenario


def sequential_with_swaps(scenario: Scenario) -> Result:
    began, rules, names = time.perf_counter(), scenario.rules(), list(scenario.robots)
    plan = sequential_greedy(rules, scenario.candidates, names)
    walk = [(name, [s for s in plan if s.robot in names[: i + 1]]) for i, name in enumerate(names)]
    own = {n: Alternatives(rules, n, rules.objective.scorer(scenario.candidates[n])) for n in names}
    unchanged = 0
    for name in itertools.cycle(names):
        before = plan
        while move := own[name].best_simple_move(plan):
            plan = move.made_on(plan)
        plan = without_idle(rules, plan, sites_of(name, plan))
        walk.append((name, list(plan)))
        unchanged = unchanged + 1 if plan == before else 1
        if unchanged == len(names):
            break
    robots = {name: scenario.traveller(name).route(sites_of(name, plan)) for name in names}
    traffic = token_traffic(scenario, walk)
    return measured(scenario, "swaps", robots, None, traffic, time.perf_counter() - began)
