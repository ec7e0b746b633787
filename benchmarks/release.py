"""The last release, as a peer: its code from git, and a plan by either code in a fresh process."""

import compileall
import os
import pickle
import subprocess
import sys
import tarfile
from io import BytesIO
from pathlib import Path
from typing import NamedTuple

from benchmarks.fields import Sections
from benchmarks.scoreboard import Skipped

RELEASE = "77e0375"
ROOT = Path(__file__).parents[1]

_PLAN = """
import pickle, sys, time
from dssel_ros import build_scenario, solve
scenario, began = build_scenario(**pickle.load(sys.stdin.buffer)), time.process_time()
r = solve(scenario)
seconds = time.process_time() - began
figures = r.utility, r.proven_share or 0, r.rounds, seconds, r.mission_time or 0
pickle.dump(figures, sys.stdout.buffer)
"""


class Figures(NamedTuple):
    utility: float
    proven_share: float
    rounds: float
    seconds: float  # of the processor, for planning alone
    mission_time: float


def trees(folder: Path) -> tuple[Path, Path]:
    """Ours and the release's. A Python that starts in one imports its package."""
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, timeout=60)
    if archive.returncode:
        raise Skipped(f"this checkout's history lacks {RELEASE}")
    tree = folder / RELEASE
    with tarfile.open(fileobj=BytesIO(archive.stdout)) as files:
        files.extractall(tree)
    for each in (ROOT, tree):
        # An installation has bytecode, even where PYTHONDONTWRITEBYTECODE is set.
        compileall.compile_dir(each / "dssel_ros", quiet=1)
    return ROOT, tree


def planned_by(tree: Path, sections: Sections) -> Figures:
    printed = subprocess.check_output(
        [sys.executable, "-c", _PLAN],
        input=pickle.dumps(sections),
        cwd=tree,
        env={**os.environ, "PYTHONPATH": os.pathsep.join([str(tree), str(ROOT)])},
        timeout=3600,
    )
    return Figures(*pickle.loads(printed))
