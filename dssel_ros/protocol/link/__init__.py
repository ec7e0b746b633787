"""Keeps neighbours in step over a channel that loses, repeats and reorders messages.

`Link` receives, and `Transmitter` sends. A message is judged once, at the top of `Link.receive`:

    from another process than the known one   doubted, as `senders.py` tells
    from a neighbour on our terms              all of it is used
    from any other robot that we listen to     only its commands, its intents and its own record

Three kinds of content travel, each repaired in its own way if it is lost:

    facts     gossip.py and intents.py   by comparing digests; intents by being renewed
    frames    barrier.py                 by asking the neighbour that holds the round up
    parcels   parcel_exchange.py         by asking for the parts that are missing

`shared_data.py` says which parcels a robot needs, and `message_filter.py` keeps account of the
robots that it refuses. `pacing.py` has the timers, which follow from `neighbor_timeout`, and from
the delays that `round_trips.py` measures.
"""
