"""What a launch does when one of its processes ends, and how it ends itself."""

import atexit
import signal
import sys
import time
from collections.abc import Callable
from typing import Any

from launch.actions import (
    EmitEvent,
    LogInfo,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
    TimerAction,
)
from launch.event_handlers import OnShutdown
from launch.events import matches_action
from launch.events.process import ShutdownProcess

from dssel_ros.errors import PlanningError

OnExit = Callable[[Any, Any], list[Any]]

_REFUSED = 2
# A node that is still starting has no handler for these signals yet.
_ASKED_TO_STOP = (0, -signal.SIGINT, -signal.SIGTERM, 128 + signal.SIGINT)
_PAUSE = 2.0
_SHORT_LIFE, _MOST_SHORT_LIVES = 60.0, 5


def failure(cause: str, ends_the_rest: bool = True) -> list[Any]:
    """Names the cause, and makes the launch's exit status 1."""

    def fail(_: Any) -> None:
        # What the processes print as they end would scroll it off the screen.
        atexit.register(print, f"error: {cause}", file=sys.stderr)
        raise PlanningError(cause)

    # Only an exception sets the status. The timer gives it an event of its own, because it
    # would keep `Shutdown` from the remaining handlers, which are what stops the processes.
    later = TimerAction(
        period=0.0, actions=[OpaqueFunction(function=fail)], cancel_on_shutdown=False
    )
    return [
        LogInfo(msg=f"error: {cause}"),
        RegisterEventHandler(OnShutdown(on_shutdown=[later], handle_once=True)),
        *([Shutdown(reason=cause)] if ends_the_rest else []),
    ]


def ends_the_launch(what: str) -> OnExit:
    """For `on_exit` of a process without which the rest would only wait."""

    def on_exit(event: Any, context: Any) -> list[Any]:
        cause = f"{what} has ended, with status {event.returncode}"
        return [] if context.is_shutdown else failure(cause)

    return on_exit


def restarting(what: str, ends_the_rest: bool) -> dict[str, Any]:
    """A selector's keyword arguments, with which it is started again after a crash or a kill.

    launch's own `respawn` repeats the very command and environment, also those that an including
    file has set. But it heeds no exit status, so it is called off where it would not help.
    """
    short_lives, last_end = 0, time.monotonic()

    def on_exit(event: Any, context: Any) -> list[Any]:
        nonlocal short_lives, last_end
        if context.is_shutdown:
            return []
        now, status = time.monotonic(), event.returncode
        short_lives = short_lives + 1 if now - last_end < _SHORT_LIFE else 0
        last_end = now
        stay_down = EmitEvent(event=ShutdownProcess(process_matcher=matches_action(event.action)))
        if status in _ASKED_TO_STOP:
            return [stay_down, LogInfo(msg=f"{what} was told to stop, and is not restarted")]
        if status == _REFUSED:
            cause = f"{what} has refused its input; it says why above"
        elif short_lives >= _MOST_SHORT_LIVES:
            cause = f"{what} has died {short_lives} times in a row, last with status {status}"
        else:
            return [LogInfo(msg=f"{what} has died, with status {status}; restarting it")]
        return [stay_down, *failure(cause, ends_the_rest)]

    return {"respawn": True, "respawn_delay": _PAUSE, "on_exit": on_exit}


def suspend_keyboard_interrupts(_: Any) -> list[Any]:
    """launch waits for ever for a process whose start a KeyboardInterrupt has cut short.

    It still shuts down on Ctrl-C, of which it learns through a socket.
    """

    def restore(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)

    if signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        return []
    signal.signal(signal.SIGINT, lambda *_: None)
    return [RegisterEventHandler(OnShutdown(on_shutdown=restore))]
