"""Runs agents, in memory or on threads, and measures their plans."""
