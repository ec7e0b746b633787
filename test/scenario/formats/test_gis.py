"""Outlines, points and coordinate systems from a GIS."""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dssel_ros import ScenarioError, build_scenario, limits, solve
from dssel_ros.scenario.formats.datum import Datum
from test.cases import chosen, edited, ground, names

SQUARE = [[11, 48], [11.002, 48], [11.002, 48.002], [11, 48.002], [11, 48]]
HOLE = [[11.0005, 48.0005], [11.0015, 48.0005], [11.0015, 48.0015], [11.0005, 48.0015]]
ISLET = [[11.003, 48], [11.00301, 48], [11.003, 48.00001]]


def outdoors(**sections):
    objective = {"type": "coverage", "range": 30, "sources": {"grid": 10}}
    usual = {"datum": [48, 11], "objective": objective, "robots": {"a": {"budget": 1}}}
    return build_scenario(
        **{k: v for k, v in {**usual, "sites": {"grid": 10}, **sections}.items() if v}
    )


def geojson(*parts, **more):
    return json.dumps({"type": "MultiPolygon", "coordinates": parts, **more})


def kml(*parts):
    def ring(points):
        text = " ".join(f"{x}, {y},0" for x, y in points)
        return f"<LinearRing><coordinates>{text}</coordinates></LinearRing>"

    polygons = "".join(
        f"<Polygon><outerBoundaryIs>{ring(outline)}</outerBoundaryIs>"
        + "".join(f"<innerBoundaryIs>{ring(hole)}</innerBoundaryIs>" for hole in holes)
        + "</Polygon>"
        for outline, *holes in parts
    )
    return f"<kml><Placemark><MultiGeometry>{polygons}</MultiGeometry></Placemark></kml>"


def in_degrees(points):
    return [{"latitude": latitude, "longitude": longitude} for longitude, latitude in points]


def test_an_area_needs_no_map(tmp_path):
    (site,) = chosen(solve(edited("field_polygon/team", tmp_path)))
    assert math.dist((site.x, site.y), (50, 50)) < 8
    assert names(chosen(solve(edited("field_polygon/from_file", tmp_path)))) == ["in"]


@pytest.mark.parametrize(("form", "name"), [(geojson, "f.geojson"), (kml, "f.kml")])
def test_parts_and_holes(form, name, write):
    scenario = outdoors(area=write(form([SQUARE, HOLE], [ISLET]), name))
    sites = ground(scenario)
    assert not scenario.warnings and len(sites) == pytest.approx(0.75 * 149 * 222 / 100, rel=0.06)
    assert not any(38 < s.x < 111 and 56 < s.y < 166 for s in sites)
    assert sum(site.x > 200 for site in sites) == 1


def test_regions_and_keep_out_take_files(write):
    hole, area = write(kml([HOLE]), "hole.kml"), write(geojson([SQUARE]), "f.geojson")
    feature = {
        "type": "Feature",
        "properties": {"weight": 3},
        "geometry": json.loads(geojson([HOLE])),
    }
    plain = outdoors(area=area)
    barred = len(ground(plain)) - len(ground(outdoors(area=area, keep_out=[hole])))
    assert barred == pytest.approx(len(ground(plain)) / 4, rel=0.15)
    for regions in (
        [{"polygon": hole, "weight": 3}],
        [{"polygon": in_degrees(HOLE), "weight": 3}],
        write(json.dumps(feature), "r.geojson"),
    ):
        objective = {"type": "coverage", "range": 30, "sources": {"grid": 10}, "regions": regions}
        weights = outdoors(area=area, objective=objective).objective.ceilings
        assert set(weights) == {1, 3} and (weights == 3).mean() == pytest.approx(0.25, rel=0.15)


def test_degrees_as_metres_draw_a_warning(tmp_path):
    warnings = edited("degrees_as_metres/team", tmp_path).warnings
    assert len(warnings) == 2 and all("{latitude, longitude}" in text for text in warnings)
    pairs = (
        "48.0015, 10.999",
        "48.0025, 10.999",
        "48.0025, 11.001",
        "48.0015, 11.001",
        "48.0010, 11.0000",
    )
    changes = [
        text
        for pair in pairs
        for text in (f"[{pair}]", f"{{latitude: {pair.replace(',', ', longitude:')}}}")
    ]
    result = solve(edited("degrees_as_metres/team", tmp_path, *changes))
    assert names(chosen(result)) == ["gate"] and result.route_lengths == {"rover": 0}


def test_every_point_may_be_in_degrees():
    point, area = {"latitude": 48.001, "longitude": 11}, in_degrees(SQUARE)
    scenario = outdoors(
        datum=[48, 11, math.pi / 2],
        area=[area],
        objective={"type": "facility_location", "reference": point, "sources": [point]},
        sensor_network={"base": point, "range": 50},
        robots={"a": {"budget": 1, "start": {**point, "yaw": math.pi / 2}, "return_to": point}},
    )
    robot = scenario.robots["a"]
    assert robot.start == pytest.approx((111.18, 0, 0), abs=0.01)
    assert robot.start[:2] == robot.return_to[:2] == scenario.network.base
    assert scenario.objective.baselines.tolist() == [0]
    with pytest.raises(ScenarioError, match=r"area\[0\]: has latitude and longitude; add `datum"):
        outdoors(datum=None, area=area)


