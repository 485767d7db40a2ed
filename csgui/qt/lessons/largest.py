"""A picture from its largest wavelet coefficients, with a slider for how many."""

from functools import partial

from PyQt6.QtCore import QObject

from csgui.experiment.demonstrations import Approximation, keep_largest
from csgui.experiment.display import GREY, Scale, fitted
from csgui.experiment.picture import Picture
from csgui.qt.canvas.canvas import Canvas
from csgui.qt.canvas.layer import Layer
from csgui.qt.canvas.tile import Content, Tile
from csgui.qt.canvas.viewport import Viewport
from csgui.qt.canvas.wall import lay_out
from csgui.qt.cards import Card, Form
from csgui.qt.controls import Dial
from csgui.qt.threads import Background


class Largest(Canvas):
    def __init__(self, parent: QObject) -> None:
        super().__init__(Viewport(parent))
        self._picture: Picture | None = None
        self.background, self.panel = Background(self), Card("")
        self.tiles = [Tile(self, self.viewport) for _ in range(3)]
        for tile in self.tiles:
            tile.has_title = tile.has_caption = True
        self.share = Dial(0.1, 100, 1, "%", power=3)
        self.panel.add(form := Form())
        form.add("Keep", self.share, "How many of the largest coefficients remain.")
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
        self.viewport.fit(picture.size)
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
        for tile, (title, layer, caption) in zip(self.tiles, shown, strict=True):
            tile.display(Content(layer, title=title, caption=caption))

    def arrange(self) -> None:
        stacks = [[tile] for tile in self.tiles]
        lay_out(stacks, self.room, self.viewport.aspect, fills=self.viewport.zoom > 1)
