"""Refinement: the team improves the rounded plan by joint search, and proves a bound on it."""
