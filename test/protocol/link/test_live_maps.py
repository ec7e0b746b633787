"""Teams whose robots each have their own copy of a map that is still being made."""

from dataclasses import replace

import numpy as np
import pytest

from dssel_ros import Failed, solve
from dssel_ros.protocol.wire import envelope
from dssel_ros.scenario.formats.live_map import with_threshold
from dssel_ros.scenario.formats.map_file import read_map
from dssel_ros.scenario.load import load_with_map
from dssel_ros.simulation.network import Conditions, Network
from test.cases import ROOT, drawn_map

WHOLE = read_map(ROOT / "config/building_map.yaml", [])
SECTIONS = {
    "sites": {"grid": 2},
    "objective": {"type": "coverage", "range": 5, "sources": {"grid": 1}, "line_of_sight": True},
    "topology": "line",
    "robots": {f"r{i}": {"budget": 1, "start": [1.5 + i, 8]} for i in range(3)},
    "algorithm": {"rounds": 4},
}


def mapped(columns, specks=0):
    cells = WHOLE.cells.copy()
    cells[:, columns:] = -1
    cells[200 : 200 + specks, 30] = 100
    return replace(WHOLE, cells=cells)


class Team:
    """Each robot rereads its own latest map, as its node does."""

    def __init__(self, path, maps, loss=0.0):
        self._path, self.maps = path, dict(zip(SECTIONS["robots"], maps, strict=True))
        self.network = Network(self, 0, Conditions(loss=loss))
        for name in self.maps:
            self.network.start(name)

    def brief(self, name):
        return load_with_map(self._path, name, self.maps[name]).brief(name)

    def plan(self):
        assert self.network.settle()
        return self.network.plan("r0")


@pytest.mark.parametrize("loss", [0, 0.3])
@pytest.mark.parametrize("objective", ["coverage", "facility_location"])
def test_copies_that_differ_give_one_plan_with_a_true_bound(write, monkeypatch, loss, objective):
    monkeypatch.setattr(envelope, "PART_BYTES", 20)
    sections = {**SECTIONS, "objective": {**SECTIONS["objective"]}}
    if objective == "facility_location":
        sections["objective"] = {"type": objective, "sources": {"grid": 1}}
    path, maps = write(sections), [mapped(300, 1), mapped(300, 2), mapped(320)]
    plan, best_known = Team(path, maps, loss).plan(), load_with_map(path, None, maps[2])
    assert (plan.number, len(plan.members)) == (1, 3)
    assert plan.utility == pytest.approx(best_known.utility(plan.team))
    optimum = solve(load_with_map(path, None, maps[2]), "greedy").utility
    assert 0.95 * optimum <= plan.utility <= plan.upper_bound


def test_a_changing_map_causes_no_plan_until_a_replan_takes_the_new_floor_in(write):
    team = Team(write(SECTIONS), [mapped(150)] * 3)
    assert max(site.x for site in team.plan().team) < 7
    team.maps = {"r0": mapped(600), "r1": mapped(620), "r2": mapped(610)}
    team.network.run(30)
    assert team.plan().number == 1
    team.network.robots["r2"].agent.replan()
    team.network.run(1)
    assert team.plan().number == 2 and max(site.x for site in team.plan().team) > 10


def test_a_robot_that_only_relays_passes_the_map_on(write):
    team = Team(write(SECTIONS), [mapped(150), mapped(150), mapped(300)])
    team.network.robots["r1"].agent.planning.withdraw("flat battery")
    assert team.plan().members == ("r0", "r2")


def test_a_map_of_another_place_is_not_adopted(write):
    elsewhere = replace(WHOLE, cells=np.zeros((400, 700), np.int8))
    team = Team(write(SECTIONS), [WHOLE, WHOLE, elsewhere])
    team.network.run(5)
    (failure,) = (e for e in team.network.robots["r0"].events if isinstance(e, Failed))
    assert "shows another place" in failure.reason


@pytest.mark.parametrize(
    ("values", "threshold", "expected"),
    [
        ([0, 0, 20, 50, 100, -1], None, [0, 0, -1, -1, 100, -1]),
        ([0, 3, 20, 50, 70, -1], None, [0, 0, 0, -1, 100, -1]),
        ([0, 3, 20, 50, 70, -1], 0.5, [0, 0, 0, 0, 100, -1]),
        ([0, 3, 20, 50, 70, -1], 0, [0, -1, -1, -1, 100, -1]),
    ],
)
def test_which_cells_are_floor(values, threshold, expected):
    grid = replace(drawn_map(["."]), cells=np.array([values], np.int8))
    assert with_threshold(grid, threshold).cells.tolist() == [expected]
