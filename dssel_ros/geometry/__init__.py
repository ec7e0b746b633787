"""Poses, maps, zones, sight and travel."""
