"""What a subclass of `Operator` may override, to steer plug-and-play.

`solvers.data_term` calls an override in the place of its own rule.
"""

import math
from typing import Any, NamedTuple

from solvers.compiled import Array
from solvers.kernels import norm, update_in_parts


class HookEvidence(NamedTuple):
    """`solvers.priors.base.Evidence`, under the names that `amended` knows."""

    span: float
    detail: float
    noise: float
    ratio: float
    blindness: float


class Hooks:
    patience = 1.0  # multiplies the planned number of iterations

    def start(self, b: Array, backprojection: Array) -> Array:
        """The first image, given A.H b / |A|^2."""
        return backprojection

    def data_step(self: Any, x: Array, residual: Array, step: float) -> None:
        """x ← x + step A.H residual, in place, where `step` is 1 / |A|^2."""
        update_in_parts(x, 1.0, step, self.H.apply(residual))

    def constrain(self, x: Array) -> None:
        """Project x onto what is certain about the image, such as its support, in place."""

    def interpolated(self, x: Array) -> Array | None:
        """x with its unmeasured part interpolated, where that is possible."""
        return None

    def amended(self, evidence: HookEvidence) -> HookEvidence:
        """The evidence that the thresholds are planned from."""
        return evidence

    def least_threshold(self, residual: Array, step: float) -> float:
        """A floor under the threshold: a fifth of the root mean square of the residual / |A|."""
        return 0.2 * norm(residual) * math.sqrt(step / residual.size)

    def frequencies(self) -> Array | None:
        """For a spectrum, each row's distance from the lowest frequency, up to about 1."""
        return None

    def complement(self) -> Any:
        """The operator that measures the rest of that spectrum."""
        raise NotImplementedError


def overrides(A: Hooks, hook: str) -> bool:
    return hook in vars(A) or getattr(type(A), hook) is not getattr(Hooks, hook)
