"""A race's pictures: all side by side, or one large beside a filmstrip of the rest."""

from collections.abc import Hashable
from functools import partial

from PyQt6.QtCore import QRect, QRectF, QSizeF, pyqtSignal

from csgui.qt.canvas.canvas import Canvas
from csgui.qt.canvas.layer import Layer
from csgui.qt.canvas.scale_bar import ScaleBar
from csgui.qt.canvas.tile import Content, Tile
from csgui.qt.canvas.wall import lay_out
from csgui.qt.compare.verdict_line import VerdictLine
from csgui.qt.controls import Choice
from csgui.qt.race import model as states
from csgui.qt.race.model import Lane
from csgui.qt.race.run_list import BASELINE_KEY
from csgui.qt.widgets import label, row, tip
from csgui.qt.workbench.layers import ORIGINAL, Layers
from csgui.qt.workbench.tools import MASK, PICTURE, Tools
from csgui.report import display
from csgui.style import GAP, PAD

PICTURES, ERRORS, BOTH = "pictures", "errors", "both"
_STRIP = 0.17  # the filmstrip's share of the width


class Place:
    """A run's tiles: its picture or its errors with the words, its errors, and its miniature."""

    def __init__(self, gallery: "Gallery") -> None:
        self.tiles = self.upper, self.lower, self.small = tuple(
            Tile(gallery, gallery.viewport) for _ in range(3)
        )
        self.upper.has_title = self.upper.has_caption = self.small.has_title = True


