"""Runs of every instrument with every prior, through the public interface alone.

`python tests/pinned.py > tests/data/pinned.json` records their PSNR. That file holds the figures
of commit 31ea3c1, and `test_pinned.py` lets none of them fall.
"""

import contextlib
import functools
import io
import json
import tempfile
from pathlib import Path

import numpy as np
from support import centred_fft

import csgui
from csgui.cli.main import main

SENSINGS = "dct", "fourier", "hadamard", "pixels", "spokes", "projections", "blocks"
PRIORS = "haar", "tv", "shift-haar", "patch-dct", "learned"
METHODS = {"direct": {"solver": "zero-filled"}, **{name: {"prior": name} for name in PRIORS}}


@functools.cache
def picture(name, size):
    """From 0.1 to 0.9, so that no pixel's sign plays a part."""
    return 0.1 + 0.8 * csgui.load_image(f"sample:{name}").shrunk(size).pixels.astype(float)


def psnr(run, truth):
    image = abs(run.image) if np.iscomplexobj(run.image) else run.image
    return float(-10 * np.log10(np.mean((image - truth) ** 2)))


def simulated(truth, sensing, noise):
    return lambda **how: psnr(csgui.reconstruct(truth, sensing=sensing, noise=noise, **how), truth)


def unstated(truth, sensing, noise, ratio=0.3):
    """Through an exported file, which does not say how much noise it holds."""

    def score(**how):
        with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
            source, file = Path(folder, "picture.npy"), Path(folder, "measured.npz")
            np.save(source, truth)
            words = f"--sensing {sensing} --noise {noise} --ratio {ratio} --solver zero-filled"
            main(["reconstruct", str(source), *words.split(), "--measurements", str(file)])
            return psnr(csgui.reconstruct(file, **how), truth)

    return score


def coils(truth, noise):
    """Four coils, and every other row beside a full centre."""
    side, random = len(truth), np.random.default_rng(0)
    down, across = np.mgrid[-1 : 1 : side * 1j, -1 : 1 : side * 1j]
    places = np.exp(2j * np.pi * np.arange(4) / 4)[:, None, None]
    maps = np.exp(-(abs(down + 1j * across - places) ** 2) / 2 + 1j * (places * down).real)
    kspace = centred_fft(maps / np.linalg.norm(maps, axis=0) * truth)
    kspace += noise * (random.standard_normal((*kspace.shape, 2)) @ [1, 1j])
    rows = (np.arange(side) % 2 == 0) | (abs(np.arange(side) - side // 2) < 12)
    kspace *= rows[:, None]
    return lambda **how: psnr(csgui.reconstruct(kspace, kspace=True, coil_axis=0, **how), truth)


def scratched(truth):
    down, across = np.indices(truth.shape[:2])
    gaps = (abs(down - 0.8 * across - 5) < 2) | (abs(across + 0.3 * down - 60) < 1.5)
    return lambda **how: psnr(csgui.reconstruct(truth, missing=gaps, **how), truth)


def thinned(sample):
    return lambda **how: csgui.reconstruct(f"sample:{sample}", ratio=0.6, **how).psnr


def problems(grey=("camera", 96), colour=("astronaut", 48)):
    """By name, a function from a method's keywords to its PSNR."""
    grey, colour = picture(*grey), picture(*colour)
    found = {"coils": coils(grey, 0.005), "scratches": scratched(grey)}
    for sensing in SENSINGS:
        found[f"{sensing}, colour"] = simulated(colour, sensing, 0)
        found[f"{sensing}, noise"] = simulated(grey, sensing, 0.03)
        found[f"{sensing}, unstated noise"] = unstated(grey, sensing, 0.03)
    return found | {f"sample:{name}": thinned(name) for name in ("radial", "ct")}


def scores(problem):
    return {name: round(problem(**how), 3) for name, how in METHODS.items()}


if __name__ == "__main__":
    print(json.dumps({name: scores(each) for name, each in problems().items()}, indent=1))
