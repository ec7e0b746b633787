"""Errors, split by whose mistake they are."""

import difflib
import traceback
from collections.abc import Iterable


class ScenarioError(ValueError):
    """An error in the input, whose message names the file, the place and the cause."""


class MapUnusable(ScenarioError):
    """An error for a scenario that does not fit its map. A later map from a topic may do."""


class PlanningError(RuntimeError):
    """A failure of a run whose input was accepted."""


class ObjectiveError(PlanningError):
    """A failure of the user's own code. What that raised is the `__cause__`."""


class PeerError(Exception):
    """A message that no correct teammate sends. It never leaves the agent."""


def users_traceback(error: BaseException | None) -> str:
    """That of the user's code, if it is among the causes of this error; else empty."""
    while error is not None and not isinstance(error, ObjectiveError):
        error = error.__cause__
    if error is None or (cause := error.__cause__) is None or cause.__traceback__ is None:
        return ""
    below_our_call = cause.__traceback__.tb_next
    return "".join(traceback.format_exception(type(cause), cause, below_our_call)).rstrip()


def reason_of(error: Exception) -> str:
    """Our own errors are written for users. Any other needs its type to make sense."""
    expected = isinstance(error, PlanningError | ScenarioError)
    return str(error) if expected else f"{type(error).__name__}: {error}"


def suggestion(word: str, choices: Iterable[str], likeness: float = 0.6) -> str:
    """The end of an error about a misspelt word, or nothing if no choice is like it."""
    by_lower = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(word.lower(), by_lower, 1, likeness)
    return f"; did you mean {by_lower[close[0]]!r}?" if close else ""
