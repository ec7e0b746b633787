"""From a file to a task, and from a task to the scenario of a robot that has another file."""

import shutil
import zlib

import numpy as np
import pytest
import yaml

from dssel_ros import ScenarioError, limits, load_scenario, load_task
from dssel_ros.scenario.load import check_task
from dssel_ros.scenario.task.outline import changes, outline_of
from dssel_ros.scenario.task.packing import unpack_task
from test.cases import ROOT, names, on_a_line

MASK = ROOT / "config/building_map.yaml"
SAMPLES = sorted(
    path
    for path in (*ROOT.glob("config/*.yaml"), *ROOT.glob("test/inputs/*/team.yaml"))
    if "robots:" in path.read_text()
)


def sections(**more):
    return on_a_line([3, 2, 1], [1, 1]) | more


def under(write, task, own=None):
    task = load_task(write(task, "task.yaml"))
    return load_scenario(write(own or sections(), "own.yaml"), "r0").under_task(task, "r0")


def test_every_sample_is_the_same_scenario_as_a_task():
    compared = 0
    for path in SAMPLES:
        try:
            own = load_scenario(path)
        except ScenarioError:
            continue  # a sample of bad input, or one for a live map
        same = own.under_task(load_task(path))
        assert same.terms == own.terms and same.graph == own.graph, path
        assert [r.sites for r in same.robots.values()] == [r.sites for r in own.robots.values()]
        assert same.fingerprint() == own.fingerprint(), path
        compared += 1
    assert compared > 20


def test_the_files_that_it_names_come_along(write, tmp_path):
    for folder, text in (("a", "x,y\n1,1\n"), ("b", "name,x,y\nthere,3,0.5\n")):
        (tmp_path / folder).mkdir()
        write(text, f"{folder}/points.csv")
    for name in ("building_map.yaml", "building_map.png"):
        shutil.copy(ROOT / "config" / name, tmp_path / "a")
    task = sections(sites={"file": str(tmp_path / "b/points.csv")})
    task["objective"] |= {
        "sources": "a/points.csv",
        "regions": [{"polygon": ["a/building_map.yaml"], "weight": 2}],
    }
    data = load_task(write(task, "task.yaml"))
    assert str(tmp_path).encode() not in zlib.decompress(data[7:])
    for folder in "ab":
        shutil.rmtree(tmp_path / folder)
    scenario = load_scenario(write(sections(), "own.yaml")).under_task(data)
    assert names(scenario.robots["r0"].sites) == ["there"]
    assert scenario.objective.field.points.tolist() == [[1, 1]]


def test_nothing_private_is_in_it_or_need_be_on_this_machine(write):
    task = sections(map="no_such_map.yaml")
    task["robots"]["r0"]["sites"] = [{"name": "secret", "x": 123.456, "y": 0}]
    task["robots"]["r1"]["sites"] = "no_such_table.csv"
    content = zlib.decompress(load_task(write(task))[7:])
    assert not any(word in content for word in (b"secret", b"123.456", b"no_such"))


def test_what_a_robot_keeps_of_its_own_file(write):
    own, task = sections(map=str(MASK), robot_radius=0.3), sections()
    own["robots"]["r0"] |= {"namespace": "/cart", "speed": 2, "max_travel": 9, "start": [1.5, 8]}
    own["sites"] = task["sites"] = [[1.5, 8]]
    task["robots"]["r0"] |= {"namespace": "/other", "budget": 2, "start": [2, 8]}
    task["robots"]["r2"] = {"budget": 1, "namespace": "/new"}
    scenario = under(write, task, own)
    config = scenario.brief("r0")
    assert (config.speed, config.radius, config.start, config.budget) == (2, 0.3, (2, 8), 2)
    assert config.max_travel == np.inf and scenario.map is not None
    assert scenario.addresses.namespaces == {"r0": "/cart", "r2": "/new"}


