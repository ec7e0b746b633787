import os
import secrets
import shutil
import signal
import subprocess
from contextlib import suppress

import psutil
import pytest

from test.cases import ROOT

MARK = "DSSEL_TEST_LAUNCH"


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


class Launcher:
    """Runs `ros2 launch` with a temporary directory of its own, and sees what it leaves."""

    def __init__(self, world, ros2, temporary):
        self.world, self.ros2, self.temporary = world, ros2, temporary
        self.process = None

    def start(self, file, *arguments):
        target = [str(file)] if os.path.isabs(file) else ["dssel_ros", f"{file}.launch.py"]
        marks = [f"TMPDIR={self.temporary}", f"{MARK}={self.temporary}"]
        command = ["env", *marks, *self.ros2, "launch", *target, *arguments]
        self.process = self.world.children.start("launch", command)

    @property
    def output(self):
        return self.world.children.output("launch")

    def running(self, *words):
        """Its processes whose command line has all these words."""
        return [
            process
            for process in marked(self.temporary)
            if all(word in " ".join(process.info["cmdline"] or ()) for word in words)
        ]

    def find(self, *words):
        self.world.until(lambda: self.running(*words))
        return self.running(*words)[0]

    def ends(self, status, cause=""):
        assert self.process.wait(90) == status, self.output
        assert cause in self.output.splitlines()[-1], self.output
        assert not self.running() and not list(self.temporary.iterdir())

    def interrupt(self):
        os.killpg(self.process.pid, signal.SIGINT)
        self.ends(0)


def marked(temporary):
    """The processes of the launch with this temporary directory, also the orphaned ones."""
    found = psutil.process_iter(["environ", "cmdline"])
    return [p for p in found if (p.info["environ"] or {}).get(MARK) == str(temporary)]


@pytest.fixture(autouse=True)
def temporary(tmp_path):
    """Being automatic, it outlives the probe, which can hang writing to a killed process."""
    (folder := tmp_path / "temporary").mkdir()
    yield folder
    for process in marked(folder):
        with suppress(psutil.NoSuchProcess):
            process.kill()


@pytest.fixture
def launcher(world, ros2, temporary):
    return Launcher(world, ros2, temporary)


@pytest.fixture
def gazebo_launcher(launcher, needs):
    needs("nav2_bringup", "ros_gz_bridge")
    if not shutil.which("gz"):
        pytest.skip("needs Gazebo")
    os.environ["GZ_PARTITION"] = secrets.token_hex(8)
    return launcher
