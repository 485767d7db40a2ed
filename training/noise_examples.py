"""Noisy measurements of training pictures, and what each denoiser makes of each noise level."""

from typing import NamedTuple

import numpy as np

import solvers
from csgui.arrays import Array
from csgui.data.instrument import add_noise
from csgui.data.picture import Picture, Window, magnitude
from csgui.instruments.acquire import acquire
from csgui.recon.constraints import as_real
from csgui.settings.sampling import Sampling
from solvers.operators import Operator
from solvers.priors import PatchDCT, ShiftHaar
from training.drawn import field, log_uniform
from training.pictures import Pictures

PRIORS = ShiftHaar, PatchDCT
LEVELS = np.array([0, 0.25, 0.5, 0.7, 0.85, 1, 1.2, 1.5, 2, 3])  # times the true deviation
_SENSINGS = {"dct": 0.27, "fourier": 0.25, "pixels": 0.3, "hadamard": 0.09, "blocks": 0.09}
_UNIT_IF_EXACT = 0.005  # what `LEVELS` multiply where there is no noise


class NoisyExample(NamedTuple):
    A: Operator
    b: Array
    truth: Array
    noise: float

    @property
    def levels(self) -> Array:
        return LEVELS * (self.noise or _UNIT_IF_EXACT)

    def psnr(self, prior: type, sigma: float) -> float:
        denoiser = prior(self.truth.shape)
        denoiser.views = 1
        x = solvers.solve(self.A, self.b, prior=denoiser, sigma=sigma).x
        squares = abs(magnitude(x) - magnitude(self.truth).ravel()) ** 2
        return float(-10 * np.log10(squares.mean() + 1e-7))

    def curves(self) -> Array:
        """PSNR by prior and level."""
        return np.array([[self.psnr(prior, each) for each in self.levels] for prior in PRIORS])


def example(pictures: Pictures, number: int) -> NoisyExample:
    random = np.random.default_rng([1, number])
    sensing = str(random.choice(list(_SENSINGS), p=list(_SENSINGS.values())))
    is_colour = number % 6 == 0 if sensing == "fourier" else random.random() < 0.1
    side = int(random.choice([64, 96] if is_colour else [80, 128, 160, 176]))
    # White grain in the picture would be noise that counts as detail.
    truth = np.ascontiguousarray(pictures.patch(random, side, is_colour, grain=0).squeeze())
    truth *= log_uniform(random, 0.5, 1)
    if sensing == "fourier" and random.random() < 0.3:
        phase = np.exp(0.8j * field(random, 2 * side, 4, 2 * side)[:side, :side])
        truth = truth * (phase[:, :, None] if is_colour else phase)
    masks = ["radial", "rows"] if sensing == "pixels" else ["radial", "rows", "uniform", "poisson"]
    mask = str(random.choice(masks)) if sensing != "blocks" and random.random() < 0.25 else None
    ratio = random.uniform(0.08, 0.99 if sensing == "pixels" else 0.92)
    options = (("block", 16),) if sensing == "blocks" else ()
    sampling = Sampling(sensing, mask, ratio, seed=number, options=options)
    acquisition = acquire(Picture(truth, window=Window(0.0, 1.0)), sampling)
    A, b = acquisition.operator, acquisition.b.copy()
    noise = log_uniform(random, 0.004, 0.15) if random.random() < 0.75 else 0.0
    if sensing == "pixels" and random.random() < 0.1:  # specks
        b += noise * random.standard_t(3, b.size) / np.sqrt(3)
    else:
        add_noise(b, noise, random)
    if np.iscomplexobj(b) and np.isrealobj(truth) and random.random() < 0.4:
        A, b, gain = as_real(A, b)
        noise *= gain
    return NoisyExample(A, b.astype("c8" if np.iscomplexobj(b) else "f4"), truth, noise)
