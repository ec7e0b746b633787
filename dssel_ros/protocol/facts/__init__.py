"""What robots tell each other, and how two versions of a fact become one.

Every fact lives in a `Table`, under a key. When two facts with one key meet, they are joined:

    topic      key              join
    cards      robot            the greater stamp
    intents    robot            the greater stamp
    records    robot            the greater stamp, with the sensors of both
    releases   robot and cause  the one about the later record
    commands   (one log)        both logs' commands, less those that either has superseded

A `Stamp` is an incarnation and a serial number. A robot that restarts, and then hears of a fact of
its own from before, issues the next incarnation. So all versions of a fact have one order.

No join does anything but return a value. What a robot does about news is decided elsewhere, from
the tables as they then stand. `link/gossip.py` sends all tables by one rule.

Records, releases and commands together are the `Ledger`. Each sensor, record and release carries
its mission, and the log says which missions have ended. A ledger leaves those out, so a late
message or an old state file cannot bring them back.

Each field is declared once, with its bounds. `wire/codec.py` derives the bytes and the JSON.
"""
