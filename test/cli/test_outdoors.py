"""`init --area` and `--export`."""

import csv
import json
import math
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.sensing import ragged_field
from dssel_ros import ScenarioError, build_scenario, load_scenario, solve
from dssel_ros.cli.export import export
from dssel_ros.scenario.outdoor_starter import outdoor_starter_text
from test.cases import chosen, dssel, ground

ODD_NAMES = ["=1+1", "'@x", "007", "no", "1e3", "# a", 'a,"b";c', "<b>&amp;", "Grüße", "-5", "~"]


@pytest.mark.slow
def test_three_commands(write, tmp_path):
    write(ragged_field(np.random.default_rng(0), 2000, 40), "field.geojson")

    def run(*arguments):
        done = dssel(*arguments, cwd=tmp_path)
        assert done.returncode == 0 and "warning" not in done.stderr, done.stderr
        return done.stdout

    run("init", "team.yaml", "--area", "field.geojson")
    assert "latitude" in run("solve", "team.yaml", "--plot", "plan.png", "--export", "plan.geojson")
    planned = json.loads((tmp_path / "plan.geojson").read_text())["features"]
    mission = json.loads(run("simulate", "team.yaml", "--json"))
    placed = [
        [s["longitude"], s["latitude"]] for r in mission["robots"].values() for s in r["placed"]
    ]
    assert len(placed) == 6 and sorted(placed) == sorted(
        f["geometry"]["coordinates"] for f in planned
    )
    refused = dssel("solve", "team.yaml", "--export", "field.geojson", cwd=tmp_path)
    assert refused.returncode == 2 and "which is an input" in refused.stderr


@pytest.mark.parametrize("area", [20, 1e4, 1e8])
def test_the_starter_gives_a_sensible_plan_at_any_size(area, write, tmp_path):
    outline = write(ragged_field(np.random.default_rng(1), area, 60), "field.geojson")
    scenario = load_scenario(write(outdoor_starter_text(tmp_path / "s.yaml", outline, [])))
    result = solve(scenario)
    assert len(chosen(result)) == 6 and result.covered_share > 0.6 and not scenario.warnings
    assert len(scenario.workspace.keep_out.polygons) == 2


@pytest.mark.parametrize(("longitude", "latitude"), [(179.9995, -17), (0, 0), (166, -85)])
def test_the_starter_works_anywhere_on_earth(longitude, latitude, write, tmp_path):
    steps = (0, 0), (0.001, 0), (0.001, 0.001), (0, 0.001)
    ring = [[(longitude + x + 180) % 360 - 180, latitude + y] for x, y in steps]
    outline = write(json.dumps({"type": "Polygon", "coordinates": [ring]}), "f.geojson")
    scenario = load_scenario(write(outdoor_starter_text(tmp_path / "s.yaml", outline, [])))
    expected = 111**2 * math.cos(math.radians(latitude))
    assert scenario.workspace.area.union.area == pytest.approx(expected, rel=0.02)


def test_an_outline_in_metres_needs_its_crs(write, tmp_path):
    ring = [[500000, 5e6], [500100, 5e6], [500000, 5000100]]
    shape = {"type": "Polygon", "coordinates": [ring]}
    with pytest.raises(ScenarioError, match="not longitude and latitude"):
        outdoor_starter_text(tmp_path / "s.yaml", write(json.dumps(shape), "f.geojson"), [])
    outline = write(json.dumps({**shape, "crs": "EPSG:25832"}), "f.geojson")
    assert ", 9.000" in outdoor_starter_text(tmp_path / "s.yaml", outline, [])


def sections_with(names):
    sites = [
        {"name": name, "x": 7 * i + 1 / 3, "y": -i, "z": 2, "yaw": 1}
        for i, name in enumerate(names)
    ]
    return {
        "datum": [-33.9, 151.2, 0.5],
        "objective": {"type": "detection", "range": 3, "sources": [{"x": 0, "y": 0, "z": 0}]},
        "sites": sites,
        "robots": {"a": {"budget": 1, "range": 4, "fov": 2}},
    }


@given(st.sampled_from(["geojson", "kml", "csv", "yaml"]), st.permutations(ODD_NAMES))
def test_an_export_loads_back(tmp_path_factory, suffix, names):
    path, sections = tmp_path_factory.mktemp("export") / f"plan.{suffix}", sections_with(names[:4])
    scenario = build_scenario(**sections)
    export(path, scenario, ground(scenario))
    again = build_scenario(**sections, existing_sensors=path)
    for old, new in zip(ground(scenario), again.existing, strict=True):
        assert new.name == old.name and (*new[2:], new.z) == pytest.approx((*old[2:], 2), abs=1e-4)
    assert not ground(again)


def test_names_stay_text(tmp_path):
    scenario = build_scenario(**sections_with([*ODD_NAMES, "a\x1b\nb"]))
    for suffix in ("kml", "csv", "yaml"):
        export(tmp_path / f"p.{suffix}", scenario, ground(scenario))
    marks = ElementTree.parse(tmp_path / "p.kml").iterfind(".//{*}Placemark/{*}name")
    assert [mark.text for mark in marks] == [*ODD_NAMES, r"a\x1b\nb"]
    rows = list(csv.DictReader((tmp_path / "p.csv").read_text("utf-8-sig").splitlines()))
    assert len(rows) == 12 and not any(row["name"][0] in "=+-@" for row in rows)
    waypoints = yaml.safe_load((tmp_path / "p.yaml").read_text())["waypoints"].values()
    assert [point["name"] for point in waypoints][:-1] == ODD_NAMES


@pytest.mark.parametrize("suffix", ["geojson", "kml", "csv", "yaml"])
def test_an_empty_export_loads_back(suffix, tmp_path):
    sections = sections_with(["a"])
    export(path := tmp_path / f"p.{suffix}", build_scenario(**sections), [])
    assert build_scenario(**sections, existing_sensors=path).existing == ()
