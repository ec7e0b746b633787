import shutil
import subprocess

import pytest

from test.cases import ROOT


@pytest.fixture(scope="session")
def ros2(tmp_path_factory):
    """The start of a `ros2` command line in a colcon workspace built from this checkout."""
    if not (shutil.which("ros2") and shutil.which("colcon")):
        pytest.skip("needs ros2 and colcon")
    workspace = tmp_path_factory.mktemp("workspace")
    skipped = shutil.ignore_patterns(".*", "build", "install", "log", "*.egg-info")
    shutil.copytree(ROOT, workspace / "src/dssel_ros", ignore=skipped)
    subprocess.run(["colcon", "build"], cwd=workspace, check=True, timeout=300)
    return ["bash", "-c", f'cd {workspace} && . install/local_setup.bash && exec ros2 "$@"', "ros2"]


@pytest.fixture
def needs(ros2):
    def skip_without(*packages):
        for name in packages:
            if subprocess.run([*ros2, "pkg", "prefix", name], timeout=60).returncode:
                pytest.skip(f"needs {name}, which is on no Python registry")

    return skip_without
