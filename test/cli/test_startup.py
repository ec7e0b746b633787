"""What a process need not import, as imports are most of what it costs to start."""

import re
import subprocess
import sys

import pytest

from dssel_ros.cli.main import FAMILIES, parser
from test.cases import ROOT

SELDOM_NEEDED = {"matplotlib", "pyproj", "shapely", "tqdm"}


def imported(verbose_output):
    modules = set(re.findall(r"^import '([\w.]+)'", verbose_output, re.MULTILINE))
    assert "dssel_ros.errors" in modules
    return modules


@pytest.mark.parametrize(
    ("command", "needless"),
    [
        ("--version", {"numpy", "yaml", "dssel_ros.protocol", "dssel_ros.scenario"}),
        ("--help", {"scipy", "PIL", "jsonschema", "rclpy"}),
        ("hold --help", {"dssel_ros.scenario", "dssel_ros.protocol.agent"}),
        (
            "solve config/section4.yaml --method greedy",
            {"PIL", "rclpy", "scipy", "dssel_ros.mission", "dssel_ros.simulation"},
        ),
    ],
)
def test_a_command_imports_only_what_it_needs(command, needless):
    command = [sys.executable, "-v", "-m", "dssel_ros", *command.split()]
    run = subprocess.run(command, capture_output=True, text=True, timeout=120, cwd=ROOT, check=True)
    assert not imported(run.stderr) & (needless | SELDOM_NEEDED)


@pytest.mark.parametrize("family", FAMILIES)
def test_each_family_declares_the_commands_that_are_listed_for_it(family):
    (commands,) = parser([family])._subparsers._group_actions
    assert tuple(commands.choices) == FAMILIES[family]
