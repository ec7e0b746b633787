"""Runs the benchmarks: python -m benchmarks [NAME ...] [--seed N]"""

import argparse
import os
import platform
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks import (
    bandwidth,
    beside_release,
    following,
    idle,
    limits,
    maps,
    missions,
    network,
    oracles,
    planning,
    quality,
    retasks,
    sensing,
    speed,
    startup,
    traffic,
)
from benchmarks.scoreboard import Scoreboard, Skipped

BENCHMARKS = {
    "radios": missions.short_radios,
    "deaths": missions.deaths,
    "blocked": missions.blocked_sites,
    "bodies": traffic.right_of_way,
    "fields": quality.ten_robot_fields,
    "parts": quality.parts,
    "section4": quality.section_4,
    "published": quality.published,
    "maps": planning.on_maps,
    "routes": planning.routes,
    "trips": limits.round_trips,
    "links": limits.linked_sensors,
    "fewest": limits.fewest_sensors,
    "budgets": limits.large_budgets,
    "boxes": oracles.black_boxes,
    "floor": oracles.against_greedy,
    "information": oracles.information,
    "redundancy": sensing.redundancy,
    "prediction": sensing.prediction,
    "water": sensing.contamination,
    "outdoors": sensing.outdoors,
    "rounds": beside_release.rounds,
    "medoids": beside_release.medoids,
    "teams": beside_release.large_teams,
    "detection": beside_release.detection,
    "others": beside_release.other_work,
    "startup": startup.startup,
    "traffic": quality.traffic,
    "lattice": quality.lattice,
    "highs": speed.against_highs,
    "interrupt": speed.interrupting_highs,
    "naive": speed.against_naive_sampling,
    "scale": speed.scale,
    "warehouse": speed.warehouse,
    "passages": maps.passages,
    "large": maps.large,
    "dds": network.round_cost,
    "idle": idle.idle,
    "loss": network.loss,
    "survivors": network.survivors,
    "holds": network.holds,
    "bandwidth": bandwidth.bandwidth,
    "slowest": bandwidth.least_bandwidth,
    "retasks": retasks.retasks,
    "follow": following.follow,
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    parser.add_argument("--seed", type=int, default=0, help="draws the fields")
    options, board = parser.parse_args(), Scoreboard()
    if unknown := set(options.names) - BENCHMARKS.keys():
        parser.error(f"no such benchmark: {', '.join(unknown)}")
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, NumPy {np.__version__}")
    for name in options.names or BENCHMARKS:
        print(f"\n== {name}", flush=True)
        with TemporaryDirectory() as folder:
            try:
                BENCHMARKS[name](board, np.random.default_rng(options.seed), Path(folder))
            except Skipped as reason:
                print(f"skipped: {reason}")
    print(f"\n{board.met} targets met, {board.missed} missed")
    return 1 if board.missed else 0


sys.exit(main())
