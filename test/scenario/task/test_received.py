"""Whatever a received task holds, reading it gives a scenario or an error, and opens no file."""

import io
import json
import re
import sys
import zlib
from contextlib import contextmanager

import pyproj  # noqa: F401 (it opens files of its own as it is imported)
import pytest
import yaml
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from PIL import Image

from dssel_ros import ScenarioError, build_scenario
from dssel_ros.protocol.wire import checks
from test.cases import ROOT, on_a_line

OWN = build_scenario(**on_a_line([3, 2, 1], [1, 1]), datum=[50.0, 8.0])
BAIT = str(ROOT / "config/section4_sites.csv")
RING = [[20, 20], [22, 20], [22, 22], [20, 20]]


def picture(kind):
    Image.linear_gradient("L").resize((4, 4)).save(data := io.BytesIO(), kind)
    return data.getvalue()


def mask(image="mask.png"):
    keys = {"image": image, "resolution": 1, "origin": [30, 30, 0], "negate": 0}
    return yaml.safe_dump(keys | {"free_thresh": 0.2, "occupied_thresh": 0.6}).encode()


def good():
    sections = on_a_line([3, 2, 1], [1, 1])
    sections["objective"] |= {"sources": "s.csv", "regions": [{"polygon": RING, "weight": 2}]}
    sections["robots"]["r0"] |= {"start": [0, 1], "max_travel": 20, "return_to": "start"}
    sections |= {
        "keep_out": ["mask.yaml", {"file": "zone.geojson"}],
        "existing_sensors": [{"x": 3, "y": 0}],
        "sensor_network": {"base": [0, 0], "range": 9},
    }
    zone = json.dumps({"type": "Polygon", "coordinates": [RING]}).encode()
    return sections, [
        ["s.csv", b"x,y,weight\n0,0,2\n6,0,1\n", None],
        ["mask.yaml", mask(), ["mask.png", picture("PNG"), None]],
        ["zone.geojson", zone, None],
    ]


def packed(sections, files):
    text = sections if isinstance(sections, str) else yaml.safe_dump(sections, sort_keys=False)
    return b"DSTASK\x01" + zlib.compress(checks.pack((text, files)))


_watched = []
sys.addaudithook(lambda event, args: _watched and event == "open" and _watched[0].append(args[0]))


@contextmanager
def opening_nothing():
    _watched.append(opened := [])
    try:
        yield
    finally:
        _watched.clear()
    # Apart from the package itself, it looks at how much memory is free.
    assert all(re.search(r"\.pyc?|\.schema\.json|^/proc/|^/sys/", str(path)) for path in opened)


def read(data):
    with opening_nothing():
        try:
            return OWN.brief("r0").own_file.under_task(data)
        except ScenarioError as error:
            return error


@pytest.fixture(autouse=True, scope="module")
def with_libraries_loaded():
    OWN.under_task(packed(*good()))


def test_the_sample_that_the_others_damage_is_good():
    assert read(packed(*good())).objective.field.weights.tolist() == [2, 1]


@pytest.mark.parametrize(
    "path", [BAIT, "config/section4_sites.csv", "../x.csv", "~/x", "/dev/zero"]
)
@pytest.mark.parametrize(
    "key", ["sites", "existing_sensors", "keep_out", "area", "sources", "costs"]
)
def test_it_cannot_name_a_path(path, key):
    for spec in (path, {"file": path}):
        sections, files = good()
        (sections["objective"] if key in ("sources", "costs") else sections)[key] = spec
        assert "did not come with the task" in str(read(packed(sections, files)))


def test_it_cannot_hold_what_is_a_robots_own():
    for keys, value in [
        (["map"], "map.yaml"),
        (["objective", "factory"], "os:abort"),
        (["robots", "r0", "sites"], BAIT),
        (["robots", "r1", "sites"], [[0, 0]]),
    ]:
        sections, files = good()
        put(sections, keys, value)
        assert "is each robot's own" in str(read(packed(sections, files)))


