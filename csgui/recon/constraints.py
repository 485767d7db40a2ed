"""How the constraints `real` and `nonnegative` reach a solver, and which of them it can use."""

import math

import numpy as np

from csgui.arrays import Array
from csgui.data.acquisition import Acquisition
from csgui.settings.recipe import Recipe
from solvers.operators import Operator, PartialFourier
from solvers.operators.derived import OnRealImages
from solvers.operators.hartley import PartialHartley


def constraints_for(acquisition: Acquisition, recipe: Recipe) -> dict[str, bool]:
    """Each constraint that tells something about the image, and whether this run can use it.

    Real equations have real solutions, so `real` is listed for complex measurements only.
    """
    A, kind, used = acquisition.operator, recipe.prior_type.kind, {}
    if acquisition.constraints["real"] and np.iscomplexobj(acquisition.b):
        stays_orthonormal = isinstance(A, PartialFourier) or not A.is_complex
        can_run = stays_orthonormal or not recipe.needs_orthonormal_rows
        used["real"] = can_run and not recipe.is_baseline
    if acquisition.constraints["nonnegative"]:
        is_able = kind in recipe.method.serving(kind).nonnegative_with
        used["nonnegative"] = is_able and used.get("real", True)
    return used


def as_real(A: Operator, b: Array) -> tuple[Operator, Array, float]:
    """Real equations that say all that Ax = b says about a real x, and their noise over b's."""
    if isinstance(A, PartialFourier):
        return PartialHartley.standing_for(A, b)
    if A.is_complex:
        return OnRealImages(A), np.ascontiguousarray(b).view(b.real.dtype), math.sqrt(0.5)
    return A, np.ascontiguousarray(b.real), math.sqrt(0.5)
