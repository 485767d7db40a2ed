"""What a few products with random vectors tell about somebody's operator."""

import numpy as np

from solvers.compiled import Array
from solvers.operators.base import Operator

_TRIALS = 3
_MISMATCH = 0.01  # approximate transforms stay far below this
_EXACT = 1e-4


def _random(size: int, seed: int, is_complex: bool = False) -> Array:
    values = np.random.default_rng([seed, size]).standard_normal(size * (1 + is_complex))
    return values.view(complex) if is_complex else values


def check_adjoint(A: Operator) -> None:
    """The dot test, Re <Ax, y> = Re <x, A.H y> for real x. A ValueError names the likely fault."""
    found = []
    for trial in range(_TRIALS):
        x, y = _random(A.shape[1], 2 * trial), _random(A.shape[0], 2 * trial + 1, A.is_complex)
        seen = A @ x
        backs = A.H @ y, A.H @ y.conj()
        found.append([np.vdot(y, seen).real, *(np.vdot(back, x).real for back in backs)])
    forward, backward, conjugated = np.transpose(found)
    size = np.linalg.norm(forward)
    if not np.isfinite(found).all() or not size:
        raise ValueError("the operator returns only zeros, or NaN or infinite values")
    if (error := np.linalg.norm(forward - backward) / size) <= _MISMATCH:
        return
    factor, cause = forward @ backward / size**2, "rmatvec is not the adjoint of matvec"
    if np.linalg.norm(forward - conjugated) <= _MISMATCH * size:
        cause = "rmatvec is the transpose, and lacks the adjoint's conjugation"
    elif factor and np.linalg.norm(backward / factor - forward) <= _MISMATCH * size:
        cause = f"rmatvec is {factor:.4g} times the adjoint"
    raise ValueError(f"the operator fails the dot test by {error:.0%}: {cause}")


def has_orthonormal_rows(A: Operator) -> bool:
    y = _random(A.shape[0], 0, A.is_complex)
    return bool(np.linalg.norm(A @ (A.H @ y) - y) <= _EXACT * np.linalg.norm(y))
