import ast
import os
import re
import subprocess
import sys
from xml.etree import ElementTree

import pytest

import dssel_ros
from test.cases import ROOT

SHARED = {"activity", "arrays", "errors", "files", "limits", "entry", "palette"}
LAYERS = [
    "geometry",
    "objectives",
    "algorithm",
    "protocol",
    "scenario",
    "runners",
    "mission",
    "supervision",
    "simulation",
    "ros",
    "cli",
]
ROSDEP_KEYS = {
    "PIL": "python3-pil",
    **{
        m: f"python3-{m}"
        for m in (
            "jsonschema",
            "matplotlib",
            "msgpack",
            "numpy",
            "psutil",
            "pyproj",
            "scipy",
            "shapely",
            "tqdm",
            "yaml",
        )
    },
}


def imports(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                yield from ((path, [*node.module.split("."), alias.name]) for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    allowed = SHARED | set(LAYERS[: LAYERS.index(layer) + 1])
    for path, (top, *rest) in imports(f"dssel_ros/{layer}"):
        assert top != "dssel_ros" or rest[0] in allowed, f"{path} imports {rest[0]}"
        if layer not in ("ros", "cli"):
            assert top in {"dssel_ros", *ROSDEP_KEYS, *sys.stdlib_module_names}, (
                f"{path} imports {top}"
            )


def test_every_folder_is_a_layer():
    assert {p.parent.name for p in ROOT.glob("dssel_ros/*/__init__.py")} == set(LAYERS)


def test_each_package_opens_with_a_page_and_each_public_class_says_what_it_is():
    for path in ROOT.glob("dssel_ros/**/*.py"):
        module = ast.parse(path.read_text())
        if path.name == "__init__.py":
            assert "\n\n" in ast.get_docstring(module), f"{path} has only a title"
        for node in module.body:
            if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                assert ast.get_docstring(node), f"{path}: {node.name}"


@pytest.mark.parametrize(
    ("folder", "may_import"),
    [("formats", {"formats"}), ("sections", {"formats", "sections"})],
)
def test_loading_runs_one_way(folder, may_import):
    for path, parts in imports(f"dssel_ros/scenario/{folder}"):
        assert parts[:2] != ["dssel_ros", "scenario"] or parts[2] in may_import, path


def test_the_papers_algorithm_needs_nothing_below_it():
    for name in ("continuous_greedy", "pipage", "sampling", "guarantee"):
        text = (ROOT / f"dssel_ros/algorithm/{name}.py").read_text()
        assert not re.search(r"algorithm\.(refine|routes|baselines)", text)


def test_no_code_outside_objectives_tests_an_objectives_class():
    kinds = {
        node.name
        for path in ROOT.glob("dssel_ros/objectives/*.py")
        for node in ast.parse(path.read_text()).body
        if isinstance(node, ast.ClassDef)
    }
    for path in set(ROOT.glob("dssel_ros/**/*.py")) - set(ROOT.glob("dssel_ros/objectives/*.py")):
        for tested in re.findall(r"isinstance\([^,]+, ([^)]+)\)", path.read_text()):
            assert kinds.isdisjoint(re.findall(r"\w+", tested)), path


def test_the_manuals_links_lead_somewhere():
    for page in (ROOT / "README.md", *ROOT.glob("docs/**/*.md")):
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), f"{page}: {file}"
            if anchor:
                titles = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
                slugs = [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]
                assert anchor in slugs, f"{page}: {file}#{anchor}"


def test_the_agent_has_no_socket_clock_or_thread():
    used = {parts[0] for _, parts in imports("dssel_ros/protocol")}
    assert not used & {"socket", "time", "datetime", "threading", "asyncio", "pickle"}


def test_executables_can_limit_blas_threads_before_numpy_loads():
    code = "import os, sys, dssel_ros.entry as e; e.limit_blas_threads(); "
    code += "print('numpy' in sys.modules, os.environ['OPENBLAS_NUM_THREADS'])"
    clean = {key: value for key, value in os.environ.items() if "THREADS" not in key}
    output = subprocess.check_output([sys.executable, "-c", code], env=clean, cwd=ROOT, timeout=60)
    assert output.split() == [b"False", b"1"]


def test_package_xml_lists_every_import():
    manifest = ElementTree.parse(ROOT / "package.xml").getroot()
    outside = {p[0] for _, p in imports("dssel_ros")} - {"dssel_ros", *sys.stdlib_module_names}
    assert {{**ROSDEP_KEYS, "tf2_ros": "tf2_ros_py"}.get(m, m) for m in outside} <= {
        e.text for e in manifest.iter("exec_depend")
    }
    command = [sys.executable, "-m", "dssel_ros", "--version"]
    printed = subprocess.check_output(command, cwd=ROOT, text=True, timeout=60).split()[-1]
    assert manifest.findtext("version") == printed == dssel_ros.__version__


def test_the_public_api_is_what_the_manual_says():
    manual = (ROOT / "docs/reference/python.md").read_text()
    assert all(getattr(dssel_ros, name) and f"`{name}" in manual for name in dssel_ros.__all__)


# Those that are left out are nodes, and test/ros runs them.
EXAMPLES = {path.name for path in ROOT.glob("examples/*.py")} - {
    "nav2_docking_node.py",
    "payload_node.py",
    "run_mission.py",
}


@pytest.mark.parametrize("example", sorted(EXAMPLES))
def test_examples_run(example):
    command = [sys.executable, "-m", f"examples.{example[:-3]}"]
    run = subprocess.run(command, capture_output=True, text=True, timeout=120, cwd=ROOT)
    assert run.returncode == 0 and "utility" in run.stdout, run.stderr