def test_a_files_own_coordinate_system_is_honoured(tmp_path, write):
    for changes in ((), ("datum:", "# datum:")):
        scenario = edited("geojson_crs/team", tmp_path, *changes)
        a, b = ground(scenario)
        assert math.dist((a.x, a.y), (b.x, b.y)) == pytest.approx(61, abs=0.1)
        assert solve(scenario).covered_share == 1
    table = write("x (ft),y (ft)\n6150000,1950000\n", "s.csv")
    sections = {"datum": [37.341693, -121.916141], "area": [[-9, -9], [9, -9], [0, 9]]}
    (site,) = ground(outdoors(**sections, sites={"file": table, "crs": "EPSG:2227"}))
    assert math.hypot(site.x, site.y) < 3
    with pytest.raises(ScenarioError, match="sites.crs: unknown coordinate system 'EPSG:99'"):
        outdoors(**sections, sites={"file": table, "crs": "EPSG:99"})
    with pytest.raises(ScenarioError, match="s.csv:2: .*is it really in EPSG:25832"):
        outdoors(**sections, sites={"file": table, "crs": "EPSG:25832"})


@pytest.mark.parametrize("name", ["out", "kml", "markers"])
def test_points_from_a_gis(name, tmp_path):
    scenario = edited(f"gis_in_and_out/{name}", tmp_path)
    (site,) = solve(scenario).to_json()["robots"]["r1"]["sites"]
    assert (site["name"], scenario.warnings) == ("oak", ())
    assert (site["latitude"], site["longitude"]) == pytest.approx((48.001, 11), abs=1e-8)


@given(
    st.floats(-79, 83),
    st.floats(-180, 180),
    st.floats(-3, 3),
    st.booleans(),
    st.integers(-9000, 9000),
)
def test_degrees_lead_back_to_the_same_metres(latitude, longitude, yaw, is_local, x):
    datum = Datum(latitude, longitude, yaw, is_local)
    degrees = np.array([datum.to_degrees(x + 0.1234, -2500.5)]).T
    assert datum.to_map(*degrees).tolist() == [pytest.approx([x + 0.1234, -2500.5], abs=2e-4)]


LAUGHS = '<!DOCTYPE kml [<!ENTITY a "ha"><!ENTITY b "&a;&a;">]><kml>&b;</kml>'


@pytest.mark.parametrize(
    ("name", "content", "error"),
    [
        ("f.kml", LAUGHS, "f.kml:1: a DOCTYPE is not allowed"),
        ("f.kml", "<kml>&a;</kml>", "f.kml:1: not valid KML: undefined entity"),
        ("f.kml", "\n<kml>\n<a></kml>", "f.kml:3: not valid KML: mismatched tag"),
        ("f.kml", "<kml>" + "<Folder>" * 70, "nested over the limit of 64 levels"),
        ("f.kml", "<kml/>", "it holds no polygon"),
        ("f.kml", kml([SQUARE]).replace("11.002", "east"), "f.kml:1: a vertex: 'east' is not"),
        ("f.kml", kml([[(y, x) for x, y in SQUARE]]), "over 50 km from the datum.*swapped"),
        ("f.kmz", b"PK\3\4", "unpack it"),
        ("f.shp", b"", "export it as GeoJSON or KML"),
        ("f.geojson", geojson([SQUARE[:2]]), r"features\[0\]: a polygon needs at least three"),
        ("f.geojson", geojson(SQUARE), r"features\[0\]: expected the coordinates"),
        ("f.geojson", geojson([SQUARE], crs="Mars"), "unknown coordinate system 'Mars'"),
        ("f.geojson", geojson([SQUARE], crs="foo"), "unknown coordinate system 'foo'"),
        ("f.geojson", geojson([SQUARE], crs={"type": "link"}), "links are not followed"),
        ("f.geojson", geojson([SQUARE]).replace("48.002", "NaN"), "not a finite number"),
        (
            "f.geojson",
            '{"type": "GeometryCollection", "geometries": [' * 10 + "]}" * 10,
            "limit of 8",
        ),
        ("f.geojson", '{"a":' * 100_000, "nested too deeply"),
        ("f.geojson", "[1]", "neither GeoJSON nor KML"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_outline_is_named(name, content, error, write):
    with pytest.raises(ScenarioError, match=error):
        outdoors(area=write(content, name))


@pytest.mark.parametrize(
    ("limit", "value", "form", "name"),
    [
        ("GIS_BYTES", 50, geojson, "f.geojson"),
        ("GIS_BYTES", 50, kml, "f.kml"),
        ("VERTICES", 8, geojson, "f.geojson"),
        ("VERTICES", 8, kml, "f.kml"),
        ("VERTICES", 3, kml, "f.kml"),
        ("KML_ELEMENTS", 5, kml, "f.kml"),
    ],
)
def test_limits(limit, value, form, name, write, monkeypatch):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(ScenarioError, match=f"{name}.* the limit of"):
        outdoors(area=write(form([SQUARE, HOLE]), name))


def test_a_grid_that_is_too_fine_is_refused_at_once():
    with pytest.raises(ScenarioError, match="sources.grid: gives over the limit"):
        outdoors(area=[[0, 0], [1e6, 0], [0, 1e6]])
