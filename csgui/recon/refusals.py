"""Why a recipe cannot run on some measurements."""

import math

import numpy as np

from csgui.data.acquisition import Acquisition
from csgui.data.limits import too_large
from csgui.data.run import Subject
from csgui.data.signals import SignalProblem
from csgui.errors import InputError, TooLargeError
from csgui.recon.constraints import constraints_for
from csgui.settings.recipe import Recipe
from solvers.operators import Wavelet
from solvers.priors import PRIORS


def refusal(subject: Subject, recipe: Recipe) -> InputError | None:
    """The reason, or None if it can run. Asking is quick."""
    try:
        method = recipe.method
    except InputError:
        return InputError(f"the solver {recipe.solver} is not loaded")
    if isinstance(subject, SignalProblem):
        return _for_signal(subject, recipe)
    acquisition, kind = subject.suited_to(recipe), recipe.prior_type.kind
    if kind not in method.priors:
        names = ["wavelets"] if "basis" in method.priors else []
        names += (name for name, each in PRIORS.items() if "basis" != each.kind in method.priors)
        return InputError(
            f"{method.name} does not take the prior {recipe.prior}; it takes {', '.join(names)}"
        )
    if not recipe.is_baseline and (reason := recipe.prior_type.missing()):
        return InputError(reason)
    if method.needs_orthonormal_rows and not acquisition.has_orthonormal_rows:
        return InputError(
            f"{method.name} needs orthonormal rows, which this instrument "
            f"({acquisition.instrument.title}) does not give"
        )
    is_made_real = constraints_for(subject, recipe).get("real", False)
    if objection := method.objection(1, 1, np.iscomplexobj(subject.b) and not is_made_real, kind):
        return InputError(objection)
    return _for_size(acquisition, recipe, acquisition.b.size * (1 + is_made_real))


def _for_size(acquisition: Acquisition, recipe: Recipe, equations: int) -> InputError | None:
    method, whole = recipe.method, acquisition.instrument.unknowns

    def size(*plane: int) -> tuple[int, int]:
        shape = whole.with_plane(*plane)
        rows = math.ceil(equations * math.prod(shape) / math.prod(whole))
        slack = plane[1] * shape.channels if acquisition.sampling.mask == "rows" else 3
        columns = Wavelet(shape, "haar", recipe.levels).shape[0]
        return rows + (0 if shape == whole else slack), columns

    objection = method.objection(*size(*whole.plane), False, recipe.prior_type.kind)
    if not objection:
        return None
    if not acquisition.shrinkable:
        return TooLargeError(objection)
    return too_large(objection, whole.plane, lambda *smaller: method.fits(*size(*smaller)))


def _for_signal(problem: SignalProblem, recipe: Recipe) -> InputError | None:
    if recipe.shifts > 1:
        return InputError("shifts needs a picture: a signal has no wavelet basis to shift")
    is_complex = "c" in (problem.b.dtype.kind, problem.operator.dtype.kind)
    rows, columns = problem.operator.shape
    objection = recipe.method.objection(rows, columns, is_complex, "basis")
    return InputError(objection) if objection else None
