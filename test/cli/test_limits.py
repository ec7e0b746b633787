"""Limits, and `dssel size`, on the command line."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from dssel_ros.runners.sizing import counts_up_to, sizing_steps
from test.cases import KINDS, case, dssel, ground, seeds, small


def all_limits():
    return case(
        "stay_connected",
        {"max_travel": 45, "return_to": "start"},
        {"target": 1},
        sensor_network={"base": [0, 0], "range": 12},
    )


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("check", ["drives at most 45 m", "returns to (1, 0)", "link over 12 m", "target: 100.0%"]),
        ("solve", ["38.0 of 45 m", "the target of 100.0% cannot be reached: this plan has 33.3%"]),
        ("simulate", ["of 45"]),
        ("compare", ["the method optimal cannot keep to max_travel"]),
    ],
)
def test_each_command_shows_the_limits(write, tmp_path, command, words):
    run = dssel(command, write(all_limits()), "--plot", tmp_path / "picture.png")
    assert run.returncode == 0 and [text for text in words if text not in run.stdout] == []
    assert Image.open(tmp_path / "picture.png").width > 300


def test_size_says_how_many_sensors_reach_the_target(write, tmp_path):
    path = write(case("fewest_sensors", {"budget": 4}, {"target": 1}))
    data = json.loads(dssel("size", path, "--json", "--plot", tmp_path / "sizes.svg").stdout)
    assert data["enough"] == 6 and "<svg" in (tmp_path / "sizes.svg").read_text()
    assert [step["sensors"] for step in data["sizes"]][:6] == [1, 2, 3, 4, 5, 6]


@settings(max_examples=10)
@given(seeds, st.sampled_from(KINDS))
def test_sizes_grow_and_their_bounds_hold_however_the_sensors_are_dealt_out(seed, kind):
    scenario = small(seed, kind, mixed=True)
    one, two = sizing_steps(scenario, [1, 2])
    sites = ground(scenario)
    best = max(scenario.utility([a, b]) for a in sites for b in sites if a.name != b.name)
    assert one.result.utility <= two.result.utility <= best + 1e-9
    assert two.upper_bound >= best - 1e-9


@given(st.integers(1, 1000))
def test_a_long_range_of_sizes_is_thinned_out(most):
    counts = counts_up_to(most)
    assert (counts[0], counts[-1]) == (1, most) and len(counts) <= 24


def test_a_size_that_leaves_a_sensor_cut_off_is_not_enough(write):
    path = write(case("relays_first", {"budget": 3}, {"target": 0.9}))
    assert json.loads(dssel("size", path, "--up-to", 3, "--json").stdout)["enough"] == 3
