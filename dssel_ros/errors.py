"""Errors, split by whose mistake they are."""


class ScenarioError(ValueError):
    """Bad input. The message names the file, the place and the cause."""


class MapUnusable(ScenarioError):
    """The scenario does not fit its map. A later map from a topic may do."""


class PlanningError(RuntimeError):
    """The input was accepted, but the run failed."""


class PeerError(Exception):
    """A message that no correct teammate sends. It never leaves the agent."""
