"""A task: the shared part of a scenario, which travels from an operator to the robots."""
