"""The quality of the priors on the field's standard tests, beside published figures.

Nothing here was trained or tuned on. PSNR has a peak of 1, on the result clipped to 0 to 1.
"""

import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import scipy.io
from PIL import Image
from scipy.stats import spearmanr
from skimage.restoration import inpaint_biharmonic

import csgui
import solvers
from benchmarks.common import Row, alternating, data, seconds
from csgui.data.picture import Window
from csgui.instruments.acquire import acquire
from csgui.io.samples import SAMPLES
from csgui.io.writers.measurements import write_measurements
from csgui.settings.sampling import Sampling
from solvers.operators.patterns import Patterns, all_places
from solvers.priors import Learned, PatchDCT

BOTH = {"learned": Learned, "patch-dct": PatchDCT}
BLOCK = 33
SHARES = 0.1, 0.3, 0.55, 0.7, 0.9
STATED = 0.3, 0.5, 0.75, 1, 1.3  # times the true level


def pictures(name):
    for path in sorted(data(f"benchmarks/{name}").iterdir()):
        yield np.asarray(Image.open(path).convert("L"), np.float32) / 255


def psnr(image, truth):
    return -10 * np.log10(np.mean((np.clip(image, 0, 1) - truth) ** 2))


def rebuilt(truth, prior, **sampling):
    picture = csgui.Picture(truth, window=Window(0.0, 1.0))
    return csgui.reconstruct(picture, prior=prior, **sampling).image


