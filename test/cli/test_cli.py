import json
import os
import resource
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import scipy.optimize
from PIL import Image

from benchmarks import fields
from benchmarks.oracles import CountedCoverage
from dssel_ros import build_scenario, limits, solve
from dssel_ros.cli.check import summarise
from dssel_ros.cli.main import parser
from dssel_ros.ros.launch.processes import Children
from dssel_ros.runners.solve import guarantee
from dssel_ros.scenario.formats.map_file import read_map
from test.cases import ROOT, dssel, on_a_line

SECTION_4 = ROOT / "config/section4.yaml"


def test_solve_json():
    run = dssel("solve", SECTION_4, "--json", "--seed", 3, "--rounds", 20)
    result = json.loads(run.stdout)
    assert (run.returncode, run.stderr, result["version"], result["method"]) == (0, "", 1, "dssel")
    assert (
        result["utility"] <= result["upper_bound"]
        and 20 < result["rounds"] < result["messages"] < result["bytes"]
    )
    assert result["robots"]["robot3"] == {
        "sites": [{"name": "b3", "x": 81.3, "y": 91.3, "yaw": 0.0}]
    }


def test_paper_says_that_its_bound_is_empty():
    assert (
        "Theorem 3.3 says nothing here"
        in dssel("solve", SECTION_4, "--method", "paper", "--samples", 20).stdout
    )


def test_compare(write):
    path = write(on_a_line([3, 2, 1], [1, 1]))
    data = json.loads(dssel("compare", path, "--json", "--order", "r1,r0").stdout)
    assert [r["method"] for r in data["results"]] == [
        "dssel",
        "paper",
        "sequential",
        "greedy",
        "optimal",
    ]
    assert data["optimum"] == 5 and data["results"][0]["share"] == 1
    assert "83.3%" in dssel("compare", path).stdout


def test_compare_gives_no_share_of_a_negative_optimum(write):
    write("def make():\n    return lambda sites: len({site.name for site in sites}) - 9", "debt.py")
    robots = {"a": {"budget": 1, "sites": ["x", "y"]}, "b": {"budget": 1, "sites": ["x"]}}
    path = write({"objective": {"type": "python", "factory": "debt:make"}, "robots": robots})
    data = json.loads(dssel("compare", path, "--json").stdout)
    assert data["optimum"] == -7 and {result["share"] for result in data["results"]} == {None}
    header = dssel("compare", path).stdout.split("\n")[0]
    assert header.split() == ["method", "utility", "rounds", "bytes", "seconds"]
    assert dssel("solve", path).stdout.split("\n")[0].split() == ["robot", "site"]


def test_compare_says_why_a_plan_beats_the_optimum(write):
    apart = on_a_line([1, 1], [1, 1]) | {"min_separation": 5}
    assert "ignores min_separation" in dssel("compare", write(apart)).stdout
    worth = "sum(3 if p.name < 'c' else 1 for p in s) + 40 * ({p.name for p in s} >= {*'cd'})"
    write(f"def make():\n    return lambda s: {worth}", "pair.py")
    robots = {"r": {"budget": 2, "sites": ["a", "b", "c", "d"]}}
    path = write({"objective": {"type": "python", "factory": "pair:make"}, "robots": robots})
    assert "is not submodular" in dssel("compare", path).stdout


def test_check_reports_the_map_and_unserved_sources(write):
    summary = json.loads(dssel("check", ROOT / "config/building.yaml", "--json").stdout)
    assert sum(summary["map"].values()) == 620 * 340
    sections = on_a_line([1], [1])
    sections["objective"]["sources"].append({"name": "far", "x": 50, "y": 0})
    run = dssel("check", write(sections), "--json")
    assert json.loads(run.stdout)["unserved"] == ["far"] and "unserved" in run.stderr
    assert json.loads(dssel("solve", write(sections), "--json").stdout)["unserved"] == 1


def with_oracle(write, expression):
    write(f"def make():\n    print('hello')\n    return lambda s: {expression}\n", "box.py")
    return write(
        {
            **on_a_line([1] * 4, [2, 1], samples=5),
            "objective": {"type": "python", "factory": "box:make"},
        }
    )


