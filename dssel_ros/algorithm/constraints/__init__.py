"""What a plan must keep to. Each constraint is one module, behind `Constraint` in `base.py`.

    budgets.py      how many sensors each robot has
    separation.py   which sites may not both get a sensor
    travel.py       how far each robot may drive
    links.py        that each sensor reaches a base, directly or through others
    target.py       that a share of the weight is enough

Every plan has the first two. The others are the scenario's limits. `Rules` puts their answers
together for the search, the greedy baselines, results and a running team's warnings. For speed, the
tabu search also reads the budgets and the spacing directly.

The caps on the size of input are another matter, and are in `dssel_ros/limits.py`.
"""
