"""The paper's statements, on every kind of graph."""

import math
import random
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dssel_ros import build_scenario, solve
from dssel_ros.algorithm.continuous_greedy import ContinuousGreedy
from dssel_ros.algorithm.graph import diameter
from dssel_ros.algorithm.guarantee import curvature, theorem_3_3
from dssel_ros.algorithm.pipage import pipage
from dssel_ros.algorithm.sampling import SampledGradient
from test.cases import (
    GRAPHS,
    KINDS,
    brute_force_optimum,
    ground,
    multilinear,
    on_a_line,
    seeds,
    small,
)

kinds, graphs = st.sampled_from(KINDS), st.sampled_from(GRAPHS)


def algorithm_1(scenario):
    """Yields every robot after each round. Whole sets are merged, as the paper does."""
    robots = {
        name: ContinuousGreedy(
            name, scenario.objective.scorer(own), scenario.robots[name].budget, scenario.settings
        )
        for name, own in scenario.candidates.items()
    }
    for _ in range(scenario.settings.rounds):
        for robot in robots.values():
            robot.ascend()
        for _ in range(scenario.settings.hops(diameter(scenario.graph))):
            sent = {name: dict(robot.information) for name, robot in robots.items()}
            for name, robot in robots.items():
                for neighbor in scenario.graph[name]:
                    robot.merge(sent[neighbor])
        yield robots


def own_entries(robots):
    return {p: n for name, r in robots.items() for p, n in r.information.items() if p.robot == name}


def pipage_distribution(counts, whole):
    """Every outcome with its exact probability, by walking all of the random draws."""
    outcomes, scripts = Counter(), [((), Fraction(1))]

    class Script:
        def __init__(self, draws):
            self.draws = iter(draws)

        def integers(self, bound):
            self.bound = bound
            return next(self.draws)

    while scripts:
        draws, chance = scripts.pop()
        script = Script(draws)
        try:
            outcomes[tuple(pipage(counts, whole, script))] += chance
        except StopIteration:
            scripts += [((*draws, d), chance / script.bound) for d in range(script.bound)]
    return outcomes


@given(seeds, kinds, graphs)
def test_lemmas_3_2_and_3_3_and_proposition_3_1(seed, kind, graph):
    scenario = small(seed, kind, graph, robots=5)
    budgets = {name: robot.budget for name, robot in scenario.robots.items()}
    kappa, before = sum(budgets.values()), {}
    for t, robots in enumerate(algorithm_1(scenario), 1):
        bar = own_entries(robots)
        highest = {
            p: max(r.information.get(p, 0) for r in robots.values()) for p in ground(scenario)
        }
        assert {p: n for p, n in highest.items() if n} == bar  # Lemma 3.2
        assert {n - before.get(p, 0) for p, n in bar.items()} <= {0, 1}  # 19b
        assert sum(bar.values()) - sum(before.values()) == kappa  # 19c
        for name, robot in robots.items():
            behind = sum(bar.values()) - sum(robot.information.values())
            assert 0 <= behind <= kappa * diameter(scenario.graph)  # 19a
            for owner, budget in budgets.items():  # Lemma 3.3
                mass = sum(n for p, n in robot.information.items() if p.robot == owner)
                assert mass == t * budget if owner == name else mass <= t * budget
            assert max(robot.information.values()) <= t
        before = bar


@given(seeds, graphs)
def test_remark_3_1_gives_everyone_the_same_set(seed, graph):
    for robots in algorithm_1(small(seed, graph=graph, robots=5, consensus_hops="diameter")):
        assert all(robot.information == own_entries(robots) for robot in robots.values())


@given(seeds, kinds, graphs, st.sampled_from([1, 2, "diameter"]))
def test_agents_that_send_only_news_choose_what_the_paper_does(seed, kind, graph, hops):
    scenario = small(seed, kind, graph, robots=4, refine=False, consensus_hops=hops)
    *_, robots = algorithm_1(scenario)
    result = solve(scenario)
    assert {n: set(s) for n, s in result.robots.items()} == {
        n: set(r.rounded()) for n, r in robots.items()
    }
    assert result.rounds == 8 * scenario.settings.hops(diameter(scenario.graph))


@given(seeds, st.sampled_from(KINDS[:3]))
def test_lazy_evaluation_still_takes_the_steepest_candidate(seed, kind):
    scenario = small(seed, kind, own=6, rounds=12)
    own, before = scenario.candidates["r0"], {}
    for robots in algorithm_1(scenario):
        gradient = scenario.objective.scorer(own).exact_gradient()
        gradient.update({p: n / 12 for p, n in before.items()})
        slopes, now = gradient.of(np.arange(6)), dict(robots["r0"].information)
        taken = np.array([now.get(p, 0) > before.get(p, 0) for p in own])
        assert slopes[taken].min() >= slopes[~taken].max() - 1e-9
        before = now


