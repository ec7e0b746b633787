"""How missions end in `dssel simulate`, and what it says of that."""

import json
import math
import re

import pytest
import yaml

from dssel_ros import load_scenario, solve
from test.cases import ROOT, dssel

INPUTS = ROOT / "test/inputs"


def simulated(path, *flags):
    run = dssel("simulate", path, "--json", *flags)
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)


def is_well(result):
    endings = [
        (r["blocked_by"], r["from_return_to"], r["warnings"]) for r in result["robots"].values()
    ]
    return result["contacts"] == 0 and all(ending == ([], None, []) for ending in endings)


@pytest.mark.parametrize("seconds", [9.5, 10.5])
def test_no_robot_takes_the_site_on_which_a_teammate_died(seconds):
    result = simulated(INPUTS / "site_under_dead_robot/team.yaml", "--fail", f"r1 at {seconds} s")
    assert result["delivered_utility"] == 2 and is_well(result)


@pytest.mark.slow
def test_twelve_robots_leave_one_dock_and_return_to_it():
    result = simulated(INPUTS / "one_dock/team.yaml")
    assert result["delivered_share"] == 1 and is_well(result)


@pytest.mark.parametrize("flags", [(), ("--stray", 0.25)])
def test_a_robot_that_was_given_no_site_makes_room(data, write, flags):
    sections = yaml.safe_load((INPUTS / "idle_in_the_way/team.yaml").read_text())
    result = simulated(
        write(sections | {"map": str(data / "neuronbot_phenix/phenix.yaml")}), *flags
    )
    assert result["delivered_utility"] == 33 and is_well(result)


def test_robots_return_to_docks_that_are_against_a_wall():
    path = INPUTS / "docked_start/team.yaml"
    result, plan = simulated(path), solve(load_scenario(path))
    round_trips = [
        2 * math.dist(start, (site.x, site.y))
        for start, (site,) in zip([(0.25, 2), (0.25, 3)], plan.robots.values(), strict=True)
    ]
    assert result["distance"] == pytest.approx(sum(round_trips), abs=1) and is_well(result)


def test_it_names_a_robot_that_ends_blocked():
    text = dssel("simulate", INPUTS / "teammate_in_the_way/idle.yaml").stdout
    assert "worker ends blocked by relay: relay stands in the way to north, south" in text


def test_it_names_a_robot_that_ends_away_from_its_return_to():
    flags = INPUTS / "docked_start/team.yaml", "--command", "hold at 12 s"
    assert simulated(*flags)["robots"]["tb2"]["from_return_to"] > 1
    assert " m from its return_to" in dssel("simulate", *flags).stdout.partition("tb2 ends")[2]


def test_it_says_who_ran_into_whom_and_whether_they_were_linked():
    text = dssel("simulate", INPUTS / "head_on/team.yaml", "--radio-range", "0.1").stdout
    assert re.search(r"(?m)^\w+ ran into \w+ at \d+ s, at \([\d.]+, [\d.]+\), with no link$", text)
    assert "robots give way only over links" in text
