"""Shortest paths: on a map's roadmap, and round zones and robots on open ground."""
