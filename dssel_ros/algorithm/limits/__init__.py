"""Limits on a plan beyond budgets and spacing: how far robots drive, and how sensors link."""
