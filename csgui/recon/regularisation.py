"""From the noise and the strength to the weight that a solver gets: λ, ε or σ."""

import math

import numpy as np

from csgui.data.run import Noise, Regularisation
from csgui.data.signals import SignalProblem
from csgui.recon.problem import ImagingProblem
from csgui.settings.recipe import Recipe
from solvers import Promise

_NAMES = "lam", "epsilon", "sigma"
_SMOOTHING = 1e-3  # of the range: what each unit of strength above 1 adds to the noise
_OF_MISFIT = 0.4  # σ, over the least misfit, for an instrument that follows that
_NOISE_DOMINATES = 0.9  # the smoothing from which stopping at a noise bound gains anything
_MARGIN = 1.05  # of ε over the least misfit
_ABOVE_NOISE = 1.5  # λ, over the noise's correlation with a typical column


def noise_bound(deviation: float, rows: int, norm: str = "2") -> float:
    """ε: the norm that Gaussian noise stays within about 98 times in 100."""
    bounds = {"1": 0.85 * rows, "inf": math.sqrt(2 * math.log(rows + 1))}
    return deviation * bounds.get(norm, math.sqrt(rows + 2 * math.sqrt(2 * rows)))


def stated(recipe: Recipe) -> Regularisation | None:
    """The weight among the recipe's own options. With a denoiser, `lam` means σ."""
    own = {option.name for option in recipe.method.options}
    for name, value in recipe.solver_arguments.items():
        if name in _NAMES and name not in own:
            is_sigma = recipe.prior_type.kind == "denoiser" and name != "epsilon"
            return Regularisation("sigma" if is_sigma else name, float(value or 0))
    return None


def for_image(problem: ImagingProblem, recipe: Recipe) -> Regularisation | None:
    """σ for a denoiser, whose strength acts on its thresholds; else λ = σ / 2, or ε ≈ σ √m."""
    if not recipe.method.takes:
        return None
    prior, strength = recipe.prior_type, recipe.strength
    name = "sigma" if prior.kind == "denoiser" else recipe.method.takes[0]
    if not (problem.instrument.follows_misfit and problem.is_noise_estimated):
        sigma = _level(problem.noise, name, recipe)
    elif name == "sigma":
        return None
    else:
        sigma = _OF_MISFIT * problem.least_misfit
    if name == "sigma":
        return Regularisation(name, max(sigma, problem.model_error))
    sigma = strength * sigma + max(strength - 1, 0) * _SMOOTHING * problem.span
    if name == "lam":
        return Regularisation(name, max(sigma / 2, strength * problem.model_error / 5))
    sigma = max(sigma, _MARGIN * strength * problem.least_misfit)
    norm = str(recipe.solver_arguments.get("norm"))
    return Regularisation(name, noise_bound(sigma, problem.b.size, norm))


def _level(noise: Noise | None, name: str, recipe: Recipe) -> float:
    """The deviation, times a power of its `smoothing`. That is 1 unless the noise is estimated.

    The more a method shrinks detail along with the noise, the higher the power.
    """
    stops_early = name == "epsilon" and recipe.method.promise is not Promise.OPTIMUM
    if not noise or (stops_early and noise.smoothing < _NOISE_DOMINATES):
        return 0.0
    if name == "sigma":
        return noise.deviation * math.pow(
            noise.smoothing, 0.5 if recipe.prior_type.is_calibrated else 1
        )
    return noise.deviation * min(noise.smoothing, 1) ** 3


def for_signal(problem: SignalProblem, recipe: Recipe) -> Regularisation | None:
    if not (problem.deviation and recipe.method.takes):
        return None
    name, (rows, columns) = recipe.method.takes[0], problem.operator.shape
    if name == "epsilon":
        return Regularisation(name, noise_bound(problem.deviation, rows))
    dense = isinstance(problem.operator, np.ndarray)
    energy = np.linalg.norm(problem.operator) ** 2 if dense else rows
    return Regularisation(name, _ABOVE_NOISE * problem.deviation * math.sqrt(energy / columns))
