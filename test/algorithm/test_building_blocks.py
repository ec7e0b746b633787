"""The score, the lazy greedy choice, cheapest insertion, the stopping rule and the default T."""

import itertools
import math
import random
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import fields
from dssel_ros import Placement, build_scenario, solve
from dssel_ros.algorithm.lazy_greedy import LazyGreedy
from dssel_ros.algorithm.routes.insertion import Ways, lengths_to
from dssel_ros.algorithm.routes.tour import Traveller
from dssel_ros.algorithm.stopping import StoppingRule
from dssel_ros.geometry.travel import StraightLines
from test.cases import KINDS, ground, on_a_line, seeds, small


@given(seeds, st.sampled_from(KINDS))
def test_a_score_depends_on_the_plan_alone(seed, kind):
    scenario, rng = small(seed, kind), random.Random(seed)
    plans = [tuple(rng.sample(ground(scenario), rng.randint(0, 4))) for _ in range(6)]

    def scores(order):
        rules = replace(scenario.rules(), preferred=plans[0], switch_margin=0.5)
        return {frozenset(plan): rules.score(plan) for plan in order}

    assert scores(plans) == scores(plan[::-1] for plan in reversed(plans))


@pytest.mark.parametrize(("other", "keeps_goal"), [(1.0995, True), (1.1005, False)])
def test_a_goal_is_given_up_for_just_over_its_margin_and_never_taken_back(other, keeps_goal):
    """A bonus that scaled with the old plan would let each of the second pair beat the other."""
    scenario = build_scenario(**on_a_line([1, other], [1]))
    goal, rival = ((site,) for site in ground(scenario))
    rules = replace(scenario.rules(), preferred=goal, switch_margin=0.1)
    assert (rules.score(goal) > rules.score(rival)) == keeps_goal
    assert (rules.score(rival) > rules.score(goal)) != keeps_goal


@given(seeds, st.integers(1, 4), st.booleans())
def test_the_lazy_choice_is_the_plain_one(seed, count, in_batches):
    rng = np.random.default_rng(seed)
    gains, greedy = rng.integers(20, size=12).astype(float), LazyGreedy(12, in_batches=in_batches)
    for _ in range(8):
        best = sorted(range(12), key=lambda item: -gains[item])[:count]
        assert greedy.best(gains.take, count) == best
        gains -= rng.integers(3, size=12)


def test_the_lazy_choice_asks_only_for_gains_that_could_be_best():
    gains, asked, greedy = np.array([5.0, 9, 7, 1]), [], LazyGreedy(4)
    greedy.best(gains.take)
    gains[1] = 6
    assert greedy.best(lambda items: asked.extend(items) or gains[items]) == [2]
    assert asked == [1, 2]


@given(seeds, st.integers(0, 4), st.booleans())
def test_the_cheapest_insertion_is_the_best_of_all_places(seed, stops, returns):
    points = np.random.default_rng(seed).uniform(0, 10, (7, 2)).tolist()
    sites = [Placement("r", str(i), x, y) for i, (x, y) in enumerate(points[2:])]
    origin, end, travel = tuple(points[0]), tuple(points[1]) if returns else None, StraightLines()
    traveller, route = Traveller(origin, 1.0, travel, end=end), tuple(range(stops))
    detours = Ways.among(sites, origin, end, lengths_to(sites, travel)).detours(route)

    def length(order):
        return traveller.length([sites[stop] for stop in order])

    least = min(length((*route[:place], 4, *route[place:])) for place in range(stops + 1))
    assert detours.length + detours.added[4] == pytest.approx(least)
    assert length(detours.inserted(route, 4)) == pytest.approx(least)


@pytest.mark.parametrize(
    ("gaps", "steps"),
    [([9, 5, 0.5, 9], 2), ([9, 9, 8.5, 1], 2), ([9, 8, 7, 6, 5, 4, 3], 5), ([math.inf] * 4, 2)],
    ids=["close enough", "too slow", "too many steps", "no bound"],
)
def test_a_loop_stops_for_good(gaps, steps):
    rule = StoppingRule(close_enough=0.5, patience=2, least_progress=1, most_steps=5)
    assert [rule.goes_on(gap) for gap in gaps] == [step < steps for step in range(len(gaps))]


@pytest.mark.parametrize(
    ("method", "algorithm", "rounds"),
    [
        ("dssel", {}, 10),
        ("dssel", {"refine": False}, 50),
        ("paper", {}, 50),
        ("paper", {"rounds": 10}, 10),
        ("dssel", {"rounds": 50}, 50),
    ],
)
def test_the_ascent_is_short_only_where_refinement_follows(method, algorithm, rounds):
    sections, phases = {**on_a_line([1, 2], [1, 1]), "algorithm": algorithm}, []
    solve(build_scenario(**sections), method, on_round=lambda each: phases.append(each.phase))
    assert len(list(itertools.takewhile("ascending".__eq__, phases))) == rounds


@settings(max_examples=5)
@given(seeds)
def test_peers_prove_their_plan_in_few_rounds(seed):
    result = solve(build_scenario(**fields.from_one_base(np.random.default_rng(seed))))
    assert result.proven_share > 0.99 and result.rounds <= 40
