"""Runs agents, in memory or on threads, and measures their plans.

An `Agent` has no socket, clock or thread, so something must carry its messages and tell it the
time. There are two ways here:

    in_memory.py   a whole team in one loop, on a perfect network on which no time passes
    threaded.py    one agent in real time, behind a lock, as selector_node runs it

Start at `solve.py`. It plans for a `Scenario` by running the team in memory, or by calling a
baseline. Either way `result.py` measures the plan, so the figures of all methods can be compared.
For whoever watches, `rounds.py` makes a `Round` of what the robots know, with the expected utility
from `expectation.py`. `token_passing.py` has the rounds of sequential greedy.
`sizing.py` solves again and again with more sensors, for `dssel size`.

Nothing here drives a robot. For that see `mission/`, and `simulation/` for a network with faults.
"""
