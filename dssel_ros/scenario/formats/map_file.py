"""Nav2 map_server files, read by the rule of Nav2 1.3.7 and later."""

import io
import os
import re
import warnings as python_warnings
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
import yaml
from numpy.typing import NDArray

from dssel_ros import limits
from dssel_ros.activity import announce
from dssel_ros.arrays import Mask
from dssel_ros.errors import ScenarioError
from dssel_ros.files import write_atomically
from dssel_ros.geometry.occupancy import FREE, OCCUPIED, UNKNOWN, OccupancyMap
from dssel_ros.scenario.formats.attachment import Attachment
from dssel_ros.scenario.formats.document import Document, parse_document, read_document
from dssel_ros.scenario.formats.memory import shortage
from dssel_ros.scenario.formats.reading import FileReport
from dssel_ros.scenario.formats.text import read_bytes, read_text
from dssel_ros.scenario.formats.validation import conform

_UNKNOWN_GREY = 205  # what map savers write for unknown cells
_BYTES_PER_CELL = 16  # with all that is derived from it
_IMAGES = (".pgm", ".png", ".bmp", ".jpg", ".jpeg")
_PLAIN_FORMATS = ("PPM", "PNG", "BMP", "JPEG")  # for some others, Pillow runs a program
_SCHEMA = {
    "type": "object",
    "required": ["image", "resolution", "origin", "free_thresh", "occupied_thresh", "negate"],
    "properties": {
        "image": {"type": "string", "minLength": 1},
        "resolution": {"type": "number", "minimum": 1e-4},
        "origin": {"type": "array", "items": {"type": "number"}, "minItems": 3, "maxItems": 3},
        "free_thresh": {"type": "number"},
        "occupied_thresh": {"type": "number"},
        "negate": {"type": ["integer", "boolean"]},
        "mode": {"type": "string", "enum": ["trinary", "scale", "raw"]},
    },
}


def is_map_file(path: Path) -> bool:
    """Whether it is meant as one, and not as a table or as waypoints."""
    if path.suffix.lower() not in (".yaml", ".yml"):
        return path.suffix.lower() in _IMAGES
    data = parse_document(path, read_text(path, limits.TABLE_BYTES, []), []).data
    return isinstance(data, dict) and "image" in data and "waypoints" not in data


def read_map(
    path: Path, warnings: list[str], as_nav2: bool = False, readings: list[FileReport] | None = None
) -> OccupancyMap:
    """Unless `as_nav2`, the grey that map savers write for unknown is never floor."""
    if path.suffix.lower() in _IMAGES:
        raise ScenarioError(f"{path}: this is a map's image; name the .yaml file that describes it")
    announce("reading the map")
    document, spec, image = _read_description(path, warnings)
    grey, transparent = _read_image(image)
    if readings is not None:
        unused = [key for key in spec if key not in _SCHEMA["properties"]]
        scale = f"a map with cells of {spec['resolution']:g} m"
        readings.append(FileReport(str(path), path, scale, unused_columns=unused))
        readings.append(FileReport(str(image), image, "{1} x {0} cells".format(*grey.shape)))
    mode, unmapped = spec.get("mode", "trinary"), 0
    if mode == "raw":
        cells = np.where(np.arange(256) <= OCCUPIED, np.arange(256), UNKNOWN).astype(np.int8)[grey]
    else:
        value_of = _values(spec["free_thresh"], spec["occupied_thresh"], bool(spec["negate"]), mode)
        cells = value_of[grey]
        cells[transparent] = UNKNOWN
        if value_of[_UNKNOWN_GREY] == FREE and not as_nav2:
            never_mapped = (grey == _UNKNOWN_GREY) & (cells == FREE)
            cells[never_mapped], unmapped = UNKNOWN, int(np.count_nonzero(never_mapped))
    if unmapped:
        document.warn(
            ("free_thresh",),
            "grey 205, which map savers write for unknown, is not used as floor; Nav2 will take it "
            "for floor unless this is 0.196",
        )
    x, y, _ = spec["origin"]
    return OccupancyMap(np.ascontiguousarray(cells[::-1]), spec["resolution"], (x, y), unmapped)


def _ignore_yaw(document: Document) -> None:
    """Some map savers write -nan for it."""
    origin = document.data.get("origin")
    if not (isinstance(origin, list) and len(origin) == 3 and isinstance(origin[2], str)):
        return
    try:
        yaw = float(origin[2].lower().replace(".nan", "nan").replace(".inf", "inf"))
    except ValueError:
        return  # the schema names the fault
    if yaw:
        document.warn(("origin",), "its yaw is ignored, as Nav2's costmap and AMCL ignore it")
    origin[2] = 0


def image_of(path: Path) -> Path:
    """The picture that a map file describes."""
    *_, image = _read_description(path, [])
    return image


