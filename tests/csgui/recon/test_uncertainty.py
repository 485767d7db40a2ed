"""The estimated error, against the true one."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import spearmanr

import csgui
from csgui.data.run import STOPPED
from csgui.errors import InputError
from csgui.progress import Cancelled, Progress
from csgui.recon.uncertainty import estimate_error


def crop(name="camera", side=192):
    return csgui.load_image(f"sample:{name}").pixels[40 : 40 + side, 150 : 150 + side]


def blocks(squares):
    count = len(squares) // 16
    return squares.reshape(count, 16, count, -1).mean(axis=(1, 3)).ravel()


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("camera", {}),
        ("camera", {"noise": 0.04}),
        ("camera", {"noise": 0.08, "ratio": 1}),
        ("camera", {"sensing": "pixels"}),
        ("camera", {"sensing": "fourier", "mask": "radial"}),
        ("camera", {"solver": "fista", "prior": "db4", "options": {"max_iterations": 60}}),
        ("astronaut", {"sensing": "hadamard"}),
    ],
    ids=str,
)
def test_the_estimate_finds_the_places_and_the_size(name, settings):
    truth = crop(name)
    run = csgui.reconstruct(truth, **settings)
    blind = replace(run, subject=replace(run.subject, original=None), psnr=None)
    estimate = estimate_error(blind)
    assert estimate.psnr == pytest.approx(run.psnr, abs=2)
    assert spearmanr(blocks(estimate.error**2), blocks((run.image - truth) ** 2))[0] > 0.7


def test_it_is_in_the_units_of_the_image():
    small, large = (estimate_error(csgui.reconstruct(k * crop(side=96))) for k in (1e-3, 1e3))
    assert large.error.mean() == pytest.approx(1e6 * small.error.mean(), rel=0.2)


def test_known_pixels_have_no_error():
    gaps = np.indices((96, 96)).sum(axis=0) % 40 < 4
    error = estimate_error(csgui.reconstruct(crop(side=96), missing=gaps)).error
    assert error[~gaps].max() < 1e-5 < error[gaps].min()


def test_what_cannot_be_estimated_is_refused():
    with pytest.raises(InputError, match="too few"):
        estimate_error(csgui.reconstruct(crop(side=12)))
    with pytest.raises(InputError, match="came to its end"):
        estimate_error(replace(csgui.reconstruct(crop(side=64)), stop=STOPPED))


def test_it_can_be_cancelled():
    run = csgui.reconstruct(crop(side=64))
    with Progress(is_cancelled=True).watching(), pytest.raises(Cancelled):
        estimate_error(run)
