"""An example: a patch, an instrument, and what the hand-made priors make of its measurements."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from csgui.arrays import Array
from csgui.data.instrument import add_noise
from solvers.methods.pnp import Loop
from solvers.operators.holes import smooth_fill
from solvers.priors import PatchDCT
from solvers.priors.base import Evidence
from solvers.priors.learned.planes import Planes, context
from solvers.problem import Problem, Watched
from training import instruments
from training.drawn import field, log_uniform
from training.instruments import Instrument, Shape
from training.pictures import Pictures

_COLOUR = 0.06  # the share of examples in colour
_NOISY = 0.22  # the share of undersampled examples with noise


@dataclass
class Example:
    """All images are planes (count, H, W)."""

    kind: str
    instrument: Instrument
    planes: Planes
    truth: Array
    seen: Array  # the data step from zero: what `measured` makes of the truth and the noise
    start: Array
    noise: float  # in one plane

    def __post_init__(self) -> None:
        self.context = context(self.start, self.measured, self.noise)

    def measured(self, planes: Array) -> Array:
        return self.planes.split(self.instrument.measured(self.planes.join(planes)))


def make_example(
    random: Generator, pictures: Pictures, side: int, is_drill: bool = False
) -> Example:
    """A drill is plain denoising from a poor start, whose faults are easy to learn."""
    kinds = list(instruments.SHARES)
    kind = kinds[random.choice(len(kinds), p=list(instruments.SHARES.values()))]
    kind = instruments.everything if is_drill else kind
    colour = random.random() < _COLOUR and kind not in (instruments.fourier, instruments.coils)
    shape = side, side, 3 if colour else 1
    instrument, truth = kind(random, shape), pictures.patch(random, side, colour).reshape(-1)
    noise = log_uniform(random, 0.003, 0.08) * (random.random() < _NOISY)
    if kind is instruments.everything:
        noise = log_uniform(random, *((0.06, 0.15) if random.random() < 0.6 else (0.01, 0.25)))
    noisy = truth + noise * random.standard_normal(truth.size, np.float32)
    if instrument.is_complex:
        phase = np.exp(1j * _phase(random, side)).astype(np.complex64)
        imaginary = noise * random.standard_normal(truth.size, np.float32)
        truth, noisy = truth * phase, (noisy + 1j * imaginary) * phase
    noise *= log_uniform(random, 0.95, 1.05)
    deviation = noise * math.sqrt(1 + instrument.is_complex)
    start = _start(random, instrument, shape, noisy, deviation, is_drill)
    planes = Planes(start, shape)
    truth, seen, start = map(planes.split, (truth, instrument.measured(noisy), start))
    return Example(kind.__name__, instrument, planes, truth, seen, start, noise)


def any_example(random: Generator, pictures: Pictures, side: int) -> Example:
    """Of any instrument, those of `instruments.OPERATORS` included."""
    kinds, shares = [*instruments.OPERATORS, None], [*instruments.OPERATORS.values()]
    if (kind := kinds[random.choice(len(kinds), p=[*shares, 1 - sum(shares)])]) is None:
        return make_example(random, pictures, side)
    is_blur = kind is instruments.blur
    colour = is_blur and random.random() < 2 * _COLOUR
    shape = side, side, 3 if colour else 1
    A, truth = kind(random, shape), pictures.patch(random, side, colour).reshape(-1)
    if A.is_complex:
        truth = truth * np.exp(1j * _phase(random, side)).astype(np.complex64)
    sigma = log_uniform(random, 0.002, 0.06) * (is_blur or random.random() < 0.5)
    if is_blur:
        b = add_noise(A @ truth, sigma, random)
    else:
        b = A.weigh(add_noise(A.record(truth), sigma / A.noise_gain, random))
    prior = PatchDCT(shape, log_uniform(random, 0.85, 1.2))
    problem = Problem(Watched(A), b.astype(truth.dtype), prior, 1e-3, sigma=sigma)
    loop = Loop(problem, prior)
    for stage in prior.stages():
        deque(loop.denoise(stage, loop.plan(stage)), 0)
    planes, instrument = Planes(loop.x, shape), Instrument(loop.measured, 1.0, A.is_complex)
    seen = loop.term.fit(problem.b, loop.held, loop.threshold)
    noise = loop.term.evidence(loop.x).noise / math.sqrt(1 + A.is_complex)
    return Example(
        kind.__name__, instrument, planes, *map(planes.split, (truth, seen, loop.x)), noise
    )


def _phase(random: Generator, side: int) -> Array:
    slow = random.exponential(0.8) * field(random, 2 * side, 4, 2 * side)[:side, :side]
    return np.ravel(slow + random.exponential(0.08) * field(random, 16, 2, side))


def _start(
    random: Generator,
    instrument: Instrument,
    shape: Shape,
    noisy: Array,
    noise: float,
    is_drill: bool,
) -> Array:
    """Roughly `patch-dct`'s result. Its effort varies, so that the network relies on none."""
    prior, x = PatchDCT(shape, log_uniform(random, 0.8, 1.25)), instrument.measured(noisy)
    stages = prior.stages()[: 1 if is_drill else None]
    if instrument.known is not None:
        x = smooth_fill(x.reshape(shape), instrument.known).reshape(-1)
        stages = stages[random.integers(2) :]
    pattern = prior.smooth_pattern().astype(x.dtype)
    unmeasured_energy = max(1 - float(np.vdot(pattern, instrument.measured(pattern)).real), 0.0)
    effort, older = (
        random.uniform(0.5, 1) if instrument.ratio < 1 or instrument.is_complex else 0,
        x,
    )
    for stage in stages:
        evidence = Evidence(*prior.statistics(x), noise, instrument.ratio, unmeasured_energy)
        planned = stage.thresholds(evidence)
        count = max(round(effort * planned.size), 1)
        for iteration, threshold in enumerate(np.geomspace(planned[-1], planned[0], count)[::-1]):
            x, older = x + stage.momentum * (x - older), x
            x += instrument.measured(noisy - x)
            stage.denoise(x, float(threshold), iteration)
    return x
