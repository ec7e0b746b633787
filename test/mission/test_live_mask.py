import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dssel_ros import build_scenario
from dssel_ros.mission.live_mask import LiveMask
from test.simulation.obstacles import sections_of

points = st.tuples(st.floats(1, 11), st.floats(1, 5))
ON_A_MAP = sections_of("with_the_zone.yaml") | {"sensor_radius": 0.1}
CONFIGS = [
    build_scenario(**sections).brief("robot1")
    for sections in (ON_A_MAP, {key: value for key, value in ON_A_MAP.items() if key != "map"})
]


def barred(live, *places):
    mask = live.content.draw()
    assert not mask.free.any()
    return (mask.look_up(mask.cells, np.array(places), -1) == 100).tolist()


@settings(max_examples=25)
@given(st.sampled_from(CONFIGS), points, st.floats(0, 6.3))
def test_a_mask_bars_the_zones_and_all_of_each_sensor(config, sensor, angle):
    (live := LiveMask()).update(config, [sensor], (0, 0))
    edge = sensor + 0.099 * np.array([np.cos(angle), np.sin(angle)])
    assert barred(live, sensor, edge, (7, 1), (0.5, 5.8)) == [True, True, True, False]


@pytest.mark.parametrize("config", CONFIGS)
def test_a_sensor_is_left_out_while_the_robot_is_on_it_or_beside_it(config):
    live, shown = LiveMask(), []
    for x in (3, 3.45, 3.6, 3.45, 3.35):
        live.update(config, [(3, 3)], (x, 3))
        shown += barred(live, (3, 3))
    assert shown == [False, False, True, True, False]


def test_a_mask_is_as_large_as_the_map_once_it_has_shown_anything():
    plain, live = build_scenario(**sections_of("before_the_zone.yaml")).brief("robot1"), LiveMask()
    sizes = []
    for config in (plain, CONFIGS[0], plain):
        live.update(config, [], None)
        sizes.append(live.content.draw().cells.shape)
    assert sizes == [(1, 1), *[plain.workspace.map.cells.shape] * 2]
    assert barred(live, (7, 1)) == [False]
