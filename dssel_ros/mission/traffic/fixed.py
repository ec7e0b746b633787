"""Tells what will never make room from a teammate, where either is known by its name."""


class Fixed(str):
    """The description of a sensor or a zone, in place of a robot's name."""


A_ZONE = Fixed("a keep-out zone")


def is_fixed(name: str) -> bool:
    return isinstance(name, Fixed)