@pytest.mark.parametrize(
    ("expression", "flaw"), [("len(s) ** 2", "submodular"), ("-len(s)", "monotone")]
)
def test_check_warns_about_a_black_box(write, expression, flaw):
    run = dssel("check", with_oracle(write, expression), "--json")
    assert run.returncode == 0 and f"not {flaw}" in json.loads(run.stdout)["warnings"][0]
    assert f"not {flaw}" in run.stderr
    assert "is valid" not in dssel("check", with_oracle(write, expression)).stdout


@pytest.mark.parametrize("samples", [None, 10])
def test_check_estimates_a_black_boxs_calls(samples):
    sections = fields.clustered(np.random.default_rng(0), "coverage", 4, 40, 100, (40, 40))
    oracle = CountedCoverage(sections["objective"]["sources"], 12.0)
    scenario = build_scenario(**{**sections, "objective": oracle}).overridden(samples=samples)
    solve(scenario)
    made, estimate = oracle.calls, summarise(scenario, guarantee(scenario))["calls"]
    assert made / 3 <= estimate["count"] <= 3 * made and estimate["seconds"] > 0


def test_an_objectives_traceback_is_shown(write):
    run = dssel("solve", with_oracle(write, "1 / 0"))
    assert run.returncode == 1 and 'box.py", line 3, in <lambda>' in run.stderr


def test_every_flag_has_a_help_text():
    (commands,) = parser()._subparsers._group_actions
    assert all(action.help for sub in commands.choices.values() for action in sub._actions)


def test_ctrl_c_stops_the_exact_solver(tmp_path):
    """The solver alone would go on to its time limit."""
    if not hasattr(scipy.optimize, "milp"):
        pytest.skip("needs scipy.optimize.milp")
    sections = fields.hard_for_highs(np.random.default_rng(0))
    command = [sys.executable, "-m", "dssel_ros", "solve", str(fields.save(sections, tmp_path))]
    with Children() as children:
        run = children.start("solve", [*command, "--method", "optimal", "--time-limit", "600"])
        deadline, solver = time.monotonic() + 120, ""
        while not solver and time.monotonic() < deadline:
            time.sleep(0.1)
            solver = child_of(run.pid)
        time.sleep(3)
        run.send_signal(signal.SIGINT)
        assert run.wait(20) == 130 and not Path("/proc", solver).exists()


def child_of(parent):
    for status in Path("/proc").glob("[0-9]*/status"):
        with suppress(OSError):
            if f"PPid:\t{parent}\n" in status.read_text():
                return status.parent.name
    return ""


def test_a_failed_run_has_status_1(write):
    run = dssel("solve", with_oracle(write, "float('nan')"))
    assert (run.returncode, run.stdout) == (1, "") and "box:make returned nan" in run.stderr
    assert "Traceback" not in run.stderr


@pytest.mark.parametrize(
    "arguments",
    [
        ["solve", "gone.yaml"],
        ["team", "gone.yaml"],
        ["check", "config"],
        ["solve", SECTION_4, "--rounds", 0],
        ["solve", SECTION_4, "--plot", "plan.doc"],
        ["solve", SECTION_4, "--plot", "gone/plan.png"],
        ["solve", SECTION_4, "--method", "sequential", "--order", "robot9"],
        ["solve", "config/sandbox.yaml"],
        ["init", SECTION_4],
    ],
)
def test_bad_input_has_status_2_and_one_message(arguments):
    run = dssel(*arguments)
    assert (run.returncode, run.stdout, run.stderr.count("error:")) == (2, "", 1)
    assert "Traceback" not in run.stderr


def too_much(kind, write):
    sections = on_a_line([1], [1])
    if kind == "aliases":
        return "a0: &a0 [x, x]\n" + "".join(
            f"a{i}: &a{i} [{f'*a{i - 1}, ' * 9}]\n" for i in range(1, 25)
        )
    if kind == "nesting":
        return "a: " + "[" * 500_000
    if kind == "yaml":
        return "#" * (limits.YAML_BYTES + 1)
    if kind == "table":
        os.truncate(write("", "big.csv"), 2**40)
        return {**sections, "sites": "big.csv"}
    if kind == "sites":
        return {**sections, "sites": str(write("x,y\n" + "1,2\n" * (limits.SITES + 1), "big.csv"))}
    if kind == "sources":
        sections["objective"]["sources"] = str(
            write("x,y\n" + "1,2\n" * (limits.SOURCES + 1), "big.csv")
        )
        return sections
    if kind == "pairs":
        table = str(write("x,y\n" + "".join(f"{i},0\n" for i in range(20_000)), "big.csv"))
        return {
            **sections,
            "sites": table,
            "objective": {"type": "facility_location", "sources": table},
        }
    write(b"P5\n9000 9000\n255\n", "big.pgm")
    map_text = (
        (ROOT / "config/building_map.yaml").read_text().replace("building_map.png", "big.pgm")
    )
    return {**sections, "map": str(write(map_text, "big.yaml"))}


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind", ["aliases", "nesting", "yaml", "table", "sites", "sources", "pairs", "map"]
)
def test_input_past_a_limit_is_refused_under_caps(write, kind):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
        resource.setrlimit(resource.RLIMIT_CPU, (20, 20))

    run = dssel("check", write(too_much(kind, write)), preexec_fn=cap)
    assert run.returncode == 2 and "limit" in run.stderr and "Traceback" not in run.stderr


