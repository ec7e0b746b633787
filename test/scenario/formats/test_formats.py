"""Waypoint files, latitude and longitude, cost matrices and tables in memory."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod

from dssel_ros import ScenarioError, build_scenario, load_scenario, solve
from dssel_ros.scenario.formats.datum import Datum
from test.cases import ROOT, chosen, ground, names

INPUTS = ROOT / "test/inputs"
ONE_ROBOT = {"a": {"budget": 1}}
INFORMATION = {"type": "information", "length_scale": 1, "noise": 1}


def with_sites(sites, **more):
    return build_scenario(objective=INFORMATION, sites=sites, robots=ONE_ROBOT, **more)


def sites_of(sites, **more):
    return [site[1:5] for site in ground(with_sites(sites, **more))]


def with_costs(costs, **more):
    objective = {"type": "facility_location", "costs": costs, **more}
    return build_scenario(objective=objective, robots=ONE_ROBOT)


def costs_of(costs):
    field = with_costs(costs).objective.field
    return {
        (site, field.names[source]): cost
        for site, row in field.costs.items()
        for source, cost in zip(*row, strict=True)
    }


@pytest.mark.parametrize(("name", "first"), [("rviz", "waypoint0"), ("graph", "0")])
def test_waypoint_files_load_as_sites_and_as_sources(name, first):
    scenario = load_scenario(INPUTS / f"waypoint_files/team_{name}.yaml")
    assert ground(scenario)[0][1:5] == (first, 1.5, 1.5, 0) and not scenario.warnings
    objective = {"type": "coverage", "range": 9, "sources": scenario.readings[0].path}
    as_sources = build_scenario(objective=objective, sites=[[0, 0]], robots=ONE_ROBOT)
    assert as_sources.objective.field.points.tolist() == [[1.5, 1.5], [4.5, 1.5]]


def test_the_panels_orientation_begins_with_w(write):
    def panel(*orientation):
        entry = {"pose": [1, 2, 0], "orientation": list(orientation)}
        return sites_of(write({"waypoints": {"door": entry}}, "w.yaml"))

    assert panel(math.cos(0.3), 0, 0, math.sin(0.3)) == [("door", 1, 2, pytest.approx(0.6))]
    with pytest.raises(
        ScenarioError, match=r"w.yaml:\d+: waypoints.door.orientation: .*w, x, y, z"
    ):
        panel(0, 0, 0.7, 0.7)


def test_gps_waypoints_with_no_datum_load_but_move_no_robot():
    scenario = load_scenario(INPUTS / "waypoint_files/team_gps.yaml")
    assert ground(scenario)[1][2:5] == pytest.approx((35.85, 44.49, 1.57), abs=0.01)
    assert "no `datum`" in scenario.warnings[0] and "datum" in scenario.hazard
    with pytest.raises(ScenarioError, match="add `datum"):
        with_sites(INPUTS / "waypoint_files/gps.yaml", map=ROOT / "config/building_map.yaml")


@given(st.floats(-79, 83), st.floats(-180, 180), st.floats(-3, 3), st.floats(0, 360), st.booleans())
def test_a_datum_keeps_bearings_and_distances(latitude, longitude, yaw, bearing, local):
    """UTM's scale is off by up to 0.1%, or a little more in the wide zones."""
    there = Geod(ellps="WGS84").fwd(longitude, latitude, bearing, 100)
    datum = Datum(latitude, longitude, yaw, local)
    ((x, y),) = datum.to_map(np.array([there[1]]), np.array([there[0]]))
    angle = math.radians(90 - bearing) - yaw
    assert math.dist((x, y), (100 * math.cos(angle), 100 * math.sin(angle))) < (
        0.001 if local else 0.2
    )


def test_utm_is_the_default_as_in_robot_localization():
    """On a zone's central meridian, UTM's metres are 0.9996 of true ones."""
    there = Geod(ellps="WGS84").fwd(9, 50, 0, 1000)
    assert sites_of([{"latitude": there[1], "longitude": 9}], datum=[50, 9])[0][1:3] == (0, 999.6)


