import ast
import os
import re
import subprocess
import sys
from xml.etree import ElementTree

import pytest

import dssel_ros
from test.cases import ROOT

SHARED = {"activity", "arrays", "errors", "files", "limits", "entry", "palette", "__version__"}
LAYERS = [
    "world",
    "objectives",
    "algorithm",
    "agent",
    "scenario",
    "drivers",
    "mission",
    "simulation",
    "ros",
    "app",
]
ROSDEP_KEYS = {
    "PIL": "python3-pil",
    **{
        m: f"python3-{m}"
        for m in ("jsonschema", "matplotlib", "msgpack", "numpy", "pyproj", "scipy", "tqdm", "yaml")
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
        if layer not in ("ros", "app"):
            assert top in {"dssel_ros", *ROSDEP_KEYS, *sys.stdlib_module_names}, (
                f"{path} imports {top}"
            )


def test_every_folder_is_a_layer():
    assert {p.parent.name for p in ROOT.glob("dssel_ros/*/__init__.py")} == set(LAYERS)


def test_the_agent_has_no_socket_clock_or_thread():
    used = {parts[0] for _, parts in imports("dssel_ros/agent")}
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
    in_setup = re.search(r'version="(.*)"', (ROOT / "setup.py").read_text())[1]
    assert manifest.findtext("version") == in_setup == dssel_ros.__version__


def test_the_public_api_is_what_the_manual_says():
    manual = (ROOT / "docs/python.md").read_text()
    assert all(getattr(dssel_ros, name) and f"`{name}" in manual for name in dssel_ros.__all__)


@pytest.mark.parametrize("example", sorted(p.name for p in ROOT.glob("examples/*.py")))
def test_examples_run(example):
    command = [sys.executable, "-m", f"examples.{example[:-3]}"]
    run = subprocess.run(command, capture_output=True, text=True, timeout=120, cwd=ROOT)
    assert run.returncode == 0 and "utility" in run.stdout, run.stderr
