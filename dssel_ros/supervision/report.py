"""What a robot tells an operator, in sections that change at different rates."""

import zlib
from functools import lru_cache
from typing import Annotated, Any, NamedTuple

from dssel_ros import limits
from dssel_ros.errors import PeerError
from dssel_ros.protocol.facts.ledger import Entries
from dssel_ros.protocol.wire import checks
from dssel_ros.protocol.wire.codec import Count, Digest, Length, Name, Text, codec_of
from dssel_ros.supervision.network import Network


class Condition(NamedTuple):
    """How a robot is getting on. The fields are keys of its status."""

    phase: Name
    dispatch: Name = "starting"
    goal: Name = ""
    plan: Count = 0
    utility: Annotated[float, 1e300] | None = None
    driven: Length = 0.0
    max_travel: Length | None = None
    has_priorities: bool = False
    waiting_for: tuple[Text, ...] = ()
    yields_to: tuple[Name, ...] = ()
    out_of_range: tuple[Name, ...] = ()
    silent_in_reach: tuple[Name, ...] = ()
    dropped: tuple[Name, ...] = ()
    refused: tuple[Name, ...] = ()
    warnings: tuple[Text, ...] = ()


class Briefing(NamedTuple):
    """What a robot's scenario says, as far as an operator's tools must know."""

    team: tuple[tuple[Name, Text], ...] = ()  # each robot's name and home
    outline: tuple[tuple[Text, Text], ...] = ()
    is_left_out: bool = False  # by its task, so that it is a team of one
    live_map: Digest = 0  # which an operator may fetch


class Finding(NamedTuple):
    """One line of `dssel doctor`."""

    subject: Text
    text: Text
    is_problem: bool = False
    is_note: bool = False  # neither good news nor a problem of its own


class Checkup(NamedTuple):
    """What a robot has found out about itself for `dssel doctor`."""

    software: tuple[Text, Text, Text]  # the release, the ROS distribution and the middleware
    computer: Text  # differs between any two that run at once
    namespace: Text  # of its selector
    own_network: Network
    link_network: Network | None  # with `team_domain`
    findings: tuple[Finding, ...]


class Report(NamedTuple):
    """All that a robot says of one moment. A checkup is made only while somebody asks for it."""

    condition: Condition
    entries: Entries = Entries()
    briefing: Briefing = Briefing()
    checkup: Checkup | None = None


SECTIONS: tuple[Any, ...] = Condition, Entries, Briefing, Checkup


@lru_cache(maxsize=16, typed=True)
def pack_section(section: tuple[Any, ...] | None) -> bytes:
    if section is None:
        return b""
    return zlib.compress(checks.pack(codec_of(type(section)).write(section)))


# The robots of a part send the same entries.
@lru_cache(maxsize=16)
def unpack_section(kind: Any, data: bytes) -> Any:
    """Raises PeerError for a damaged one."""
    if kind is Checkup and not data:
        return None
    try:
        packed = zlib.decompressobj().decompress(data, limits.MESSAGE_BYTES)
    except zlib.error:
        raise PeerError("a damaged report") from None
    return codec_of(kind).read(checks.unpack(packed))
