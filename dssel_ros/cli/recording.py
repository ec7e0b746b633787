"""Keeps a plan's rounds for the pictures that show them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from dssel_ros.runners.result import Result
from dssel_ros.runners.rounds import Round


class Run(NamedTuple):
    """One method's result, with its rounds if a picture needs them."""

    result: Result
    rounds: Sequence[Round] = ()


class Recording:
    """The rounds so far. No picture shows the information sets, and a large team's fill memory."""

    def __init__(self) -> None:
        self.rounds: list[Round] = []

    def add(self, ended: Round) -> None:
        self.rounds.append(replace(ended, information={}))
