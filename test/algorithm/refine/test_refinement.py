import contextlib
import itertools
import math
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import fields
from benchmarks.oracles import CountedCoverage
from dssel_ros import Agent, build_scenario, load_scenario, solve
from dssel_ros.algorithm.improvement import Improvement
from dssel_ros.algorithm.refine.negotiation import StartingPoint
from dssel_ros.algorithm.refine.slot_assignment import SlotAssignment
from dssel_ros.protocol.facts.card import Card
from dssel_ros.protocol.wire import envelope, frames, report_frames
from dssel_ros.simulation.network import Network
from test.cases import (
    GRAPHS,
    KINDS,
    ROOT,
    brute_force_optimum,
    chosen,
    names,
    on_a_line,
    seeds,
    small,
)

kinds = st.sampled_from(KINDS)


def refine(scenario, start):
    """Every robot's outcome, from the plan `start` (robot: site names)."""
    robots = []
    for index, (name, sites) in enumerate(scenario.candidates.items()):
        own = StartingPoint(sites, index, [site for site in sites if site.name in start[name]])
        scorer, rng = scenario.objective.scorer(sites), np.random.default_rng(index)
        traveller = scenario.traveller(name)
        robots.append(Improvement(scenario.rules(), name, scorer, own, traveller, rng))
    runs = [robot.run() for robot in robots]
    reports = [next(run) for run in runs]
    while len(reports) == len(runs):
        heard, reports = reports, []
        for run in runs:
            with contextlib.suppress(StopIteration):
                reports.append(run.send(heard))
    assert not reports, "robots disagree on when the plan is final"
    return [robot.outcome for robot in robots]


@given(seeds, kinds, st.sampled_from(GRAPHS), st.booleans(), st.booleans())
def test_plans_are_feasible_and_bounds_are_true(seed, kind, graph, mixed, share):
    scenario = small(seed, kind, graph, mixed=mixed, share_sites=share)
    result, optimum = solve(scenario), brute_force_optimum(scenario)
    plan = chosen(result)
    for name, sites in result.robots.items():
        assert len(sites) <= scenario.robots[name].budget and set(sites) <= set(
            scenario.candidates[name]
        )
    assert share or len(set(names(plan))) == len(plan)
    assert result.utility <= optimum + 1e-9 <= result.upper_bound + 2e-9
    assert all(scenario.utility(set(plan) - {site}) < result.utility for site in plan)


@given(seeds, kinds, st.booleans())
def test_no_single_swap_or_addition_is_left(seed, kind, mixed):
    scenario = small(seed, kind, own=5, mixed=mixed)
    result = solve(scenario)
    plan = set(chosen(result))
    for name, own in result.robots.items():
        spare = [None] * (len(own) < scenario.robots[name].budget)
        for old, new in itertools.product([*own, *spare], scenario.candidates[name]):
            if new.name not in names(plan - {old}):
                assert scenario.utility(plan - {old} | {new}) <= result.utility + 1e-9


@pytest.mark.slow
@given(seeds, kinds)
def test_utility_never_falls(seed, kind):
    scenario = small(seed, kind, share_sites=True)
    assert solve(scenario).utility >= solve(scenario.overridden(refine=False)).utility - 1e-9


@pytest.mark.parametrize("black_box", [False, True])
def test_a_chain_of_hand_overs(black_box):
    """Only r0 can use p3; r1 must take its p0, and r2 must take r1's p1."""
    weights = [10, 9, 1, 8]
    sections = on_a_line(weights, [1, 1, 1])
    for name, sites in {"r0": ["p0", "p3"], "r1": ["p0", "p1"], "r2": ["p1", "p2"]}.items():
        sections["robots"][name]["sites"] = sites
    if black_box:
        sections["objective"] = lambda sites: sum(weights[int(n[1])] for n in set(names(sites)))
    outcomes = refine(build_scenario(**sections), {"r0": ["p0"], "r1": ["p1"], "r2": ["p2"]})
    assert [names(outcome.sites) for outcome in outcomes] == [["p3", "p0", "p1"]] * 3


