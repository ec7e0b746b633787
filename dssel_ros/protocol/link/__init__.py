"""Keeping neighbours in step over a channel that loses, repeats and reorders messages."""
