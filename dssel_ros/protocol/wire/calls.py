"""The packets between an operator and a robot. `supervision/__init__.py` says how they are used.

A robot is known here by its process's boot. Two teams may use the same names, and a call that was
meant for one process must not act on a later one.
"""

import re
from enum import IntEnum
from typing import NamedTuple

from dssel_ros.errors import PeerError
from dssel_ros.protocol.facts.commands import CommandId, Kind
from dssel_ros.protocol.wire.codec import Boot, Checksum, Count, Digest, Name, Reason

Ticket = tuple[Boot, Count]  # an operator's process, and the number that it gave a query or a call
ANY_ROBOT = 0  # in place of a boot


class Query(NamedTuple):
    """From an operator to all robots: answer, and report your changes for the next few seconds."""

    sender: Name
    ticket: Ticket
    prefix: Reason = ""  # robots whose home is not under it only answer
    wants_checkup: bool = False


class Answer(NamedTuple):
    """From a robot to all operators: who it is, and the digests of its report's sections."""

    sender: Name
    boot: Boot
    home: Reason  # the namespace under which its teammates find it
    sequence: Count = 0
    sections: tuple[Digest, ...] = ()
    takes_calls: bool = False  # it has loaded its scenario
    ticket: Ticket | None = None  # of the query that it answers

    def checked(self) -> "Answer":
        if not re.fullmatch(r"(/[A-Za-z_]\w*)+", self.home, re.ASCII):
            raise PeerError("impossible home")
        return self


class Call(NamedTuple):
    """From an operator to one robot: give this command. It is repeated until the verdict comes."""

    sender: Name
    ticket: Ticket
    boot: Boot  # of the robot. A hold may be for ANY_ROBOT whose home is under `target`.
    kind: Kind
    overrules: tuple[CommandId, ...] = ()  # the holds and recalls that the operator knew of
    target: Reason = ""  # the robot that it is about, or the sensor that is lost
    task: Digest = 0  # 0 for a return to the robots' own files
    time: Checksum = 0  # of a retask, in seconds on the operator's clock


class Ruling(IntEnum):
    """What has become of a call."""

    PENDING = 0  # the robot is fetching the task, or rereading its scenario
    GIVEN = 1
    REFUSED = 2
    MOOT = 3  # the command in force stays, as `supervision/inbox.py` tells


class Verdict(NamedTuple):
    """A robot's reply to a call."""

    sender: Name
    ticket: Ticket
    boot: Boot
    ruling: Ruling
    command: CommandId | None = None  # that it has given
    refusal: Reason = ""