def test_robots_with_different_sensors_trade_places():
    sections = on_a_line([1, 1], [1, 1])
    sections["objective"]["sources"].append([4.8, 0, 5])
    sections["robots"]["r0"]["range"] = 2
    outcome, _ = refine(build_scenario(**sections), {"r0": ["p0"], "r1": ["p1"]})
    assert outcome.utility == 7


def test_equally_good_plans_prefer_less_travel():
    for order in itertools.permutations(range(4)):
        sections = on_a_line([4, 3, 2, 1], [1] * 4)
        for robot, site in zip(sections["robots"].values(), order, strict=True):
            robot["start"] = [3 * site, 1]
        assert names(chosen(solve(build_scenario(**sections)))) == [f"p{i}" for i in order]


@pytest.mark.parametrize("method", ["dssel", "sequential", "greedy", "optimal"])
def test_sites_that_cover_the_same_sources_are_not_all_taken(method):
    scenario = build_scenario(
        objective={"type": "coverage", "range": 9, "sources": [[0, 0], [0, 0], [1, 1]]},
        sites=[[i, 0] for i in (0, 1, 2, 3, 4, 4)],
        robots={"a": {"budget": 3}},
    )
    result = solve(scenario, method)
    assert (result.utility, len(chosen(result))) == (3, 1)


def test_share_sites_lets_two_sensors_watch_one_spot():
    def sensors(share):
        objective = {"type": "detection", "range": 1, "peak": 0.5, "sources": [[0, 0]]}
        sections = {**on_a_line([1], [1, 1], share_sites=share), "objective": objective}
        return solve(build_scenario(**sections)).utility

    assert (sensors(False), sensors(True)) == (0.5, 0.75)


@given(seeds, st.sampled_from(["dssel", "optimal", "greedy"]))
def test_minimum_separation(seed, method):
    sections = fields.clustered(np.random.default_rng(seed), "coverage", 3, 20, 60, (8, 15))
    plan = chosen(
        solve(build_scenario(**sections, min_separation=25, algorithm={"rounds": 5}), method)
    )
    assert all(math.dist(a[2:4], b[2:4]) > 24.999 for a, b in itertools.combinations(plan, 2))


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("kind", ["facility_location", "information"])
def test_robots_whose_floats_differ_still_agree(seed, kind):
    network, rng = Network(small(seed, kind, robots=4, own=5)), random.Random(seed)
    for name in network.scenario.robots:
        own = small(seed, kind, robots=4, own=5)
        exact = own.objective.evaluate
        own.objective.evaluate = lambda sites, f=exact: f(sites) * rng.uniform(0.97, 1.03)
        if kind == "facility_location":
            own.objective.ceilings *= 1 + 1e-12 * rng.random()
        network.start(name, scenario=own)
    assert network.settle(60)
    plan = network.plan("r0")
    assert len(set(names(plan.team))) == len(plan.team)


def reports_of(network, robot):
    """Its own, in order, from a network that lost nothing."""
    roster = frames.Roster([Card(n, 9, 1.0, 1.0) for n in sorted(network.robots)])
    sent = {
        m.produced: m.frames[-1]
        for n, d in network.sent
        if n == robot and (m := envelope.decode(d)).frames
    }
    relays = [sent[n] for n in sorted(sent) if n > network.scenario.settings.rounds]
    found = [report_frames.read_relay(roster, frame).get(roster.index[robot]) for frame in relays]
    return [report for _, report in filter(None, found)]


def test_most_candidates_never_leave_the_robot_and_none_is_told_twice():
    sections = fields.clustered(np.random.default_rng(0), robots=4, sites=300, nearest=(200, 200))
    network = Network(build_scenario(**sections)).start_all()
    assert network.settle()
    for robot, sites in network.scenario.candidates.items():
        reports = reports_of(network, robot)
        described = [site.name for report in reports for site in report.sites]
        substitutes = [number for report in reports for number in report.substitutes]
        assert len(set(described)) == len(described) and len(set(substitutes)) == len(substitutes)
        assert 0 < len(described) + len(substitutes) < len(sites) / 2
        assert all((report.ruling is not None) == (robot == "r1") for report in reports[1:])


