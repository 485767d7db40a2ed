"""All that the measurements depend on, and how painted masks follow a change of the frame."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from csgui import pipeline
from csgui.arrays import Array
from csgui.data.acquisition import Acquisition, Source, as_intact
from csgui.data.picture import Picture, shrunk_size
from csgui.instruments.transforms import SENSINGS
from csgui.settings.declaration import CustomMask, Given
from csgui.settings.reading import Reading
from csgui.settings.recipe import Recipe
from csgui.settings.sampling import DEFAULT_SENSING, Sampling


@dataclass(frozen=True)
class Setup:
    """Undo steps back through these."""

    name: str | None  # None for a pasted picture
    content: Source  # as read, before cropping and marking
    reading: Reading
    sampling: Sampling
    is_from_experiment: bool = False
    is_intact: bool = False  # whether the damage was only painted on, over true pixels

    @property
    def painted(self) -> dict[str, CustomMask]:
        """The masks that exist in no file, by what the user calls them."""
        masks = {"mask": self.sampling.mask, "damage": self.reading.missing}
        return {
            name: mask
            for name, mask in masks.items()
            if isinstance(mask, CustomMask) and not mask.path
        }

    @property
    def is_handmade(self) -> bool:
        """Whether part of it exists nowhere else."""
        return self.name is None or bool(self.painted)

    @property
    def psf_is_given(self) -> bool:
        return bool(self.reading.psf or getattr(self.content, "psf", None))

    def with_psf(self, psf: str | Given | None) -> "Setup":
        """None also drops the one that a saved experiment came with."""
        content = self.content
        if isinstance(content, Picture) and content.psf and not psf:
            content = replace(content, psf=None)
        reading = replace(self.reading, psf=psf, dark=self.reading.dark and bool(psf))
        return replace(self, content=content, reading=reading)

    @property
    def frame(self) -> tuple[int, int, int, int]:
        """Left, top, width and height of the part of the content that is used."""
        height, width = self.content.size
        return self.reading.crop or (0, 0, width, height)

    def frames_like(self, other: "Setup") -> bool:
        """Whether both give the same source."""
        return replace(self, sampling=other.sampling) == other

    def measure(
        self, source: Source | None = None, recipes: Sequence[Recipe] = ()
    ) -> tuple[Source, Acquisition]:
        """`source` spares cropping and shrinking again, if it is known."""
        content = as_intact(self.content) if self.is_intact else self.content
        start = (source, Reading()) if source else (content, self.reading)
        opened = pipeline.measure(*start, self.sampling, recipes)
        return opened.source, opened.acquisition

    def sampled(self, **changes: Any) -> "Setup":
        return replace(self, sampling=replace(self.sampling, **changes))

    def reframed(self, **changes: Any) -> "Setup":
        """Cropped or shrunk. Damage stays where it is, and a mask keeps its pattern."""
        reading, mask = replace(self.reading, **changes), self.sampling.mask
        if isinstance(reading.missing, CustomMask) and reading.missing.size != self.content.size:
            left, top, width, height = self.frame
            damage = np.zeros(self.content.size, bool)
            damage[top : top + height, left : left + width] = _resampled(
                reading.missing.array(), (height, width), centred=False
            )
            reading = replace(reading, missing=CustomMask.of(damage))
        framed = replace(self, reading=reading)
        if isinstance(mask, CustomMask) and isinstance(self.content, Picture):
            size = framed.frame[3], framed.frame[2]
            size = shrunk_size(size, reading.size) if reading.size else size
            centred = SENSINGS[self.sampling.sensing or DEFAULT_SENSING].centred
            if size != mask.size:
                return framed.sampled(mask=CustomMask.of(_resampled(mask.array(), size, centred)))
        return framed


def _resampled(mask: Array, size: tuple[int, int], centred: bool) -> Array:
    """At another size, with the lowest frequency still in its place."""
    places = (
        np.clip((np.arange(new) - new // 2 * centred) * old // new + old // 2 * centred, 0, old - 1)
        for old, new in zip(mask.shape, size, strict=True)
    )
    return np.asarray(mask[np.ix_(*places)])
