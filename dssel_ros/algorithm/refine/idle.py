"""Takes the sensors out of a plan that it is better without."""

from collections.abc import Collection

from dssel_ros.algorithm.plan import NOISE, Plan, Rules, without
from dssel_ros.geometry.placement import Placement
from dssel_ros.objectives.base import Scorer


def without_idle(rules: Rules, scorer: Scorer, plan: Plan, among: Collection[Placement]) -> Plan:
    """Those that add nothing and relay nothing, that are cut off, or that a target can spare."""
    while True:
        utility, everything = rules.utility(plan), (*rules.fixed, *plan)
        affordable = max(NOISE * abs(utility), utility - (rules.target or utility))
        losses = {
            site: scorer.loss(everything, index)
            for index, site in enumerate(plan, len(rules.fixed))
            if site in among
        }
        cut_off = rules.cut_off(plan)
        doubtful = [site for site in losses if losses[site] <= affordable or site in cut_off]
        smaller = (without(site, plan) for site in sorted(doubtful, key=losses.__getitem__))
        if (better := next((rest for rest in smaller if rules.better(plan, rest)), None)) is None:
            return plan
        plan = better
