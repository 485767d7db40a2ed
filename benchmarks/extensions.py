"""Other people's priors, the shrinkage methods with a denoiser, and blur."""

import h5py
import numpy as np
from scipy import ndimage
from skimage.restoration import denoise_tv_chambolle

import csgui
from benchmarks.common import Row, data
from benchmarks.quality import pictures, psnr, rebuilt

NOISE = 7.65 / 255


def on_set11(prior, **how):
    return np.mean([psnr(rebuilt(truth, prior, **how), truth) for truth in pictures("set11")])


def priors():
    usual = on_set11("shift-haar")
    yield Row("`set11`, 25% of the DCT: the default", f"{usual:.2f} dB")
    for solver in "rone-l1", "admm", "amp", "ist":
        found = on_set11("shift-haar", solver=solver)
        met = bool(found >= usual - 0.3) if solver == "rone-l1" else None
        yield Row(f"The same: `{solver}` with `shift-haar`", f"{found:.2f} dB", "within 0.3", met)
    ours, theirs = on_set11("tv"), on_set11(denoise_tv_chambolle)
    yield Row(
        "The same: scikit-image's TV denoiser as a function",
        f"{theirs:.2f} dB (`tv` {ours:.2f})",
        "within 0.7",
        bool(theirs >= ours - 0.7),
    )


def tuned_wiener(blurred, kernel, truth):
    """The best weight for this picture, of a flat and of a 1 / f² spectrum."""
    impulse = np.zeros(truth.shape[:2])
    impulse[0, 0] = 1
    H = np.fft.fft2(ndimage.convolve(impulse, kernel, mode="wrap"))[:, :, None]
    roughness = abs(np.fft.fft2(ndimage.laplace(impulse, mode="wrap")))[:, :, None]
    spectrum = H.conj() * np.fft.fft2(blurred, axes=(0, 1))
    return max(
        psnr(np.fft.ifft2(spectrum / (abs(H) ** 2 + weight * penalty), axes=(0, 1)).real, truth)
        for weight in np.geomspace(1e-4, 1, 41)
        for penalty in (1, roughness)
    )


def blur():
    with h5py.File(data("blur/Levin09.mat")) as file:
        kernel = file[file["kernels"][:].ravel()[3]][:].T
    for path in sorted(data("blur/set3c").iterdir()):
        truth = csgui.load_image(path).pixels
        blurred = ndimage.convolve(truth, kernel[:, :, None], mode="wrap")
        blurred += NOISE * np.random.default_rng(0).standard_normal(truth.shape)
        wiener = tuned_wiener(blurred, kernel, truth)
        told = {"borders": "wrapped", "noise": NOISE}
        plain, learned, blind = (
            psnr(rebuilt(blurred, prior, psf=kernel, **how), truth)
            for prior, how in (("patch-dct", told), ("learned", told), ("learned", {}))
        )
        what, measured = f"`{path.stem}`, blurred", f"{plain:.2f} dB (tuned Wiener {wiener:.2f})"
        yield Row(f"{what}: `patch-dct`", measured, "2 dB more", bool(plain >= wiener + 2))
        measured = f"{learned:.2f} dB (with unknown borders and noise {blind:.2f})"
        if path.stem == "leaves":
            published = "published: IRCNN 28.45, DPIR 30.27"
            yield Row(f"{what}: `learned`", measured, published, bool(learned >= 28.0))
        else:
            yield Row(f"{what}: `learned`", measured)


def run():
    yield from priors()
    yield from blur()
