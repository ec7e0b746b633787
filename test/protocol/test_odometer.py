import random

import pytest

from dssel_ros.protocol.commitment import Odometer


def test_neither_settling_nor_wandering_counts_as_travel():
    odometer, rng = Odometer(), random.Random(0)
    for x in (0, 30, 5):
        odometer.moved((x, 0), has_set_off=False)
    for _ in range(1000):
        odometer.moved((5 + rng.uniform(-0.1, 0.1), 0), has_set_off=True)
    assert odometer.metres <= 0.1


def test_a_way_there_and_back_counts_twice():
    odometer = Odometer()
    for x in (0, 1, 2, 1, 0):
        odometer.moved((x, 0), has_set_off=True)
    odometer.restore(1)
    assert odometer.metres == 4


def test_a_robot_that_drove_on_while_its_node_was_down_counts_that_too():
    odometer = Odometer()
    odometer.restore(10, (0, 0))
    odometer.moved((3, 4), has_set_off=True)
    assert odometer.metres == pytest.approx(15)
