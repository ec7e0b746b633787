"""The parts of selector_node."""
