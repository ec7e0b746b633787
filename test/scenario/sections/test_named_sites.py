"""Sites with only a name, under the user's own objective."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dssel_ros import Placement, ScenarioError, build_scenario, load_scenario, load_task, solve
from dssel_ros.geometry.placement import Spacing
from test.cases import chosen, ground, names

OWN = {"type": "python", "factory": f"{__name__}:make"}


def distinct(placements):
    return len(set(names(placements)))


def make():
    return distinct


def team(*entries, **sections):
    robots = {f"r{i}": {"budget": 2, **entry} for i, entry in enumerate(entries)}
    return {"objective": OWN, "robots": robots, "algorithm": {"rounds": 2}, **sections}


@pytest.mark.parametrize(
    "sites",
    [
        ["0", "1", "2"],
        range(3),
        {2, 1, 0},
        dict.fromkeys("012").keys(),
        np.arange(3),
        [{"name": i} for i in range(3)],
        np.array([(0,), (1,), (2,)], dtype=[("name", int)]),
    ],
)
def test_names_in_python(sites):
    for sections in (team({}, sites=sites), team({"sites": sites})):
        scenario = build_scenario(**sections)
        assert names(ground(scenario)) == ["0", "1", "2"] and not scenario.warnings
        assert not any(site.located for site in ground(scenario))


def test_names_in_files(write):
    write("name,price\noak,3\n007,1\n", "own.csv")
    text = f"objective: {OWN}\nrobots:\n  a: {{budget: 1, sites: [007, no]}}\n"
    scenario = load_scenario(write(text + "  b: {budget: 1, sites: own.csv}\n"))
    assert names(ground(scenario)) == ["007", "no", "oak", "007"] and not scenario.warnings


@settings(max_examples=10)
@given(
    st.lists(st.sets(st.sampled_from("abcd"), min_size=1), min_size=1, max_size=3),
    st.sampled_from(["dssel", "sequential", "greedy", "optimal"]),
)
def test_a_name_is_taken_once(lists, method):
    sections = team(*({"sites": own, "budget": 4} for own in lists), existing_sensors=["a"])
    # This counts sensors, so only the rule keeps two off one site.
    result = solve(build_scenario(**sections | {"objective": len}), method)
    assert sorted(names(chosen(result))) == sorted(set().union(*lists) - {"a"})


@given(st.lists(st.tuples(st.sampled_from("ab"), st.integers(0, 1)), max_size=4), st.booleans())
@settings(max_examples=15)
def test_a_robot_with_no_sites_finds_the_clashes_that_its_teammates_do(spots, located):
    spacing = build_scenario(**team({"budget": 0})).spacing
    sites = [Placement("r", name, x if located else 0, 0, located=located) for name, x in spots]
    expected = Spacing(by_name=not located).clashes(sites, sites).tolist()
    assert spacing.clashes(sites, sites).tolist() == expected
    assert [[spacing.clash(a, b) for b in sites] for a in sites] == expected


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        (team({"sites": ["oka"]}, sites=["oak"]), r"r0.sites\[0\]: unknown site 'oka'; did you"),
        (team({"sites": ["a"]}, {"sites": [[0, 0]]}), "r1.sites: .* but robots.r0.sites have only"),
        (team({"sites": [[0, 0]]}, existing_sensors=["a"]), "to all sites or to none"),
        (team({}, sites=["a", ""]), r"sites\[1\]: name is missing"),
        (team({}, sites=[{"name": "a", "yaw": 1}]), "a site with a yaw needs x and y"),
        (team({"fov": 1}, sites=["a"]), "r0.fov: needs sites with x and y"),
        (team({}, sites=range(10**12)), "sites: over the limit"),
        (
            team({}, sites=["a"], objective={"type": "information", "length_scale": 1, "noise": 1}),
            "a site needs x and y, unless the objective is your own",
        ),
    ],
)
def test_mistakes(sections, message):
    with pytest.raises(ScenarioError, match=message):
        build_scenario(**sections)


def test_equal_positions_get_a_warning():
    twelve = [{"name": f"n{i}", "x": 0, "y": 0} for i in range(12)]
    (shared,) = build_scenario(**team({}, {}, sites=[*twelve, [1, 1]])).warnings
    assert "sites: n0, n1, n2, n3, n4 and 7 more have the same position" in shared
    one_each = ({"sites": [site], "budget": 1} for site in twelve)
    assert "robots: n0, n1" in build_scenario(**team(*one_each)).warnings[0]
    harmless = [
        team({}, sites=twelve, algorithm={"share_sites": True}),
        team({"sites": [[0, 0], [1, 1]]}, {"sites": [[1, 1], [2, 2]]}),
        team({}, sites=[[0, 0, 0], [0, 0, 1]]),
    ]
    assert not any(build_scenario(**sections).warnings for sections in harmless)


def test_what_needs_positions_gets_a_warning(write):
    table = write("name,east,north\na,1,2\nb,3,4\n", "sites.csv")
    warnings = "\n".join(build_scenario(**team({}, sites=table, min_separation=2)).warnings)
    assert "if two of east, north are x and y" in warnings and "min_separation: does" in warnings


def test_a_title_that_mentions_a_name_is_no_header(write):
    table = write("# name of the survey: May\n1.5 2\n3.5 4\n", "sites.txt")
    assert [site.x for site in ground(build_scenario(**team({}, sites=table)))] == [1.5, 3.5]


def test_a_task_may_bring_names_but_makes_none_of_a_robots_references(write):
    own = load_scenario(write(team({"sites": ["a"]}, sites=["a", "b"])))
    task = load_task(write(team({}, {}, sites=["a", "c"]), "task.yaml"))
    assert names(ground(own.under_task(task))) == ["a", "a", "c"]
    with pytest.raises(ScenarioError, match="unknown site 'a'"):
        own.under_task(load_task(write(team({}), "task.yaml")))
