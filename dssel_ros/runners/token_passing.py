"""The rounds of sequential greedy, in which each robot passes all choices so far to the next.

They travel along shortest paths, one hop in each round, in our own wire format.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from dssel_ros.algorithm.graph import hop_counts
from dssel_ros.geometry.placement import Placement
from dssel_ros.protocol.facts.card import Card, Job
from dssel_ros.protocol.wire import envelope, frames
from dssel_ros.protocol.wire.envelope import Message
from dssel_ros.runners.rounds import Probabilities, Round, RoundMaker
from dssel_ros.scenario.model import Scenario

# Each robot in its turn, with all choices up to and including its own.
Walk = Sequence[tuple[str, Sequence[Placement]]]


class _Hop(NamedTuple):
    receiver: str
    choices: Sequence[Placement]  # with the receiver's own, if its turn has come
    size: int


def token_sizes(scenario: Scenario, walk: Walk) -> list[int]:
    """The bytes of each round's one message."""
    return [hop.size for hop in _hops(scenario, walk)]


def token_rounds(scenario: Scenario, walk: Walk) -> Iterator[Round]:
    """A robot's information set holds the choices that have reached it, as certainties."""
    maker, sent = RoundMaker(scenario), 0
    information: dict[str, Probabilities] = {name: {} for name in scenario.robots}
    first, choices = walk[0]
    information[first] = dict.fromkeys(choices, 1.0)
    for hop in _hops(scenario, walk):
        information[hop.receiver] = dict.fromkeys(hop.choices, 1.0)
        sent += hop.size
        yield maker.make("choosing", information, sent, scenario.utility(hop.choices), None)


def _hops(scenario: Scenario, walk: Walk) -> Iterator[_Hop]:
    names = dict.fromkeys(robot for robot, _ in walk)
    roster = frames.Roster([Card(name, 0, 1.0, 1.0) for name in names])
    for (sender, choices), (receiver, with_its_own) in pairwise(walk):
        frame = frames.EntryWriter(roster).write(dict.fromkeys(choices, 1))
        message = Message(sender, 2**31, job=Job(2**31), plan_id=2**63, produced=1, frames=(frame,))
        size, hops_left = len(envelope.encode(message)), hop_counts(scenario.graph, receiver)
        holder = sender
        while holder != receiver:
            holder = min(scenario.graph[holder], key=hops_left.__getitem__)
            yield _Hop(holder, with_its_own if holder == receiver else choices, size)
