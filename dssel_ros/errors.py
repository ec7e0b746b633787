"""Errors, split by whose mistake they are."""


class ScenarioError(ValueError):
    """Bad input. The message names the file, the place and the cause."""


class PlanningError(RuntimeError):
    """The input was accepted, but the run failed."""


class PeerError(Exception):
    """A message that no correct teammate sends. It never leaves the agent."""