def test_a_list_of_shared_sites_loses_those_that_the_task_lacks(write):
    own, task = sections(), sections()
    own["robots"]["r0"]["sites"] = ["p0", "p2"]
    del task["sites"][0]
    scenario = under(write, task, own)
    assert names(scenario.robots["r0"].sites) == ["p2"]
    assert "own.yaml" in scenario.warnings[0] and scenario.warnings[0].endswith("them: p0")


def python(factory, **options):
    return sections(objective={"type": "python", "factory": factory, "options": options})


@pytest.fixture
def factory(write, tmp_path):
    module = f"own_{tmp_path.name}"
    write("def make(o):\n    return lambda sites: o['scale'] * len(sites)\n", f"{module}.py")
    return f"{module}:make"


def test_a_python_objective_keeps_the_robots_own_factory(write, factory):
    task = python("os:abort", scale=5, mode="very fast", table="own/data.npy")
    scenario = under(write, task, python(factory, scale=1, table="own/data.npy"))
    assert scenario.utility(scenario.robots["r0"].sites) == 15
    path = write(task, "task.yaml")
    assert b"abort" not in zlib.decompress(load_task(path)[7:])
    assert check_task(path, load_task(path), None).robots


@pytest.mark.parametrize("text", ["/etc/passwd", "model.pkl", "os:system", "~", "a\\b"])
def test_an_option_that_could_name_a_file_or_code_is_refused(write, factory, text):
    for options in ({"deep": [{"path": text}]}, {text: 1}):
        with pytest.raises(ScenarioError, match="could name a file or code"):
            under(write, python(factory, scale=1, **options), python(factory, scale=1))


@pytest.mark.parametrize(
    ("task", "own", "cause"),
    [
        (python("os:abort"), None, r"python needs a `factory`, and \S+own.yaml has none"),
        (sections(frame_id="world"), None, r"frame_id: is 'world', and in \S+own.yaml 'map'"),
        (sections(datum=[50, 8]), sections(datum=[50, 9]), "datum: differs"),
        (sections(sites={"grid": 1}), None, "needs a map"),
    ],
)
def test_a_task_of_no_use_says_why(write, task, own, cause):
    with pytest.raises(ScenarioError, match=cause):
        under(write, task, own)


def test_the_size_limits(write, monkeypatch):
    path = write(sections())
    task = load_task(path)
    for limit, size in (("TASK_BYTES", len(task) - 1), ("UNPACKED_TASK_BYTES", 100)):
        with monkeypatch.context() as patch:
            patch.setattr(limits, limit, size)
            for attempt in (lambda: load_task(path), lambda: unpack_task(task, "task")):
                with pytest.raises(ScenarioError, match="over the limit of"):
                    attempt()


def test_an_error_in_the_check_has_the_files_line(write):
    path = write(sections(existing_sensors=["p7"]))
    with pytest.raises(ScenarioError, match=r"scenario.yaml:\d+: existing_sensors\[0\]: unknown"):
        check_task(path, load_task(path), None)


def test_what_would_change(write):
    def outline(content):
        return outline_of(unpack_task(load_task(write(content)), ""))

    old, new = sections(), sections(min_separation=1)
    old["robots"]["r0"]["start"] = [1, 2]
    new["objective"]["range"], new["robots"]["r0"]["budget"] = 1.0, 2
    new["objective"]["sources"] = write("x,y\n1,1\n", "points.csv").name
    new["robots"]["r2"] = new["robots"].pop("r1")
    found = changes(outline(old), before := outline(new))
    assert found[:2] == ["robots: r2 is added", "robots: r1 is removed"]
    assert found[2].startswith("objective.sources: [[0, 0, 3], [3, 0, 2], [6, 0, 1]] -> points.csv")
    assert found[3:] == ["min_separation: unset -> 1", "robots.r0.budget: 1 -> 2"]
    assert changes(before, outline("# a comment\n" + yaml.safe_dump(new, sort_keys=False))) == []
    write("x,y\n1,2\n", "points.csv")
    assert len(changes(before, outline(new))) == 1
