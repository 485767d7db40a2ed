"""The masks that a seed gives."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import KDTree

from csgui.instruments.masks import MASKS, make_mask
from csgui.instruments.transforms import SENSINGS


@pytest.mark.parametrize("kind", MASKS)
@settings(max_examples=25)
@given(
    st.integers(1, 70),
    st.integers(1, 300),
    st.floats(1e-4, 1),
    st.sampled_from(list(SENSINGS)),
    st.integers(0, 99),
)
def test_masks_are_seeded_and_exact_in_count(kind, height, width, ratio, sensing, seed):
    mask = make_mask(kind, (height, width), ratio, sensing, seed)
    np.testing.assert_array_equal(mask, make_mask(kind, (height, width), ratio, sensing, seed))
    if kind == "rows":
        assert mask.all(axis=1).sum() == mask.any(axis=1).sum() == max(1, round(ratio * height))
    else:
        assert mask.sum() == max(1, round(ratio * height * width))


@pytest.mark.parametrize("kind", MASKS)
def test_masks_hold_the_lowest_frequency_and_follow_the_seed(kind):
    first, second = (make_mask(kind, (65, 48), 0.1, "dct", seed) for seed in (0, 1))
    assert first[0, 0] and make_mask(kind, (65, 48), 0.1, "fourier", 0)[32, 24]
    assert (first != second).any() == (kind != "low-pass")


def test_poisson_disc_keeps_its_distance():
    points = np.argwhere(make_mask("poisson", (100, 100), 0.05, "pixels", 0))
    assert KDTree(points).query(points, 2)[0][:, 1].min() >= 2
