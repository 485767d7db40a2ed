"""Real eight-coil scans: csgui's defaults against BART's ESPIRiT and ℓ1-wavelets at their best."""

import functools
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.io

import csgui
from benchmarks.common import Row, data, seconds
from csgui.io.formats import cfl

LAMBDAS = (0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5)
HOPELESS = 2  # dB; a number of sets that starts so far behind the other is not tuned
ITERATIONS = 100
AXES = (-2, -1)


class Case(NamedTuple):
    name: str
    kspace: np.ndarray  # (coils, H, W)
    reference: np.ndarray
    echo_shift: int = 0  # the rows by which BART's k-space is rolled, to centre its echo


def to_kspace(images):
    return np.fft.fftshift(np.fft.fft2(np.fft.ifftshift(images, AXES), norm="ortho"), AXES)


def to_images(kspace):
    return np.fft.fftshift(np.fft.ifft2(np.fft.ifftshift(kspace, AXES), norm="ortho"), AXES)


def root_sum_of_squares(kspace):
    return np.linalg.norm(to_images(kspace), axis=0)


def psnr(image, reference):
    return 20 * np.log10(reference.max() / np.sqrt(np.mean((abs(image) - reference) ** 2)))


def thinned(kspace, step, centre=24):
    offset = np.arange(kspace.shape[2]) - kspace.shape[2] // 2
    return kspace * ((offset % step == 0) | ((-centre / 2 <= offset) & (offset < centre / 2)))


def with_bad_coil(kspace):
    """Noise of 1% of the peak, correlated by 0.6 between coils, and five times that in one."""
    mix = np.linalg.cholesky(0.6 + 0.4 * np.eye(len(kspace)))
    mix[2] *= 5
    white = np.random.default_rng(0).normal(size=(*kspace.shape, 2)) @ [1, 1j] / np.sqrt(2)
    noise = 0.01 * root_sum_of_squares(kspace).max() * np.tensordot(mix, white, 1)
    return kspace + noise * kspace.any(axis=0)


def cases_of(name, full, folded):
    reference, cut = root_sum_of_squares(full), 2 * round(0.15 * full.shape[1])
    for step in (2, 3, 4):
        yield Case(f"{name}, {step}×", thinned(full, step), reference)
    yield Case(f"{name}, 8×, centre of 4%", thinned(full, 8, 10), reference)
    short = full[:, cut:]
    shift = short.shape[1] // 2 - (full.shape[1] // 2 - cut)
    yield Case(f"{name}, asymmetric echo, 2×", thinned(short, 2), root_sum_of_squares(short), shift)
    if folded is not None:
        yield Case(f"{name}, folded, 2×", thinned(folded, 2), root_sum_of_squares(folded))
    yield Case(f"{name}, bad coil, 3×", thinned(with_bad_coil(full), 3), reference)


def cases():
    images = np.moveaxis(scipy.io.loadmat(data("kspace/head_coil_images.mat"))["data"], -1, 0)
    folded = images[:, :, 48:208].copy()
    folded[:, :, -48:] += images[:, :, :48]
    folded[:, :, :48] += images[:, :, 208:]
    yield from cases_of("Head", to_kspace(images), to_kspace(folded))
    brain = np.moveaxis(scipy.io.loadmat(data("kspace/brain_alias_8ch.mat"))["DATA"], -1, 0)
    yield from cases_of("Folded brain", brain, None)


class Bart:
    def __init__(self, case, folder):
        self._case, self._folder = case, folder
        centred = np.roll(case.kspace, case.echo_shift, axis=1)
        cfl.write(folder / "k.cfl", np.moveaxis(centred, 0, -1)[:, :, None])

    def _run(self, *commands):
        for command in commands:
            words = ["bart", *command.split()]
            subprocess.run(words, cwd=self._folder, check=True, capture_output=True)

    def calibrate(self):
        self._run("ecalib -m2 k s2", "slice 4 0 s2 s1")

    def image(self, sets, lam):
        self._run(f"pics -S -l1 -r{lam} -i{ITERATIONS} k s{sets} x")
        shape = (*self._case.reference.shape, -1)
        layers = np.fromfile(self._folder / "x.cfl", "c8").reshape(shape, order="F")
        return np.linalg.norm(layers, axis=2)

    def quality(self, sets, lam):
        return psnr(self.image(sets, lam), self._case.reference)

    def hurry(self, sets, lam):
        """From k-space to the image, with only the 30 iterations that are its default."""
        self._run(f"ecalib -m{sets} k s", f"pics -S -l1 -r{lam} k s x")


def best_choice(quality, start=0.005):
    """The highest `quality`, which has one peak in λ, and the number of sets and λ that give it."""
    quality = functools.cache(quality)

    def climb(sets, lam):
        at = LAMBDAS.index(lam)
        for step in (1, -1):
            while 0 <= at + step < len(LAMBDAS):
                if quality(sets, LAMBDAS[at + step]) <= quality(sets, LAMBDAS[at]):
                    break
                at += step
        return quality(sets, LAMBDAS[at]), sets, LAMBDAS[at]

    behind, ahead = sorted((1, 2), key=lambda sets: quality(sets, start))
    best = climb(ahead, start)
    is_close = quality(behind, start) > quality(ahead, start) - HOPELESS
    return max(best, climb(behind, best[2])) if is_close else best


def race(case, bart, peer, sets, lam, rounds=2):
    def ours():
        return csgui.reconstruct(case.kspace, kspace=True, curves=False).image

    quality = psnr(ours(), case.reference)
    times = [(seconds(ours), seconds(lambda: bart.hurry(sets, lam))) for _ in range(rounds)]
    mine, theirs = np.median(times, axis=0)
    return Row(
        f"{case.name}; BART with {sets} set{'s' * (sets > 1)}, λ = {lam}",
        f"{quality:.1f} dB against {peer:.1f}, and {theirs / mine:.1f}× faster",
        "no worse, and faster",
        bool(quality >= peer and mine < theirs),
    )


def run():
    if not shutil.which("bart"):
        raise SystemExit("BART is missing; on Debian, install the package bart")
    for case in cases():
        with tempfile.TemporaryDirectory() as folder:
            bart = Bart(case, Path(folder))
            bart.calibrate()
            yield race(case, bart, *best_choice(bart.quality))
