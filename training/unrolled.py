"""The network's passes, with the data steps between them, as one function to differentiate."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from csgui.arrays import Array
from solvers.priors.learned.network import MEMORY
from training.examples import Example
from training.network import Refiner

_EARLY_WEIGHT = 0.05  # of each pass but the last: they are shown, and should look right too
_ENOUGH = 0.05  # a gain beyond this share of the start's squared error counts for little
_ROUNDING = 1e-6  # nor does an error below that of 8 bits
# Half precision doubles the speed where the processor has it, and is far slower where it has not.
_HAS_BFLOAT16 = any(has for name, has in torch.cpu.get_capabilities().items() if "bf16" in name)


class Batch:
    """Examples as one stack of planes, all mirrored, transposed or negated as `view`'s bits say."""

    def __init__(self, examples: Sequence[Example], view: int = 0) -> None:
        self.examples, self._transposed = examples, bool(view & 1)
        self._mirrored = tuple(axis for axis, bit in ((-1, 2), (-2, 4)) if view & bit)
        self._counts = [len(example.start) for example in examples]
        self.truth, self.seen, self.start = (
            self._stack([getattr(example, name)[:, None] for example in examples])
            for name in ("truth", "seen", "start")
        )
        self.context = self._stack([example.context for example in examples])
        if view & 8:
            self.truth, self.seen, self.start = -self.truth, -self.seen, -self.start
            self.context[:, 1:3] *= -1
        is_exact = np.repeat([not example.noise for example in examples], self._counts)
        self.is_exact = torch.from_numpy(is_exact).view(-1, 1, 1, 1)

    def _stack(self, arrays: Sequence[Array]) -> Tensor:
        stack = np.flip(np.concatenate(arrays), self._mirrored)
        return torch.from_numpy((stack.swapaxes(-1, -2) if self._transposed else stack).copy())

    def measured(self, planes: Tensor) -> Tensor:
        stack = planes.detach().numpy()
        stack = np.flip(stack.swapaxes(-1, -2) if self._transposed else stack, self._mirrored)
        pairs = zip(self.examples, np.split(stack[:, 0], np.cumsum(self._counts)[:-1]), strict=True)
        return self._stack([example.measured(part)[:, None] for example, part in pairs])

    def errors(self, planes: Tensor, correction: Tensor) -> Tensor:
        """Each example's mean squared error, once exact measurements are put back."""
        squares = (planes + self.is_exact * correction - self.truth).square().mean((1, 2, 3))
        return torch.stack([part.mean() for part in squares.split(self._counts)])


class _Measured(torch.autograd.Function):
    """A.H A is its own adjoint."""

    @staticmethod
    def forward(context: Any, planes: Tensor, batch: Batch) -> Tensor:
        context.batch = batch
        return batch.measured(planes)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, None]:
        return context.batch.measured(gradient), None


def errors(network: Refiner, batch: Batch, passes: int) -> Tensor:
    """The errors (1 + passes, examples) of the start and after each pass."""
    planes, (count, _, height, width) = batch.start, batch.start.shape
    precision = torch.bfloat16 if _HAS_BFLOAT16 else torch.float32
    memory = torch.zeros(count, MEMORY, height // 2, width // 2, dtype=precision)
    correction = batch.seen - batch.measured(planes)
    found = [batch.errors(planes, correction)]
    with torch.autocast("cpu", torch.bfloat16, enabled=_HAS_BFLOAT16):
        for _ in range(passes):
            planes, memory = network(planes, correction, batch.context, memory)
            correction = batch.seen - _Measured.apply(planes, batch)
            found.append(batch.errors(planes, correction))
    return torch.stack(found)


def loss(errors: Tensor) -> Tensor:
    """In effect, the decibels lost: so easy and hard examples count alike."""
    logarithms = torch.log(errors[1:] + _ENOUGH * errors[0] + _ROUNDING).mean(1)
    return logarithms[-1] + _EARLY_WEIGHT * logarithms[:-1].sum()
