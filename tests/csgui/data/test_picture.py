"""Pictures in memory."""

import numpy as np

from csgui.data.picture import Picture


def test_shrinking_averages_over_areas():
    pixels = np.random.default_rng(0).random((6, 9, 3))
    expected = pixels.repeat(2, 0).repeat(2, 1).reshape(4, 3, 6, 3, 3).mean(axis=(1, 3))
    np.testing.assert_allclose(Picture(pixels).shrunk(6).pixels, expected)