def _read_description(path: Path, warnings: list[str]) -> tuple[Document, dict[str, Any], Path]:
    document = read_document(path, warnings)
    _ignore_yaw(document)
    spec = conform(document, _SCHEMA)
    return document, spec, _find_image(path, document, spec["image"])


def _find_image(path: Path, document: Document, name: str) -> Path:
    """A map saver may write the path on its own computer."""
    if isinstance(path, Attachment):
        if path.image is None:
            raise document.error(("image",), "did not come with the task")
        return path.image
    try:
        return document.file(("image",), name)
    except ScenarioError:
        beside = document.folder / PureWindowsPath(name).name
        if not os.path.isfile(beside):
            raise
    document.warn(("image",), f"there is no {name}, so {beside} is used; Nav2 will not find it")
    return beside


def _values(free: float, occupied: float, negate: bool, mode: str) -> NDArray[np.int8]:
    """The cell value of each grey. Single precision, as in Nav2, decides greys on a threshold."""
    shade = np.arange(256, dtype=np.float32) / np.float32(255)
    occupancy = shade if negate else np.float32(1) - shade
    values = np.full(256, UNKNOWN, dtype=np.int8)
    if mode == "scale" and occupied > free:
        values[:] = np.floor(np.clip((occupancy - free) / (occupied - free), 0, 1) * 100 + 0.5)
    values[occupancy >= np.float32(occupied)] = OCCUPIED
    values[occupancy <= np.float32(free)] = FREE
    return values


def _read_image(path: Path) -> tuple[NDArray[np.uint8], Mask]:
    from PIL import Image, UnidentifiedImageError  # slow to import, and only maps need it

    too_large = ScenarioError(f"{path}: over the limit of {limits.MAP_CELLS:,} map cells")
    try:
        with python_warnings.catch_warnings():
            python_warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            if isinstance(path, Attachment):
                image = Image.open(_binary_pgm(path) or io.BytesIO(path.data), "r", _PLAIN_FORMATS)
            else:
                image = Image.open(_binary_pgm(path) or path)
        with image:
            if image.width * image.height > limits.MAP_CELLS:
                raise too_large
            if advice := shortage(_BYTES_PER_CELL * image.width * image.height, "its cells"):
                raise ScenarioError(f"{path}: {advice}")
            if image.mode == "L" and "transparency" not in image.info:
                return np.asarray(image), np.zeros((image.height, image.width), dtype=bool)
            if image.mode.startswith("I"):
                grey = np.round(np.asarray(image) / 257).astype(np.uint8)
                return grey, np.zeros(grey.shape, dtype=bool)
            pixels = np.asarray(image.convert("RGBA").convert("LA"))
            return pixels[..., 0], pixels[..., 1] < 255
    except Image.DecompressionBombError:
        raise too_large from None
    except ScenarioError:
        raise
    except UnidentifiedImageError:
        raise ScenarioError(
            f"{path}: cannot read the image: save it as PGM, PNG, BMP or JPEG"
        ) from None
    except (OSError, ValueError, SyntaxError) as error:
        raise ScenarioError(f"{path}: cannot read the image: {error}") from None


def _binary_pgm(path: Path) -> io.BytesIO | None:
    """A plain-text PGM in binary form, since Humble's Pillow cannot read the text."""
    with io.BytesIO(path.data) if isinstance(path, Attachment) else path.open("rb") as stream:
        if stream.read(2) != b"P2":
            return None
    text = re.sub(rb"#.*", b"", read_bytes(path, limits.TABLE_BYTES))
    _, width, height, white, body = text.split(maxsplit=4)
    greys = np.fromiter((int(word[0]) for word in re.finditer(rb"\S+", body)), dtype=np.float32)
    pixels = np.round(np.clip(greys * 255 / max(int(white), 1), 0, 255)).astype(np.uint8)
    return io.BytesIO(b"P5 %s %s 255\n" % (width, height) + pixels.tobytes())


def write_map(path: Path, grid: OccupancyMap) -> None:
    """As a Nav2 map file, with its image beside it. Any cell that is not occupied is unknown."""
    from PIL import Image  # slow to import, and only maps need it

    image, picture = path.with_suffix(".pgm"), io.BytesIO()
    shades = np.where(grid.cells[::-1] == OCCUPIED, np.uint8(0), np.uint8(_UNKNOWN_GREY))
    Image.fromarray(shades).save(picture, "PPM")
    keys = {
        "image": image.name,
        "mode": "trinary",
        "resolution": grid.resolution,
        "origin": [*(round(value, 9) for value in grid.origin), 0.0],
        "negate": 0,
        "occupied_thresh": 0.65,
        "free_thresh": 0.196,
    }
    write_atomically(image, picture.getvalue())
    write_atomically(path, yaml.safe_dump(keys, sort_keys=False, allow_unicode=True).encode())
