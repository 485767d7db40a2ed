"""python -m training.regularisation FOLDER: fit a denoiser's `ct_noise` = (c, p).

For CT, a denoiser does best if it is told c (σ / range)^p times the noise that a step leaves in a
pixel. This finds the best level for training pictures, numbers of views and doses, and fits a line
to the logarithms. FOLDER holds the GB82 image set.
"""

import itertools
import sys
from pathlib import Path

import numpy as np

import solvers
from solvers.operators import FilteredProjections, Radon
from solvers.priors import PatchDCT, ShiftHaar
from training.pictures import Pictures

_SIDE, _DETECTORS = 96, 138
_FACTORS = np.geomspace(0.7, 4, 9)


def main(folder: Path) -> None:
    pictures, random = Pictures(folder, 0), np.random.default_rng(0)
    points = {ShiftHaar: [], PatchDCT: []}
    for views, noise, _ in itertools.product((90, 180), (0.02, 0.05, 0.1, 0.2), range(8)):
        truth = pictures.patch(random, _SIDE, False).ravel()
        angles = np.linspace(0, 180, views, endpoint=False)
        A = FilteredProjections(Radon((_SIDE, _SIDE), angles, _DETECTORS))
        b = A @ truth + A.weigh(random.normal(0, noise / A.noise_gain, A.shape[0])).astype("f4")
        for prior, found in points.items():
            errors, denoiser = [], prior((_SIDE, _SIDE))
            for factor in _FACTORS:
                denoiser.ct_noise = factor, 0
                x = solvers.solve(A, b, prior=denoiser, sigma=noise).x
                errors.append(np.linalg.norm(x - truth))
            span = np.ptp(A.direct_inverse(b))
            found.append((noise / span, _FACTORS[np.argmin(errors)]))
    for prior, found in points.items():
        power, intercept = np.polyfit(*np.log(found).T, 1)
        print(f"{prior.__name__}.ct_noise = {np.exp(intercept):.1f}, {power:.2f}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
