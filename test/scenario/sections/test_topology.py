"""`topology` as a list of pairs, or as a graph."""

from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dssel_ros import ScenarioError, build_scenario, load_scenario, load_task
from test.cases import on_a_line

LINE = {"r0": ("r1",), "r1": ("r0", "r2"), "r2": ("r1",)}


def with_topology(topology, robots=3):
    return on_a_line([1], [1] * robots, topology)


def graph(edges, is_directed=False):
    """As in NetworkX, whose edges may be called."""
    return SimpleNamespace(edges=lambda: iter(edges), is_directed=lambda: is_directed)


@pytest.mark.parametrize(
    "topology",
    [
        [("r0", "r1"), ("r2", "r1")],
        {frozenset((0, 1)), frozenset((1, 2))},
        pairwise(range(3)),
        {"first": (0, 1), "second": (1, 2)}.values(),
        np.argwhere([[1, 1, 0], [1, 1, 1], [0, 1, 1]]),
        SimpleNamespace(edges=[(0, "r1"), (1, 2)]),
        graph([(0, 1), (1, 2)]),
        graph([(0, 1), (1, 0), (1, 2), (2, 1)], is_directed=True),
    ],
)
def test_graphs_in_python(topology):
    scenario = build_scenario(**with_topology(topology))
    assert scenario.graph == LINE and not scenario.warnings


@settings(max_examples=20)
@given(st.permutations(range(5)), st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4))))
def test_the_links_are_the_pairs_without_loops_or_repeats(path, more):
    pairs = [*pairwise(path), *more]
    links = build_scenario(**with_topology(pairs, 5)).graph
    found = [(int(a[1:]), int(b[1:])) for a in links for b in links[a]]
    assert sorted(found) == sorted({p for a, b in pairs if a != b for p in ((a, b), (b, a))})


@pytest.mark.parametrize(
    "edges", [np.array([(0, 1, 0.5), (1, 2, 2)]), [(0, 1, {"weight": 3}), (1, 2, {})]]
)
def test_weights_get_a_warning(edges):
    scenario = build_scenario(**with_topology(edges))
    assert scenario.graph == LINE and "what follows a pair is not used" in scenario.warnings[0]


def test_a_lone_robot_needs_no_pair():
    assert build_scenario(**with_topology(graph([]), 1)).graph == {"r0": ()}


def test_pairs_in_a_file_and_in_a_task(write):
    path = write(with_topology([["r0", "r1"], [1, 2]]), "task.yaml")
    assert load_scenario(path, "r0").graph == LINE
    own = load_scenario(write(with_topology("ring")), "r0")
    assert own.under_task(load_task(path), "r0").graph == LINE


@pytest.mark.parametrize(
    ("topology", "message"),
    [
        ([[0, 1]], ": the graph is disconnected: .* r0 to r2"),
        ([[1, 2], [2, 3]], r"\[1\]\[1\]: there is no robot 3; they are numbered from 0 to 2"),
        ([["r0", "r11"]], r"\[0\]\[1\]: unknown robot 'r11'; did you mean 'r1'"),
        ([["r0", "r1", "r2"]], r"\[0\]: expected a pair of robots"),
        (["r0", "r1"], r"\[0\]: expected a pair of robots"),
        ([[[0, 0], [0, 1]]], r"\[0\]\[0\]: expected a robot's name or its number"),
    ],
)
def test_mistakes_name_file_place_and_cause(write, topology, message):
    with pytest.raises(ScenarioError, match=r"scenario.yaml:\d+: topology" + message):
        load_scenario(write(with_topology(topology)))


@pytest.mark.parametrize("kind", [list, np.array])
def test_a_node_without_edges_must_be_a_robot_too(kind):
    line = SimpleNamespace(edges=kind([(0, 1), (1, 2)]), nodes=range(3))
    assert build_scenario(**with_topology(line)).graph == LINE
    line.nodes = range(4)
    with pytest.raises(ScenarioError, match="topology: there is no robot 3"):
        build_scenario(**with_topology(line))


def test_lists_of_neighbours_are_told_apart_from_pairs():
    with pytest.raises(ScenarioError, match="give a list of pairs"):
        build_scenario(**with_topology({"r0": ["r1"], "r1": ["r0", "r2"], "r2": ["r1"]}))
    sections = with_topology([("r1", "r0"), ("r0", "r2")])
    sections["robots"]["r0"]["neighbors"] = ["r1"]
    with pytest.raises(ScenarioError, match="`neighbors` take the place"):
        build_scenario(**sections)


def test_a_one_way_edge_is_refused():
    with pytest.raises(ScenarioError, match=r"topology: the edge \(1, 2\) is one-way"):
        build_scenario(**with_topology(graph([(0, 1), (1, 0), (1, 2)], is_directed=True)))


@pytest.mark.parametrize("weight", [1, 2])
def test_an_adjacency_matrix_is_refused_as_such(weight):
    matrix = [[0, weight, 0], [weight, 0, 1], [0, 1, 0]]
    with pytest.raises(ScenarioError, match=r"adjacency matrix.*argwhere"):
        build_scenario(**on_a_line([1], [1] * 3, topology=matrix))
