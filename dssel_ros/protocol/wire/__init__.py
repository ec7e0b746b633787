"""Packets as bytes. docs/internals/wire-format.md specifies them.

    checks.py          MessagePack, and checks of single values
    codec.py           derives each record's form and its checks from its type
    envelope.py        the packets between robots, and the checksum round every packet
    calls.py           the packets between an operator and a robot
    packets.py         cuts long fields into parts, and joins them again
    frames.py          the payload of Algorithm 1's rounds
    report_frames.py   the payload of refinement's rounds

Whatever arrives is either read into a value that a correct teammate could have sent, or raises
PeerError. Code beyond this package does not check types or bounds again.
"""
