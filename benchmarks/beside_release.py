"""The planner's rounds, time and proofs, beside the last release's on the same fields."""

import time
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from benchmarks import fields, limits, planning, release
from benchmarks.fields import SIDE, Sections
from benchmarks.oracles import CountedCoverage
from benchmarks.release import Figures
from benchmarks.scoreboard import Scoreboard
from benchmarks.speed import whole_process
from dssel_ros import build_scenario, solve

_KINDS = "facility_location", "coverage"
_HEADER = "work", "code", "utility", "proved %", "rounds", "seconds", "longest route, s"


class Comparison:
    """Plans with both trees in turn, and holds each kind of work to the release's quality."""

    def __init__(self, board: Scoreboard, folder: Path) -> None:
        self._board, self.trees = board, release.trees(folder)

    def of(self, work: str, cases: Iterable[Sections]) -> tuple[Figures, Figures]:
        """Our means, and the release's."""
        return self.judged(work, [[release.planned_by(t, c) for t in self.trees] for c in cases])

    def judged(self, work: str, pairs: list[list[Figures]]) -> tuple[Figures, Figures]:
        ours, theirs = (Figures(*means) for means in np.mean(pairs, axis=0))
        # On some fields no plan has any utility.
        ratios = [new.utility / old.utility for new, old in pairs if old.utility]
        share = 100 * float(np.mean(ratios))
        self._board.table(
            _HEADER,
            [
                [f"{work} ({len(pairs)})", code, f"{utility:.3f}%", f"{100 * f.proven_share:.2f}"]
                + [f"{f.rounds:.1f}", f"{f.seconds:.2f}", f"{f.mission_time:.1f}"]
                for code, f, utility in (("ours", ours, share), (release.RELEASE, theirs, 100))
            ],
        )
        lost = 100 * (theirs.proven_share - ours.proven_share)
        self._board.target(f"{work}, utility over the release's", share, ">=", 99.95, "%")
        self._board.target(f"{work}, points of the proven share lost", lost, "<=", 0.3)
        return ours, theirs


def rounds(board: Scoreboard, rng: np.random.Generator, folder: Path) -> None:
    comparison = Comparison(board, folder)
    own = [fields.clustered(rng, kind) for kind in _KINDS for _ in range(20)]
    shared = [fields.from_one_base(rng, kind=kind) for kind in _KINDS for _ in range(20)]
    for work, cases, most in (("own lists", own, 60), ("shared sites", shared, 35)):
        ours, theirs = comparison.of(work, cases)
        board.target(f"{work}, rounds", 100 * ours.rounds / theirs.rounds, "<=", most, "%")


def medoids(board: Scoreboard, rng: np.random.Generator, folder: Path) -> None:
    """Five robots of budget 4 share 600 sites, which are the sources too."""
    clustered = [fields.clustered(rng)["objective"]["sources"] for _ in range(4)]
    clouds = [*clustered, *rng.uniform(0, SIDE, (4, 600, 2))]
    cases = [
        {
            "objective": {"type": "facility_location", "sources": points},
            "sites": points,
            "robots": {f"r{i + 1}": {"budget": 4} for i in range(5)},
        }
        for points in clouds
    ]
    ours, theirs = Comparison(board, folder).of("600 shared sites", cases)
    board.target("planning time", 100 * ours.seconds / theirs.seconds, "<=", 25, "%")
    try:
        import kmedoids
    except ImportError:
        print("FasterPAM is not run: pip install kmedoids")
        return
    found = []
    for points, case in zip(clouds, cases, strict=True):
        began = time.process_time()
        distances = np.linalg.norm(points[:, None] - points, axis=2)
        loss = kmedoids.fasterpam(distances, 20, random_state=0, n_cpu=1).loss
        seconds = time.process_time() - began
        result = solve(build_scenario(**case))
        found.append([seconds, loss / len(points), result.mean_distance or 0.0])
    seconds, peers, own = np.mean(found, axis=0)
    print(f"FasterPAM takes {seconds:.3f} s for a mean distance of {peers:.3f}; ours is {own:.3f}")


