"""Missing pixels are filled at least as well as scikit-image fills them."""

import numpy as np
import pytest
from skimage.restoration import inpaint_biharmonic

import csgui
from solvers import solve
from solvers.operators import PixelMask
from solvers.operators.holes import smooth_fill
from solvers.priors import ShiftHaar

DOWN, ACROSS = np.indices((160, 256))
GAPS = {
    "scratches": (abs(DOWN - 0.8 * ACROSS - 12) < 2.5) | (abs(ACROSS + 0.3 * DOWN - 90) < 1.5),
    "holes": (DOWN % 64 // 20 == 1) & (ACROSS % 64 // 24 == 1),
}


@pytest.mark.parametrize("gaps", GAPS.values(), ids=GAPS)
def test_the_default_beats_biharmonic_filling_on_average(gaps):
    gains = []
    for name in ("camera", "astronaut", "brick", "text", "cell", "phantom"):
        truth = np.atleast_3d(csgui.load_image(f"sample:{name}").pixels)[:160, :256].mean(2)
        ours = csgui.reconstruct(truth * ~gaps, missing=gaps).image
        theirs = inpaint_biharmonic(truth * ~gaps, gaps)
        np.testing.assert_allclose(ours[~gaps], truth[~gaps], atol=1e-5 * truth.max())
        gains.append(np.log(np.linalg.norm(theirs - truth) / np.linalg.norm(ours - truth)))
    assert np.mean(gains) > 0


@pytest.mark.parametrize("scale", [1e-20, 1, 1e20j])
def test_a_slope_is_continued_through_a_hole(scale):
    slope = scale * (DOWN + 0.5 * ACROSS + 1000)[:, :, None]
    known = np.hypot(DOWN - 70, ACROSS - 90) > 12
    filled = smooth_fill(slope * known[:, :, None], known)
    assert abs(filled - slope).max() < 1.5 * abs(scale)


def test_an_edge_is_continued_across_a_scratch():
    edge, known = 1.0 * (DOWN > ACROSS), abs(DOWN + ACROSS - 160) > 3
    ours = smooth_fill((edge * known)[:, :, None], known)[:, :, 0]
    theirs = inpaint_biharmonic(edge * known, ~known)
    assert np.linalg.norm(ours - edge) < 0.9 * np.linalg.norm(theirs - edge)


@pytest.mark.parametrize("shape", [(9,), (1, 2), (7, 1), (5, 6, 3)])
def test_one_pixel_in_each_channel_is_enough(shape):
    mask = np.zeros(shape, bool)
    mask.flat[[0, 4, 8] if len(shape) == 3 else [1]] = True  # the channels' places differ
    found = solve(PixelMask(mask), np.full(mask.sum(), 0.7), "fista", prior=ShiftHaar(shape))
    np.testing.assert_allclose(found.x, 0.7, atol=1e-4)
