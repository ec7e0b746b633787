"""Lets long work say how far it is, to whoever has asked to be told."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

_T = TypeVar("_T")
# Is given what is being done, and the share of it that is done.
Listener = Callable[[str, float], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def announce(task: str, share: float = 0.0) -> None:
    if (listener := _listener.get()) is not None:
        listener(task, share)


def tracked(task: str, items: Sequence[_T]) -> Iterator[_T]:
    step = len(items) // 100 + 1
    for index, item in enumerate(items):
        if index % step == 0:
            announce(task, index / len(items))
        yield item
