"""From a subject and a recipe to the arguments of `solvers.solve`."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from csgui.arrays import Array
from csgui.data.acquisition import Acquisition
from csgui.data.run import Noise, NoiseOrigin, Regularisation, Subject
from csgui.data.signals import SignalProblem
from csgui.recon import regularisation
from csgui.recon.constraints import constraints_for
from csgui.recon.problem import imaging_problem
from csgui.recon.refusals import FINEST_IN_SINGLE, check_room, refusal
from csgui.settings.recipe import Recipe
from solvers.declaration import Value
from solvers.operators import Operator
from solvers.operators.adapters import as_operator
from solvers.operators.rolled import Rolled
from solvers.priors.base import Prior

_TOL = 1e-4  # errors of 80 dB: far below what a picture shows
_TV_TOL = 1e-3
_STRIDE = 5  # odd, so the finest grid moves, and about a third of the coarsest block of 16


class Model(NamedTuple):
    """A, the prior on its unknowns, and the map from those to the flat x of the problem."""

    A: Any
    prior: Prior | None = None
    synthesise: Callable[[Array], Array] = lambda x: x


class Arguments(NamedTuple):
    """One model for each shift of the wavelet basis, and what they share."""

    models: list[Model]
    b: Array  # in the working precision
    options: dict[str, Value]
    noise: Noise | None = None
    regularisation: Regularisation | None = None
    unused_constraints: tuple[str, ...] = ()
    offset: complex = 0.0  # to be added to x


def shifts(count: int) -> list[tuple[int, int]]:
    """Rows and columns to shift by. Every four in a row meet all four grids of the finest level."""
    return [(_STRIDE * k, _STRIDE * k + k // 2) for k in range(count)]


def with_offset(x: Array, offset: complex) -> Array:
    """In double precision, since single would round the image away."""
    return np.asarray(x + np.asarray(offset)) if offset else x


def set_up(subject: Subject, recipe: Recipe) -> Arguments:
    if refused := refusal(subject, recipe):
        raise refused
    if isinstance(subject, SignalProblem):
        return _for_signal(subject, recipe)
    used = constraints_for(subject, recipe)
    unused = tuple(name for name, is_used in used.items() if not is_used)
    if recipe.is_baseline:
        options = _options(subject, recipe, 0.0)
        b = _in_working_precision(subject.b, subject, recipe, options)
        return Arguments([Model(subject.operator)], b, options, unused_constraints=unused)
    acquisition = subject.suited_to(recipe)
    problem = imaging_problem(acquisition, used.get("real", False))
    options = _options(subject, recipe, abs(problem.offset))
    b = _in_working_precision(problem.b, acquisition, recipe, options)
    noise, weight = problem.given, regularisation.stated(recipe)
    is_left_to_us = not (weight or any(map(recipe.has_own, recipe.method.takes[:1])))
    if is_left_to_us and (weight := regularisation.for_image(problem, recipe)):
        noise = problem.noise
        keyword, scale = _keyword(recipe, weight), 1.0
        if (keyword, weight.name) == ("epsilon", "sigma"):
            scale = regularisation.noise_bound(1.0, b.size)
        options[keyword] = scale * weight.value
    if used.get("nonnegative") and not problem.offset:
        options["nonnegative"] = True
    prior = recipe.prior_type.build(problem.shape, **recipe.prior_arguments)
    models = (
        [Model(problem.A, prior)]
        if isinstance(prior, Prior)
        else [
            _in_a_basis(problem.A, Rolled(problem.shape, by) @ prior.H if any(by) else prior.H)
            for by in shifts(recipe.shifts)
        ]
    )
    return Arguments(models, b, options, noise, weight, unused, problem.offset)


def _in_a_basis(A: Operator, synthesis: Operator) -> Model:
    return Model(A @ synthesis, None, synthesis.apply)


def _keyword(recipe: Recipe, weight: Regularisation) -> str:
    """A plugin that takes denoisers reads σ as its `lam`, or the noise bound as its `epsilon`."""
    return weight.name if recipe.method.is_built_in else recipe.method.takes[0]


def _options(acquisition: Acquisition, recipe: Recipe, offset: float) -> dict[str, Value]:
    """The recipe's options over the defaults for pictures."""
    options: dict[str, Value] = {"tol": _TV_TOL if recipe.prior_type.kind == "analysis" else _TOL}
    options |= recipe.method.picture_options
    if recipe.has_own("tol"):
        return dict(recipe.method.picture_options) | recipe.solver_arguments
    # What remains of an offset must not count as signal when accuracy is judged.
    span, peak = acquisition.window.span, max(map(abs, acquisition.window)) - offset
    options["tol"] = float(options["tol"] or 0) * span / max(peak, span)
    return options | recipe.solver_arguments


def _in_working_precision(
    b: Array, acquisition: Acquisition, recipe: Recipe, options: dict[str, Value]
) -> Array:
    """It also refuses a run that would not fit in memory."""
    tol = _TOL if recipe.has_own("tol") else float(options["tol"] or 0)
    double = tol < FINEST_IN_SINGLE or max(map(abs, acquisition.window)) < 1e-20
    is_complex = np.iscomplexobj(b)
    check_room(acquisition, [recipe], double)
    return b.astype((("f4", "f8"), ("c8", "c16"))[is_complex][double])


def _for_signal(problem: SignalProblem, recipe: Recipe) -> Arguments:
    options, A = recipe.solver_arguments, problem.operator
    weight = regularisation.stated(recipe) or regularisation.for_signal(problem, recipe)
    if weight and not recipe.has_own(weight.name):
        options[weight.name] = weight.value
    if recipe.solver == "cosamp" and problem.original is not None:  # the papers tell it the true k
        options.setdefault("sparsity", max(1, int(np.count_nonzero(problem.original))))
    if problem.norm_bound:
        A = as_operator(A, problem.b.real.dtype)
        A.norm_bound, A.orthonormal_rows = problem.norm_bound, False
    noise = Noise(problem.deviation, NoiseOrigin.SIMULATED) if problem.deviation else None
    return Arguments([Model(A)], problem.b, options, noise, weight)