def test_degrees_load_alike_from_every_format(write):
    point = {"type": "Point", "coordinates": [8.001, 50.001]}
    forms = [
        write("lat;Lon (deg);yaw\n50,0010;8,0010;1\n", "s.csv"),
        {
            "file": write("B,L,yaw\n50.0010,8.0010,1\n", "t.csv"),
            "columns": {"latitude": "B", "longitude": "L"},
        },
        write({"waypoints": [{"latitude": 50.001, "longitude": 8.001, "yaw": 1}]}, "w.yaml"),
        write(
            json.dumps({"type": "Feature", "geometry": point, "properties": {"yaw": 1}}), "g.json"
        ),
    ]
    expected = sites_of([{"latitude": 50.001, "longitude": 8.001, "yaw": 1}], datum=[50, 8, 0.25])
    assert expected[0][3] == 0.75
    assert all(sites_of(form, datum=[50, 8, 0.25]) == expected for form in forms)
    with pytest.raises(ScenarioError, match="s.csv:2: .*swapped"):
        with_sites(forms[0], datum=[8, 50])


def test_public_waypoints_load(data):
    graph = with_sites(data / "nav2_depot_zones/depot_graph.geojson", datum=[38.16, -122.45])
    assert len(ground(graph)) == 34 and ground(graph)[0].y == pytest.approx(12.88065)
    assert len(graph.readings[0].unused_rows["features that are not points"]) == 78
    datum = [38.161491054181276, -122.45464431092836, 0]
    gps = sites_of(data / "nav2_gps_waypoints/demo_waypoints.yaml", datum=datum)
    assert gps[0][1:] == (0, 0, 0) and gps[1][1:] == pytest.approx((-13.59, 10.71, 1.57), abs=0.01)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("points: [[1, 2]]", "s.yaml"),
        ("[[1, 2]]", "s.json"),
        ('{"a": 1}', "s.txt"),
        ("waypoints: [1]", "s.yml"),
    ],
)
def test_other_yaml_and_json_is_told_what_is_read(write, content, name):
    with pytest.raises(ScenarioError, match=f"{name}.*RViz panel.*GPS.*GeoJSON"):
        with_sites(write(content, name))


PAIRS = {("f1", "c1"): 1, ("f2", "c1"): 5, ("f1", "c2"): 4, ("f2", "c2"): 2}


def test_a_cost_matrix_loads_once_it_says_which_side_is_the_sites(write):
    path = INPUTS / "cost_matrix/costs.csv"
    with pytest.raises(ScenarioError, match="costs.csv:1: this looks like a matrix.*sites_in"):
        load_scenario(path.with_name("team.yaml"))
    assert costs_of({"file": path, "sites_in": "columns"}) == PAIRS
    assert costs_of({"file": path, "sites_in": "rows"}) == {
        (b, a): v for (a, b), v in PAIRS.items()
    }
    assert costs_of(write("source" + path.read_text(), "c.csv")) == PAIRS
    assert (
        costs_of(write("site\\source (km);c1;c2\nf1;0,001;0,004\nf2;0,005;0,002\n", "c.csv"))
        == PAIRS
    )


def test_a_matrix_may_have_gaps_and_weights(write):
    scenario = with_costs(write("source,f1,f2,weight\nc1,1,,1\nc2,inf,2,9\n", "c.csv"))
    assert scenario.objective.field.weights.tolist() == [1, 9]
    assert names(chosen(solve(scenario))) == ["f2"]
    with pytest.raises(ScenarioError, match="c.csv:3: under 'f1': cost: 'far' is not a number"):
        with_costs({"file": write(",f1\nc1,1\nc2,far\n", "c.csv"), "sites_in": "columns"})


