"""Real maps: what keeping passages clear costs, and the time and memory for large ones."""

from pathlib import Path

import numpy as np
import yaml
from PIL import Image

from benchmarks import fields
from benchmarks.scoreboard import Scoreboard
from benchmarks.speed import run_dssel
from dssel_ros import ScenarioError, build_scenario, solve
from dssel_ros.scenario.starter import starter_text

_BIG = Path(__file__).parents[1] / "test/inputs/big_map"
_SECONDS = 63 / 3


def shared_maps() -> dict[str, Path]:
    """The first map of each public data set that has one."""
    fields.require_data()
    found: dict[str, Path] = {}
    for path in sorted(fields.SHARED_DATA.glob("*/*.yaml")):
        if "resolution" in path.read_text() and "zones" not in path.parent.name:
            found.setdefault(path.parent.name, path)
    return found


def passages(board: Scoreboard, rng: np.random.Generator, folder: Path) -> None:
    rows = []
    for name, path in shared_maps().items():
        try:
            text = starter_text(folder / "team.yaml", path, [])
        except ScenarioError:
            continue  # too small for a robot
        sections = {**yaml.safe_load(text), "map": path}
        kept, lifted = (
            100 * (solve(build_scenario(**sections, keep_passages_clear=rule)).covered_share or 0)
            for rule in (True, False)
        )
        rows.append([name, f"{kept:.1f}%", f"{lifted:.1f}%", f"{100 * (1 - kept / lifted):.1f}%"])
    board.table(["map", "covered", "with the rule lifted", "its cost"], rows)


def large(board: Scoreboard, rng: np.random.Generator, folder: Path) -> None:
    rows, runs = [], {}
    for side in (2000, 4000, 8000):
        path = folder / f"team{side}.yaml"
        init = run_dssel("init", path, "--map", _big_map(side, folder))
        solved = run_dssel("solve", path, "--plot", folder / "plan.png")
        runs[side] = init.seconds + solved.seconds, max(init.megabytes, solved.megabytes)
        figures = init.seconds, init.megabytes, solved.seconds, solved.megabytes
        rows.append([f"{side} x {side}", *(f"{figure:.1f}" for figure in figures)])
    board.table(["cells", "init, s", "MB", "solve --plot, s", "MB"], rows)
    board.target("4000 x 4000: init and solve --plot", runs[4000][0], "<=", _SECONDS, " s")
    board.target("4000 x 4000: the larger of their peaks", runs[4000][1], "<=", 1000, " MB")
    for index, measure in enumerate(("time", "memory")):
        growth = max(runs[2 * side][index] / runs[side][index] for side in (2000, 4000))
        board.target(f"{measure} for four times the cells, at most", growth, "<=", 4, " times")
    fine = run_dssel("solve", _BIG / "fine4k.yaml")
    board.target("fine4k.yaml", fine.seconds, "<=", 120, " s")
    board.target("fine4k.yaml", fine.megabytes, "<=", 2000, " MB")


def _big_map(side: int, folder: Path) -> Path:
    """The same rooms, cut or repeated to that many cells."""
    if side == 4000:
        return _BIG / "map4k.yaml"
    greys = np.tile(np.asarray(Image.open(_BIG / "map4k.png")), (2, 2))[:side, :side]
    Image.fromarray(greys).save(folder / f"map{side}.png")
    path = folder / f"map{side}.yaml"
    path.write_text((_BIG / "map4k.yaml").read_text().replace("map4k", f"map{side}"))
    return path
