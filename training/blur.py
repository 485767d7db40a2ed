"""python -m training.blur FOLDER: fit each denoiser's `in_blur` on the training photographs."""

import argparse
import itertools
from pathlib import Path

import numpy as np

import solvers
from solvers.operators import Convolution
from solvers.priors import Learned, PatchDCT, ShiftHaar
from training.drawn import log_uniform
from training.instruments import random_psf
from training.pictures import Pictures

_SIDE, _CASES = 128, 24
_GRID = {
    ShiftHaar: ((0.1, 0.2, 0.35), (0.6, 1.0)),
    PatchDCT: ((0.4, 0.6, 0.9), (0.4, 0.6, 1.0)),
    Learned: ((0.45, 0.6, 0.8), (0.4, 0.55)),
}


def main() -> None:
    parser = argparse.ArgumentParser("python -m training.blur", description=__doc__)
    parser.add_argument("photographs", type=Path, help="the folder of the GB82 image set")
    pictures, random = Pictures(parser.parse_args().photographs, 0, True), np.random.default_rng(0)
    cases = []
    for _ in range(_CASES):
        truth = pictures.patch(random, _SIDE, False)[:, :, 0]
        A = Convolution(truth.shape, random_psf(random), wrapped=True)
        noise = log_uniform(random, 0.002, 0.05)
        cases.append((truth, A, A @ truth.ravel() + noise * random.normal(size=truth.size), noise))
    for kind, grid in _GRID.items():
        for values in itertools.product(*grid):
            (prior := kind((_SIDE, _SIDE))).in_blur = values
            errors = [
                np.mean(
                    (solvers.solve(A, b.astype("f4"), prior=prior, sigma=noise).x - x.ravel()) ** 2
                )
                for x, A, b, noise in cases
            ]
            print(f"{kind.__name__}.in_blur = {values}: {-10 * np.log10(errors).mean():.2f} dB")


if __name__ == "__main__":
    main()
