"""Which column of a table plays which role."""

import math
import re
from collections.abc import Mapping, Sequence

from dssel_ros import limits
from dssel_ros.errors import ScenarioError, suggestion
from dssel_ros.scenario.formats import numbers
from dssel_ros.scenario.formats.tables.table import DEGREES, HEIGHT_TITLES, Layout

Columns = Mapping[str, str | int]

_LENGTHS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "km": 1000.0, "ft": 0.3048}
_LENGTHS |= dict.fromkeys(("metre", "metres", "meter", "meters"), 1.0)
_ANGLES = dict.fromkeys(("rad", "radians"), 1.0) | dict.fromkeys(
    ("deg", "degrees", "°"), math.pi / 180
)
_UNITS = {
    "x": _LENGTHS,
    "y": _LENGTHS,
    "z": _LENGTHS,
    "yaw": _ANGLES,
    "range": _LENGTHS,
    "fov": _ANGLES,
}
_UNITS |= dict.fromkeys(DEGREES, dict.fromkeys(("deg", "degrees", "°"), 1.0))
_SHORT_TITLES = {"lat": "latitude", "lon": "longitude", "long": "longitude", "lng": "longitude"}
_SHORT_TITLES |= dict.fromkeys(("probability", "rssi"), "score")
_OTHER_UNITS = ("s", "min", "h", "db", "dbm")  # of a cost or a score
_SUFFIXES = "|".join([*_LENGTHS, *_ANGLES])
_WITH_UNIT = re.compile(rf"(.+?)\s*(?:[(\[](.*)[)\]]|[_/ ]\s*({_SUFFIXES}))")


def by_position(columns: Columns) -> bool:
    return bool(columns) and all(isinstance(column, int) for column in columns.values())


def match_header(header: Sequence[str], layout: Layout, columns: Columns) -> dict[str, list[int]]:
    """For each role, the cells of this row that could be its header."""
    matches = {role: found for role in layout.known if (found := _find(header, role, columns))}
    # Metres win over degrees beside them, unless `columns` asks for the degrees.
    asked = columns.keys() & DEGREES
    if matches.keys() >= set(DEGREES) and (asked or not matches.keys() >= {"x", "y"}):
        return {role: found for role, found in matches.items() if role not in ("x", "y")}
    return {role: found for role, found in matches.items() if role not in DEGREES}


def _find(header: Sequence[str], role: str, columns: Columns) -> list[int]:
    wanted = columns.get(role, role)
    if isinstance(wanted, int):
        return [wanted - 1] if 0 < wanted <= len(header) else []
    if role in columns and wanted in header:
        return [index for index, cell in enumerate(header) if cell == wanted]
    taken = () if role in columns else {str(title).casefold() for title in columns.values()}
    if role == "z" and role not in columns:
        return _find_height([cell if cell.casefold() not in taken else "" for cell in header])
    found = []
    for index, cell in enumerate(header):
        word = split_unit(cell)[0]
        spellings = cell.casefold(), word, _SHORT_TITLES.get(word)
        if wanted.casefold() in spellings and cell.casefold() not in taken:
            found.append(index)
    return found


def _find_height(header: Sequence[str]) -> list[int]:
    """A table may have several such columns, or one in storeys, and need none of them."""
    titles = [split_unit(cell) for cell in header]
    usable = [word if not unit or unit in _LENGTHS else "" for word, unit in titles]
    return [usable.index(word) for word in HEIGHT_TITLES if word in usable][:1]


def with_units(titles: Sequence[str], row: Sequence[str]) -> list[str] | None:
    """The titles with the units of the row under them, or None if it is no row of units."""
    units = [cell.strip("()[] ") for cell in row]
    known = {*_LENGTHS, *_ANGLES, *_OTHER_UNITS}
    is_marked = any(cell[:1] in ("-", "(", "[") for cell in row if not re.search(r"\d", cell))
    if any(map(numbers.looks_numeric, units)):
        return None
    if not (is_marked or any(unit.casefold() in known for unit in units)):
        return None
    return [
        f"{title} ({unit})" if unit.strip("-") and not split_unit(title)[1] else title
        for title, unit in zip(titles, [*units, *[""] * len(titles)], strict=False)
    ]


def is_header(cells: Sequence[str], layout: Layout, columns: Columns) -> bool:
    roles = match_header(cells, layout, columns).keys()
    return any(roles >= {*needed, *columns} for needed in layout.needs)


def choose_columns(header: Sequence[str], layout: Layout, columns: Columns) -> dict[str, int]:
    """Raises ValueError if a role could be in either of two."""
    matches = match_header(header, layout, columns)
    for role, candidates in matches.items():
        if len(candidates) > 1:
            positions = " and ".join(str(index + 1) for index in candidates)
            raise ValueError(f"columns {positions} could each be {role}; choose with `columns`")
    return {role: candidates[0] for role, candidates in matches.items()}


def missing_column(header: Sequence[str], layout: Layout, columns: Columns) -> str:
    """Why this is no header."""
    matches = match_header(header, layout, columns)
    role = next((r for r in (*columns, *layout.needs[0]) if r not in matches), layout.needs[0][0])
    wanted = str(columns.get(role, role))
    hint = suggestion(wanted, header) if role in columns else ""
    return f"no column {wanted!r} among {', '.join(header)[:200]}" + (
        hint or f"; name yours with {{file: ..., columns: {{{role}: HEADER}}}}"
    )


def unit_scale(role: str, title: str) -> float:
    """The factor to metres or radians. Raises ValueError for a unit that has none."""
    unit = split_unit(title)[1]
    if role in ("cost", "cutoff"):  # which may as well be a time or a price
        return _LENGTHS.get(unit, 1.0)
    if role not in _UNITS or not unit:
        return 1.0
    if unit not in _UNITS[role]:
        raise ValueError(f"the unit of {title!r} is not one of {', '.join(_UNITS[role])}")
    return _UNITS[role][unit]


def unit_scales(titles: Sequence[str], chosen: Mapping[str, int], where: str) -> dict[str, float]:
    """By role. `where` is the header's place."""
    try:
        return {role: unit_scale(role, titles[column]) for role, column in chosen.items()}
    except ValueError as error:
        raise ScenarioError(f"{where}: {error}") from None


def describe_column(role: str, title: str, index: int) -> str:
    name, scale = title or f"column {index + 1}", unit_scale(role, title)
    return name if scale == 1 else f"{name}, times {scale:.4g}"


def infer_roles(rows: Sequence[Sequence[str]], layout: Layout) -> tuple[str, ...]:
    """The roles in a table with no header. Raises ValueError unless only one reading fits."""
    if len({len(row) for row in rows}) > 1:
        raise ValueError("its rows differ in length")
    columns = list(zip(*rows, strict=True))
    shape = "".join("n" if all(map(numbers.looks_numeric, c)) else "t" for c in columns)
    if layout.is_pairs:
        if shape in ("ttn", "tnn", "ntn", "nnn"):
            return layout.roles[:3]
        raise ValueError(f"its columns are not {', '.join(layout.roles[:3])}")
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


def split_unit(title: str) -> tuple[str, str]:
    """'X (m)' gives ('x', 'm')."""
    title = title.casefold().lstrip("#").strip()
    # On a long note full of brackets, the search would take quadratic time.
    match = _WITH_UNIT.fullmatch(title) if len(title) <= limits.NAME_LENGTH else None
    return (match[1], (match[2] or match[3] or "").strip()) if match else (title, "")
