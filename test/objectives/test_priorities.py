import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dssel_ros import ScenarioError, solve
from dssel_ros.objectives.priorities import Priorities, prioritized
from test.cases import brute_force_optimum, ground, seeds, small

KINDS = st.sampled_from(
    ["facility_location", "coverage", "detection", "redundancy", "prediction", "heights"]
)


def random_grid(seed):
    cells = np.random.default_rng(seed).choice([-1, 0, 0, 7, 50, 100], (3, 4))
    return Priorities.of(cells, 2.5, (1, 0, seed % 3 / 4))


def test_a_cell_scales_its_sources_and_others_keep_their_weight():
    points = np.array([[10.5, 20.5], [11.5, 20.5], [10.5, 21.5], [11.5, 21.5], [9.9, 20.5]])
    factors = Priorities.of([[0, 25], [-1, 100]], 1.0, (10, 20)).factors(points)
    assert factors.tolist() == [0, 0.25, 1, 1, 1]


def test_a_grid_turns_about_its_origin():
    turned = Priorities.of([[10, 20]], 1.0, (5, 5, math.pi / 2))
    factors = Priorities.unpacked(turned.packed()).factors(np.array([[4.5, 6.5], [6.5, 5.5]]))
    assert factors.tolist() == [0.2, 1]


@given(seeds, KINDS)
def test_each_sources_part_of_the_utility_is_scaled(seed, kind):
    scenario, priorities = small(seed, kind), random_grid(seed)
    objective, sites = scenario.objective, ground(scenario)[::3]
    expected = objective.levels(sites) @ priorities.factors(objective.field.points)
    assert prioritized(objective, priorities.packed()).value(sites) == pytest.approx(expected)


@settings(max_examples=20)
@given(seeds, KINDS)
def test_the_bound_holds_under_priorities(seed, kind):
    scenario = small(seed, kind, robots=2).with_priorities(random_grid(seed).packed())
    result = solve(scenario)
    assert result.utility - 1e-9 <= brute_force_optimum(scenario) <= result.upper_bound + 1e-9


@pytest.mark.parametrize(
    ("cells", "resolution", "origin", "cause"),
    [
        ([[101]], 1, (0, 0), "a cell is 101"),
        ([[math.nan]], 1, (0, 0), "a cell is nan"),
        ([1, 2], 1, (0, 0), "rows of cells"),
        ([[1]], 0, (0, 0), "resolution"),
        ([[1]], 1, (math.nan, 0), "origin"),
    ],
)
def test_a_bad_grid_is_refused(cells, resolution, origin, cause):
    with pytest.raises(ScenarioError, match=cause):
        Priorities.of(cells, resolution, origin)


def test_a_grid_over_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr("dssel_ros.limits.TASK_BYTES", 1000)
    with pytest.raises(ScenarioError, match="over the limit"):
        Priorities.of(np.random.default_rng(0).integers(0, 101, (50, 50)), 1, (0, 0)).packed()


@given(seeds, st.integers(0, 60), st.binary(max_size=8))
def test_a_damaged_grid_never_raises(seed, at, noise):
    scenario, data = small(0, "coverage"), random_grid(seed).packed()
    objective = prioritized(scenario.objective, data[:at] + noise + data[at + 1 :])
    assert 0 <= objective.value(ground(scenario)) <= scenario.utility(ground(scenario)) + 1e-9
