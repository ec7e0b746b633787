"""The mathematics, free of messages, clocks and files."""
