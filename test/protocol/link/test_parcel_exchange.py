import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dssel_ros import limits
from dssel_ros.errors import PeerError
from dssel_ros.protocol.facts.commands import Kind
from dssel_ros.protocol.link.parcel_exchange import ParcelExchange
from dssel_ros.protocol.wire.calls import Answer, Call, Query, Ruling, Verdict
from dssel_ros.protocol.wire.envelope import PART_BYTES, WINDOW, Ask, Part, encode
from dssel_ros.protocol.wire.packets import PACKET_BYTES, Assembler
from test.cases import seeds


def fetch(data, holders=1, loss=0.0, seed=0, meddle=lambda packet: packet):
    """All hear each other. Returns what arrived, and the packets that each step sent."""
    rng, wanting, steps = random.Random(seed), ParcelExchange("w"), []
    peers = [ParcelExchange(f"h{index}") for index in range(holders)]
    (digest,) = {peer.hold(data) for peer in peers}
    wanting.keep_only([digest], 0.0)
    for now in (step / 100 for step in range(6000)):
        steps.append([packet for peer in (wanting, *peers) for packet in peer.outgoing(now)])
        for packet in rng.sample(steps[-1], len(steps[-1])):
            for peer in peers if packet.sender == "w" else [wanting]:
                if rng.random() >= loss:
                    peer.take(meddle(packet), now)
        if wanting.get(digest):
            break
    return wanting.get(digest), steps


@settings(max_examples=30)
@given(seeds, st.integers(1, 80 * PART_BYTES), st.sampled_from([0, 0.3, 0.5]))
def test_a_parcel_arrives_whole_and_a_window_at_a_time(seed, size, loss):
    data = random.Random(seed).randbytes(size)
    arrived, steps = fetch(data, 2, loss, seed)
    assert arrived == data and max(map(len, steps)) <= WINDOW + 3


def test_of_many_holders_one_sends():
    _, steps = fetch(random.Random(0).randbytes(200 * PART_BYTES), holders=8)
    assert sum(isinstance(packet, Part) for step in steps for packet in step) <= 200 + 8


@pytest.mark.parametrize("damage", [{"data": b"x"}, {"total": 4}])
def test_a_wrong_part_only_costs_time(damage):
    data, wrong = bytes(range(256)) * 10, [damage]

    def meddle(packet):
        is_due = wrong and isinstance(packet, Part) and packet.number == 1
        return packet._replace(**wrong.pop()) if is_due else packet

    assert fetch(data, meddle=meddle)[0] == data and not wrong


def test_a_slow_link_is_not_asked_again_for_what_is_on_its_way():
    """It carries 10 kB a second."""
    data, wanting, holder = random.Random(0).randbytes(200 * PART_BYTES), *map(ParcelExchange, "wh")
    wanting.keep_only([digest := holder.hold(data)], 0.0)
    queue, step = [], 0
    while not wanting.get(digest):
        step += 1
        for packet in wanting.outgoing(step / 100):
            holder.take(packet, step / 100)
        queue += holder.outgoing(step / 100)
        if queue and not step % 10:
            wanting.take(queue.pop(0), step / 100)
        assert len(queue) <= 2 * WINDOW and step < 3000


NAME, DIGEST = "n" * limits.NAME_LENGTH, 2**64 - 1
BOOT, REASON = 2**32 - 1, "x" * limits.REASON_LENGTH


@pytest.mark.parametrize(
    "packet",
    [
        Ask(NAME, DIGEST, NAME, tuple(range(70_000, 70_000 + WINDOW))),
        Part(NAME, DIGEST, 70_000, 69_999, bytes(PART_BYTES)),
        Query(NAME, (BOOT, 70_000), REASON, True),
        Answer(NAME, BOOT, f"/{REASON[1:]}", 70_000, (DIGEST,) * 4, True, (BOOT, 70_000)),
        Call(NAME, (BOOT, 70_000), BOOT, Kind.RETASK, (), REASON, DIGEST, 2**32 - 1),
        Verdict(NAME, (BOOT, 70_000), BOOT, Ruling.REFUSED, None, REASON),
    ],
)
def test_the_longest_packets_fit_and_come_back(packet):
    data = encode(packet)
    assert len(data) <= PACKET_BYTES and Assembler().take(data, ()) == packet


@pytest.mark.parametrize(
    "packet",
    [
        Ask("a", 1, "", tuple(range(WINDOW + 1))),
        Ask("a", 1, "", (-1,)),
        Ask("a", 1, 7, ()),
        Part("a", 1, 1, 0, b""),
        Part("a", 1, 1, 0, bytes(PART_BYTES + 1)),
        Part("a", 1, 1, 1, b"x"),
        Part("a", -1, 1, 0, b"x"),
        Part("a", 1, limits.PARCEL_BYTES, 0, b"x"),
        Call("a", (1, 1), 1, Kind.RETASK, time=0.5),
        Query("a", (1, -1)),
        Answer("a", 1, "/bad home"),
        Verdict("a", (1, 1), 1, Ruling.REFUSED, None, REASON + "x"),
    ],
)
def test_an_impossible_packet_is_rejected(packet):
    with pytest.raises(PeerError):
        Assembler().take(encode(packet), ())
