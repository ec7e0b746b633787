import itertools
import math
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dssel_ros import PlanningError, build_scenario, solve
from dssel_ros.errors import users_traceback
from dssel_ros.objectives.black_box import spot_check
from test.cases import KINDS, SENSINGS, ground, multilinear, seeds, small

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


@given(seeds, st.sampled_from(KINDS + SENSINGS))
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
    assert scorer.objective.loss(plan, 1) == pytest.approx(
        value(plan) - value({*plan} - {plan[1]}), abs=1e-9
    )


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
        (lambda p: None, "returned None, which is not one finite number"),
        (lambda p: "3", "returned '3', which is not one finite number"),
        (lambda p: np.ones(2), r"returned array\(\[1., 1.\]\), which is not"),
        (lambda p: "many", "returned 'many', which is not"),
    ],
)
def test_a_failing_black_box_says_why(oracle, cause):
    with pytest.raises(PlanningError, match=cause):
        utility(oracle, [[0, 0]])


def test_a_black_boxs_exception_keeps_its_traceback():
    def broken(placements):
        return {}["weights"]

    with pytest.raises(PlanningError, match=r"KeyError.*test_objectives.py, line") as caught:
        solve(build_scenario(objective=broken, sites=[[0, 0]], robots={"a": {"budget": 1}}))
    text = users_traceback(caught.value)
    assert 'return {}["weights"]' in text and "black_box.py" not in text


@given(seeds, st.sampled_from(KINDS), st.booleans())
def test_swap_tables_follow_the_objective_from_plan_to_plan(seed, kind, mixed):
    scenario, rng = small(seed, kind, own=4, mixed=mixed), random.Random(seed)
    choices, beside = ground(scenario)[2:], ground(scenario)[:2]
    table, empty = scenario.objective.swap_table(choices, beside), len(choices)
    held = np.full(3, empty)

    def value(numbers):
        return scenario.utility([*beside, *(choices[n] for n in numbers if n != empty)])

    for _ in range(5):
        held[rng.randrange(3)] = rng.choice([empty, *sorted(set(range(empty)) - set(held))])
        worth = table.worth(held, np.ones((3, empty + 1), dtype=bool))
        for slot, choice in itertools.product(range(3), set(range(empty + 1)) - set(held)):
            swapped = value([*np.delete(held, slot), choice]) - value(held)
            assert worth[slot, choice] - worth[slot, held[slot]] == pytest.approx(swapped, abs=1e-3)
