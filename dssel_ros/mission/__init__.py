"""Carrying a plan out: goals, arrivals and the state file."""