class Gallery(Canvas):
    """With `tools`, the original and the mask have a place too, as where there is no rail."""

    rearranged = pyqtSignal()

    def __init__(self, layers: Layers, tools: Tools | None = None) -> None:
        super().__init__(layers.view_settings.viewport)
        self._layers, self._race, self._tools = layers, layers.race, tools
        self.places: list[Place] = []
        self.shows = BOTH
        self.chosen: int | None = None  # the key of the lane that is shown alone
        self._last_chosen = -1
        self.original, self.mask_tile = Tile(self, self.viewport), Tile(self)
        self.original.has_title = self.original.has_caption = True
        self.against = Choice(fits=True)
        self.against.setParent(self)
        self.against.setToolTip(tip("What lies left of the wipe."))
        self.verdict, self.scale = VerdictLine(layers.bench), ScaleBar()
        self.zoom = label(style="small")
        self.set_footer(footer := row(self.verdict, self.zoom, self.scale))
        footer.setStretch(0, 1)
        footer.setSpacing(PAD)
        if tools:
            tools.attach(self.original, PICTURE)
            tools.attach(self.mask_tile, MASK)
            tools.changed.connect(self.redraw)
        for signal in (
            layers.changed,
            self.holding,
            self.viewport.hovered,
            self._race.pointed,
            self.against.chosen,
        ):
            signal.connect(self.redraw)
        self._race.changed.connect(self.arrange)
        self.scale.rescaled.connect(layers.view_settings.rescale)
        self.escaped.connect(partial(self.choose, None))
        self.numbered.connect(self._choose_number)

    def choose(self, key: int | None) -> None:
        """Show that lane alone, or with None all of them."""
        self.chosen = key
        self._last_chosen = self._last_chosen if key is None else key
        self._rearrange()

    def set_single(self, single: bool) -> None:
        keys = [lane.key for lane in self._race.lanes]
        first = (
            self._last_chosen if self._last_chosen in keys else next(iter(keys[1:2] or keys), None)
        )
        self.choose(first if single else None)

    def set_shows(self, shows: str) -> None:
        self.shows = shows
        self._rearrange()

    def _rearrange(self) -> None:
        self.arrange()
        self.redraw()
        self.rearranged.emit()

    def _choose_number(self, number: int) -> None:
        if number < len(self._race.lanes):
            self.choose(self._race.lanes[number].key)

    def enlarge_next(self) -> None:
        keys = [lane.key for lane in self._race.lanes]
        if keys:
            self._choose_number(
                (keys.index(self.chosen) + 1 if self.chosen in keys else 1) % len(keys)
            )

    def toggle_detail(self) -> None:
        if self.viewport.zoom > 1:
            self.viewport.reset()
            return
        pictures, lanes = self._layers.pictures, self._race.lanes
        sound = [lane for lane in lanes if not (lane.run and lane.run.stop == "diverged")]
        slots: list[Hashable] = [lane.key for lane in sound if lane.key in pictures]
        slots += [ORIGINAL] * (len(slots) < 2 and ORIGINAL in pictures)
        if slots:
            self.viewport.frame(QRectF(*display.telling_region([pictures[s].image for s in slots])))

    def _add_place(self) -> None:
        number, place = len(self.places), Place(self)
        self.places.append(place)
        place.small.clicked.connect(partial(self._choose_number, number))
        for tile in place.tiles:
            tile.entered.connect(partial(self._point, number))
        for tile in (place.upper, place.lower):
            tile.double_clicked.connect(partial(self._toggle, number))

    def _toggle(self, number: int) -> None:
        if self.chosen is None:
            self._choose_number(number)
        else:
            self.choose(None)

    def _point(self, number: int, is_inside: bool) -> None:
        lanes = self._race.lanes
        self._race.point_at(lanes[number].key if is_inside and number < len(lanes) else None)

    def arrange(self) -> None:
        lanes = self._race.lanes if self._layers.bench.shown else []
        while len(self.places) < len(lanes):
            self._add_place()
        keys, tiles = [lane.key for lane in lanes], 1 + (self.shows == BOTH)
        if self.chosen is not None and self.chosen not in keys and lanes:
            self.choose(None)
        places, room, small = self.places[: len(lanes)], self.room, []
        stacks = [place.tiles[:tiles] for place in places]
        if self.chosen in keys:
            strip = round(_STRIP * room.width())
            small, stacks = [(place.small,) for place in places], [stacks[keys.index(self.chosen)]]
            lay_out(
                small,
                QRect(room.left(), room.top(), strip, room.height()),
                self.viewport.aspect,
                fills=False,
                narrow=True,
            )
            room = room.adjusted(strip + PAD, 0, 0, 0)
        elif self._tools and lanes:
            stacks.insert(0, (self.original, self.mask_tile)[:tiles])
        lay_out(stacks, room, self.viewport.aspect, fills=self.viewport.zoom > 1)
        shown = {tile for stack in (*stacks, *small) for tile in stack}
        for tile in (self.original, self.mask_tile, *(t for p in self.places for t in p.tiles)):
            tile.setVisible(tile in shown)
            if tile not in shown:  # let go of its picture
                tile.display(Content())
        self.against.setVisible(bool(small))
        if stacks and self.isVisible():
            self.viewport.cell = QSizeF(stacks[-1][0].box.size())
            self._place_chip(stacks[-1][0])
        self.scale.setVisible(bool(lanes) and self.shows != PICTURES)
        self.zoom.setText(f"{self.viewport.zoom:.2g}× zoom" if self.viewport.zoom > 1.05 else "")
        self.redraw()

    def _place_chip(self, tile: Tile) -> None:
        self.against.adjustSize()
        self.against.move(tile.pos() + tile.shown.toRect().adjusted(GAP, GAP, 0, 0).topLeft())
        self.against.raise_()

    def redraw(self) -> None:
        layers, lanes = self._layers, self._race.lanes
        if not layers.bench.shown or self._race.is_hidden or len(self.places) < len(lanes):
            return
        if self.chosen is not None:
            others: dict[Hashable, str] = {ORIGINAL: "Original"} if layers.has_original else {}
            self.against.offer(
                others | {lane.key: lane.title for lane in lanes} | {None: "No wipe"}
            )
            self.against.adjustSize()
        for number, (lane, place) in enumerate(zip(lanes, self.places, strict=False)):
            self._draw_run(number, lane, place)
        self.scale.display(layers.error_scale)
        if self._tools:
            self._draw_source(self._tools)

    def _main_layer(self, slot: Hashable) -> Layer | None:
        shows_errors = self.shows == ERRORS or self.held == "errors"
        return self._layers.errors(slot) if shows_errors else self._layers.pictures.get(slot)

    def _draw_run(self, number: int, lane: Lane, place: Place) -> None:
        layers, race = self._layers, self._race
        # A run with nothing to show yet has the picture that it starts from, dimmed.
        is_empty = lane.key not in layers.pictures
        slot = BASELINE_KEY if is_empty else lane.key
        errors, is_faded = layers.errors(slot), is_empty or layers.is_faded(lane)
        plain = Content(is_faded=is_faded, is_passing=bool(lane.frame) and not race.is_paused)
        content = plain._replace(layer=self._main_layer(slot), title=lane.title, colour=lane.colour)
        is_chosen, is_pointed = lane.key == self.chosen, lane.key == race.highlighted
        if not place.small.isHidden():
            title = f"{(number + 1) % 10}  {lane.title}" if number < 10 else lane.title
            place.small.display(
                content._replace(title=title, is_highlighted=is_chosen or is_pointed)
            )
        if not place.lower.isHidden():
            place.lower.display(plain._replace(layer=errors))
        if place.upper.isHidden():
            return
        caption, aside = ("", "") if is_faded else self._caption(lane, content.layer, errors)
        content = content._replace(caption=caption, aside=aside, note=layers.note(lane))
        if self.held == "original" and layers.has_original:
            content = Content(layers.pictures[ORIGINAL], title="Original")
        elif is_chosen and self.against.key != lane.key:
            content = content._replace(left=self._main_layer(self.against.key))
        place.upper.display(content._replace(is_highlighted=is_pointed and not is_chosen))

    def _caption(self, lane: Lane, layer: Layer | None, errors: Layer | None) -> tuple[str, str]:
        pointer, view = self.viewport.pointer, self._race.view_of(lane)
        if not (view and layer):
            return "", ""
        point = view[1]
        score = display.score(point.psnr, point.residual)
        if pointer is not None:
            has_both = errors and layer.reference is None and layer.image.ndim == 2
            error = f"  Δ {errors.value_at(pointer)}" if errors and has_both else ""
            return score, layer.value_at(pointer) + error
        if self._race.status_of(lane) == states.PAUSED:
            return score, f"step {point.iterations:.0f}"
        return score, display.duration(point.seconds)

    def _draw_source(self, tools: Tools) -> None:
        layers, acquisition = self._layers, self._layers.bench.shown
        marked = tools.picture_layer()
        is_damaged = marked and marked.damage is not None
        picture = marked if is_damaged else layers.pictures.get(ORIGINAL)
        measured = f"{acquisition.ratio:.1%} measured" if acquisition else ""
        self.original.display(Content(picture, title="Original", caption=measured))
        self.mask_tile.display(Content(tools.mask_layer()))
        tools.equip(self.original, PICTURE)
        tools.equip(self.mask_tile, MASK)
