"""Who is in the team now, and who has failed.

`Membership` turns the cards into a view: the robots that links join to this one. A view says only
who can plan together. A robot outside it keeps its sites, since it may just be far away.

`FailureDetector` tells when distance cannot explain a neighbour's silence. `TeamMonitor` then
records a release, which is what frees the sites. It also holds a plan back while a teammate with
other terms could pick the same sites.
"""
