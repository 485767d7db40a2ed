"""The pictures that the network learns from, and those kept apart for choosing settings."""

from pathlib import Path

import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy.ndimage import gaussian_filter

from csgui.arrays import Array
from training import drawn

KEPT_APART = "girl", "house", "prudential", "sand"
_PHOTOGRAPHS = 25
_SIDES = 576, 432, 320, 240, 176  # shrinking a photograph packs its detail more tightly
# How often each kind is chosen, and how many of it are drawn.
_DRAWN = {
    drawn.scene: (0.15, 90),
    drawn.tissue: (0.17, 160),
    drawn.cloth: (0.08, 90),
    drawn.writing: (0.02, 20),
    drawn.diagram: (0.03, 30),
}


def photographs(folder: Path, apart: bool) -> list[Image.Image]:
    paths = sorted(folder.glob("*.png"))
    if len(paths) != _PHOTOGRAPHS:
        raise ValueError(f"{folder} should hold the {_PHOTOGRAPHS} PNG files of the GB82 image set")
    chosen = [path for path in paths if path.name.startswith(KEPT_APART) == apart]
    return [Image.open(path).convert("RGB") for path in chosen]


def _shrunk(photograph: Image.Image, side: int) -> Array:
    return np.asarray(photograph.resize((side, side), Image.Resampling.LANCZOS), np.float32) / 255


class Pictures:
    def __init__(self, folder: Path, seed: int, apart: bool = False) -> None:
        random = np.random.default_rng([seed, apart])
        self._kinds = [[_shrunk(p, side) for p in photographs(folder, apart) for side in _SIDES]]
        for draw, (_, count) in _DRAWN.items():
            self._kinds.append([drawn.halved(draw(random)) for _ in range(5 if apart else count)])
        shares = [share for share, _ in _DRAWN.values()]
        self._shares = [1 - sum(shares), *shares]

    def patch(self, random: Generator, side: int, colour: bool, grain: float = 1.0) -> Array:
        """A patch (side, side, 1 or 3), sometimes blurred, or with `grain` times some grain."""
        kind = self._kinds[random.choice(len(self._kinds), p=self._shares)]
        # The busier of two, because that is where a picture's error lies.
        patch = max((_crop(random, kind, side) for _ in range(2)), key=_busyness)
        if not colour:
            patch = patch @ random.dirichlet([3, 5, 2]).astype(np.float32)[:, None]
        patch = patch ** drawn.log_uniform(random, 0.7, 1.4)
        if random.random() < 0.2:
            width = drawn.log_uniform(random, 0.4, 2.5)
            patch = gaussian_filter(patch, (width, width, 0))
        if random.random() < 0.25:
            deviation = grain * drawn.log_uniform(random, 0.002, 0.015)
            patch = patch + random.normal(0, deviation, patch.shape)
        return np.asarray(np.round(255 * patch) / 255, np.float32)


def _crop(random: Generator, kind: list[Array], side: int) -> Array:
    picture = kind[random.integers(len(kind))]
    top, left = random.integers(len(picture) - side + 1, size=2)
    return np.rot90(picture[top : top + side, left : left + side], random.integers(4))


def _busyness(patch: Array) -> float:
    return float(patch[::2, ::2, 1].std())
