import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dssel_ros import ScenarioError, build_scenario, load_scenario, solve
from dssel_ros.runners.solve import METHODS
from test.cases import KINDS, ROOT, brute_force_optimum, chosen, names, on_a_line, seeds, small


@pytest.mark.parametrize("method", METHODS)
def test_a_fixed_site_is_counted_and_left_alone(method):
    scenario = load_scenario(ROOT / "test/inputs/existing_sensors/team.yaml")
    result = solve(scenario, method)
    assert (names(chosen(result)), result.utility, result.covered_share) == (["c"], 6, 1)
    assert scenario.utility(chosen(result)) == 6 and not scenario.warnings


@pytest.mark.parametrize(
    ("existing", "expected", "utility"),
    [
        (["p0"], "p1", 17),
        ([[0.5, 0]], "p1", 17),
        ([{"x": 1.5, "y": 0, "range": 2}], "p2", 24),
        ([{"x": 1.5, "y": 0, "range": 2, "fov": 1, "yaw": math.pi}], "p1", 17),
        ("old.csv", "p2", 24),
    ],
)
def test_the_forms_of_existing_sensors(write, existing, expected, utility):
    write("x (cm);y (cm);range (cm)\n150;0;200\n", "old.csv")
    result = solve(
        load_scenario(write({**on_a_line([9, 8, 7], [1]), "existing_sensors": existing}))
    )
    assert (names(chosen(result)), result.utility) == ([expected], utility)


@pytest.mark.parametrize(
    ("existing", "message"),
    [
        (["p00"], r"existing_sensors\[0\]: unknown site 'p00'; did you mean 'p0'"),
        ([{"x": 1, "y": 0, "fov": 90}], "in radians"),
        ([{"x": 1, "y": 0, "range": 0}], "range must be above 0"),
        ({"grid": 1}, "unknown key 'grid'"),
    ],
)
def test_bad_existing_sensors(existing, message):
    with pytest.raises(ScenarioError, match=message):
        build_scenario(**on_a_line([9, 8], [1]), existing_sensors=existing)


def test_a_fixed_column_that_means_something_else_is_ignored_aloud(write):
    write("name,x,y,fixed\np0,0,0,2021-03-01\np1,3,0,1\n", "sites.csv")
    scenario = load_scenario(write({**on_a_line([9, 8], [1]), "sites": "sites.csv"}))
    assert not scenario.existing and "'2021-03-01' is not true or false" in scenario.warnings[0]


def test_teammates_must_list_the_same_existing_sensors():
    a, b = (build_scenario(**on_a_line([9, 8], [1]), existing_sensors=[n]) for n in ("p0", "p1"))
    assert a.brief("r0").terms != b.brief("r0").terms


@given(seeds, st.sampled_from(KINDS[:4]))
def test_the_optimum_and_the_bound_take_them_in(seed, kind):
    scenario = small(seed, kind, existing=["s0", "s1"])
    best, result = brute_force_optimum(scenario), solve(scenario)
    assert solve(scenario, "optimal").utility == pytest.approx(best)
    assert result.utility <= best * (1 + 1e-9) <= result.upper_bound * (1 + 2e-9)
    assert not {"s0", "s1"} & set(names(chosen(result)))