def test_names_stay_text_in_plots_and_terminals(write, tmp_path):
    sections = on_a_line([2, 1], [2])
    sections["sites"][0]["name"], sections["sites"][1]["name"] = r"$\frac{<b>$", "\x1b[2J"
    run = dssel("solve", write(sections), "--plot", tmp_path / "plan.svg")
    assert run.returncode == 0 and r"$\frac{<b>$" in run.stdout and "\x1b" not in run.stdout
    assert ElementTree.parse(tmp_path / "plan.svg").getroot().tag.endswith("svg")


@pytest.mark.slow
def test_a_picture_is_replaced_only_by_a_complete_one(write, tmp_path):
    picture, path = write("old", "plan.png"), write(on_a_line([1], [1]))
    assert dssel("check", path, "--plot", tmp_path / "warm.png").returncode == 0
    run = dssel(
        "solve",
        path,
        "--plot",
        picture,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (999, 999)),
    )
    assert run.returncode == 1 and "plan.png" in run.stderr and picture.read_text() == "old"
    assert not list(tmp_path.glob(".*"))


@pytest.mark.slow
@pytest.mark.parametrize("extra", [[], ["--map", ROOT / "config/building_map.yaml"]])
def test_init_writes_a_scenario_that_solves_and_animates(tmp_path, extra):
    assert dssel("init", tmp_path / "new.yaml", *extra).returncode == 0
    run = dssel(
        "solve", tmp_path / "new.yaml", "--json", "--rounds", 5, "--plot", tmp_path / "plan.gif"
    )
    assert json.loads(run.stdout)["utility"] > 0 and "warning" not in run.stderr
    assert Image.open(tmp_path / "plan.gif").n_frames > 20


def test_schema_prints_json():
    assert "robots" in json.loads(dssel("schema").stdout)["properties"]


def test_progress_shows_on_a_terminal():
    ours, theirs = os.openpty()
    subprocess.run(["stty", "cols", "80", "rows", "24"], stdin=theirs, check=True, timeout=10)
    command = [sys.executable, "-m", "dssel_ros", "solve", SECTION_4, "--json"]
    run = subprocess.run(command, stdout=subprocess.PIPE, stderr=theirs, timeout=60, cwd=ROOT)
    os.close(theirs)
    assert b"round" in os.read(ours, 4096) and json.loads(run.stdout)
    os.close(ours)


@pytest.mark.slow
def test_simulate_reports_what_is_delivered(write, tmp_path):
    sections = on_a_line([9, 8, 7, 6], [1, 1])
    for robot in sections["robots"].values():
        robot |= {"start": [0, 20], "speed": 2}
    path = write({**sections, "radio_range": 50})
    calm = json.loads(dssel("simulate", path, "--json", "--loss", "20%").stdout)
    assert (calm["ended"], calm["delivered_share"], calm["plans"]) == (True, 1, 1)
    assert calm["distance"] == pytest.approx(20 + 409**0.5) and 10 < calm["mission_seconds"] < 15
    best = next(n for n, robot in calm["robots"].items() if robot["placed"][0]["name"] == "p0")
    faults = "--fail", f"{best} at 2 s", "--command", f"release {best} at 5 s"
    run = dssel("simulate", path, *faults, "--plot", tmp_path / "mission.gif")
    assert "delivered utility 9 of 17 planned (52.9%)" in run.stdout and "failed" in run.stdout
    assert Image.open(tmp_path / "mission.gif").n_frames > 10
    late = dssel("simulate", path, "--time-limit", 5, "--plot", tmp_path / "mission.png")
    assert late.returncode == 1 and "not over at 5 s" in late.stdout
    assert Image.open(tmp_path / "mission.png").width > 800


