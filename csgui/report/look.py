"""The choices on screen that an export follows, and the pictures that they give."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from csgui.arrays import Array
from csgui.data.picture import Window, magnitude
from csgui.data.run import FAILED, Experiment
from csgui.data.scale import Scale
from csgui.report import display
from csgui.report.display import Orientation


@dataclass(frozen=True)
class Look:
    errors: str = "absolute"
    curve: str = "relative_error"
    clock: str = "seconds"
    colours: Sequence[str] = ()
    reference: int = 0  # the run that stands in where there is no original
    error_top: float | None = None  # None: it follows from the errors
    contrast: Window | None = None
    orientation: Orientation = field(default_factory=Orientation)
    log_clock: bool = False


@dataclass(frozen=True, eq=False)
class Painter:
    """Turns an experiment's arrays into RGB bytes, at most `longest` pixels a side."""

    experiment: Experiment
    look: Look
    longest: int | None = None

    @cached_property
    def titles(self) -> list[str]:
        recipes = [run.recipe for run in self.experiment.runs]
        return display.run_titles(recipes, self.experiment.acquisition)

    @cached_property
    def colours(self) -> Sequence[str]:
        recipes = [run.recipe for run in self.experiment.runs]
        return self.look.colours or display.run_colours(recipes)

    @property
    def reference(self) -> Array:
        original = self.experiment.acquisition.original
        return self.experiment.runs[self.look.reference].image if original is None else original

    @property
    def error_title(self) -> str:
        has_original = self.experiment.acquisition.original is not None
        return "Error" if has_original else f"Difference from {self.titles[self.look.reference]}"

    @cached_property
    def error_scale(self) -> Scale:
        runs, span = self.experiment.runs, self.experiment.acquisition.window.span
        images = [run.image for run in runs if run.stop not in ("diverged", FAILED)]
        top = self.look.error_top or display.typical_error(images, self.reference, span)
        return display.error_scale(top, self.look.errors)

    @property
    def aspect(self) -> float:
        """Height over width, as the pictures are shown."""
        height, width = self.experiment.acquisition.shape[:2]
        return width / height if self.look.orientation.turns % 2 else height / width

    def picture(self, image: Array, part: tuple[slice, slice] | None = None) -> Array:
        scale = Scale.of(self.look.contrast or self.experiment.acquisition.window)
        return self._finished(scale.colours(magnitude(self._thinned(image, part))))

    def errors(self, image: Array, part: tuple[slice, slice] | None = None) -> Array:
        pair = self._thinned(image, part), self._thinned(self.reference, part)
        return self._finished(self.error_scale.colours(display.error_map(*pair, self.look.errors)))

    def drawing(self) -> Array:
        """Where the instrument measures."""
        return self._shrunk(
            display.MASK_SCALE.colours(self.experiment.acquisition.instrument.drawing())
        )

    def _thinned(self, image: Array, part: tuple[slice, slice] | None) -> Array:
        """No finer than twice the final size, which is enough to average from."""
        image = image[part] if part else image
        stride = max(max(image.shape[:2]) // (2 * self.longest), 1) if self.longest else 1
        return image[::stride, ::stride]

    def _finished(self, colours: Array) -> Array:
        return self._shrunk(np.ascontiguousarray(self.look.orientation.apply(colours)))

    def _shrunk(self, colours: Array) -> Array:
        from PIL import Image

        if not self.longest or max(colours.shape[:2]) <= self.longest:
            return colours
        image = Image.fromarray(colours)
        image.thumbnail((self.longest, self.longest), Image.Resampling.BOX)
        return np.asarray(image)
