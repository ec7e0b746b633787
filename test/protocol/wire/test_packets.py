import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dssel_ros import build_scenario
from dssel_ros.errors import PeerError
from dssel_ros.protocol.wire import envelope, packets
from dssel_ros.protocol.wire.envelope import Message
from dssel_ros.simulation.network import Conditions, Network
from test.cases import on_a_line, seeds


def long_message(size, seed=0):
    frame = random.Random(seed).randbytes(size)
    return Message("r1", 7, produced=1, frames=(frame,), asks=("r0",))


@settings(max_examples=30)
@given(st.integers(0, 40_000), seeds, st.sampled_from([0, 0.3, 0.6]))
def test_the_pieces_of_every_try_add_up(size, seed, loss):
    rng, assembler, message = random.Random(seed), packets.Assembler(), long_message(size, seed)
    for sequence in range(40):
        sent = packets.split(message._replace(sequence=sequence))
        assert max(map(len, sent)) <= packets.PACKET_BYTES
        came = [data for data in rng.sample(sent, len(sent)) if rng.random() >= loss]
        taken = [assembler.take(data, ["r1"]) for data in came]
        if any(found is not None and found.frames == message.frames for found in taken):
            return
    pytest.fail("the frame never came whole")


def test_the_rest_of_a_message_is_used_while_a_long_field_is_missing():
    message = long_message(5000)
    found = packets.Assembler().take(packets.split(message)[-1], ["r1"])
    assert found == message._replace(frames=())


def test_pieces_of_a_robot_that_is_no_neighbour_are_not_kept():
    assembler, (*pieces, head) = packets.Assembler(), packets.split(long_message(5000))
    assert not any(assembler.take(piece, []) for piece in pieces)
    assert assembler.take(head, ["r1"]).frames == ()


def test_a_wrong_piece_spoils_one_try_and_not_the_next():
    assembler, message = packets.Assembler(), long_message(1800)
    first, second, head = packets.split(message)
    part = envelope.decode(first)
    assembler.take(envelope.encode(part._replace(data=part.data[::-1])), ["r1"])
    with pytest.raises(PeerError, match="do not fit together"):
        assembler.take(second, ["r1"])
    assert [assembler.take(data, ["r1"]) for data in (first, second, head)][-1] == message


@pytest.mark.slow
def test_loss_costs_a_team_with_large_budgets_only_time():
    rng = random.Random(0)
    sections = on_a_line([rng.uniform(1, 9) for _ in range(520)], [60] * 8, rounds=2)
    plans = []
    for loss in (0, 0.3):
        network = Network(build_scenario(**sections), 0, Conditions(loss=loss)).start_all()
        assert network.settle(300)
        assert max(len(data) for _, data in network.sent) <= packets.PACKET_BYTES
        plans.append([network.plan(name).sites for name in network.robots])
    assert plans[0] == plans[1] and all(len(sites) == 60 for sites in plans[1])
