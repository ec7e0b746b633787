"""The command line, plots and launch helpers."""
