"""Reading a text file in whichever encoding it was saved."""

import codecs
import re
from pathlib import Path

from dssel_ros.errors import ScenarioError
from dssel_ros.scenario.formats.attachment import Attachment

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_XML_ENCODING = re.compile(rb"<\?xml[^>]{,40} encoding=.(ISO-8859-\d+|windows-\d+)", re.IGNORECASE)


def read_text(path: Path, limit: int, warnings: list[str], encoding: str | None = None) -> str:
    """The file's text with Unix line endings."""
    data = read_bytes(path, limit)
    if path.suffix.lower() == ".kmz" and data.startswith(b"PK"):
        raise ScenarioError(f"{path}: this is a zip archive; unpack it, and name its .kml file")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ScenarioError(f"{path}: this is a workbook or an archive; save it as CSV")
    declared = _XML_ENCODING.match(data)
    chosen = _marked_encoding(data) or encoding or (declared and declared[1].decode())
    try:
        text = data.decode(chosen or "utf-8")
    except LookupError:
        raise ScenarioError(f"{path}: unknown encoding {chosen!r}") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        text = data.decode("cp1252", errors="replace")
        partly_utf8 = not data.decode(errors="ignore").isascii()
        if chosen or partly_utf8 or "\ufffd" in text:
            raise ScenarioError(
                f"{path}:{line}: not valid {chosen or 'UTF-8'}; save the file as UTF-8, or set a "
                "table's `encoding`"
            ) from None
        word = re.search(r"\w*[^\x00-\x7f]\w*", text)
        warnings.append(
            f"{path}:{line}: not UTF-8, so read as Windows-1252, giving {word and word[0][:40]!r}; "
            "if that is wrong, save the file as UTF-8 or set a table's `encoding`"
        )
    if "\0" in text:
        raise ScenarioError(f"{path}: not a text file")
    return (
        text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").strip("\ufeff\x1a")
    )


def read_bytes(path: Path, limit: int) -> bytes:
    too_large = ScenarioError(f"{path}: larger than the limit of {limit // 2**20} MiB")
    if isinstance(path, Attachment):
        if len(path.data) > limit:
            raise too_large
        return path.data
    try:
        if path.exists() and not path.is_file():
            raise ScenarioError(f"{path}: not a regular file")
        if path.stat().st_size > limit:
            raise too_large
        return path.read_bytes()
    except OSError as error:
        raise ScenarioError(f"{path}: {error.strerror}") from None


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Mostly ASCII text in UTF-16 has a zero in every other byte.
    head = data[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(head) / 4:
            return encoding
    return None
