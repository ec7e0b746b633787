"""Geometry: placements, maps, sight and travel."""
