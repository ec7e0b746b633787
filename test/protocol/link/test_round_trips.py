from hypothesis import given
from hypothesis import strategies as st

from dssel_ros import build_scenario
from dssel_ros.protocol.link.round_trips import RoundTrips
from dssel_ros.protocol.wire.envelope import Message
from dssel_ros.simulation.network import Conditions, Network
from test.cases import on_a_line

seconds = st.floats(0, 3)


@given(seconds, seconds, seconds, st.floats(-1e6, 1e6))
def test_only_the_time_on_the_way_counts_whatever_the_clocks(there, kept, back, offset):
    ours, theirs, ask = RoundTrips(5), RoundTrips(5), Message("a", 1, 7, asks=("b",))
    ours.sent(ask, ["b"], 0)
    theirs.heard(ask, "b", offset + there)
    reply = Message("b", 1, echoes=theirs.echoes(offset + there + kept))
    ours.heard(reply, "a", now := there + kept + back)
    assert abs(ours.measured(now) - min(there + back, 5)) < 1e-6
    assert ours.measured(now + 60) == 0


def test_a_long_way_costs_few_more_packets_than_a_short_one():
    def packets(delay):
        scenario = build_scenario(**on_a_line([9, 8, 7, 6], [1] * 4, rounds=20))
        network = Network(scenario, conditions=Conditions(delay=delay)).start_all()
        assert network.settle()
        return len(network.sent)

    assert packets(1.0) < 3 * packets(0.002)
