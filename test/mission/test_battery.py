import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dssel_ros.mission.battery import Battery


def after(readings):
    """One reading a second."""
    battery = Battery(0.2, 0)
    for second, share in enumerate(readings):
        battery.read(share, second)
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
