import math
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dssel_ros import PlanningError, build_scenario
from dssel_ros.objectives.black_box import spot_check
from test.cases import KINDS, ground, multilinear, seeds, small

SOURCES = [[3, 4, 2], [6, 8, 1]]


def utility(objective, sites, **robot):
    scenario = build_scenario(
        objective=objective, sites=sites, robots={"a": {"budget": 2, **robot}}
    )
    return scenario.utility(ground(scenario))


@pytest.mark.parametrize(
    ("objective", "expected"),
    [
        ({"type": "facility_location", "reference": [0, 0]}, 2 * (5 - 0) + (10 - 4)),
        ({"type": "facility_location", "cutoff": 4.5}, 2 * 4.5 + 0.5),
        ({"type": "coverage", "range": 4}, 3),
        ({"type": "coverage", "range": 3.9}, 2),
        (
            {"type": "detection", "range": 5, "peak": 0.5},
            2 * (1 - 0.5 * (1 - 0.5 * math.exp(-9 / 50)))
            + (1 - (1 - 0.5 * math.exp(-0.5)) * (1 - 0.5 * math.exp(-16 / 50))),
        ),
    ],
)
def test_values_worked_from_the_definitions(objective, expected):
    assert utility({**objective, "sources": SOURCES}, [[3, 4], [6, 4]]) == pytest.approx(expected)


def test_information_gain():
    expected = math.log(5**2 - (4 * math.exp(-9 / 8)) ** 2) / 2
    objective = {"type": "information", "length_scale": 2, "noise": 0.5}
    assert utility(objective, [[3, 4], [6, 4]]) == pytest.approx(expected)


def test_a_robots_own_range_and_fov():
    objective = {"type": "coverage", "range": 1, "sources": [[2, 0, 1], [0, 2, 10], [-2, 0.1, 100]]}
    assert utility(objective, [[0, 0]], range=3) == 111
    assert utility(objective, [[0, 0, math.pi / 2]], range=3, fov=1.0) == 10
    assert utility(objective, [[0, 0, -math.pi]], range=3, fov=1.0) == 100


def test_cost_table_with_a_missing_pair(write):
    costs = write("site,source,cost\nA,x,1\nA,y,4\nB,y,2\n", "costs.csv")
    objective = {"type": "facility_location", "costs": costs, "cutoff": 10}
    assert [utility(objective, s) for s in (["A"], ["B"], ["A", "B"])] == [15, 8, 17]


@given(seeds, st.sampled_from(KINDS))
def test_monotone_and_submodular(seed, kind):
    scenario = small(seed, kind, mixed=True)
    assert spot_check(scenario.objective, ground(scenario), 5) == []


@given(seeds, st.sampled_from(KINDS))
def test_fast_gains_equal_the_oracle(seed, kind):
    scenario = small(seed, kind, mixed=True)
    value, own = scenario.utility, scenario.candidates["r0"]
    plan = tuple(random.Random(seed).sample(ground(scenario)[len(own) :], 4))
    scorer = scenario.objective.scorer(own)
    assert scorer.gains(plan) == pytest.approx(
        [value([*plan, p]) - value(plan) for p in own], abs=1e-9
    )
    swapped = [[value({*plan, p} - {r}) - value(plan) for r in plan] for p in own]
    assert scorer.swap_gains(plan, range(4)) == pytest.approx(np.array(swapped), abs=1e-9)
    near = scenario.objective.value_near(plan)
    for changed in ([*plan[drop:], *own[:add]] for drop in range(3) for add in range(4)):
        assert near(changed) == value(changed)
    assert scorer.loss(plan, 1) == pytest.approx(value(plan) - value({*plan} - {plan[1]}), abs=1e-9)


@given(seeds, st.sampled_from(KINDS[:3]), st.booleans())
def test_exact_gradient_equals_enumeration_as_it_is_updated(seed, kind, mixed):
    scenario, rng = small(seed, kind, mixed=mixed), random.Random(seed)
    objective, own = scenario.objective, scenario.candidates["r0"]
    gradient, alphas = objective.scorer(own).exact_gradient(), {}
    for _ in range(3):
        growing = [p for p in rng.sample(ground(scenario), 3) if alphas.get(p) != 1]
        grown = {p: rng.uniform(alphas.get(p, 0), 0.98) for p in growing}
        grown |= {p: 1 for p in growing if p not in own and rng.random() < 0.2}
        alphas |= grown
        gradient.update(grown)
        expected = [
            multilinear(objective, {**alphas, p: 1}) - multilinear(objective, {**alphas, p: 0})
            for p in own
        ]
        assert gradient.of(np.arange(3)) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("oracle", "cause"),
    [
        (lambda p: 1 / 0, "ZeroDivisionError"),
        (lambda p: math.nan, "returned nan"),
        (lambda p: None, "TypeError"),
    ],
)
def test_a_failing_black_box_says_why(oracle, cause):
    with pytest.raises(PlanningError, match=cause):
        utility(oracle, [[0, 0]])
