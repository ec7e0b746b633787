"""The mathematics, free of messages, clocks and files.

The paper is Rezazadeh and Kia, "Distributed Strategy Selection: A Submodular Set Function
Maximization Approach". With it in hand, read:

    continuous_greedy.py   Algorithm 1
    pipage.py              Algorithm 2
    sampling.py            Equation 11, the sampled gradient
    guarantee.py           Theorem 3.3

`improvement.py` is what this package adds after rounding, through `refine/` and `routes/`.
`rules.py` says what a plan may be and how good it is, with the help of `constraints/`.
`lazy_greedy.py` and `stopping.py` serve all the loops.
`baselines/` holds the methods that plans are compared with.
"""