def large_teams(board: Scoreboard, rng: np.random.Generator, folder: Path) -> None:
    """The fields of `highs` and `scale`, each planned by a whole `dssel solve` process."""
    comparison = Comparison(board, folder)

    def figures(path: Path, tree: Path) -> Figures:
        result, seconds, _ = whole_process(path, tree)
        quality = result["utility"], result["proven_share"], result["rounds"]
        return Figures(*quality, seconds, result["mission_time"])

    twenty = [fields.hard_for_highs(rng) for _ in range(10)]
    for work, cases in (("20 robots", twenty), ("100 robots", [fields.hundred_robots(rng)])):
        paths = (fields.save(sections, folder) for sections in cases)
        pairs = [[figures(path, tree) for tree in comparison.trees] for path in paths]
        ours, theirs = comparison.judged(work, pairs)
        board.target(f"{work}, time", 100 * ours.seconds / theirs.seconds, "<=", 50, "%")


def detection(board: Scoreboard, rng: np.random.Generator, folder: Path) -> None:
    comparison = Comparison(board, folder)
    on_fields = [_detecting(rng, number) for number in range(16)]
    for work, cases in (("fields", on_fields), ("maps", _detecting_on_maps(rng, folder))):
        pairs = [[release.planned_by(tree, case) for tree in comparison.trees] for case in cases]
        comparison.judged(f"detection on {work}", pairs)
        least = 100 * min(ours.proven_share for ours, _ in pairs)
        board.target(f"detection on {work}, least share proved", least, ">=", 97.5, "%")
    below = 0
    for number in range(200):
        scenario = build_scenario(**_detecting(rng, number, (3, 10, 40)))
        exhaustive = solve(scenario, "optimal")
        assert exhaustive.upper_bound == exhaustive.utility, "the enumeration ran out of time"
        below += (solve(scenario).upper_bound or 0) < exhaustive.utility
    board.target("bounds of 200 below an exhaustive optimum", below, "<=", 0)


def _detecting(
    rng: np.random.Generator, number: int, size: tuple[int, int, int] = (10, 120, 600)
) -> Sections:
    """By turns with own lists or shared sites, and with existing sensors or none."""
    sections = fields.clustered(rng, "coverage", *size)
    if number % 2:
        for entry in sections["robots"].values():
            del entry["sites"]
    sensor = {"range": rng.uniform(5, 14), "peak": rng.choice([0.6, 0.9, 1.0])}
    sections["objective"] |= {"type": "detection", **sensor}
    return sections | ({"existing_sensors": rng.uniform(0, SIDE, (5, 2))} if number % 4 > 1 else {})


def _detecting_on_maps(rng: np.random.Generator, folder: Path) -> Iterator[Sections]:
    for name, sections in planning.map_teams(folder):
        if name in ("building", "nav2_depot", "isaac_office", "aws_hospital"):
            sensor = {"type": "detection", "range": 3.0, "sources": {"grid": 0.5}}
            sections |= {"objective": sections["objective"] | sensor}
            yield sections
            sites = build_scenario(**sections).ground_set()
            existing = [sites[index][2:4] for index in rng.integers(len(sites), size=3)]
            yield sections | {"existing_sensors": existing}


def other_work(board: Scoreboard, rng: np.random.Generator, folder: Path) -> None:
    """Whether ten rounds of ascent, and the shorter search, serve limits and oracles as well."""
    comparison = Comparison(board, folder)
    # One tree differs from itself by up to 2% on a field, so a mean needs many of them.
    trips = [case[1] for _ in range(12) for case in limits.round_trips_on_fields(rng)]
    comparison.of("max_travel", trips)
    comparison.of("sensor_network", [case[1] for _ in range(3) for case in limits.link_cases(rng)])
    comparison.of("relays on own lists", [limits.far_from_the_base(rng) for _ in range(40)])
    comparison.of("target", [case[1] for case in limits.target_cases(rng)])
    comparison.of("prediction", [fields.to_predict(rng, *kernel) for kernel in fields.KERNELS])
    boxes = [fields.clustered(rng, "coverage", 4, 40, 300, (40, 40)) for _ in range(20)]
    oracles = (CountedCoverage(box["objective"]["sources"], 0.12 * SIDE) for box in boxes)
    comparison.of("black box", [b | {"objective": o} for b, o in zip(boxes, oracles, strict=True)])
    maps = dict(planning.map_teams(folder))
    comparison.of("maps", [maps[name] for name in planning.TEAMS])
