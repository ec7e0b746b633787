"""Numbers as people write them."""

import re
from collections.abc import Iterable

from dssel_ros import limits

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_NOT_FINITE = re.compile(r"[+-]?\.?(nan|inf|infinity)", re.IGNORECASE)
_GROUP_MARKS = re.compile(r"(?<=\d)[ '\u2019\u00a0\u202f](?=\d{3}(\D|$))")
_NUMBER_LIKE = re.compile(r"[+-]?[\d.,]*\d[\d.,]*([eE][+-]?\d+)?", re.ASCII)
# In 1,234 or 1.234 the mark could be a decimal mark or a thousands mark.
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def is_plain(text: str) -> bool:
    """Whether YAML text is meant as a number, finite or not."""
    return bool(_PLAIN.fullmatch(text) or _NOT_FINITE.fullmatch(text))


def looks_numeric(text: str) -> bool:
    return bool(_NUMBER_LIKE.fullmatch(_tidy(text)) or _NOT_FINITE.fullmatch(text))


def as_score(text: str) -> str:
    """Yes and no are 1 and 0."""
    return {"true": "1", "yes": "1", "false": "0", "no": "0"}.get(text.casefold(), text)


def parse(text: str, decimal: str = ".") -> float:
    """Raises ValueError with the cause."""
    digits = text
    if decimal != "." or not _PLAIN.fullmatch(text):
        digits, group = _tidy(text), "," if decimal == "." else "."
        if re.match(rf"[+-]?[1-9]\d{{0,2}}([{group}]\d{{3}})+($|[{decimal}])", digits):
            digits = digits.replace(group, "")
        if _NOT_FINITE.fullmatch(digits):
            raise ValueError(f"{text!r} is not a finite number")
        if group in digits and _NUMBER_LIKE.fullmatch(digits):
            raise ValueError(f"{text!r} does not use {decimal!r} as its decimal mark")
        digits = digits.replace(decimal, ".")
        if not _PLAIN.fullmatch(digits):
            raise ValueError(f"{text[:40]!r} is not a number" if text else "the cell is empty")
    value = float(digits)
    if abs(value) > limits.MAGNITUDE:
        raise ValueError(f"{text[:40]!r} is not a finite number below {limits.MAGNITUDE:g}")
    return value


def decimal_mark(cells: Iterable[str]) -> tuple[str | None, str | None]:
    """The mark that some cell proves to be the decimal one; else a cell that reads either way."""
    doubtful = None
    for cell in cells:
        if ("." in cell or "," in cell) and _NUMBER_LIKE.fullmatch(digits := _tidy(cell)):
            last = max(".,", key=digits.rfind)
            if _EITHER_WAY.fullmatch(digits):
                doubtful = doubtful if doubtful and "," in doubtful else cell
            else:
                return last if digits.count(last) == 1 else ".,".replace(last, ""), None
    return None, doubtful


def _tidy(text: str) -> str:
    return _GROUP_MARKS.sub("", text.replace("\u2212", "-"))