def test_simulate_gives_commands_at_set_times(write):
    sections = on_a_line([9, 8], [1, 1])
    for index, robot in enumerate(sections["robots"].values()):
        robot |= {"start": [3 * index, 20], "speed": 1}

    def simulated(*commands):
        flags = [word for command in commands for word in ("--command", command)]
        return json.loads(dssel("simulate", write(sections), "--json", *flags).stdout)

    held, recalled = simulated("hold at 5 s"), simulated("recall on r1 at 5 s")
    assert (held["command"], held["delivered_utility"]) == ("hold", 0) and held["distance"] < 11
    assert recalled["distance"] == pytest.approx(2 * held["distance"], abs=1)
    resumed = simulated("hold at 5 s", "resume at 100 s")
    assert resumed["delivered_share"] == 1 and 110 < resumed["mission_seconds"] < 120


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--fail", "r7 at 3"], "no robot is named 'r7'"),
        (["--fail", "r0"], "not of the form 'robot2 at 60 s'"),
        (["--command", "dance at 3 s"], "the commands are resume, recall, hold"),
        (["--command", "release at 3 s"], "release takes a robot"),
        (["--command", "hold on r7 at 3 s"], "no robot is named 'r7'"),
        (["--command", "lost p9 at 3 s"], "no sensor is known to be on 'p9'"),
        (["--fail", "r0@9000"], "after the --time-limit"),
        (["--loss", "30"], "such as 0.1 or 10%"),
        (["--radio-range", "nan"], "a positive number of metres"),
    ],
)
def test_simulate_refuses_bad_flags(write, flags, message):
    run = dssel("simulate", write(on_a_line([1], [1])), *flags)
    assert run.returncode == 2 and message in run.stderr


def test_a_mask_bars_what_the_scenario_does_and_overwrites_nothing(write, tmp_path):
    zone = [[-1, 2], [3, 2], [-1, 6]]
    path, mask = write(on_a_line([1], [1]) | {"keep_out": zone}), tmp_path / "a mask.yaml"
    assert dssel("mask", path, mask).returncode == 0
    zones = build_scenario(**on_a_line([1], [1]), keep_out=str(mask)).workspace.keep_out
    points = np.array([[0, 3], [2.7, 2.1], [-0.9, 5.7], [2, 4], [0, 1.8], [-1.2, 3]])
    assert zones.contain(points).tolist() == [True] * 3 + [False] * 3
    assert "exists already" in dssel("mask", path, mask).stderr
    run = dssel("mask", write(on_a_line([1], [1])), tmp_path / "none.yaml")
    assert run.returncode == 2 and "has no `keep_out`" in run.stderr


def test_a_mask_has_the_existing_sensors_and_no_free_cell(write, tmp_path):
    sections = on_a_line([1], [1]) | {"existing_sensors": [[4, 4]], "sensor_radius": 0.2}
    assert dssel("mask", write(sections), tmp_path / "mask.yaml").returncode == 0
    mask = read_map(tmp_path / "mask.yaml", [], as_nav2=True)
    assert mask.look_up(mask.cells, np.array([(4.19, 4), (4.35, 4)]), 0).tolist() == [100, -1]
    assert not mask.free.any()


def test_a_mask_of_zones_needs_no_live_map(write, tmp_path):
    live = {"map": {"topic": "map"}, "sites": {"grid": 1}, "keep_out": [[0, 0], [1, 0], [1, 1]]}
    path = write(on_a_line([1], [1]) | live | {"sensor_radius": 0.2})
    assert dssel("mask", path, tmp_path / "mask.yaml").returncode == 0
    run = dssel("mask", path, tmp_path / "absent/mask.yaml")
    assert run.stderr == f"error: {tmp_path}/absent/mask.pgm: No such file or directory\n"


def test_a_site_in_a_corner_closes_no_passage_but_one_in_a_lane_does():
    assert "passage" not in dssel("check", "test/inputs/false_passage/team.yaml").stderr
    run = dssel("check", "test/inputs/teammate_in_the_way/parks.yaml")
    assert "would close a passage: corridor" in run.stderr
