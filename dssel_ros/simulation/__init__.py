"""Whole teams in simulated time, with the real agents and dispatchers."""
