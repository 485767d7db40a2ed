"""One pass of the refiner: a small U-Net that remembers something from pass to pass."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from solvers.priors.learned.network import MEMORY
from solvers.priors.learned.planes import DETAIL_WIDTH

_WIDTHS = 32, 64, 96  # at a half, a quarter and an eighth of the resolution
_MAPS = 6
_STRIDE = 0.2  # of the level, per unit of output; more makes each training step jolt the result
_LARGEST_MEMORY = 8.0  # a bound, so that passes cannot run away


class Convolution(nn.Module):
    """Without a bias. Its weights are a matrix, as Muon wants, in channels-last order."""

    def __init__(self, inputs: int, outputs: int, side: int = 3, gain: float = 1.0) -> None:
        super().__init__()
        self._side, count = side, side * side * inputs
        self.weight = nn.Parameter(torch.randn(outputs, count) * gain / count**0.5)

    def forward(self, x: Tensor) -> Tensor:
        weight = self.weight.view(len(self.weight), self._side, self._side, -1).permute(0, 3, 1, 2)
        stride, padding = (2, 0) if self._side == 2 else (1, self._side // 2)
        return functional.conv2d(x, weight, None, stride, padding)


class Residual(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.first = Convolution(width, width, gain=1.4)
        self.second = Convolution(width, width, gain=0.4)

    def forward(self, x: Tensor) -> Tensor:
        return x + self.second(functional.relu(self.first(x), inplace=True))


class Coarser(nn.Module):
    """Adds what `inner` makes of the features at half their resolution."""

    def __init__(self, width: int, coarse: int, *inner: nn.Module) -> None:
        super().__init__()
        self.down = Convolution(width, coarse, side=2)
        self.inner = nn.Sequential(*inner)
        self.up = nn.ConvTranspose2d(coarse, width, 2, 2, bias=False)

    def forward(self, x: Tensor) -> Tensor:
        return x + self.up(self.inner(self.down(x)))


class Refiner(nn.Module):
    """Takes planes (N, 1, H, W) and the data step's correction for them; returns better planes.

    H and W are multiples of 8. It decides pixel by pixel how much of the correction to accept.
    """

    def __init__(self) -> None:
        super().__init__()
        fine, middle, coarse = _WIDTHS
        bottom = Coarser(middle, coarse, Residual(coarse), Residual(coarse))
        self.body = nn.Sequential(
            Convolution(4 * _MAPS + MEMORY, fine),
            Residual(fine),
            Coarser(fine, middle, Residual(middle), bottom, Residual(middle)),
            Residual(fine),
            Convolution(fine, 4 * 2 + MEMORY, gain=0.03),
        )

    def forward(
        self, planes: Tensor, correction: Tensor, context: Tensor, memory: Tensor
    ) -> tuple[Tensor, Tensor]:
        level = context[:, :1]
        padded = functional.pad(planes, [DETAIL_WIDTH // 2] * 4, mode="replicate")
        columns = functional.avg_pool2d(padded, (DETAIL_WIDTH, 1), 1)
        detail = planes - functional.avg_pool2d(columns, (1, DETAIL_WIDTH), 1)
        maps = torch.cat([0.5 * detail / level, 2 * correction / level, context[:, 1:]], 1)
        features = torch.cat([functional.pixel_unshuffle(maps, 2).to(memory.dtype), memory], 1)
        result = self.body(features.contiguous(memory_format=torch.channels_last))
        change, gate = functional.pixel_shuffle(result[:, :8].float(), 2).split(1, 1)
        better = planes + 2 * torch.sigmoid(gate) * correction + _STRIDE * level * change
        return better, result[:, 8:].clamp(-_LARGEST_MEMORY, _LARGEST_MEMORY)
