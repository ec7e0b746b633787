import json
import math

import jsonschema
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from dssel_ros import ScenarioError, build_scenario, limits, load_scenario, solve
from dssel_ros.mission.state_file import load_state
from dssel_ros.scenario.schema import scenario_schema
from test.cases import ROOT, chosen, names, on_a_line

BASE = """\
version: 1
objective:
  type: coverage
  range: 2
  sources: [[0, 0], [5, 0]]
sites:
  - {name: a, x: 0, y: 0}
  - {name: b, x: 5, y: 0}
robots:
  r1: {budget: 1}
  r2: {budget: 1, sites: [b]}
"""


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("range:", "rnage:", r":4: objective.rnage: unknown key 'rnage'; did you mean 'range'\?"),
        ("robots:", "robot:", r":9: robot: unknown key 'robot'; did you mean 'robots'\?"),
        ("x: 5", "w: 5", r":8: sites\[1\].w: unknown key 'w'"),
        ("coverage", "coverge", r":3: objective.type: .*did you mean 'coverage'"),
        ("version: 1", "topology: rign", r":1: topology: .*did you mean 'ring'"),
        ("[b]", "[c]", r":11: robots.r2.sites\[0\]: unknown site 'c'"),
        ("r2:", "r1:", r":11: robots.r1: duplicate key, first on line 10"),
        ("r2:", "my-robot:", r":11: robots.my-robot: .*cannot be a ROS namespace"),
        ("r2:", "2:", r":11: robots.2: .*cannot be a ROS namespace"),
        ("range: 2", "range: .nan", r":4: objective.range: '.nan' is not a finite number"),
        ("range: 2", "range: 1e999", r":4: objective.range: .*not a finite number"),
        ("range: 2", "range: -2", r":4: objective.range: must be above 0"),
        ("range: 2", "range:", r":4: objective.range: expected a number, found nothing"),
        ("range: 2", "cutoff: 2", r":4: objective.cutoff: coverage does not use it"),
        ("  range: 2\n", "", r":2: objective: needs the key 'range'"),
        ("[5, 0]]", "[5, .inf]]", r":5: objective.sources\[1\]: y: .*not a finite"),
        ("[5, 0]]", "[5, 0, -1]]", r":5: objective.sources\[1\]: weight: -1 is below 0"),
        ("[[0, 0], [5, 0]]", "gone.csv", r":5: objective.sources: no such file: .*gone.csv"),
        ("[[0, 0], [5, 0]]", "{grid: 1}", r":5: objective.sources: needs a map"),
        ("version: 1", "version: 2\nnovelty: 1", r":1: version: 2 is newer.*upgrade"),
        ("{budget: 1}", "{budget: 1.5}", r":10: robots.r1.budget: expected a whole number"),
        ("{budget: 1}", "{}", r":10: robots.r1: the key 'budget' is missing"),
        ("{budget: 1}", "{budget: 1, neighbors: []}", r":11: robots.r2: the graph is disconnected"),
        ("{budget: 1}", "{budget: 1, neighbors: [r3]}", r":10: .*unknown robot 'r3'"),
        ("version: 1", "topology: {radio_range: 3}", r":10: robots.r1: radio_range needs"),
        (
            "version: 1",
            "algorithm: {rounds: 10001}",
            r":1: algorithm.rounds: must be at most 10000",
        ),
        ("  r1", "\tr1", r":10: not valid YAML.*tabs"),
        ("version: 1", "frame_id: &a [*a]", r":1: .*names no finished anchor"),
    ],
)
def test_mistakes_name_file_place_and_cause(write, old, new, message):
    with pytest.raises(ScenarioError, match="scenario.yaml" + message):
        load_scenario(write(BASE.replace(old, new)))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_yaml_as_people_write_it(write, encoding):
    text = (
        BASE.replace("range: 2", "range: 5e-2")
        .replace("x: 5", 'x: "5"')
        .replace("name: a", "name: é")
    )
    text = text.replace("r1: {budget: 1}", "no: &same {budget: '1'}").replace(
        "{budget: 1, sites: [b]}", "{<<: *same, sites: [007]}"
    )
    result = solve(
        load_scenario(
            write(text.replace("name: b", "name: 007").replace("\n", "\r\n").encode(encoding))
        )
    )
    assert {n: names(s) for n, s in result.robots.items()} == {"no": ["é"], "r2": ["007"]}
    assert result.robots["no"][0].range == 0.05


def leaves(value, place=()):
    yield place
    items = (
        value.items()
        if isinstance(value, dict)
        else enumerate(value)
        if isinstance(value, list)
        else ()
    )
    for key, item in items:
        yield from leaves(item, (*place, key))


ODD = [
    None,
    True,
    -1,
    0,
    1e300,
    math.nan,
    "",
    "x",
    "\0",
    "a" * 5000,
    [],
    [[]],
    [1],
    {},
    {"grid": 1},
    {"file": "."},
]


@pytest.mark.slow
def test_any_value_anywhere_solves_or_gives_a_message(write):
    def document():
        data = on_a_line([1, 2], [1, 1], consensus_hops=1, refine=True, seed=1, gradient="auto")
        data["robots"]["r0"] |= {
            "start": [0, 0],
            "sites": ["p0"],
            "reach": 9,
            "fov": 1,
            "neighbors": ["r1"],
        }
        data["objective"]["regions"] = [{"polygon": [[0, 0], [1, 0], [0, 1]], "weight": 2}]
        return {**data, "version": 1, "frame_id": "map", "keep_out": [], "min_separation": 0}

    solved = 0
    for *parents, last in list(leaves(document()))[1:]:
        for odd in ODD:
            data = target = document()
            for key in parents:
                target = target[key]
            target[last] = odd
            try:
                solved += solve(load_scenario(write(data))).utility >= 0
            except ScenarioError as error:
                assert "scenario.yaml" in str(error) or "not a regular file" in str(error)
    assert solved > 50


