"""Every line and column of a table is used, reported as unused, or refused."""

import json
import os
import shutil

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dssel_ros import ScenarioError, build_scenario, load_scenario, solve
from dssel_ros.cli.text import result_text
from test.cases import ROOT, chosen, dssel, names

INPUTS = ROOT / "test/inputs"


def case(name):
    return load_scenario(INPUTS / f"{name}.yaml")


def plan(name):
    result = solve(case(name))
    return names(chosen(result)), result.utility


def sources(path, **options):
    objective = {"type": "coverage", "range": 1e9, "sources": {"file": path, **options}}
    return build_scenario(objective=objective, sites=[[0, 0]], robots={"a": {"budget": 1}})


@pytest.mark.parametrize("how", ["name", "detour", "symlink", "hard link"])
def test_a_plot_never_replaces_an_input(tmp_path, how):
    folder = shutil.copytree(INPUTS / "plot_overwrites_map", tmp_path / "case")
    image, target = folder / "office.png", folder / "other.png"
    before = image.read_bytes()
    if how in ("symlink", "hard link"):
        (os.symlink if how == "symlink" else os.link)(image, target)
    target = {"name": image, "detour": folder / "../case/office.png"}.get(how, target)
    run = dssel("solve", folder / "team.yaml", "--plot", target)
    assert run.returncode == 2 and "would replace" in run.stderr and image.read_bytes() == before


def test_two_tables_joined():
    assert plan("repeated_header/s") == (["a"], 200)
    assert case("repeated_header/s").readings[0].unused_rows == {"the header again": [4]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y,weight\n1,1,5\ny,x,weight\n2,3,5\n", ":3: a second header"),
        ("x,y\n1,1\nx,y,weight\n2,3,5\n", ":3: a second header"),
        ("x (m),y (m)\n1,1\nx (cm),y (cm)\n2,3\n", ":3: a second header"),
        ("# x y weight\n1 1 5\n# y x weight\n2 3 5\n", ":3: a second header"),
        ('x,y,note\n9,9,"big shelf\n1,1,ok\n1,2,ok\n', ":2: a quote opens here"),
        ('x,y,note\n9,9,"big\n1,1,"small\n1,2,ok\n', ":2: a quote opens here"),
        ('name,x,y\n"a,9,9\n"b,1,1\nc,1,2\n', ":2: a quote opens here"),
        ('x,y\n1,1\n# see,"this\n2,2\n', ":3: a quote opens here"),
    ],
)
def test_what_would_lose_rows_is_refused(write, content, message):
    with pytest.raises(ScenarioError, match=message):
        sources(write(content, "s.csv"))


def test_an_open_quote_names_its_line():
    with pytest.raises(ScenarioError, match="sources.csv:2: a quote opens"):
        case("unclosed_quote/s")


@pytest.mark.parametrize("note", ['"two\nlines"', '"up 2 floors,\nthen left"', '"left open'])
def test_a_note_may_hold_anything_that_hides_no_row(write, note):
    scenario = sources(write(f"x,y,weight,note\n1,1,2,\n2,2,3,{note}\n", "s.csv"))
    assert scenario.objective.field.weights.tolist() == [2, 3]


def test_units_count_by_position_and_for_costs():
    assert chosen(solve(case("units_ignored/s")))[0][2:5] == pytest.approx((1, 2, 0.0873), abs=1e-4)
    assert case("units_ignored/cost").objective.field.costs["a"][1].tolist() == [1500]


def test_an_ignored_column_shows_the_line_that_would_use_it(write):
    assert "columns: {weight: priority}" in case("ignored_column/s").warnings[0]
    path = write("id,x,y,theta,z\n7,1,1,0.5,0\n", "s.csv")
    objective = {"type": "coverage", "range": 9, "sources": [[0, 0]]}
    rest = {"objective": objective, "robots": {"a": {"budget": 1}}}
    first, second = build_scenario(sites=path, **rest).warnings
    assert "{name: id}" in first and "{yaw: theta}" in second
    mapped = {"file": path, "columns": {"name": "id", "yaw": "theta"}}
    assert not build_scenario(sites=mapped, **rest).warnings
    assert (
        '{weight: "Besucher (Tag)"}'
        in sources(write("x,y,Besucher (Tag)\n1,1,7\n", "s.csv")).warnings[0]
    )


def test_a_total_is_no_source(write):
    assert plan("total_row/s") == (["a"], 5)
    assert "sources.csv:4: 'Total' is the sum" in case("total_row/s").warnings[0]
    assert "is read as a name" in sources(write("name,x,y\nsum,1,1\n", "s.csv")).warnings[0]
    assert (
        ":5: this row is the sum"
        in sources(write("x,y\n1,1\n2,5\n4,1\n7,7\n", "s.csv")).warnings[0]
    )


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("commented_row/s", "sites.csv:3: '#desk' is read as a name"),
        ("cost_name_variants/s", "'desk' and 'Desk'"),
        ("empty_plan_silent/s", "are both in metres"),
        ("empty_plan_silent/zero", "every weight is 0"),
    ],
)
def test_likely_slips_draw_a_warning(name, warning):
    assert warning in case(name).warnings[0]


