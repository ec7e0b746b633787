import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dssel_ros import build_scenario
from dssel_ros.objectives.patches import MOST_PATCHES, patch_numbers
from test.cases import ground, seeds


@given(seeds, st.integers(0, 5 * MOST_PATCHES), st.sampled_from([1, 3, 1000]))
def test_patches_are_few_and_equally_full_even_if_sources_coincide(seed, count, spots):
    points = np.random.default_rng(seed).integers(spots, size=(count, 2)).astype(float)
    sizes = np.bincount(patch_numbers(points, np.arange(count)))
    assert len(sizes) <= MOST_PATCHES and sizes.sum() == count
    assert count == 0 or (sizes.min() >= max(sizes.max() - 1, 1))


def test_sources_with_no_position_stay_apart():
    sources = np.arange(3 * MOST_PATCHES)
    assert patch_numbers(None, sources).tolist() == sources.tolist()


@settings(max_examples=10)
@given(seeds, st.sampled_from([("facility_location", "cutoff"), ("detection", "range")]))
def test_a_table_of_patches_judges_swaps_to_a_hundredth_of_the_utility(seed, objective):
    rng, (kind, reach) = np.random.default_rng(seed), objective
    sources = rng.uniform(0, (100, 100, 5), (3 * MOST_PATCHES, 3))
    scenario = build_scenario(
        objective={"type": kind, reach: 25, "sources": sources},
        sites=rng.uniform(0, 100, (12, 2)),
        robots={"a": {"budget": 4}},
    )
    beside, *choices = ground(scenario)
    held, table = np.arange(3), scenario.objective.swap_table(choices, [beside])
    worth = table.worth(held, np.ones((3, len(choices) + 1), dtype=bool))
    before = scenario.utility([beside, *choices[:3]])
    for choice in range(3, len(choices)):
        after = scenario.utility([beside, choices[choice], *choices[1:3]])
        assert worth[0, choice] - worth[0, 0] == pytest.approx(after - before, abs=before / 100)
