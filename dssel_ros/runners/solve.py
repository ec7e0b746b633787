"""Every method behind one call."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from dssel_ros.algorithm.baselines.greedy import central_greedy, sequential_greedy
from dssel_ros.algorithm.graph import diameter, hop_counts
from dssel_ros.algorithm.guarantee import CURVATURE_LIMIT, Guarantee, curvature, theorem_3_3
from dssel_ros.algorithm.plan import sites_of
from dssel_ros.algorithm.refine.idle import without_idle
from dssel_ros.errors import ScenarioError, suggestion
from dssel_ros.geometry.placement import Placement
from dssel_ros.protocol.facts.card import Card, Job
from dssel_ros.protocol.wire import envelope, frames
from dssel_ros.protocol.wire.envelope import Message
from dssel_ros.runners.in_memory import Observer, run_in_memory
from dssel_ros.runners.result import Result, measured
from dssel_ros.scenario.model import Scenario
from dssel_ros.scenario.sections.robots import unknown_robot

METHODS = ("dssel", "paper", "sequential", "greedy", "optimal")
TIME_LIMIT = 60.0


def solve(
    scenario: Scenario,
    method: str = "dssel",
    *,
    order: Sequence[str] | None = None,
    time_limit: float = TIME_LIMIT,
) -> Result:
    """Plan in this process. `order` is for `sequential`, and `time_limit` for `optimal`."""
    return solve_observed(scenario, method, order, time_limit, None)


def solve_observed(
    scenario: Scenario,
    method: str,
    order: Sequence[str] | None,
    time_limit: float,
    observe: Observer | None,
) -> Result:
    if method not in METHODS:
        raise ScenarioError(f"unknown method {method!r}{suggestion(method, METHODS)}")
    if order is not None and method != "sequential":
        raise ScenarioError("an order applies only to the method sequential")
    if refused := refusal(scenario, method):
        raise ScenarioError(f"{scenario.label}: {refused}")
    if method == "paper":
        scenario = as_in_paper(scenario)
    began = time.perf_counter()
    if method not in ("dssel", "paper"):
        robots, bound, traffic = _solve_centrally(scenario, method, order, time_limit)
        return measured(scenario, method, robots, bound, traffic, time.perf_counter() - began)
    statuses = run_in_memory(scenario, observe)
    plans = {name: status.plan for name, status in statuses.items() if status.plan}
    plan = next(iter(plans.values()))
    messages = sum(status.messages for status in statuses.values())
    traffic = plan.rounds, messages, sum(status.bytes for status in statuses.values())
    robots = {name: own.sites for name, own in plans.items()}
    seconds = time.perf_counter() - began
    return with_guarantee(
        measured(scenario, method, robots, plan.upper_bound, traffic, seconds), scenario
    )


def refusal(scenario: Scenario, method: str) -> str:
    """Why the method cannot plan for this scenario, if so."""
    if method in ("paper", "optimal") and scenario.limits:
        return f"the method {method} cannot keep to {' or '.join(scenario.limits)}"
    return ""


def with_guarantee(result: Result, scenario: Scenario) -> Result:
    """Without refinement there is no certificate, so the paper's guarantee is given."""
    return result if scenario.settings.refine else replace(result, guarantee=guarantee(scenario))


def as_in_paper(scenario: Scenario) -> Scenario:
    return scenario.overridden(gradient="sampled", refine=False)


def guarantee(scenario: Scenario) -> Guarantee | None:
    """Theorem 3.3 for Algorithm 1 with this scenario's settings, if its objective is submodular."""
    settings, objective = scenario.settings, scenario.objective
    if not objective.is_submodular:
        return None
    ground = scenario.ground_set()
    span = diameter(scenario.graph)
    sets = [
        scenario.brief(name).settings.sets_per_round(objective.closed_form)
        for name in scenario.robots
    ]
    return theorem_3_3(
        c=curvature(objective, ground) if len(ground) <= CURVATURE_LIMIT else 1.0,
        budget=sum(min(r.budget, len(scenario.candidates[n])) for n, r in scenario.robots.items()),
        lag=0 if settings.hops(span) >= span else span,
        rounds=settings.rounds,
        candidates=len(ground),
        samples=min(filter(None, sets), default=None),
    )


def _solve_centrally(
    scenario: Scenario, method: str, order: Sequence[str] | None, time_limit: float
) -> tuple[Mapping[str, Sequence[Placement]], float | None, tuple[int, int, int]]:
    rules, candidates = scenario.rules(), scenario.candidates
    floors = {name: robot.travel for name, robot in scenario.robots.items()}
    bound, traffic = None, (0, 0, 0)
    if method == "sequential":
        walk = _checked_order(scenario, order)
        chosen = sequential_greedy(rules, candidates, walk, floors)
        so_far = ([s for s in chosen if s.robot in walk[: i + 1]] for i in range(len(walk)))
        traffic = token_traffic(scenario, list(zip(walk, so_far, strict=True)))
    elif method == "greedy":
        chosen = central_greedy(rules, candidates, floors)
    else:
        from dssel_ros.algorithm.baselines.optimal import optimum  # imports SciPy, which is slow

        chosen, bound, _ = optimum(rules, candidates, time_limit)
    needed = without_idle(rules, rules.objective.scorer(()), tuple(chosen), chosen)
    robots = {
        name: scenario.traveller(name).route(sites_of(name, needed)) for name in scenario.robots
    }
    return robots, bound, traffic


def _checked_order(scenario: Scenario, order: Sequence[str] | None) -> list[str]:
    """A walk may pass a robot twice; it chooses at the first visit."""
    walk = list(dict.fromkeys(scenario.robots if order is None else order))
    for name in walk:
        if name not in scenario.robots:
            raise unknown_robot(scenario.label, name, scenario.robots)
    if missing := [name for name in scenario.robots if name not in walk]:
        raise ScenarioError(f"the order leaves out {', '.join(missing)}")
    return walk


def token_traffic(
    scenario: Scenario, walk: Sequence[tuple[str, Sequence[Placement]]]
) -> tuple[int, int, int]:
    """Rounds, messages and bytes, if each robot in turn passes these choices on to the next.

    They travel along shortest paths, in our own wire format.
    """
    names = dict.fromkeys(robot for robot, _ in walk)
    roster = frames.Roster([Card(name, 0, 1.0, 1.0) for name in names])
    rounds = size = 0
    for (sender, choices), (receiver, _) in pairwise(walk):
        frame = frames.EntryWriter(roster).write(dict.fromkeys(choices, 1))
        message = Message(sender, 2**31, job=Job(2**31), plan_id=2**63, produced=1, frames=(frame,))
        hops = hop_counts(scenario.graph, sender)[receiver]
        rounds += hops
        size += hops * len(envelope.encode(message))
    return rounds, rounds, size
