"""What in a table is not used, or is probably not meant as it is read."""

import json
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence

from dssel_ros.errors import suggestion
from dssel_ros.scenario.formats import numbers
from dssel_ros.scenario.formats.reading import FileReport
from dssel_ros.scenario.formats.tables.headers import Columns, describe_column, split_unit
from dssel_ros.scenario.formats.tables.table import Layout, Table, some

_OTHER_WORDS = {
    "name": "id label title site source point waypoint key tag description",
    "weight": "w priority importance demand value score population pop count prob probability",
    "yaw": "theta heading angle orientation bearing direction psi phi rotation th",
}
_NEVER_A_ROLE = "z alt altitude elevation height index row line lat lon long lng latitude longitude"
_TOTAL = re.compile(r"((grand|sub) ?)?(totals?|sum|summe|gesamt|totale|somme|mean|average):?|σ|∑")


def account_for_columns(
    reading: FileReport,
    titles: Sequence[str],
    cells: Sequence[Sequence[str]],
    chosen: Mapping[str, int],
    layout: Layout,
    given: Columns,
    guess: bool = True,
) -> list[str]:
    """Notes every column in `reading`. Returns advice on those that a missing role could use."""
    reading.columns = {role: describe_column(role, titles[c], c) for role, c in chosen.items()}
    unused = [c for c in range(len(titles)) if c not in chosen.values() and any(cells[c])]
    reading.unused_columns = [titles[c] or f"column {c + 1}" for c in unused]
    missing = [role for role in layout.known if role not in chosen and role != "z"]
    if not chosen.keys() & {"x", "latitude"}:  # A site with no position has no heading.
        missing = [role for role in missing if role != "yaw"]
    advice = []
    for column in unused:
        if role := _likely_role(titles[column], cells[column], missing, guess and not given):
            mapping = {**given, role: titles[column]}
            line = ", ".join(f"{key}: {_as_yaml(title)}" for key, title in mapping.items())
            advice.append(
                f"the column {titles[column]!r} is ignored; did you mean {role!r}? Then give "
                f"{{file: ..., columns: {{{line}}}}}"
            )
    return advice


def _likely_role(
    title: str, cells: Sequence[str], missing: Sequence[str], guess: bool
) -> str | None:
    """With `guess`, a column's content is enough. A user who maps columns has seen the rest."""
    word = split_unit(title)[0]
    if not word or word in _NEVER_A_ROLE.split():
        return None
    if "cutoff" in missing and re.search("undetected|missed|penalty", word):
        return "cutoff"
    for role in missing:
        if word in _OTHER_WORDS.get(role, "").split() or suggestion(word, [role], 0.8):
            return role
    if not guess or word in " ".join(_OTHER_WORDS.values()).split():
        return None
    if all(numbers.looks_numeric(cell) for cell in cells[:1000] if cell):
        return next((role for role in missing if role in ("weight", "yaw")), None)
    return "name" if "name" in missing and len(set(cells)) == len(cells) else None


def _as_yaml(title: str | int) -> str:
    is_plain = isinstance(title, int) or re.fullmatch(r"[A-Za-z_]\w*", title)
    return str(title) if is_plain else json.dumps(title, ensure_ascii=False)


def review_rows(table: Table) -> Iterator[str]:
    """Yields warnings. A row that is called a total, and is one, is taken out of the table."""
    for role in (role for role in ("name", "site", "source") if role in table.cells):
        names = list(dict.fromkeys(table.cells[role]))
        for name in [name for name in names if name.startswith("#")][:5]:
            yield (
                f"{table.where(table.cells[role].index(name))}: {name!r} is read as a name; to "
                "leave the row out, put a space after the #"
            )
        if role != "name" and (alike := _alike(names)):
            where = table.where(table.cells[role].index(alike[0][1]))
            pairs = some([f"{first!r} and {second!r}" for first, second in alike])
            yield f"{where}: these count as different {role}s, though spelt almost alike: {pairs}"
        for name in [name for name in names if _TOTAL.fullmatch(name.casefold())][:5]:
            row = table.cells[role].index(name)
            where = table.where(row)
            if role == "name" and _adds_up(table, row, ["weight"], any_of=["x", "y"]):
                table.drop(row, "a total")
                yield f"{where}: {name!r} is the sum of the rows above, so it is left out"
            else:
                yield f"{where}: {name!r} is read as a {role}; remove it if it is a summary"
    last = table.rows - 1
    if last >= 3 and "x" in table.cells and _adds_up(table, last, ["x", "y", "weight"]):
        yield f"{table.where(last)}: this row is the sum of those above; remove it if it is a total"


def _alike(names: Iterable[str]) -> list[tuple[str, str]]:
    first: dict[str | float, str] = {}
    pairs = []
    for name in names:
        plain = re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", name).casefold()).rstrip(".")
        key = float(name) if re.fullmatch(r"\d{1,15}(\.0+)?", name, re.ASCII) else plain
        if first.setdefault(key, name) != name:
            pairs.append((first[key], name))
    return pairs


def _adds_up(table: Table, row: int, roles: Sequence[str], any_of: Sequence[str] = ()) -> bool:
    """Whether the row holds the sums of those above it in `roles`, or lacking them in `any_of`."""
    present = [role for role in roles if role in table.cells] or any_of
    try:
        for role in present:
            *above, own = (numbers.parse(c, table.decimal) for c in table.cells[role][: row + 1])
            if len(above) < 2 or not own or not math.isclose(sum(above), own, rel_tol=1e-4):
                return False
    except (ValueError, KeyError):
        return False
    return True