@given(seeds)
def test_staffing_allows_exactly_the_swaps_that_can_be_staffed(seed):
    rng = np.random.default_rng(seed)
    owners, able = rng.integers(3, size=4), rng.random((3, 8)) < 0.35
    held = np.array([0, 1, 2, 7])
    able[owners, held] = able[:, 7] = True
    allowed = SlotAssignment(able, owners).allowed(held)
    for slot, choice in itertools.product(range(4), range(3, 7)):
        after = np.where(np.arange(4) == slot, choice, held)
        possible = any(able[list(order), after].all() for order in itertools.permutations(owners))
        assert allowed[slot, choice] == possible
        if possible:
            assignment = SlotAssignment(able, owners)
            assignment.put(held, slot, choice)
            assert able[assignment.owners, after].all() and sorted(assignment.owners) == sorted(
                owners
            )


@pytest.mark.parametrize("seed", range(3))
def test_a_shared_grid_gives_a_tight_proof_whatever_the_seed(seed):
    result = solve(load_scenario(ROOT / "config/building.yaml").overridden(seed=seed))
    best_known = 7004
    assert result.utility >= 0.995 * best_known and result.proven_share >= 0.98
    assert result.upper_bound >= best_known


@pytest.mark.slow
@given(seeds, st.sampled_from(KINDS[:4]))
def test_bounds_are_true_for_peers(seed, kind):
    scenario = small(seed, kind, robots=3, own=6, in_order=True)
    result, optimum = solve(scenario), brute_force_optimum(scenario)
    assert result.utility <= optimum + 1e-9 <= result.upper_bound + 2e-9


@pytest.mark.parametrize("seed", range(3))
def test_a_black_box_is_called_sparingly_unless_samples_is_given(seed):
    sections = fields.clustered(np.random.default_rng(seed), "coverage", 4, 40, 100, (40, 40))

    def run(method, **algorithm):
        oracle = CountedCoverage(sections["objective"]["sources"], 12.0)
        scenario = build_scenario(**{**sections, "objective": oracle}, algorithm=algorithm)
        return solve(scenario, method).utility, oracle.calls

    (ours, calls), (greedy, greedy_calls) = run("dssel"), run("greedy")
    assert ours >= greedy and calls <= 25 * greedy_calls
    assert run("dssel", samples=5)[1] > 2 * calls


def test_information_has_a_bound_worth_reporting():
    scenario = build_scenario(
        objective={"type": "information", "length_scale": 10, "noise": 0.3},
        sites=np.random.default_rng(0).uniform(0, 100, (200, 2)),
        robots={f"r{i}": {"budget": 3} for i in range(5)},
    )
    result = solve(scenario)
    assert result.proven_share >= 0.95 and result.utility >= solve(scenario, "greedy").utility


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "least", "proven"), [("facility_location", 0.997, 0.98), ("coverage", 0.99, 0.95)]
)
def test_quality_on_ten_robot_fields(kind, least, proven):
    if not hasattr(pytest.importorskip("scipy.optimize"), "milp"):
        pytest.skip("needs scipy.optimize.milp")
    scenarios = [
        build_scenario(**fields.clustered(np.random.default_rng(s), kind)) for s in range(5)
    ]
    pairs = [(solve(scenario), solve(scenario, "optimal").utility) for scenario in scenarios]
    assert np.mean([result.utility / best for result, best in pairs]) >= least
    assert np.mean([result.proven_share for result, _ in pairs]) >= proven
    assert all(result.upper_bound >= best for result, best in pairs)


def test_published_optima(data, tmp_path):
    median, cover = (solve(build_scenario(**fields.san_francisco(k))) for k in KINDS[:2])
    assert set(names(chosen(median))) == {"Store_2", "Store_11", "Store_12", "Store_15"}
    assert (median.mean_distance, cover.utility) == (pytest.approx(2982.1268579890657), 875247)
    sections, nodes, optimum = fields.p_median(1, tmp_path)
    assert (
        optimum <= round(solve(build_scenario(**sections)).mean_distance * nodes) <= 1.015 * optimum
    )


def test_a_goal_is_given_up_once_nothing_is_worth_anything():
    agent = Agent(build_scenario(**on_a_line([1], [1])).brief("r0"), 0)
    agent.step(0)
    agent.set_en_route(agent.pending[0])
    agent.replan(build_scenario(**on_a_line([0], [1])).brief("r0"))
    agent.step(0)
    assert agent.planning.settled and not agent.pending