def test_a_masks_image_is_the_one_that_came_with_it():
    sections, files = good()
    files[1][1] = mask(str(ROOT / "config/building_map.png"))
    assert read(packed(sections, files)).budget == 1
    files[1][2] = None
    assert "image: did not come with the task" in str(read(packed(sections, files)))
    files[1][2] = ["mask.png", picture("EPS"), None]
    assert "save it as PGM, PNG" in str(read(packed(sections, files)))


@pytest.mark.parametrize(
    ("crs", "is_taken"),
    [
        ("EPSG:4326", True),
        ("+proj=longlat +datum=WGS84 +no_defs", True),
        (f"+init={BAIT}:1", False),
        (f"+proj=longlat +ellps=GRS80 +nadgrids={BAIT}", False),
        ('GEOGCRS["a",PARAMETERFILE["b","c"]]', False),
    ],
)
def test_a_coordinate_system_cannot_name_a_file(crs, is_taken):
    sections, files = good()
    sections["objective"]["sources"] = {"file": "s.csv", "crs": crs}
    files[0][1] = b"x,y\n8.0001,50.0001\n"
    found = read(packed(sections, files))
    assert found.budget == 1 if is_taken else "name the system by a code" in str(found)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"robots: {}", "this is not a task"),
        (b"DSTASK\x02", "version 2"),
        (packed(*good())[:-1], "damaged"),
        (packed(*good()) + b"x", "damaged"),
        (packed("[1]", []), "it has no keys"),
        (packed(good()[0], [["../s.csv", b"", None]]), "a file's name is a path"),
        (packed("[" * 99 + "]" * 99, []), "nested over the limit"),
        (b"DSTASK\x01" + zlib.compress(bytes(65 * 2**20), 1), "over the limit of 64 MiB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_damage_is_named(data, cause):
    assert cause in str(read(data))


def places(value, place=()):
    yield place
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from places(value[key], (*place, key))


def put(holder, place, value):
    for key in place[:-1]:
        holder = holder[key]
    holder[place[-1]] = value


KEYS = ["file", "grid", "crs", "columns", "x", "y", "latitude", "longitude", "type", "options"]
KEYS += ["costs", "scores", "sites", "map", "polygon", "holes", "encoding", "budget", "<<", ""]
NAMES = ["python", "indoors", "start", "r0", "r1", "s.csv", "mask.yaml", "zone.geojson", BAIT]
WORDS = st.sampled_from(KEYS + NAMES)
NUMBERS = st.sampled_from([0, -1, 1, 0.5, 1e-300, 1e15, 1e308, float("nan"), 2**63])
VALUES = st.recursive(
    WORDS | NUMBERS | st.none() | st.booleans() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
    max_leaves=6,
)
PLACES = list(places(good()[0]))[1:]
PLACES += [(key,) for key in ("area", "datum", "robot_radius", "frame_id", "version")]
PLACES += [("objective", key) for key in ("costs", "scores", "options", "target", "line_of_sight")]
EXAMPLES = settings(max_examples=150, phases=[Phase.generate])


@EXAMPLES
@given(st.sampled_from(PLACES), VALUES)
def test_fuzzed_keys(place, value):
    sections, files = good()
    sections = json.loads(json.dumps(sections))
    put(sections, place, value)
    assert read(packed(sections, files))


def spliced(data, at, noise):
    at %= len(data)
    return data[:at] + noise + data[at + 1 :]


@EXAMPLES
@given(st.integers(0, 3), st.integers(0, 999), st.binary(max_size=4))
def test_fuzzed_files(index, at, noise):
    sections, files = good()
    file = [*files, files[1][2]][index]
    file[1] = spliced(file[1], at, noise)
    assert read(packed(sections, files))


@EXAMPLES
@given(st.booleans(), st.integers(0, 9999), st.binary(max_size=4))
def test_fuzzed_bytes(is_inside, at, noise):
    data = packed(*good())
    inside = data[:7] + zlib.compress(spliced(zlib.decompress(data[7:]), at, noise))
    assert read(inside if is_inside else spliced(data, at, noise))
