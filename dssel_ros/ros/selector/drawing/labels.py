"""Where labels go, so that they hide neither a symbol nor each other."""

import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from dssel_ros.arrays import Point

TEXT, PLATE = 16, 18  # the heights of a label's text and of the plate behind it, in pixels
_SHARES = dict.fromkeys("fijlrtI.,:;'/()!|- ", 0.3) | dict.fromkeys("mwMW@%", 0.82)
_SYMBOL = 12  # pixels that are kept free round a place


def drawable(text: str) -> str:
    """RViz leaves a gap for all that is not ASCII, so accents go, and the rest becomes `?`."""
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return "".join(c if " " <= c <= "~" else "?" for c in letters)


def width_of(text: str) -> float:
    """Of its plate, in pixels. The shares are about those of RViz's font, Liberation Sans."""
    return TEXT * sum(_SHARES.get(c, 0.66 if c.isupper() else 0.52) for c in drawable(text)) + 8


class Layout:
    """The room that symbols and labels take. Robots that fill it in one order agree on it."""

    def __init__(self, pixel: float, symbols: Iterable[Sequence[float]]) -> None:
        self._pixel = pixel
        boxes = [(at[0] / pixel, at[1] / pixel, _SYMBOL - 2, _SYMBOL - 2) for at in symbols]
        self._boxes = np.array(boxes).reshape(-1, 4)  # centres, and half sides

    def with_symbols(self, symbols: Iterable[Sequence[float]]) -> "Layout":
        other = Layout(self._pixel, symbols)
        other._boxes = np.vstack([self._boxes, other._boxes])
        return other

    def place(self, text: str, at: Sequence[float], radius: float, is_above: bool) -> Point:
        """The label's centre, beside a symbol of that radius: the first with most room."""
        half = np.array([width_of(text), PLATE]) / 2
        x, y = half + max(radius / self._pixel + 2, _SYMBOL)
        y, row = (y, PLATE + 1) if is_above else (-y, -PLATE - 1)
        offsets = [(0, y), (x, 0), (-x, 0), (0, -y), (0, y + row), (0, -y - row), (0, y + 2 * row)]
        spots = np.array(offsets) + np.array(at[:2]) / self._pixel
        depths = half + self._boxes[:, 2:] - np.abs(spots[:, None] - self._boxes[:, :2])
        best = spots[np.maximum(depths, 0).prod(axis=2).sum(axis=1).argmin()]
        self._boxes = np.vstack([self._boxes, [*best, *half]])
        return float(best[0] * self._pixel), float(best[1] * self._pixel)