@given(st.text("ab: -[]{},&*!|>'\"\n#<?%1", max_size=40))
def test_any_text_gives_a_message(write, text):
    with pytest.raises(ScenarioError, match="scenario.yaml"):
        load_scenario(write(text))


@pytest.mark.parametrize(
    ("topology", "expected"),
    [
        ("ring", ("r1", "r3")),
        ("line", ("r1",)),
        ("star", ("r1", "r2", "r3")),
        ("complete", ("r1", "r2", "r3")),
        ({"radio_range": 2}, ("r1", "r2")),
    ],
)
def test_topologies(topology, expected):
    sections = on_a_line([1], [1] * 4, topology)
    for index, robot in enumerate(sections["robots"].values()):
        robot["start"] = [index, 0]
    assert build_scenario(**sections).graph["r0"] == expected


def test_a_robot_never_reads_anothers_sites(write):
    path = write(BASE.replace("[b]", "only_on_r2.csv"))
    assert names(load_scenario(path, "r1").brief("r1").sites) == ["a", "b"]
    with pytest.raises(ScenarioError, match="only_on_r2.csv"):
        load_scenario(path, "r2")


def test_copies_that_leave_out_others_sites_agree_on_terms(write):
    def terms(robot, sites):
        team = {"a": {"budget": 1}, "b": {"budget": 1}}
        team[robot]["sites"] = sites
        path = write(
            {"objective": {"type": "facility_location", "sources": [[0, 0]]}, "robots": team}
        )
        return load_scenario(path, robot).brief(robot).terms

    assert terms("a", [[1, 1]]) == terms("b", [[50, 9]])


def test_a_budget_above_the_sites_warns(write):
    scenario = load_scenario(write(BASE.replace("{budget: 1}", "{budget: 4}")))
    assert "budget is 4, but it can use only 2" in scenario.warnings[0]
    assert len(chosen(solve(scenario))) == 2


def test_regions_keep_out_and_reach():
    def plan(objective=None, robot=None, **more):
        sections = on_a_line([3, 2, 1], [1])
        sections["objective"] |= objective or {}
        sections["robots"]["r0"] |= robot or {}
        return names(chosen(solve(build_scenario(**sections, **more))))

    def around(x):
        return [[x - 1, -1], [x + 1, -1], [x, 1]]

    assert plan({"regions": [{"polygon": around(6), "weight": 4}]}) == ["p2"]
    assert plan(keep_out=[around(0)]) == ["p1"]
    assert plan(robot={"start": [7, 0], "reach": 4}) == ["p1"]


def test_the_best_heading_becomes_the_yaw():
    objective = {"type": "coverage", "range": 5, "sources": [[0, -3], [0.2, -2], [3, 0]]}
    scenario = build_scenario(
        objective=objective, sites=[[0, 0]], robots={"a": {"budget": 2, "fov": 0.6}}
    )
    assert [site.yaw for site in chosen(solve(scenario))] == [pytest.approx(-math.pi / 2)]


@pytest.mark.parametrize("signature", ["scale, label", "options"])
def test_a_factory_beside_the_scenario_gets_typed_options(write, signature):
    module = f"oracle_{len(signature)}"
    unpack = "scale, label = options.values()" if signature == "options" else "pass"
    body = f"    {unpack}\n    return lambda s: scale * len(s) * (label == 'no')\n"
    write(f"def make({signature}):\n{body}", f"{module}.py")
    options = "{scale: 5e-1, label: no}"
    objective = f"objective: {{type: python, factory: '{module}:make', options: {options}}}\n"
    assert solve(load_scenario(write(objective + BASE[BASE.index("sites:") :]))).utility == 1


def test_shipped_scenarios_pass_the_schema_as_an_editor_would():
    schema = scenario_schema()
    jsonschema.Draft7Validator.check_schema(schema)
    for name in ("building", "sandbox", "section4"):
        jsonschema.validate(yaml.safe_load((ROOT / f"config/{name}.yaml").read_text()), schema)
    algorithm, robots = (schema["properties"][key] for key in ("algorithm", "robots"))
    assert algorithm["properties"]["rounds"]["maximum"] == limits.ROUNDS
    assert algorithm["properties"]["samples"]["maximum"] == limits.SAMPLES
    assert robots["maxProperties"] == limits.ROBOTS
    assert robots["additionalProperties"]["properties"]["budget"]["maximum"] == limits.BUDGET


def test_version_1_files_still_open():
    """Never edit test/stored/v1: it stands for what users have saved."""
    folder = ROOT / "test/stored/v1"
    scenario, stored = (
        load_scenario(folder / "scenario.yaml"),
        json.loads((folder / "result.json").read_text()),
    )
    result = solve(scenario).to_json()
    assert result.keys() >= stored.keys() and result["robots"] == stored["robots"]
    assert result["utility"] == pytest.approx(stored["utility"])
    (record,) = load_state(folder / "state.json", scenario.brief("robot1"), None).entries.records
    assert names(record.placed) == ["door"]
