import csv
import io
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dssel_ros import ScenarioError, build_scenario
from test.cases import ground

CLEAN = "name,x,y\n060750479.01,1.5,-2.25\nno,1000.5,4\ncafé,0.125,6\n"
EXPECTED = [("060750479.01", 1.5, -2.25), ("no", 1000.5, 4), ("café", 0.125, 6)]
INFORMATION = {"type": "information", "length_scale": 1, "noise": 1}
ROWS = CLEAN.splitlines()
VARIANTS = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "    "),
    "spaces with units": CLEAN.replace(",", "   ").replace("x   y", "X (m)   Y (m)"),
    "padded": CLEAN.replace(",", " , "),
    "decimal commas": "name;x;y\n060750479.01;1,5;-2,25\nno;1.000,5;4\ncafé;0,125;6\n",
    "quoted thousands": CLEAN.replace("1000.5", '"1,000.5"'),
    "title": "Sites, by x and y\n\n" + CLEAN,
    "excel hint": "sep=,\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "comment": CLEAN + "# surveyed twice\n",
    "numpy header": "# " + CLEAN,
    "units": CLEAN.replace("name,x,y", "NAME,X (m),y_m"),
    "centimetres": "name,x [cm],y [cm]\n060750479.01,150,-225\nno,100050,400\ncafé,12.5,600\n",
    "order": "\n".join(",".join(row.split(",")[::-1]) for row in ROWS),
    "index and extras": "\n".join(
        f"{i or ''},{row},{'x' if i else 'note'}" for i, row in enumerate(ROWS)
    ),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "no header": "\n".join(ROWS[1:]),
    "no header, spaces": "\n".join(ROWS[1:]).replace(",", "  "),
    "no header, semicolons": "060750479.01;1,5;-2,25\nno;1000,5;4\ncafé;0,125;6",
}


def sites(path, **options):
    return build_scenario(
        objective=INFORMATION, sites={"file": path, **options}, robots={"a": {"budget": 1}}
    )


@pytest.mark.parametrize("variant", VARIANTS)
def test_files_as_people_save_them(write, variant):
    scenario = sites(write(VARIANTS[variant], "sites.csv"))
    assert [site[1:4] for site in ground(scenario)] == EXPECTED
    assert len(scenario.warnings) == (variant == "cp1252")


@given(
    st.lists(
        st.text(st.characters(whitelist_categories="LNPS"), min_size=1, max_size=9),
        min_size=1,
        max_size=5,
        unique=True,
    ),
    st.floats(-1e6, 1e6),
    st.sampled_from(",;\t"),
    st.sampled_from(["utf-8", "utf-16"]),
)
def test_whatever_a_csv_writer_saves_is_read_back(write, names, x, delimiter, encoding):
    text = io.StringIO()
    rows = [(name, x, i + 0.5) for i, name in enumerate(names)]
    csv.writer(text, delimiter=delimiter).writerows([("name", "x", "y"), *rows])
    assert [s[1:4] for s in ground(sites(write(text.getvalue().encode(encoding), "s.csv")))] == rows


@given(st.binary(max_size=60) | st.text('xy,;\t\n "#1.-e', max_size=60).map(str.encode))
def test_any_bytes_load_or_give_a_message_with_the_file(write, content):
    try:
        assert all(
            math.isfinite(site.x + site.y) for site in ground(sites(write(content, "s.csv")))
        )
    except ScenarioError as error:
        assert "s.csv" in str(error)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name,x,y\na,1,nan\n", r"s.csv:2: y: 'nan' is not a finite number"),
        ("name,x,y\na,1,2\n\nb,one,2\n", r"s.csv:4: x: 'one' is not a number"),
        ("x,y\n#DIV/0!,2\n1,2\n", r"s.csv:2: x: '#DIV/0!' is not a number"),
        ("name,x,y\né,1,2\n".encode() + b"\xe9,3,4\n", r"s.csv:3: not valid UTF-8"),
        ("name,x,y\na,1\n", r"s.csv:2: y is missing"),
        ("name,x,y\na,1,5,2,5\n", r"s.csv:2: 5 cells where 3.*decimal comma"),
        ("name,x,y\na,1,2\na,3,4\n", r"s.csv:3: the name 'a' is already used"),
        ("name,x,X,y\na,1,2,3\n", r"s.csv:1: columns 2 and 3 could each be x"),
        ("name,east,north\na,1,2\n", r"s.csv:1: no column 'x' among name, east, north.*columns"),
        ("name,x (deg),y\na,1,2\n", r"s.csv:1: the unit of 'x \(deg\)'"),
        ("name\tx\ty\na\t1,234\t2\n", r"s.csv:2: '1,234' could have a decimal mark or"),
        ("name;x;y\na;1.234;2\n", r"s.csv:2: '1.234' could have a decimal mark or"),
        ("name;x;y\na;1,5;2.5\n", r"s.csv:2: y: '2.5' does not use ','"),
        ("1 21.5 3\n2 24.5 2\n", r"s.csv:1: .*no header.*could be name, x, y or x, y, yaw"),
        ("name,x,y\n", r"s.csv: the table has no rows"),
        ("", r"s.csv: the table has no rows"),
    ],
)
def test_bad_or_ambiguous_tables(write, content, message):
    with pytest.raises(ScenarioError, match=message):
        sites(write(content, "s.csv"))


def test_options_settle_what_is_ambiguous(write):
    def first(content, **options):
        return ground(sites(write(content, "s.csv"), **options))[0][1:5]

    assert first("x\ty\n1,234\t2\n", decimal=".") == ("s1", 1234, 2, 0)
    assert first("7 21.5 3\n", columns={"name": 1, "x": 2, "y": 3}) == ("7", 21.5, 3, 0)
    assert first("name,x,y\nŁódź,1,2\n".encode("cp1250"), encoding="cp1250")[0] == "Łódź"
    assert first("x,y,yaw (deg)\n1,2,90\n")[3] == pytest.approx(math.pi / 2)
    assert first("x,y\n1,2\n", columns={"x": "y", "y": "x"})[1:3] == (2, 1)


def test_a_misspelt_optional_column_warns(write):
    objective = {"type": "coverage", "range": 1, "sources": write("x,y,wieght\n0,0,5\n", "s.csv")}
    scenario = build_scenario(objective=objective, sites=[[0, 0]], robots={"a": {"budget": 1}})
    assert "'wieght' is ignored; did you mean 'weight'?" in scenario.warnings[0]


def test_public_files_load_unchanged(data):
    columns = {"name": "moteid", "x": "x_location", "y": "y_location"}
    motes = ground(sites(data / "intel_lab/mote_locs.txt", columns=columns))
    assert len(motes) == 54 and motes[0][1:4] == ("1", 21.5, 23)
    folder = data / "spopt_sf"
    stores = sites(folder / "SF_store_site_16_longlat.csv", columns={"x": "long", "y": "lat"})
    assert "latitude and longitude" in stores.warnings[0]
    field = build_scenario(
        objective={
            "type": "coverage",
            "range": 5000,
            "sources": {"file": next(folder.glob("SF_demand*")), "columns": {"weight": "POP2000"}},
            "costs": {
                "file": next(folder.glob("SF_network*")),
                "columns": {"site": "name", "source": "DestinationName", "cost": "distance"},
            },
        },
        robots={"a": {"budget": 1}},
    ).objective.field
    assert (
        field.weights.sum() == 955113 and "060750479.01" in field.names and len(field.costs) == 16
    )
