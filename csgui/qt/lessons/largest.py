"""A picture from its largest wavelet coefficients, with a slider for how many."""

from functools import partial

from PyQt6.QtCore import QSize

from csgui.experiment.demonstrations import Approximation, keep_largest
from csgui.experiment.display import GREY, Scale, fitted, run_colour
from csgui.experiment.picture import Picture
from csgui.qt.threads import Background
from csgui.qt.widgets import Dial, Panel
from csgui.qt.workbench.tile import Layer
from csgui.qt.workbench.wall import Wall


class Largest(Wall):
    def __init__(self) -> None:
        super().__init__()
        self._picture: Picture | None = None
        self.background, self.panel = Background(self), Panel("")
        self.share = Dial(0.1, 100, 1, "%", power=3)
        self.panel.add("Keep", self.share, "How many of the largest coefficients remain.")
        self.share.edited.connect(self._compute)

    def display(self, picture: Picture, share: float) -> None:
        self._picture = picture
        self.background.cancel()
        self.share.display(100 * share)
        self._compute(100 * share)

    def _compute(self, percent: float) -> None:
        if picture := self._picture:
            self.background.follow(
                partial(keep_largest, picture, percent / 100), partial(self._show, picture)
            )

    def _show(self, picture: Picture, found: Approximation) -> None:
        if self.viewport.whole.size().toSize().transposed() != QSize(*picture.size):
            self.viewport.reset(picture.size)
        self.arrange(3, None, with_lower=False)
        grey, span = Scale.of(picture.levels), picture.levels.span
        shown = (
            ("Original", Layer(picture.pixels, grey), f"{picture.pixels.size:,} numbers"),
            (
                "Haar coefficients kept",
                Layer(fitted(found.kept, picture.size), Scale(2e-3 * span, span / 2, GREY, True)),
                f"{found.kept_count:,} numbers",
            ),
            (
                "Rebuilt from them",
                Layer(found.image, grey),
                "exact" if found.psnr > 200 else f"{found.psnr:.1f} dB",
            ),
        )
        for column, (title, layer, caption) in zip(self.columns, shown, strict=True):
            column.title.display(title, run_colour(0))
            column.upper.display(layer)
            column.caption.display(caption)
