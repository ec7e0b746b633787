"""A grid of priorities spreads through a team, which replans for it."""

import numpy as np
import pytest

from dssel_ros import Planned, ScenarioError, build_scenario, load_task
from dssel_ros.objectives.priorities import Priorities
from dssel_ros.protocol.facts.commands import Kind
from dssel_ros.simulation.mission import MissionSimulation
from dssel_ros.simulation.network import Conditions
from test.cases import names, small
from test.simulation.missions import events, isolate, placed
from test.simulation.test_tasks import FALLING, job


def grid(*values):
    """The i-th value is that of the source at p<i>."""
    return Priorities.of([values], 3.0, (-1.5, -1.5)).packed()


def team(weights=FALLING, budgets=(1, 1, 1), conditions=None, seconds=3, **options):
    scenario = build_scenario(**job(weights, budgets, "line"))
    simulation = MissionSimulation(scenario, 0, conditions or Conditions(loss=0.1), **options)
    simulation.start_all().run(seconds)
    return simulation


def goals(simulation):
    return sorted(
        name for robot in simulation.vehicles for name in names(simulation.agent(robot).pending)
    )


def test_one_robot_is_given_them_and_the_team_makes_one_plan():
    simulation = team()
    for _ in range(6):
        simulation.prioritize("r2", grid(0, 10, -1, 100))
        simulation.run(1)
    assert goals(simulation) == ["p2", "p3", "p4"]
    assert [len(events(simulation, robot, Planned)) for robot in simulation.vehicles] == [2] * 3
    assert simulation.network.plan("r0").utility == 7 + 3 + 2


@pytest.mark.parametrize(("refine", "spared"), [(True, 35), (False, 0)])
def test_only_a_plan_that_is_refined_takes_five_rounds_under_priorities(refine, spared):
    sections = job(topology="line") | {"algorithm": {"rounds": 40, "refine": refine}}
    simulation = MissionSimulation(build_scenario(**sections)).start_all()
    simulation.command("r0", Kind.RELEASE, "r1")  # so that it relays
    simulation.run(3)
    rounds = []
    for packed in (grid(*[100] * 6), grid(-1)):
        simulation.prioritize("r0", packed)
        simulation.run(3)
        rounds.append(events(simulation, "r2", Planned)[-1].rounds)
    assert rounds[1] - rounds[0] == spared


def test_grids_at_one_hertz_are_each_planned_for_before_the_next_comes():
    sections = job(topology="line") | {"algorithm": {}}
    simulation = MissionSimulation(build_scenario(**sections), 0, Conditions(delay=0.005))
    simulation.start_all().run(3)
    for value in range(90, 100):
        simulation.prioritize("r0", grid(value))
        simulation.run(0.5)
        assert simulation.network.plan("r2").utility == pytest.approx(9 * value / 100 + 8 + 7)
        simulation.run(0.5)


def test_a_grid_replaces_the_last_and_one_of_unknown_cells_ends_them():
    simulation = team(keep_placed=False)
    for robot, values, expected in [
        ("r0", (0, 0), ["p2", "p3", "p4"]),
        ("r2", (-1, -1, 0), ["p0", "p1", "p3"]),
        ("r1", (-1,), ["p0", "p1", "p2"]),
    ]:
        simulation.prioritize(robot, grid(*values))
        simulation.run(45)
        assert goals(simulation) == expected


@pytest.mark.parametrize(("value", "goal"), [(96, "p0"), (94, "p3")])
def test_a_robot_moves_only_for_a_gain_above_the_whole_margin(value, goal):
    """The team has about 300, so that 1% is 3. The move gains 2 or 4."""
    simulation = team([100, 101, 102, 98], keep_placed=False, seconds=40)
    simulation.prioritize("r1", grid(value))
    simulation.run(5)
    assert goals(simulation) == sorted([goal, "p1", "p2"])


@pytest.mark.parametrize("compute", [0.001, 0.1])
@pytest.mark.parametrize("with_payloads", [False, True])
def test_under_grids_that_never_settle_plans_finish_and_robots_arrive(compute, with_payloads):
    conditions = Conditions(loss=0.1, compute=compute)
    simulation = team(
        budgets=(2, 1, 1), conditions=conditions, seconds=0, with_payloads=with_payloads
    )
    rng = np.random.default_rng(0)
    while len(placed(simulation.delivery())) < 4:
        for robot in ("r0", "r2"):
            simulation.prioritize(robot, grid(*rng.integers(1, 101, 6)))
        simulation.run(1)
        assert simulation.network.now < 150
    assert len(set(placed(simulation.delivery()))) == 4


