"""The team shortens its routes, and gives up no utility for that.

This follows refinement, and goes on with the same `Negotiation`: offers in one sweep, and a ruling
in the next. The aim is first the time of the longest route, and then the total. It is a local
search, so the routes are short but not proven shortest. Read in this order:

    shorten.py        the loop of sweeps
    survey.py         each robot measures its own ways to the plan's sites, and reports them
    trades.py         a robot's offer: the same sites shared out anew, or a nearer one as good
    split.py          the search for how to share sites out
    tour.py           the order in which one robot visits its sites
    insertion.py      where a further site belongs in a route, and what it adds

Two moves of one sweep never touch the same robot, as each was measured on the routes from before.
`Traveller`, in `tour.py`, also serves wherever else a robot's route is ordered or measured.
"""
