"""A colour per robot, the same in plots and in RViz."""

import colorsys


def color_of(index: int) -> tuple[float, float, float]:
    """Steps of the golden ratio keep the hues of any number of robots apart."""
    return colorsys.hsv_to_rgb((0.58 + index * 0.381966) % 1, 0.8, 0.85 - 0.12 * (index % 3))
