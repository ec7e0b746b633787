"""Whatever the prices, a relaxation bounds every plan; and the search's tables are exact."""

import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import fields
from dssel_ros import build_scenario, solve
from dssel_ros.objectives.rows import Rows
from test.cases import KINDS, brute_force_optimum, ground, seeds, small


def detecting(seed, peak, **size):
    rng = np.random.default_rng(seed)
    sections = fields.clustered(rng, "coverage", **size)
    sections["objective"] |= {"type": "detection", "range": rng.uniform(6, 14), "peak": peak}
    return sections | {"existing_sensors": rng.uniform(0, 100, (seed % 3, 2)).tolist()}


@given(seeds, st.sampled_from([*KINDS[:3], "redundancy"]), st.integers(0, 2))
def test_any_prices_bound_any_plan(seed, kind, fixed):
    scenario, rng = small(seed, kind), np.random.default_rng(seed)
    sites = random.Random(seed).sample(ground(scenario), 5)
    relaxation = scenario.objective.relaxation(sites[:fixed])
    shares = rng.choice([0, 1, *rng.random(4)], len(relaxation.floors))
    prices = relaxation.floors + shares * (relaxation.ceilings - relaxation.floors)
    surpluses = relaxation.surpluses(prices, Rows([*map(relaxation.row, sites[fixed:])]))
    assert prices.sum() + surpluses.sum() >= scenario.objective.value(sites) - 1e-9


@settings(max_examples=20)
@given(seeds, st.sampled_from([0.3, 0.9, 1.0]))
def test_no_bound_on_detection_is_below_the_optimum(seed, peak):
    sections = detecting(seed, peak, robots=2, sites=6, sources=20)
    sections["objective"]["sources"][0] = [sections["sites"][0][axis] for axis in "xy"]
    scenario = build_scenario(**sections)
    assert solve(scenario).upper_bound >= brute_force_optimum(scenario)


@pytest.mark.parametrize("seed", range(3))
def test_detection_is_proved_nearly_optimal(seed):
    sections = detecting(seed, 0.9, robots=5, sites=60, sources=200, nearest=(20, 60))
    assert solve(build_scenario(**sections)).proven_share >= 0.975


@given(seeds, st.sampled_from([*KINDS, "redundancy", "prediction"]))
def test_a_table_and_a_loss_agree_with_the_objective(seed, kind):
    scenario, rng = small(seed, kind), random.Random(seed)
    objective, (beside, *choices) = scenario.objective, rng.sample(ground(scenario), 7)
    table = objective.swap_table(choices, [beside])

    def value(held):
        return objective.value([beside, *(choices[number] for number in held)])

    for held in (rng.sample(range(6), rng.randint(1, 4)) for _ in range(3)):
        others = [number for number in range(6) if number not in held]
        gains = table.gains(held, np.isin(range(6), others))[others]
        assert gains == pytest.approx([value([*held, n]) - value(held) for n in others], abs=1e-3)
        change = table.value(held) - table.value(held[1:])
        assert change == pytest.approx(value(held) - value(held[1:]), abs=1e-3)
        plan = beside, *(choices[number] for number in held)
        assert objective.loss(plan, 1) == pytest.approx(value(held) - value(held[1:]), abs=1e-9)
