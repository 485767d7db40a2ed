"""From measurements and a recipe to the problem that a solver gets."""

import math
from typing import TYPE_CHECKING

import numpy as np

from csgui.arrays import Array
from csgui.errors import InputError, TooLargeError
from csgui.experiment.limits import check_memory, too_large
from csgui.experiment.noise import unstated_noise
from csgui.experiment.priors import PRIORS, Model, model, noise_bound, prior_kind, why_missing
from csgui.experiment.settings import Recipe
from solvers.declaration import Value
from solvers.operators import Wavelet
from solvers.operators.rolled import Rolled

if TYPE_CHECKING:
    from csgui.experiment.acquisition import Acquisition

_TOL = 1e-4  # errors of 80 dB: far below what a picture shows
_TV_TOL = 1e-3
# Memory over a plain run's. The network keeps maps and features, and a gradient has two parts.
_MORE_MEMORY = {"learned": 1.5, "tv": 1.2}


def refusal(taken: "Acquisition", recipe: Recipe) -> InputError | None:
    """Why this recipe cannot run here, or None."""
    try:
        method = recipe.method
    except InputError:
        return InputError(f"the solver {recipe.solver} is not loaded")
    kind = prior_kind(recipe.prior)
    if kind not in method.priors:
        names = ["wavelets"] if "basis" in method.priors else []
        names += (name for name, each in PRIORS.items() if "basis" != each.kind in method.priors)
        return InputError(
            f"{method.name} does not take the prior {recipe.prior}; it takes {', '.join(names)}"
        )
    if not recipe.is_baseline and (reason := why_missing(recipe.prior)):
        return InputError(reason)
    if method.needs_orthonormal_rows and not taken.has_orthonormal_rows:
        return InputError(
            f"{method.name} needs orthonormal rows, which this instrument "
            f"({taken.instrument.title}) does not give"
        )
    if objection := method.objection(1, 1, np.iscomplexobj(taken.b), kind):
        return InputError(objection)
    return _size_refusal(taken, recipe)


def _size_refusal(taken: "Acquisition", recipe: Recipe) -> InputError | None:
    method, unknowns = recipe.method, taken.instrument.unknowns
    whole, channels = (unknowns[0], unknowns[1]), unknowns[2:]

    def size(height: int, width: int) -> tuple[int, int]:
        rows = math.ceil(taken.b.size * height * width / math.prod(whole))
        slack = width * math.prod(channels) if taken.sampling.mask == "rows" else 3
        columns = Wavelet((height, width, *channels), "haar", recipe.levels).shape[0]
        return rows + slack * ((height, width) != whole), columns

    objection = method.objection(*size(*whole), np.iscomplexobj(taken.b), prior_kind(recipe.prior))
    if not objection:
        return None
    if not taken.shrinkable:
        return TooLargeError(objection)
    return too_large(objection, whole, lambda *smaller: method.fits(*size(*smaller)))


def pose(
    taken: "Acquisition", recipe: Recipe, offset: tuple[int, int] = (0, 0)
) -> tuple[Model, Array, dict[str, Value]]:
    """The model, b in its working precision, and the options with a picture's defaults.

    `offset` shifts the wavelet basis by rows and columns.
    """
    if refused := refusal(taken, recipe):
        raise refused
    method, kind, (low, high) = recipe.method, prior_kind(recipe.prior), taken.window
    given, peak = dict(recipe.options), max(-low, high)
    options: dict[str, Value] = {"tol": _TV_TOL if kind == "analysis" else _TOL}
    options |= method.picture_options
    # A large offset must not count as signal when accuracy is judged.
    options["tol"] = float(options["tol"] or 0) * min(1.0, taken.window.span / peak)
    if method.takes and not given.keys() & {"lam", "epsilon"}:
        options[method.takes[0]] = _allowance(taken, recipe, kind)
    options |= given
    double = float(options["tol"] or 0) < 1e-6 or peak < 1e-20
    unknowns, is_complex = taken.instrument.unknowns, np.iscomplexobj(taken.b)
    copies = (1 + double) * (1 + is_complex) * recipe.shifts
    check_memory(unknowns, copies * _MORE_MEMORY.get(recipe.prior, 1))
    b = taken.b.astype((("f4", "f8"), ("c8", "c16"))[is_complex][double])
    if recipe.is_baseline:
        return Model(taken.operator), b, options
    choice = unknowns, recipe.levels, recipe.strength, lambda: taken.rests_on_black
    if not any(offset):
        return model(recipe.prior, taken.operator, *choice), b, options
    roll = Rolled(unknowns, offset)
    moved = model(recipe.prior, taken.operator @ roll, *choice)
    return moved._replace(synthesise=lambda x: roll.apply(moved.synthesise(x))), b, options


def _allowance(taken: "Acquisition", recipe: Recipe, kind: str) -> float:
    """The lam or epsilon that suits the noise."""
    span, strength = taken.window.span, recipe.strength
    deviation = taken.sampling.noise * span
    if kind == "denoiser":
        if found := unstated_noise(taken):
            return found.level_for(recipe.prior)
        if taken.noise_is_known and not taken.is_simulated:
            return deviation
        return max(deviation, taken.instrument.noise_level(taken.b) or 0.0)
    # Past 1, strength also smooths where there is no noise.
    deviation = strength * deviation + max(strength - 1, 0) * 1e-3 * span
    if recipe.method.takes[0] == "lam":
        noise = taken.instrument.noise_level(taken.b)
        return max(deviation / 2, strength * (taken.unexplained if noise is None else noise) / 5)
    deviation, rows = max(deviation, 1.05 * (strength * taken.unexplained)), taken.b.size
    bounds = {
        "1": 0.85 * rows * deviation,
        "inf": math.sqrt(2 * math.log(rows + 1)) * deviation,
    }
    return bounds.get(str(dict(recipe.options).get("norm")), noise_bound(deviation, rows))
