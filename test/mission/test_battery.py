import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dssel_ros.mission.battery import Battery, Gauge


def after(readings):
    """One reading a second."""
    battery, gauge = Battery(0.2, 0), Gauge()
    for second, percentage in enumerate(readings):
        battery.read(gauge.share(percentage, 0.0, 0.0, False), second)
    return battery


@pytest.mark.parametrize(
    ("readings", "is_low"),
    [
        ([0.5] + [0.1] * 11, True),
        ([0.5] + [0.1] * 10, False),
        ([0.1, math.nan] * 6, True),
        ([0.5] + [math.nan, -1.0, math.inf] * 20, False),
        ([50] + [15] * 11, True),
        ([50] + [1] * 11, True),
        ([4, 3, 2] + [0.9] * 11, True),
        ([1.6] + [0.95] * 30, False),
        ([1] * 30, False),
        ([0.1] * 11 + [0.21], True),
        ([0.1] * 11 + [0.3], False),
    ],
)
def test_only_a_lasting_low_reading_counts(readings, is_low):
    assert after(readings).is_low == is_low


@given(st.lists(st.integers(0, 10), max_size=20))
def test_dips_of_under_ten_seconds_never_count(dips):
    readings = [share for seconds in dips for share in (0.2, *[0.0] * seconds)]
    assert not after(readings).is_low


def test_first_readings_that_are_low_leave_it_in_doubt_for_a_while():
    assert "standing until further readings" in after([0.1]).warning(5)
    assert not any(after(readings).is_in_doubt(12) for readings in ([], [0.5, 0.1], [0.1] * 11))
    assert not after([0.1]).is_in_doubt(20)


def test_silence_draws_a_warning():
    assert after([0.5]).warning(29) == ""
    assert "no usable reading on battery_state" in after([0.5]).warning(31)


def state(percentage=0.0, charge=0.0, capacity=0.0, present=True):
    return percentage, charge, capacity, present


@pytest.mark.parametrize(
    ("messages", "share"),
    [
        ([state(1.12), state(0.95)], 0.95),
        ([state(0.9), state(47), state(0.9)], 0.9),
        ([state(116)], 1.0),
        ([state(116), state(40), state(1)], 0.01),
        ([state(0.4), state(0)], 0.0),
        ([state(0.4, present=False), state(0, present=False)], 0.0),
        ([state(0)], math.nan),
        ([state(0, 0, 2, present=False)], math.nan),
        ([state(0.4), state(0.4, present=False)], math.nan),
        ([state(math.nan, 0.5, 2)], 0.25),
        ([state(0, 0, 2)], 0.0),
        ([state(0.4), state(0, math.nan, 2)], 0.0),
    ],
)
def test_what_a_drivers_last_message_means(messages, share):
    gauge = Gauge()
    assert [gauge.share(*message) for message in messages][-1] == pytest.approx(share, nan_ok=True)


@given(st.lists(st.floats(0.01, 1), min_size=2), st.floats(1, 200), st.data())
def test_one_wild_reading_changes_no_later_one(shares, wild, data):
    gauge, at = Gauge(), data.draw(st.integers(1, len(shares) - 1))
    read = [gauge.share(*state(value)) for value in (*shares[:at], wild, *shares[at:])]
    assert read[at + 1 :] == shares[at:]
