"""PSNR and SSIM, against scikit-image."""

import pytest
from skimage import metrics
from support import relative

import csgui
from csgui import reconstruct


@pytest.mark.parametrize("name", ["camera", "astronaut"])
def test_metrics_agree_with_scikit_image(name):
    original, run = (
        csgui.load_image(f"sample:{name}").pixels,
        reconstruct(f"sample:{name}", noise=0.02),
    )
    image, colour = run.image.astype(float), {"channel_axis": 2} if original.ndim == 3 else {}
    assert run.image.shape == original.shape
    assert run.psnr == pytest.approx(metrics.peak_signal_noise_ratio(original, image, data_range=1))
    assert run.ssim == pytest.approx(
        metrics.structural_similarity(original, image, data_range=1, **colour)
    )
    assert run.relative_error == pytest.approx(relative(image, original))
