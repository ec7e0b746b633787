"""Refinement: the team improves the rounded plan by joint search, and proves a bound on it.

The team works in sweeps. In each, every robot yields one `Report` and is sent everybody's. A report
may offer a move, and add a term to the bound. The next sweep brings the referee's ruling on the
offers. Read in this order:

    refinement.py    the loop of sweeps, and when it ends
    reports.py       what a robot says in a sweep
    negotiation.py   how offers and rulings change the plan that all hold
    pool.py          the candidates that robots have made known
    search.py        how one robot finds its offer
    certificate.py   the upper bound, which `prices.py` tightens

A search takes a shortlist of the robot's own candidates from `alternatives.py`, and the part of
the plan to change from `neighbourhood.py`. It walks through that with `tabu.py`; or, where a limit
restricts the sites, with `rebuild.py` and `filling.py`. Where gains have no formula, `auction.py`
may build the central greedy plan on the side, as a rival.

Each robot decides for itself how long to explore, and searches with its own seed. But the plan, the
pool and the end follow from the reports alone. So robots agree even if their floats do not.
"""