@given(seeds, st.integers(1, 3))
def test_proposition_3_2_and_pipages_marginals(seed, budget):
    rng, counts = random.Random(seed), [0] * 5
    for _ in range(5):
        for index in rng.sample(range(5), budget):
            counts[index] += 1
    outcomes = pipage_distribution(counts, 5)
    assert {len(outcome) for outcome in outcomes} == {budget}
    marginals = [sum(chance for o, chance in outcomes.items() if i in o) for i in range(5)]
    assert marginals == [Fraction(count, 5) for count in counts]


@given(seeds, kinds, graphs)
def test_theorem_3_2_rounding_loses_nothing_in_expectation(seed, kind, graph):
    scenario = small(seed, kind, graph, rounds=6)
    *_, robots = algorithm_1(scenario)
    bar, plans = own_entries(robots), [((), 1)]
    for own in scenario.candidates.values():
        outcomes = pipage_distribution([bar.get(p, 0) for p in own], 6)
        plans = [
            ((*plan, *(own[i] for i in o)), p * q) for plan, p in plans for o, q in outcomes.items()
        ]
    expected = sum(float(chance) * scenario.utility(plan) for plan, chance in plans)
    assert expected >= multilinear(scenario.objective, {p: n / 6 for p, n in bar.items()}) - 1e-9


@given(seeds, kinds)
def test_batched_samples_equal_one_oracle_call_per_marginal(seed, kind):
    scenario, rng = small(seed, kind), np.random.default_rng(seed)
    own, value, support = scenario.candidates["r0"], scenario.utility, []
    gradient = SampledGradient(scenario.objective.scorer(own), 1, rng)
    for more in (ground(scenario)[::2], ground(scenario)[1::2]):
        support += more
        gradient.update(dict.fromkeys(more, 0.5))
        drawn = rng.random((30, len(support))) < 0.4
        sets = [{support[i] for i in np.flatnonzero(row)} for row in drawn]
        expected = [sum(value(s | {p}) - value(s - {p}) for s in sets) for p in own]
        assert gradient.summed_marginals(drawn) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("kind", KINDS)
def test_sampled_gradient_approaches_enumeration(kind):
    scenario = small(1, kind)
    objective, own = scenario.objective, scenario.candidates["r0"]
    alphas = dict.fromkeys(ground(scenario)[1:7], 0.3)
    gradient = SampledGradient(objective.scorer(own), 40_000, np.random.default_rng(0))
    gradient.update(alphas)
    exact = [
        multilinear(objective, {**alphas, p: 1}) - multilinear(objective, {**alphas, p: 0})
        for p in own
    ]
    # A marginal lies between 0 and f({p}), so this is five standard errors at the worst.
    tolerance = 5 * max(objective.value([p]) for p in own) / 2 / math.sqrt(40_000)
    assert gradient.of(np.arange(3)) == pytest.approx(exact, abs=tolerance)


def test_a_black_box_is_asked_about_each_set_once():
    asked = []

    def oracle(placements):
        asked.append(frozenset(placements))
        return math.sqrt(sum(p.x for p in placements))

    solve(build_scenario(**{**on_a_line([1] * 4, [2, 1]), "objective": oracle}))
    assert len(asked) == len(set(asked)) > 10


@given(seeds, kinds)
def test_curvature_equals_equation_3(seed, kind):
    scenario = small(seed, kind, robots=1, own=4)
    sites, value = ground(scenario), scenario.utility
    subsets = [[p for i, p in enumerate(sites) if mask >> i & 1] for mask in range(16)]
    ratios = [
        (value([*s, p]) - value(s)) / value([p])
        for s in subsets
        for p in sites
        if p not in s and value([p])
    ]
    assert curvature(scenario.objective, sites) == pytest.approx(
        1 - min(ratios, default=1), abs=1e-9
    )


def test_theorem_3_3_is_empty_for_the_papers_own_example():
    promise = theorem_3_3(1.0, budget=10, lag=2, rounds=50, candidates=22, samples=1000)
    assert promise.factor == pytest.approx((1 - 1 / math.e) * (1 - 46 * 10 / 50))
    assert promise.probability == pytest.approx(1 - 2200 * math.exp(-0.05))
    assert promise.empty


def test_theorem_3_3_holds_where_it_says_something():
    scenario = small(3, robots=2, rounds=400, refine=False, share_sites=True)
    promise = solve(scenario).guarantee
    *_, robots = algorithm_1(scenario)
    reached = multilinear(scenario.objective, {p: n / 400 for p, n in own_entries(robots).items()})
    assert not promise.empty and reached >= promise.factor * brute_force_optimum(scenario)
