"""Every method behind one call."""

import reprlib
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real

from dssel_ros.algorithm.baselines.greedy import central_greedy, sequential_greedy
from dssel_ros.algorithm.graph import diameter
from dssel_ros.algorithm.guarantee import CURVATURE_LIMIT, Guarantee, curvature, theorem_3_3
from dssel_ros.algorithm.plan import sites_of
from dssel_ros.algorithm.refine.idle import without_idle
from dssel_ros.errors import ScenarioError, suggestion
from dssel_ros.geometry.placement import Placement
from dssel_ros.runners.in_memory import run_in_memory
from dssel_ros.runners.result import Result, measured
from dssel_ros.runners.rounds import OnRound, Round
from dssel_ros.runners.token_passing import Walk, token_rounds, token_sizes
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
    on_round: OnRound | None = None,
) -> Result:
    """Plan in this process. `order` is for `sequential`, and `time_limit` for `optimal`.

    `on_round` is called with a `Round` for each of the result's `rounds`. What it raises ends the
    run, and reaches the caller as it is.
    """
    _check_arguments(scenario, method, order, time_limit, on_round)
    if refused := refusal(scenario, method):
        raise ScenarioError(f"{scenario.label}: {refused}")
    if method == "paper":
        scenario = as_in_paper(scenario)
    watch = _Stopwatch()
    on_round = None if on_round is None else watch.paused_in(on_round)
    if method not in ("dssel", "paper"):
        robots, bound, traffic = _solve_centrally(scenario, method, order, time_limit, on_round)
        return measured(scenario, method, robots, bound, traffic, watch.seconds())
    statuses = run_in_memory(scenario, on_round)
    plans = {name: status.plan for name, status in statuses.items() if status.plan}
    plan = next(iter(plans.values()))
    messages = sum(status.messages for status in statuses.values())
    traffic = plan.rounds, messages, sum(status.bytes for status in statuses.values())
    robots = {name: own.sites for name, own in plans.items()}
    return with_guarantee(
        measured(scenario, method, robots, plan.upper_bound, traffic, watch.seconds()), scenario
    )


class _Stopwatch:
    """Times the planning, without the time that the caller spends on looking at it."""

    def __init__(self) -> None:
        self._began = time.perf_counter()

    def seconds(self) -> float:
        return time.perf_counter() - self._began

    def paused_in(self, on_round: OnRound) -> OnRound:
        def call(ended: Round) -> None:
            before = self.seconds()
            on_round(ended)
            self._began = time.perf_counter() - before

        return call


def _check_arguments(
    scenario: object, method: object, order: object, time_limit: object, on_round: object
) -> None:
    def wrong(name: str, wanted: str, value: object) -> ScenarioError:
        return ScenarioError(f"solve: `{name}` must be {wanted}, not {reprlib.repr(value)}")

    if not isinstance(scenario, Scenario):
        raise wrong("scenario", "what load_scenario or build_scenario returns", scenario)
    if not isinstance(method, str):
        raise wrong("method", f"one of {', '.join(METHODS)}", method)
    if method not in METHODS:
        hint = suggestion(method, METHODS) or f"; the methods are {', '.join(METHODS)}"
        raise ScenarioError(f"unknown method {method!r}{hint}")
    if order is not None and method != "sequential":
        raise ScenarioError("an order applies only to the method sequential")
    if order is not None and (isinstance(order, str) or not isinstance(order, Iterable)):
        raise wrong("order", "a list of the robots' names", order)
    if not isinstance(time_limit, Real) or not float(time_limit) >= 0:
        raise wrong("time_limit", "a number of seconds, 0 or more", time_limit)
    if on_round is not None and not callable(on_round):
        raise wrong("on_round", "a function that takes a Round", on_round)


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
    scenario: Scenario,
    method: str,
    order: Sequence[str] | None,
    time_limit: float,
    on_round: OnRound | None,
) -> tuple[Mapping[str, Sequence[Placement]], float | None, tuple[int, int, int]]:
    rules, candidates = scenario.rules(), scenario.candidates
    floors = {name: robot.travel for name, robot in scenario.robots.items()}
    bound, traffic = None, (0, 0, 0)
    chosen: Sequence[Placement]
    if method == "sequential":
        walk = _checked_order(scenario, order)
        chosen = sequential_greedy(rules, candidates, walk, floors)
        so_far = ([s for s in chosen if s.robot in walk[: i + 1]] for i in range(len(walk)))
        turns = list(zip(walk, so_far, strict=True))
        traffic = token_traffic(scenario, turns)
        if on_round is not None:
            for ended in token_rounds(scenario, turns):
                on_round(ended)
    elif method == "greedy":
        chosen = central_greedy(rules, candidates, floors)
    else:
        from dssel_ros.algorithm.baselines.optimal import optimum  # imports SciPy, which is slow

        chosen, bound, _ = optimum(rules, candidates, time_limit)
    needed = without_idle(rules, tuple(chosen), chosen)
    robots = {
        name: scenario.traveller(name).route(sites_of(name, needed)) for name in scenario.robots
    }
    return robots, bound, traffic


def _checked_order(scenario: Scenario, order: Sequence[str] | None) -> list[str]:
    """A walk may pass a robot twice; it chooses at the first visit."""
    walk = list(dict.fromkeys(map(str, scenario.robots if order is None else order)))
    for name in walk:
        if name not in scenario.robots:
            raise unknown_robot(scenario.label, name, scenario.robots)
    if missing := [name for name in scenario.robots if name not in walk]:
        raise ScenarioError(f"the order leaves out {', '.join(missing)}")
    return walk


def token_traffic(scenario: Scenario, walk: Walk) -> tuple[int, int, int]:
    """Rounds, messages and bytes, if each robot in turn passes these choices on to the next."""
    sizes = token_sizes(scenario, walk)
    return len(sizes), len(sizes), sum(sizes)