def test_a_row_above_the_header_draws_a_warning(write):
    assert ":1: this looks like a row" in sources(write("5,5\nx,y\n1,1\n", "s.csv")).warnings[0]


@pytest.mark.parametrize("name", ["s", "zero"])
def test_an_empty_plan_does_not_boast(name):
    result = solve(case(f"empty_plan_silent/{name}"))
    assert result.proven_share is None and "best possible" not in result_text(result)


def test_a_mean_says_what_it_leaves_out():
    text = result_text(solve(case("mean_distance_omits/team")))
    assert "mean distance 1.00 over 1 of 3 sources" in text


def test_messages_name_the_cause(tmp_path):
    run = dssel("init", tmp_path / "t.yaml", "--map", INPUTS / "messages/building_map.png")
    assert "this is a map's image" in run.stderr
    with pytest.raises(ScenarioError, match="radians, and 90 degrees are 1.571"):
        case("messages/fov")
    assert plan("messages/savetxt") == (["a"], 5) and plan("messages/geo") == (["a"], 1)


def test_check_shows_what_it_took(write):
    write("Survey\nX (cm),y,note\n100,1,a\n# moved\n200,2,b\n", "s.csv")
    objective = {"type": "coverage", "range": 9, "sources": "s.csv"}
    path = write({"objective": objective, "sites": [[0, 0]], "robots": {"a": {"budget": 1}}})
    (file,) = json.loads(dssel("check", path, "--json").stdout)["files"]
    assert file["taken"] == "2 sources" and file["unused_columns"] == ["note"]
    assert file["unused_rows"] == {"above the table": [1], "a comment": [4]}
    text = dssel("check", path).stdout
    assert "x from X (cm), times 0.01" in text and "probability -" not in text


ROWS = [
    "x,y,note",
    "y,x,note",
    "# x,y",
    "1,2,a",
    "3,4,",
    '5,6,"b',
    '7,8,"c,d"',
    "Title",
    "# c",
    "",
    "9",
]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(ROWS), max_size=8), st.sampled_from(",;\t"))
def test_no_line_is_lost_in_silence(write, rows, delimiter):
    try:
        scenario = sources(write("\n".join(rows).replace(",", delimiter), "s.csv"))
    except ScenarioError as error:
        assert "s.csv" in str(error)
        return
    (reading,) = scenario.readings
    has_header = reading.columns["x"] != "column 1"
    skipped = sum(map(len, reading.unused_rows.values()))
    assert len(scenario.objective.field.weights) + skipped + has_header == sum(map(bool, rows))


def test_a_title_line_does_not_block_columns_by_position():
    assert len(case("title_line_blocks_columns/team").candidates["r1"]) == 3
    assert plan("title_line_blocks_columns/team") == (["1"], 1)


@pytest.mark.parametrize("units", ["-,cm,km,kg", ",[cm],(km),"])
def test_a_row_of_units_under_the_header_counts(units, write):
    path = write(f"name,x,y,weight\n{units}\nm,150,2,3\n", "s.csv")
    for options in ({}, {"columns": {"x": 2, "y": 3}}):
        assert sources(path, **options).objective.field.points.tolist() == [[1.5, 2000]]


@pytest.mark.parametrize(
    "matrix",
    [
        "source,Remarks,f1\nhall,wet,2000\n",
        "source,f1,weight\n,km,\nhall,2,1\n",
        "source,f0,f1\n,-,-\nhall,,2000\n",
    ],
)
def test_a_matrix_may_have_notes_first_or_a_row_of_units(matrix, write):
    objective = {"type": "facility_location", "costs": write(matrix, "c.csv")}
    scenario = build_scenario(objective=objective, robots={"a": {"budget": 1}})
    assert scenario.objective.field.costs["f1"][1].tolist() == [2000]


@pytest.mark.parametrize(
    ("matrix", "place"),
    [
        ("source,f1,weight\nhall,2,-1\n", ":2: under 'weight'"),
        ("site,hall\nf1,2\nweight,-1\n", ":3: under 'hall'"),
    ],
)
def test_a_matrixs_bad_weight_is_named_where_it_stands(matrix, place, write):
    objective = {"type": "facility_location", "costs": write(matrix, "c.csv")}
    with pytest.raises(ScenarioError, match=f"{place}: weight"):
        build_scenario(objective=objective, robots={"a": {"budget": 1}})


def test_a_row_of_dashes_is_one_of_units_unless_it_has_a_name(write):
    assert len(sources(write("name,x,y\n,-,-\na,1,2\n", "s.csv")).objective.ceilings) == 1
    with pytest.raises(ScenarioError, match="s.csv:2: x: '-' is not a number"):
        sources(write("name,x,y\nb,-,-\na,1,2\n", "s.csv"))


def test_a_matrix_loses_no_row_to_units_and_gains_no_site_from_cutoffs(write):
    def load(text):
        objective = {"type": "coverage", "range": 9, "costs": write(text, "c.csv")}
        return build_scenario(objective=objective, robots={"a": {"budget": 1}})

    with pytest.raises(ScenarioError, match="c.csv:2: under 'f1'"):
        load("source,f1\nhall,(none)\nshed,4\n")
    assert list(load("source,f1,cutoff\nhall,2,30\n").objective.field.costs) == ["f1"]
