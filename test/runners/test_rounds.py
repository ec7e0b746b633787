"""`solve(..., on_round=f)`, and the other arguments of `solve`."""

import dataclasses
import math
import random
import re
import time
from itertools import pairwise
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dssel_ros
from dssel_ros import ScenarioError, build_scenario, solve
from dssel_ros.algorithm.graph import hop_counts
from dssel_ros.runners.expectation import Expectation
from test.cases import ROOT, ground, multilinear, on_a_line, seeds, small


def watched(scenario, method="dssel"):
    rounds = []
    return solve(scenario, method, on_round=rounds.append), rounds


@settings(max_examples=15)
@given(
    st.lists(st.integers(0, 2), min_size=1, max_size=4),
    st.sampled_from(["dssel", "paper", "sequential", "greedy"]),
    st.sampled_from(["line", "star"]),
    st.sampled_from([1, "diameter"]),
)
def test_each_round_is_shown_once_and_changes_nothing(budgets, method, topology, hops):
    sections = on_a_line([3, 1, 2, 4], budgets, topology, rounds=3, samples=4, consensus_hops=hops)
    result, rounds = watched(build_scenario(**sections), method)
    unwatched = solve(build_scenario(**sections), method)
    assert dataclasses.replace(result, seconds=unwatched.seconds) == unwatched
    assert [r.number for r in rounds] == list(range(1, result.rounds + 1))
    assert all(len(r.information) == len(budgets) for r in rounds)
    assert len(budgets) > 1 or not any(r.bytes for r in rounds)
    for before, after in pairwise(rounds):
        assert before.bytes < after.bytes <= result.bytes or len(budgets) == 1
        assert before.expected_utility <= after.expected_utility + 1e-9
    if len(budgets) > 1 and method in ("dssel", "sequential"):
        assert rounds[-1].utility == pytest.approx(result.utility)
        assert rounds[-1].upper_bound == result.upper_bound


def test_news_travels_one_hop_a_round():
    scenario = build_scenario(**on_a_line([3, 1, 2], [1, 0, 2, 1], "line", rounds=4))
    _, rounds = watched(scenario)
    assert [r.phase for r in rounds] == ["ascending"] * 4 + ["refining"] * (len(rounds) - 4)
    for ended in rounds[:4]:
        assert ended.utility is ended.upper_bound is None
        for robot, known in ended.information.items():
            for owner, hops in hop_counts(scenario.graph, robot).items():
                steps = max(ended.number - max(hops - 1, 0), 0)
                total = sum(chance for site, chance in known.items() if site.robot == owner)
                assert total == pytest.approx(scenario.robots[owner].budget * steps / 4)


def test_sequential_choices_pass_through_the_robots_between():
    rounds = []
    scenario = build_scenario(**on_a_line([3, 2, 1], [1, 1, 1], "line"))
    result = solve(scenario, "sequential", order=["r0", "r2", "r1"], on_round=rounds.append)
    sizes = [[len(known) for known in r.information.values()] for r in rounds]
    assert sizes == [[1, 1, 0], [1, 1, 2], [1, 3, 2]]
    assert [r.utility for r in rounds] == [3, 5, 6] and rounds[-1].bytes == result.bytes


@settings(max_examples=8)
@given(seeds, st.integers(0, 10))
def test_the_expectation_is_the_multilinear_extension(seed, count):
    scenario, rng = small(seed, "python", own=4), random.Random(seed)
    certain, *others = rng.sample(ground(scenario), count + 1)
    chances = {certain: 1.0} | {site: rng.random() for site in others}
    exact = multilinear(scenario.objective, chances)
    assert Expectation(scenario).of(chances) == pytest.approx(exact, 1e-9 if count <= 8 else 0.02)


def test_the_expectation_costs_nothing_until_it_is_read():
    sections = on_a_line([1] * 4, [1, 1], rounds=3) | {"objective": lambda s: math.sqrt(len(s))}
    alone, looked_at = build_scenario(**sections), build_scenario(**sections)
    solve(alone)
    watched(looked_at)
    assert looked_at.objective.calls == alone.objective.calls


def test_a_round_is_frozen():
    _, (first, *_) = watched(build_scenario(**on_a_line([1], [1], rounds=2)))
    with pytest.raises(dataclasses.FrozenInstanceError):
        first.number = 2
    for mapping in (first.information, first.information["r0"], first.probabilities):
        with pytest.raises(TypeError):
            mapping["key"] = 1
    assert list(first.probabilities.values()) == [0.5] and first.expected_utility == 0.5


@pytest.mark.parametrize("method", ["dssel", "sequential"])
@pytest.mark.parametrize("error", [ValueError("mine"), StopIteration()])
def test_what_the_watcher_raises_reaches_the_caller(method, error):
    def fail(_):
        raise error

    with pytest.raises(type(error)) as caught:
        solve(build_scenario(**on_a_line([2, 1], [1, 1])), method, on_round=fail)
    assert caught.value is error


def test_the_watchers_time_is_not_planning_time(monkeypatch):
    lost = []
    clock = SimpleNamespace(perf_counter=lambda: time.perf_counter() + 1e6 * len(lost))
    monkeypatch.setattr("dssel_ros.runners.solve.time", clock)
    assert 0 < solve(build_scenario(**on_a_line([1], [1])), on_round=lost.append).seconds < 1e6


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"scenario": "team.yaml"}, "`scenario` must be what load_scenario or .*'team.yaml'"),
        ({"method": print}, "`method` must be one of dssel, paper"),
        ({"method": "papre"}, "did you mean 'paper'"),
        ({"method": "best"}, "the methods are dssel, paper"),
        ({"method": "sequential", "order": "r0,r1"}, "`order` must be a list"),
        ({"method": "sequential", "order": [0, 1]}, "no robot is named '0'"),
        ({"time_limit": "60"}, "`time_limit` must be a number of seconds"),
        ({"time_limit": math.nan}, "`time_limit` must be a number of seconds"),
        ({"on_round": []}, r"`on_round` must be a function that takes a Round, not \[\]"),
    ],
)
def test_a_wrong_argument_is_named(arguments, message):
    with pytest.raises(ScenarioError, match=message):
        solve(**{"scenario": build_scenario(**on_a_line([1], [1, 1])), **arguments})


def test_dir_lists_the_api():
    assert [name for name in dir(dssel_ros) if not name.startswith("__")] == dssel_ros.__all__


def test_the_page_for_readers_of_the_paper_runs(capsys):
    page = (ROOT / "docs/tasks/come-from-the-paper.md").read_text()
    exec(re.search("```python\n(.*?)```", page, re.DOTALL)[1], {})
    warnings, *rounds, utility = capsys.readouterr().out.splitlines()
    assert (warnings, len(rounds)) == ("()", 20) and utility.startswith("utility")
    assert len((ROOT / "examples/convergence.py").read_text().splitlines()) < 40