def test_data_frames_and_record_arrays():
    frame = pd.DataFrame(
        {"name": ["007", "b"], "X (cm)": [100, 250], "y": [2.5, 4], "yaw": [1, None]}
    )
    expected = [("007", 1, 2.5, 1), ("b", 2.5, 4, 0)]
    for table in (frame, frame.set_index("name"), frame.to_records(index=False)):
        assert sites_of(table) == expected
    renamed = frame.rename(columns={"y": "north"})
    assert sites_of({"file": renamed, "columns": {"y": "north"}}) == expected
    with pytest.raises(ScenarioError, match=r"sites\[1\]: y is missing"):
        with_sites(frame.assign(y=[1, None]))
    assert "{yaw: theta}" in with_sites(frame.rename(columns={"yaw": "theta"})).warnings[0]


def test_costs_in_memory():
    rows = [(*pair, cost) for pair, cost in PAIRS.items()]
    frame = pd.DataFrame(rows, columns=["site", "source", "cost"])
    matrix = frame.pivot(index="source", columns="site", values="cost")
    for costs in (
        PAIRS,
        rows,
        frame,
        frame.to_dict("records"),
        frame.to_records(),
        matrix,
        matrix.T,
    ):
        assert costs_of(costs) == PAIRS
    bare = {"file": matrix.to_numpy(), "sites_in": "columns"}
    assert costs_of(bare) == {(a[1], b[1]): cost for (a, b), cost in PAIRS.items()}
    with pytest.raises(ScenarioError, match="sites_in"):
        with_costs(np.ones((2, 3)))


def test_a_list_of_pairs_is_never_taken_for_a_matrix(write):
    assert costs_of(write("site1,7,5\nsite2,7,3\n", "c.csv")) == {
        ("site1", "7"): 5,
        ("site2", "7"): 3,
    }
    for content in (
        "site,to,distance\na,7,5\n",
        "site,to,way\na,7,5\na,8,3\n",
        "site,to,way\na,p,5\n",
    ):
        with pytest.raises(ScenarioError, match="no column 'source'"):
            with_costs(write(content, "c.csv"))


def test_a_matrix_may_have_a_title_and_names_its_bad_cell(write):
    table = "source,f1,f2\nc1,1,5\nc2,4,2\n"
    assert costs_of(write("Walking times,,\n" + table, "c.csv")) == PAIRS
    assert (
        "'Total' is read as a source" in with_costs(write(table + "Total,5,7", "c.csv")).warnings[0]
    )
    with pytest.raises(ScenarioError, match="c.csv:2: under 'f1': cost: '#DIV/0!' is not a number"):
        with_costs(write(table.replace("1,5", "#DIV/0!,5"), "c.csv"))


@given(st.permutations(["source", "f1", "f2"]), st.booleans(), st.booleans())
def test_a_matrix_may_have_its_names_anywhere_and_notes(write, order, notes, numbered):
    frame = pd.DataFrame({"source": ["c1", "c2"], "f1": [1, 4], "f2": [5, 2]})[order]
    if notes:
        frame["Remarks"] = ["checked", None]
    path = write(frame.to_csv(index=numbered), "c.csv")
    assert costs_of(path) == costs_of(frame) == PAIRS
    (reading,) = with_costs(path).readings
    assert reading.unused_columns == ["column 1"] * numbered + ["Remarks"] * notes


def test_a_matrix_drops_no_site_and_adds_no_source_in_silence(write):
    table = "source,f1,f2\nc1,1,5\nc2,4,2\n"
    assert "c.csv:4: these rows count" in with_costs(write(table + "End", "c.csv")).warnings[0]
    in_words = write(table.replace("5", "far").replace(",2", ",near"), "c.csv")
    assert "c.csv:1: not used, as they hold no costs: f2" in with_costs(in_words).warnings[0]
    with pytest.raises(ScenarioError, match="under 'f2': cost: '5 m' is not a number"):
        with_costs(write(table.replace("5", "5 m").replace(",2", ",2 m"), "c.csv"))
