"""Which column of a table plays which role."""

import math
import re
from collections.abc import Mapping, Sequence

from dssel_ros.scenario import numbers
from dssel_ros.scenario.table import Layout

Columns = Mapping[str, str | int]

_LENGTHS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "km": 1000.0, "ft": 0.3048}
_LENGTHS |= dict.fromkeys(("metre", "metres", "meter", "meters"), 1.0)
_ANGLES = dict.fromkeys(("rad", "radians"), 1.0) | dict.fromkeys(
    ("deg", "degrees", "°"), math.pi / 180
)
_UNITS = {"x": _LENGTHS, "y": _LENGTHS, "yaw": _ANGLES, "range": _LENGTHS, "fov": _ANGLES}
_SUFFIXES = "|".join([*_LENGTHS, *_ANGLES])
_WITH_UNIT = re.compile(rf"(.+?)\s*(?:[(\[](.*)[)\]]|[_/ ]\s*({_SUFFIXES}))")


def match_header(header: Sequence[str], layout: Layout, columns: Columns) -> dict[str, list[int]]:
    """For each role, the cells of this row that could be its header."""
    matches = {}
    mapped = {str(title).casefold() for title in columns.values()}
    for role in layout.known:
        wanted = columns.get(role, role)
        if isinstance(wanted, int):
            found = [wanted - 1] if 0 < wanted <= len(header) else []
        else:
            found = [i for i, cell in enumerate(header) if role in columns and cell == wanted] or [
                i
                for i, cell in enumerate(header)
                if wanted.casefold() in (cell.casefold(), _split(cell)[0])
                and (role in columns or cell.casefold() not in mapped)
            ]
        if found:
            matches[role] = found
    return matches


def unit_scale(role: str, title: str) -> float:
    """The factor to metres or radians. Raises ValueError for a unit that has none."""
    unit = _split(title)[1]
    if role not in _UNITS or not unit:
        return 1.0
    if unit not in _UNITS[role]:
        raise ValueError(f"the unit of {title!r} is not one of {', '.join(_UNITS[role])}")
    return _UNITS[role][unit]


def infer_roles(rows: Sequence[Sequence[str]], layout: Layout) -> tuple[str, ...]:
    """The roles in a table with no header. Raises ValueError unless only one reading fits."""
    if len({len(row) for row in rows}) > 1:
        raise ValueError("its rows differ in length")
    columns = list(zip(*rows, strict=True))
    shape = "".join("n" if all(map(numbers.looks_numeric, c)) else "t" for c in columns)
    if layout.kind == "costs":
        if shape in ("ttn", "tnn", "ntn", "nnn"):
            return layout.roles[:3]
        raise ValueError("its columns are not site, source, cost")
    extra = layout.roles[-1]
    if shape in ("nnn", "nnnn"):
        first = columns[0]
        identifiers = all(map(str.isdigit, first)) and len(set(first)) == len(first)
        if identifiers or shape == "nnnn":
            other = "x, y, " + (extra if shape == "nnn" else f"{extra}, name")
            raise ValueError(
                f"its columns could be {', '.join(layout.roles[: len(shape)])} or {other}"
            )
        if extra == "yaw" and any(re.match(r"-?(\d\d|[7-9])", cell) for cell in columns[2]):
            raise ValueError("its third column is too large for a yaw in radians")
    if shape.strip("t") not in ("nn", "nnn") or shape.count("t") > 1:
        raise ValueError(f"its columns are not {', '.join(layout.roles)}")
    numeric = iter(("x", "y", extra))
    return tuple("name" if kind == "t" else next(numeric) for kind in shape)


def _split(title: str) -> tuple[str, str]:
    """'X (m)' gives ('x', 'm')."""
    title = title.casefold().lstrip("#").strip()
    match = _WITH_UNIT.fullmatch(title)
    return (match[1], (match[2] or match[3] or "").strip()) if match else (title, "")
