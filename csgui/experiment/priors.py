"""The priors by name, and the problem that each of them poses."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from csgui.arrays import Array
from solvers.operators import Operator, Wavelet
from solvers.operators.wavelet import check_wavelet
from solvers.priors import Learned, PatchDCT, ShiftHaar, TotalVariation
from solvers.priors.base import Prior
from solvers.priors.learned import MISSING_RUNTIME, is_available

_Builder = Callable[[tuple[int, ...], float], Prior]


class PriorKind(NamedTuple):
    title: str
    help: str
    kind: str = "basis"
    build: _Builder | None = None
    build_on_black: _Builder | None = None  # for an image that is known not to go below zero


PRIORS = {
    "haar": PriorKind("Haar", "The papers' model: few Haar wavelets. Ideal for flat shapes."),
    "db2": PriorKind("Daubechies 2", "Few wavelets of a slightly smoother family."),
    "db4": PriorKind("Daubechies 4", "Few smooth wavelets."),
    "sym8": PriorKind("Symlet 8", "Few smooth, nearly symmetric wavelets."),
    "coif2": PriorKind("Coiflet 2", "Few smooth wavelets."),
    "shift-haar": PriorKind(
        "Shift-invariant Haar", "Haar at every shift: fast, and no blocks.", "denoiser", ShiftHaar
    ),
    "tv": PriorKind(
        "Total variation",
        "Flat regions with sharp edges.",
        "analysis",
        lambda shape, _: TotalVariation(shape),
    ),
    "patch-dct": PriorKind(
        "Patch DCT", "Simple 8×8 patches: good for photographs.", "denoiser", PatchDCT
    ),
    "learned": PriorKind(
        "Learned",
        "A small trained network: the best, but it can invent detail.",
        "denoiser",
        Learned,
        partial(Learned, nonnegative=True),
    ),
}


def best_prior() -> str:
    """The prior that gives the best pictures with what is installed."""
    return "learned" if is_available() else "patch-dct"


def why_missing(name: str) -> str | None:
    """Why a prior cannot be used with what is installed, or None."""
    return MISSING_RUNTIME if name == "learned" and not is_available() else None


def prior_kind(name: str) -> str:
    """Any name not listed is a wavelet of PyWavelets."""
    return PRIORS[name].kind if name in PRIORS else "basis"


def check_prior(name: str) -> None:
    if prior_kind(name) == "basis":
        try:
            check_wavelet(name)
        except ValueError as error:
            raise ValueError(f"prior: {error}, or shift-haar, tv, patch-dct or learned") from None


def default_solver(prior: str, orthonormal: bool) -> str:
    kind = prior_kind(prior)
    if kind == "analysis":
        return "admm" if orthonormal else "primal-dual"
    return "rone-l1" if kind == "basis" and orthonormal else "fista"


class Model(NamedTuple):
    """A, the prior on its unknowns, and the way from them to a flat image."""

    A: Any
    prior: Prior | None = None
    synthesise: Callable[[Array], Array] = lambda x: x


def model(
    name: str,
    sensing: Operator,
    shape: tuple[int, ...],
    levels: int,
    strength: float,
    rests_on_black: Callable[[], bool],
) -> Model:
    """`rests_on_black` reads the whole picture, so it is asked only if the prior cares."""
    if (kind := PRIORS.get(name)) and kind.build:
        build = kind.build_on_black if kind.build_on_black and rests_on_black() else kind.build
        return Model(sensing, build(shape, strength))
    synthesis = Wavelet(shape, name, levels).H
    return Model(sensing @ synthesis, None, synthesis.apply)


def noise_bound(deviation: float, rows: int) -> float:
    """The papers' epsilon: the norm that Gaussian noise stays within about 98 times in 100."""
    return deviation * math.sqrt(rows + 2 * math.sqrt(2 * rows))
