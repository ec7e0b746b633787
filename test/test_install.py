"""Each way of installing, in a new environment outside the checkout."""

import os
import shutil
import subprocess
import sys

import pytest

from test.cases import ROOT

pytestmark = pytest.mark.skipif(
    not os.environ.get("DSSEL_TEST_INSTALL"), reason="slow and needs PyPI; set DSSEL_TEST_INSTALL=1"
)
INHERITED = (
    "_ROS_WHEELS_BOOTSTRAP_COMPLETE",
    "LD_LIBRARY_PATH",
    "PYTHONPATH",
    "DSSEL_TEST_INSTALL",
)


def run(*command, cwd, status=0, **extra):
    environment = {key: value for key, value in os.environ.items() if key not in INHERITED}
    done = subprocess.run(
        list(map(str, command)),
        cwd=cwd,
        env=environment | extra,
        capture_output=True,
        text=True,
        timeout=900,
    )
    assert done.returncode == status, done.stdout[-3000:] + done.stderr[-3000:]
    return done


def new_environment(folder, *requirements):
    run(sys.executable, "-m", "venv", "env", cwd=folder)
    install(folder / "env/bin", *requirements)
    return folder / "env/bin"


def install(scripts, *requirements):
    run(scripts / "pip", "install", "--quiet", "--no-compile", *requirements, cwd=scripts)


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """The working tree as a git repository of its own."""
    folder = tmp_path_factory.mktemp("source") / "dssel_ros"
    shutil.copytree(
        ROOT, folder, ignore=shutil.ignore_patterns(".*", "build", "*.egg-info", "__pycache__")
    )
    author = "-c", "user.name=test", "-c", "user.email=test@example.invalid"
    for arguments in (["init", "-q"], ["add", "."], [*author, "commit", "-qm", "Copy"]):
        run("git", *arguments, cwd=folder)
    return folder


@pytest.fixture(scope="module")
def built(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("built")
    run(
        new_environment(folder, "build") / "python",
        "-m",
        "build",
        "--outdir",
        folder,
        source,
        cwd=folder,
    )
    return {"wheel": next(folder.glob("*.whl")), "sdist": next(folder.glob("*.tar.gz"))}


@pytest.fixture(scope="module")
def with_ros(built, tmp_path_factory):
    """All origins ask for the same dependencies, so those are installed once."""
    folder = tmp_path_factory.mktemp("with_ros")
    return new_environment(folder, f"dssel_ros[ros] @ {built['wheel'].as_uri()}")


@pytest.mark.parametrize("origin", ["wheel", "sdist", "git"])
def test_the_demo_runs(origin, source, built, with_ros, tmp_path):
    url = f"git+file://localhost{source}" if origin == "git" else built[origin].as_uri()
    run(with_ros / "pip", "uninstall", "--yes", "dssel_ros", cwd=tmp_path)
    install(with_ros, "--no-deps", f"dssel_ros @ {url}")
    assert "covered" in run(with_ros / "dssel", "demo", cwd=tmp_path).stdout
    assert (tmp_path / "dssel_building.png").stat().st_size > 10_000


def test_without_ros_solve_works_and_team_says_what_to_install(built, tmp_path):
    dssel = new_environment(tmp_path, built["wheel"]) / "dssel"
    run(dssel, "init", cwd=tmp_path)
    assert "utility" in run(dssel, "solve", "scenario.yaml", cwd=tmp_path).stdout
    assert (
        "pip install '.[ros]'" in run(dssel, "team", "scenario.yaml", cwd=tmp_path, status=1).stderr
    )


def test_colcon_builds_and_tests(source, built, tmp_path):
    tools = "colcon-ros", "colcon-bash", "colcon-recursive-crawl", "colcon-test-result"
    scripts = new_environment(tmp_path, f"dssel_ros[test] @ {built['wheel'].as_uri()}", *tools)
    run(scripts / "pip", "uninstall", "--yes", "dssel_ros", cwd=tmp_path)
    workspace = tmp_path / "workspace"
    shutil.copytree(source, workspace / "src/dssel_ros")
    run(scripts / "colcon", "build", cwd=workspace)
    installed = workspace / "install/dssel_ros"
    launch_files = {path.name for path in installed.glob("share/dssel_ros/launch/*.launch.py")}
    assert launch_files == {path.name for path in ROOT.glob("launch/*.launch.py")}
    check = f". install/setup.bash; cd {installed}; lib/*/dssel check share/*/*/building.yaml"
    assert "valid" in run("bash", "-c", check, cwd=workspace).stdout
    run(scripts / "colcon", "test", "--pytest-args", "test/geometry", cwd=workspace)
    summary = run(scripts / "colcon", "test-result", cwd=workspace).stdout
    assert " 0 failures" in summary and "Summary: 0 tests" not in summary
