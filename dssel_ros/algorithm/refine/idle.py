"""Takes the sensors out of a plan that it is better without."""

from collections.abc import Collection

from dssel_ros.algorithm.plan import Plan, without
from dssel_ros.algorithm.rules import NOISE, Rules
from dssel_ros.geometry.placement import Placement


def without_idle(rules: Rules, plan: Plan, among: Collection[Placement]) -> Plan:
    """Those that add nothing and relay nothing, or that only add to a constraint's cost."""
    while True:
        utility, score = rules.utility(plan), rules.score(plan)
        losses = {site: rules.loss(plan, i) for i, site in enumerate(plan) if site in among}
        for site in sorted(losses, key=losses.__getitem__):
            rest, loss = without(site, plan), losses[site]
            # The estimates spare most evaluations of the objective.
            costs_less = (
                any(score.standing) and rules.standing(rest, utility - loss) > score.standing
            )
            if (costs_less or loss <= NOISE * abs(utility)) and rules.score(rest) > score:
                plan = rest
                break
        else:
            return plan