def through_blocks(truth, prior, phi):
    padded = np.pad(truth, [(0, -side % BLOCK) for side in truth.shape])
    blocks = padded.reshape(len(padded) // BLOCK, BLOCK, -1, BLOCK).swapaxes(1, 2)
    places = all_places(padded.shape, (BLOCK, BLOCK))
    A = Patterns(padded.shape, phi.reshape(-1, BLOCK, BLOCK), places)
    b = A.weigh(blocks.reshape(-1, BLOCK**2) @ phi.T).astype(np.float32)
    x = solvers.solve(A, b, "fista", prior=BOTH[prior](padded.shape)).x
    return x.reshape(padded.shape)[: len(truth), : truth.shape[1]]


def standard(what, name, rebuild, least, published="", **how):
    ours, plain = (
        np.mean([psnr(rebuild(truth, prior, **how), truth) for truth in pictures(name)])
        for prior in BOTH
    )
    measured = f"{ours:.2f} dB (`patch-dct` {plain:.2f})"
    target = f"published: {published}" if published else f"{least} dB"
    return Row(f"`{name}`, {what}", measured, target, least and bool(ours >= least))


def brains():
    for percent, least, published in (
        (10, 33.8, "ISTA-Net+ 34.77, HiTDUN 35.71"),
        (20, 38.2, "ISTA-Net+ 38.78, HiTDUN 39.27"),
        (30, 40.5, "ISTA-Net+ 40.98, HiTDUN 41.37"),
    ):
        stored = scipy.io.loadmat(data(f"benchmarks/masks/mask_{percent}.mat"))["mask_matrix"]
        how = {"sensing": "fourier", "mask": np.fft.fftshift(stored > 0)}
        yield standard(f"{percent}% of k-space", "brain50", rebuilt, None, published, **how)
        what = f"{percent}%, with `nonnegative`"
        yield standard(what, "brain50", rebuilt, least, nonnegative=True, **how)


def photographs():
    for percent, least, published in (
        (10, 27.0, "ISTA-Net+ 26.57, COAST 28.69"),
        (25, 33.0, "ISTA-Net+ 32.59"),
    ):
        phi = scipy.io.loadmat(data(f"benchmarks/masks/phi_0_{percent}_1089.mat"))["phi"]
        what = f"block matrix of {percent}%"
        yield standard(what, "set11", through_blocks, least, published, phi=phi)
    for percent, least in (10, 30.0), (25, 35.5):
        yield standard(f"{percent}% of the DCT", "set11", rebuilt, least, ratio=percent / 100)
    published = "BM3D 29.97, DnCNN 30.44, DRUNet 30.94"
    yield standard("noise of 25/255", "set12", rebuilt, 30.0, published, ratio=1, noise=25 / 255)


def few_pictures():
    """Three photographs and a brain, all 256×256."""
    return [*list(pictures("set12"))[:3], next(pictures("brain50"))]


def loss_without_level(truth, prior, sampling, file):
    acquisition = acquire(csgui.Picture(truth, window=Window(0.0, 1.0)), sampling)
    write_measurements(file, acquisition)
    found = csgui.reconstruct(file, prior=prior)
    stated = (
        csgui.reconstruct(file, prior=prior, noise=share * sampling.noise) for share in STATED
    )
    return max(psnr(abs(run.image), truth) for run in stated) - psnr(abs(found.image), truth)


def unstated_noise():
    noisy = (
        Sampling("dct", noise=0.02),
        Sampling("fourier", noise=0.05),
        Sampling("pixels", noise=0.04),
    )
    samplings = [replace(each, seed=seed) for seed, each in enumerate(noisy)]
    with tempfile.TemporaryDirectory() as folder:
        for prior in ("shift-haar", "patch-dct", "learned"):
            losses = np.array(
                [
                    loss_without_level(
                        truth, prior, replace(each, ratio=ratio), Path(folder, "m.npz")
                    )
                    for truth in few_pictures()
                    for each in samplings
                    for ratio in SHARES[:: 2 if prior == "learned" else 1]
                ]
            )
            yield Row(
                f"Unstated noise: what `{prior}` loses against the best stated level",
                f"{losses.mean():.2f} dB on average, {losses.max():.2f} at most; "
                f"over 0.5 in {np.count_nonzero(losses > 0.5)} of {losses.size}",
                "0.5 dB",
                bool(losses.max() <= 0.5),
            )


def block_means(squares):
    return squares.reshape(len(squares) // 16, 16, -1, 16).mean(axis=(1, 3)).ravel()


def estimated_error():
    cases = {"ratio": 0.1}, {"noise": 0.03}, {"sensing": "fourier", "mask": "radial"}
    for prior in ("shift-haar", "learned"):
        ranks, misses = [], []
        for truth in few_pictures():
            for sampling in cases:
                run = csgui.reconstruct(truth, prior=prior, **sampling)
                estimate = csgui.estimate_error(run)
                maps = estimate.error**2, (run.image - truth) ** 2
                ranks.append(spearmanr(*map(block_means, maps))[0])
                misses.append(abs(estimate.psnr - run.psnr))
        yield Row(
            f"Estimated error with `{prior}`: rank correlation over 16×16 blocks",
            f"{np.mean(ranks):.2f} on average, {min(ranks):.2f} at least",
            "0.7",
            bool(min(ranks) >= 0.7),
        )
        measured = f"{np.mean(misses):.1f} dB on average, {max(misses):.1f} at most"
        yield Row("The same: how far the PSNR is off", measured, "2 dB", bool(max(misses) <= 2))


def holes():
    down, across = np.indices((256, 256))
    damage = {
        "Scratches": (abs(down - 0.8 * across - 12) < 3) | (abs(across + 0.3 * down - 150) < 1.5),
        "Holes of 30×40": (down % 120 // 30 == 2) & (across % 128 // 40 == 1),
    }
    for name, gaps in damage.items():
        truths = [truth[:256, :256] for truth in pictures("set12")]
        theirs = np.mean([psnr(inpaint_biharmonic(t * ~gaps, gaps), t) for t in truths])
        default, best = (
            np.mean([psnr(rebuilt(t * ~gaps, prior, missing=gaps), t) for t in truths]) - theirs
            for prior in ("shift-haar", "learned")
        )
        yield Row(
            f"{name} in `set12`: over scikit-image's biharmonic fill",
            f"{best:+.2f} dB (`shift-haar` {default:+.2f})",
            "0 dB",
            bool(min(default, best) >= 0),
        )


def samples():
    gains = {}
    for name in SAMPLES:
        for ratio in (0.05, 0.15, 0.25, 0.5, 0.75):
            best, plain = (csgui.reconstruct(f"sample:{name}", ratio=ratio, prior=p) for p in BOTH)
            gains[f"`{name}` at {ratio:.0%}"] = best.psnr - plain.psnr
    worst = min(gains, key=gains.get)
    yield Row(
        "The samples at 5 to 75%: over `patch-dct`",
        f"{np.median(list(gains.values())):+.2f} dB in the median; {gains[worst]:+.2f} on {worst}",
        "-0.2 dB",
        gains[worst] >= -0.2,
    )


def speed():
    if not shutil.which("bart"):
        raise SystemExit("BART is missing; on Debian, install the package bart")
    from benchmarks.peers import run_bart

    picture = csgui.load_image("sample:camera")
    acquisition = acquire(picture, Sampling("fourier"))
    with tempfile.TemporaryDirectory() as folder:
        theirs, ours = alternating(
            lambda: run_bart(acquisition, 0.002, Path(folder))[0],
            lambda: seconds(
                lambda: csgui.reconstruct(picture, sensing="fourier", prior="learned", curves=False)
            ),
        )
    measured = f"{ours / theirs:.2f} ({ours:.2f} s against {theirs:.2f} s)"
    yield Row(
        "512×512 grey, 25% of k-space: time over BART's `pics`", measured, "1", ours <= theirs
    )


def run():
    for part in (brains, photographs, unstated_noise, estimated_error, holes, samples, speed):
        yield from part()
