"""Why a recipe cannot run on some measurements."""

import math
from collections.abc import Sequence

import numpy as np

from csgui.data import limits
from csgui.data.acquisition import Acquisition
from csgui.data.picture import Picture
from csgui.data.run import Subject
from csgui.data.signals import SignalProblem
from csgui.errors import InputError, TooLargeError
from csgui.recon.constraints import constraints_for
from csgui.settings.declaration import CustomMask
from csgui.settings.recipe import Recipe
from csgui.settings.sampling import DEFAULT_RATIO, Sampling
from solvers.operators import Wavelet
from solvers.priors import PRIORS
from solvers.shape import Shape

FINEST_IN_SINGLE = 1e-6  # a smaller tolerance needs double precision
_USABLE = 0.9  # of the free memory, for a size that is suggested


def refusal(subject: Subject, recipe: Recipe) -> InputError | None:
    """The reason, or None if it can run. Asking is quick."""
    if recipe.is_external:
        return InputError("it was made elsewhere, from other measurements")
    if not recipe.is_loaded:
        return InputError(f"the solver {recipe.solver} is not loaded")
    method = recipe.method
    if isinstance(subject, SignalProblem):
        return _for_signal(subject, recipe)
    acquisition, kind = subject.suited_to(recipe), recipe.prior_type.kind
    if reason := acquisition.instrument.missing:
        return InputError(reason)
    if not recipe.is_baseline and (reason := recipe.prior_type.missing()):
        return InputError(reason)
    if kind not in method.priors:
        names = ["wavelets"] if "basis" in method.priors else []
        names += (name for name, each in PRIORS.items() if "basis" != each.kind in method.priors)
        return InputError(
            f"{method.name} does not take the prior {recipe.prior}; it takes {', '.join(names)}"
        )
    if recipe.needs_orthonormal_rows and not acquisition.has_orthonormal_rows:
        return InputError(
            f"{method.name} needs orthonormal rows, which this instrument "
            f"({acquisition.instrument.title}) does not give"
        )
    is_made_real = constraints_for(subject, recipe).get("real", False)
    if objection := method.objection(1, 1, np.iscomplexobj(subject.b) and not is_made_real, kind):
        return InputError(objection)
    rows = acquisition.b.size * (1 + is_made_real)
    columns = _columns(acquisition.instrument.unknowns, recipe)
    objection = method.objection(rows, columns, False, kind)
    return _with_size(objection, acquisition, [recipe]) if objection else None


def _columns(shape: Shape, recipe: Recipe) -> int:
    return int(Wavelet(shape, "haar", recipe.levels).shape[0])


def _bytes(shape: Shape, recipe: Recipe, is_complex: bool, is_double: bool = False) -> float:
    """A run's peak."""
    given = dict(recipe.method.picture_options) | recipe.solver_arguments
    tol = 1 if recipe.has_own("tol") else given.get("tol", 1)
    copies = (1 + (is_double or float(tol or 0) < FINEST_IN_SINGLE)) * (1 + is_complex)
    prior = recipe.prior_type
    workspace = prior.workspace(math.prod(shape.plane))
    return limits.run_memory(shape, copies * recipe.shifts * prior.memory) + workspace


def check_room(
    acquisition: Acquisition, recipes: Sequence[Recipe], is_double: bool = False
) -> None:
    """Refuse runs that would not fit in memory, one at a time."""
    try:
        for recipe in recipes:
            shape = acquisition.suited_to(recipe).instrument.unknowns
            limits.check_bytes(_bytes(shape, recipe, np.iscomplexobj(acquisition.b), is_double))
    except TooLargeError as error:
        raise _with_size(error.reason, acquisition, recipes) from None


def _with_size(reason: str, acquisition: Acquisition, recipes: Sequence[Recipe]) -> TooLargeError:
    if not acquisition.shrinkable:
        return TooLargeError(reason)
    shape, b = acquisition.instrument.unknowns, acquisition.b
    is_complex = np.iscomplexobj(b)
    doubling = any(
        is_complex and constraints_for(acquisition, each).get("real") for each in recipes
    )
    share = b.size * (1 + doubling) / math.prod(shape)
    return _too_large(reason, shape, recipes, acquisition.sampling, share, is_complex)


def sized(
    error: TooLargeError, source: object, sampling: Sampling, recipes: Sequence[Recipe]
) -> TooLargeError:
    """For a picture that was too large even to measure, the error with a size that would do."""
    if error.longest or not isinstance(source, Picture) or isinstance(sampling.mask, CustomMask):
        return error
    is_complex = np.iscomplexobj(source.pixels) or sampling.sensing in ("fourier", "spokes")
    share = (sampling.ratio or DEFAULT_RATIO if source.missing is None else 1) * (1 + is_complex)
    known = [each for each in recipes if each.is_loaded] or [Recipe.baseline()]
    return _too_large(error.reason, source.shape, known, sampling, share, is_complex)


def _too_large(
    reason: str,
    whole: Shape,
    recipes: Sequence[Recipe],
    sampling: Sampling,
    share: float,
    is_complex: bool,
) -> TooLargeError:
    """The error with the largest size at which all recipes keep to memory and to their limits.

    `share` is the number of equations for each value of the image.
    """
    free = _USABLE * limits.available_memory()

    def fits(*plane: int) -> bool:
        shape = whole.with_plane(*plane)
        slack = plane[1] * shape.channels if sampling.mask == "rows" else 3
        rows = math.ceil(share * math.prod(shape)) + slack
        return all(
            each.method.fits(rows, _columns(shape, each))
            and _bytes(shape, each, is_complex) <= free
            for each in recipes
        )

    return limits.too_large(reason, whole.plane, fits)


def _for_signal(problem: SignalProblem, recipe: Recipe) -> InputError | None:
    if recipe.shifts > 1:
        return InputError("shifts needs a picture: a signal has no wavelet basis to shift")
    is_complex = "c" in (problem.b.dtype.kind, problem.operator.dtype.kind)
    rows, columns = problem.operator.shape
    objection = recipe.method.objection(rows, columns, is_complex, "basis")
    return InputError(objection) if objection else None
