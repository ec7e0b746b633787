"""Results as text for a terminal."""

import math
from collections.abc import Mapping, Sequence

from dssel_ros.algorithm.guarantee import Guarantee
from dssel_ros.cli.output import printable
from dssel_ros.runners.result import Result, proof_text, site_json, with_degrees
from dssel_ros.scenario.formats.tables.table import DEGREES


def table(header: Sequence[str], rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """The first `left` columns are text, the others numbers."""
    lines = [list(header), *([printable(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(
        "  ".join(
            cell.ljust(width) if i < left else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in lines
    )


def column_table(columns: Mapping[str, Sequence[str]], left: int = 1) -> str:
    """The same table, from each column's cells under its title."""
    return table(list(columns), list(zip(*columns.values(), strict=True)), left)


def number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:.6g}"


def of_limit(metres: float, limit: float) -> str:
    return f"{metres:.1f}" + (f" of {limit:g}" if limit < math.inf else "")


def following_text(mean_utility: float) -> str:
    return f"mean utility {number(mean_utility)} while the hot spot moved"


def cut_off_text(names: Sequence[str]) -> str:
    return f"cut off from the base: {printable(', '.join(names))}"


def _missed_target_text(result: Result) -> str:
    share, target = result.covered_share or 0.0, result.target or 0.0
    most = share / result.proven_share if result.proven_share else 1.0
    verdict = "cannot be reached" if most < target else "is not reached"
    bound = (
        f", and no plan has more than {math.ceil(most * 1000 - 1e-5) / 10:.1f}%" if most < 1 else ""
    )
    return f"the target of {target:.1%} {verdict}: this plan has {share:.1%}{bound}"


def _site_table(result: Result) -> str:
    has_heights = any(site.z is not None for sites in result.robots.values() for site in sites)
    titles = ["x", "y", *["z"] * has_heights, "yaw", *(DEGREES if result.datum else ())]
    rows = []
    for robot, sites in result.robots.items():
        for site in sites:
            values = with_degrees(site_json(site), result.datum) if site.located else {}
            cells = (
                "-" if values.get(key) is None else f"{values[key]:.{7 if key in DEGREES else 2}f}"
                for key in titles
            )
            rows.append([robot, site.name, *cells, ""])
        if not sites:
            rows.append([robot, "(none)", *[""] * len(titles), ""])
        elif length := result.route_lengths.get(robot):
            rows[-1][-1] = f"{of_limit(length, result.max_travel.get(robot, math.inf))} m"
    if not any(site.located for sites in result.robots.values() for site in sites):
        return table(["robot", "site"], [row[:2] for row in rows], left=2)
    return table(["robot", "site", *titles, "route"], rows, left=2)


def result_text(result: Result) -> str:
    lines = [_site_table(result), "", headline(result)]
    if result.mission_time:
        lines.append(
            f"expected mission time {result.mission_time:.0f} s, that of the longest route"
        )
    if not (any(result.robots.values()) or result.target_reached):
        lines.append("no robot has a site that adds anything; `dssel check` may say why")
    if result.target_reached is False:
        lines.append(_missed_target_text(result))
    if result.cut_off:
        lines.append(cut_off_text(result.cut_off))
    if result.unserved:
        lines.append(f"{result.unserved} source(s) unserved")
    if (share := result.covered_share) is not None and 0 < (result.servable_share or 0) < 0.9995:
        servable = result.servable_share or 1.0
        lines.append(
            f"{1 - servable:.1%} of the sources are out of every candidate's sight or range; "
            f"{share / servable:.1%} of the rest is covered"
        )
    if result.guarantee:
        lines.append(guarantee_text(result.guarantee))
    if result.method == "optimal" and result.upper_bound != result.utility:
        lines.append("the time limit came first, so this plan may not be the optimum")
    traffic = f"{result.rounds} rounds, {result.messages:,} messages, {result.bytes:,} bytes, "
    lines.append(f"{result.method}: {traffic if result.rounds else ''}{result.seconds:.2f} s")
    return "\n".join(lines)


def headline(result: Result) -> str:
    parts = [f"utility {number(result.utility)}"]
    if result.target_reached:
        count = sum(map(len, result.robots.values()))
        parts.append(f"the target of {result.target:.1%} with {count} sensor(s)")
    elif result.proven_share is not None:
        parts.append(proof_text(result.proven_share))
    if result.mean_cost is not None:
        parts.append(f"mean cost {result.mean_cost:.2f}")
    elif result.mean_distance is not None:
        parts.append(f"mean distance {result.mean_distance:.2f}")
        if result.sources_in_mean != result.sources:
            parts[-1] += f" over {result.sources_in_mean} of {result.sources} sources"
    if result.covered_share is not None:
        parts.append(f"{result.covered_share:.1%} covered")
    if result.fully_covered_share is not None:
        parts.append(f"{result.fully_covered_share:.1%} in full")
    if result.explained_share is not None:
        parts.append(f"{result.explained_share:.1%} of the variance explained")
    return ", ".join(parts)


def guarantee_text(guarantee: Guarantee) -> str:
    if guarantee.empty:
        return (
            "The paper's Theorem 3.3 says nothing here, which is usual; "
            "each plan of the default method comes with its own proof"
        )
    doubt = f", with probability {guarantee.probability:.3g}" if guarantee.probability < 1 else ""
    return (
        f"The paper's Theorem 3.3 promises {guarantee.factor:.1%} of the best possible on "
        f"average{doubt}; each plan of the default method comes with its own proof"
    )