def test_a_robot_between_two_hot_spots_keeps_its_goal_after_five_turns():
    simulation = team([1, 0, 0, 0, 0, 1], (1,))
    visited = goals(simulation)
    for second in range(45):
        simulation.prioritize("r0", grid(*[100, 0, 0, 0, 0, 1][:: 1 if second % 2 else -1]))
        simulation.run(1)
        visited += goals(simulation)
    assert sum(a != b for a, b in zip(visited, visited[1:], strict=False)) == 5
    assert placed(simulation.delivery()) == visited[-1:]


def test_robots_shift_along_and_none_overtakes_the_others():
    simulation = team([1] * 6, keep_placed=False, seconds=0, solid=False)
    simulation.prioritize("r0", grid(100, 100, 100, 0, 0, 0))
    simulation.run(40)
    before = {name: simulation.agent(name).pending[0].x for name in simulation.vehicles}
    simulation.prioritize("r0", grid(0, 100, 100, 100, 0, 0))
    simulation.run(3)
    assert all(simulation.agent(name).pending[0].x == x + 3 for name, x in before.items())


def test_a_site_at_which_the_payload_has_been_called_is_kept():
    simulation = team(budgets=(1,), with_payloads=True)
    simulation.vehicles["r0"].payload.silences = 1
    simulation.run(35)
    simulation.prioritize("r0", grid(0))
    simulation.run(3)
    assert simulation.executor("r0").activity.word == "dropping" and goals(simulation) == ["p0"]


def test_they_reach_a_robot_that_was_out_of_range_and_outlive_restarts():
    simulation = team(keep_placed=False)
    isolate(simulation, "r2")
    simulation.run(12)
    simulation.prioritize("r0", grid(0, 0, 0))
    simulation.run(3)
    simulation.network.down.clear()
    simulation.run(8)
    assert goals(simulation) == ["p3", "p4", "p5"]
    simulation.start_all().run(8)
    assert goals(simulation) == ["p3", "p4", "p5"]


def test_they_outlast_a_task_and_end_when_the_team_returns_to_its_files(write):
    simulation = team()
    simulation.prioritize("r0", grid(0))
    simulation.run(2)
    simulation.retask("r1", load_task(write(job([9, 8, 1, 3, 2, 7], topology="line"))))
    simulation.run(3)
    assert goals(simulation) == ["p1", "p3", "p5"]
    simulation.retask("r2", None)
    simulation.run(3)
    assert goals(simulation) == ["p0", "p1", "p2"]
    assert not simulation.agent("r0").status().priorities


def test_a_grid_of_zeros_leaves_nothing_to_do_until_the_next():
    simulation = team()
    simulation.prioritize("r0", grid(*[0] * 6))
    simulation.run(3)
    assert goals(simulation) == [] and simulation.agent("r0").status().phase == "final"
    simulation.agent("r1").set_priorities([[0, 0, 0]], 3, (-1.5, -1.5))
    assert placed(simulation.finish(200)) == ["p3", "p4", "p5"]


def test_a_target_is_a_share_of_the_scaled_weights():
    sections = job()
    sections["objective"]["target"] = 0.9
    simulation = MissionSimulation(build_scenario(**sections)).start_all()
    simulation.prioritize("r0", grid(100, 1, 1, 1, 1, 1))
    delivery = simulation.finish(200)
    assert placed(delivery) == ["p0"] and delivery.target_reached


def test_an_objective_without_sources_refuses_them():
    simulation = MissionSimulation(small(0, "information")).start_all()
    with pytest.raises(ScenarioError, match="sources have x and y"):
        simulation.prioritize("r0", grid(1))


def test_a_return_to_the_files_ends_priorities_that_its_robot_had_not_heard_of():
    simulation = team(keep_placed=False)
    isolate(simulation, "r2")
    simulation.prioritize("r0", grid(0, 0, 0))
    simulation.run(12)
    simulation.retask("r2", None)
    simulation.network.down.clear()
    simulation.run(10)
    assert goals(simulation) == ["p0", "p1", "p2"]


def test_a_clock_in_the_wrong_unit_does_no_harm():
    simulation = team()
    simulation.agent("r0").set_priorities([[0]], 3, (-1.5, -1.5), time=1.8e18)
    simulation.run(3)
    assert goals(simulation) == ["p1", "p2", "p3"]
