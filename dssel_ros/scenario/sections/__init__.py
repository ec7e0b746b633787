"""Each module checks and reads its own keys of the scenario, and has their schema beside it."""
