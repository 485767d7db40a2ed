"""What each tile shows: the workbench's state, as seen through the view bar's choices."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
from PyQt6.QtWidgets import QFrame

from csgui.arrays import Array
from csgui.experiment import display
from csgui.experiment.acquisition import Acquisition
from csgui.experiment.display import Scale
from csgui.experiment.picture import Picture
from csgui.experiment.priors import prior_kind
from csgui.experiment.run import FAILED, Point
from csgui.experiment.settings import CustomMask
from csgui.qt.race.model import Lane
from csgui.qt.widgets import column, present
from csgui.qt.workbench.domains import Transforms
from csgui.qt.workbench.model import Workbench
from csgui.qt.workbench.tile import Layer, Tile
from csgui.qt.workbench.tools import Tools
from csgui.qt.workbench.view_bar import ViewBar
from csgui.qt.workbench.wall import Column, Wall

_ORIGINAL = "original"
_DOMAINS = {"picture": "Picture", "wavelets": "Wavelets", "spectrum": "Spectrum"}
_QUIET = ("converged", "running", "paused")  # states that need no word on the picture


class Gallery(QFrame):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self.setObjectName("stage")
        self._bench, self._race = bench, bench.race
        self.tools, self.transforms, self.wall = Tools(bench), Transforms(self), Wall()
        self.bar = ViewBar(self.tools)
        self.enlarged: Hashable = None  # a lane's key, or _ORIGINAL
        self._is_flipped = False
        self._scale: tuple[Any, Scale] | None = None
        layout = column(self.bar, self.wall)
        layout.setSpacing(0)
        layout.setStretch(1, 1)
        self.setLayout(layout)
        for signal in (self._race.changed, self.bar.changed):
            signal.connect(self.rebuild)
        for signal in (self._race.advanced, self.tools.changed, self.transforms.ready):
            signal.connect(self.redraw)
        bench.opened.connect(self._reset)
        self.wall.viewport.hovered.connect(self.redraw)
        self.wall.column_added.connect(self._connect)
        self.wall.flipped.connect(self._flip)
        for signal in (self.wall.escaped, self.bar.back):
            signal.connect(partial(self.enlarge, None))
        self.rebuild()

    def _connect(self, number: int) -> None:
        made = self.wall.columns[number]
        for tile, target in ((made.upper, "picture"), (made.lower, "mask")):
            tile.double_clicked.connect(partial(self._toggle, number))
            if number == 0:
                tile.dragged.connect(partial(self.tools.drag, target))
                tile.released.connect(self.tools.release)

    def _toggle(self, number: int) -> None:
        self.enlarge(self._slots()[number] if self.enlarged is None else None)

    def enlarge(self, slot: Hashable) -> None:
        self.enlarged = slot
        self.rebuild()

    def enlarge_next(self) -> None:
        slots = self._slots()
        self.enlarge(
            slots[(slots.index(self.enlarged) + 1 if self.enlarged in slots else 1) % len(slots)]
        )

    def _flip(self, flipped: bool) -> None:
        self._is_flipped = flipped
        self.redraw()

    def _reset(self) -> None:
        self.wall.viewport.reset(present(self._bench.acquisition).shape)
        self.transforms.clear()
        self.bar.against.display(None)
        self.bar.pick(None if self.tools.tool == "crop" else self.tools.tool)

    def _slots(self) -> list[Hashable]:
        return [_ORIGINAL, *(lane.key for lane in self._race.lanes)]

    def rebuild(self) -> None:
        """Follow a change of the runs or of the choices."""
        taken, bar, slots = self._bench.acquisition, self.bar, self._slots()
        has_original = bool(taken and taken.original is not None)
        self.enlarged = self.enlarged if self.enlarged in slots else None
        is_complex = bool(taken and taken.keeps_phase and np.iscomplexobj(taken.b))
        bar.domain.offer(
            _DOMAINS | ({"picture": "Magnitude", "phase": "Phase"} if is_complex else {})
        )
        others: dict[Hashable, str] = {_ORIGINAL: "Original"} if has_original else {}
        bar.against.offer(others | {lane.key: lane.title[:24] for lane in self._race.lanes})
        for widget in (bar.against, bar.against_label):
            widget.setVisible(
                bool(taken) and (not has_original or self.enlarged not in (None, _ORIGINAL))
            )
        bar.errors_label.setText("Errors" if has_original or not taken else "Differences")
        bar.back_button.setVisible(self.enlarged is not None)
        bar.buttons["crop"].setEnabled(isinstance(self._bench.source, Picture))
        for name in ("paint", "erase"):
            bar.buttons[name].setEnabled(
                bool(taken and (taken.shrinkable or has_original or self._is_complete()))
            )
        self._scale = None
        enlarged = None if self.enlarged is None else slots.index(self.enlarged)
        self.wall.arrange(
            len(slots) if taken else 0, enlarged if taken else None, bool(bar.errors.key)
        )
        self.redraw()

    def _is_complete(self) -> bool:
        return bool(getattr(self._bench.source, "is_complete", False))

    def redraw(self) -> None:
        taken, lanes, tools = self._bench.acquisition, self._race.lanes, self.tools
        if not taken or len(self.wall.columns) <= len(lanes):
            return
        views = {lane.key: view for lane in lanes if (view := self._race.view_of(lane))}
        images: dict[Hashable, Array] = {key: view[0] for key, view in views.items()}
        if taken.original is not None:
            images[_ORIGINAL] = taken.original
        if tools.zero_filled is not None and lanes:
            images[lanes[0].key] = tools.zero_filled
        images, scale = self._in_domain(taken, images)
        style = "phase" if self.bar.domain.key == "phase" else "absolute"
        layers = {slot: Layer(image, scale, style=style) for slot, image in images.items()}
        reference = images.get(self.bar.against.key if taken.original is None else _ORIGINAL)
        errors = None if reference is None else self._error_scale(taken, images, reference)
        self._draw_source(taken, layers.get(_ORIGINAL), self.wall.columns[0])
        for lane, place in zip(lanes, self.wall.columns[1:], strict=False):
            image = images.get(lane.key)
            error = (
                Layer(image, errors, reference, self.bar.errors.key)
                if errors and image is not None
                else None
            )
            self._draw_run(
                lane, place, layers, error, views[lane.key][1] if lane.key in views else None
            )

    def _in_domain(
        self, taken: Acquisition, images: dict[Hashable, Array]
    ) -> tuple[dict[Hashable, Array], Scale]:
        domain, shared = self.bar.domain.key, self._bench.roster.shared
        if domain in ("picture", "phase"):
            return images, display.PHASE_SCALE if domain == "phase" else Scale.of(taken.window)
        wavelet = str(shared["prior"]) if prior_kind(str(shared["prior"])) == "basis" else "haar"
        levels, span = int(shared["levels"] or 1), taken.window.span
        transform = partial(
            display.transformed, domain=domain, taken=taken, wavelet=wavelet, levels=levels
        )
        live = [
            lane.key
            for lane in self._race.lanes
            if lane.frame or self._race.replay or self.tools.mask is not None
        ]
        found = self.transforms.of(
            images, (domain, wavelet, levels, taken.sensing), transform, live
        )
        return found, Scale(1e-3 * span, 3 * span, display.GREY, logarithmic=True)

    def _error_scale(
        self, taken: Acquisition, images: dict[Hashable, Array], reference: Array
    ) -> Scale:
        """It follows finished runs only, so that it holds still while one is running."""
        settled = [
            lane.key
            for lane in self._race.lanes
            if lane.run and not lane.frame and lane.run.stop not in ("diverged", FAILED)
        ]
        keys = [key for key in settled if key in images]
        if not self._scale or (self._scale[0] != keys and not self._race.replay):
            style = self.bar.errors.key or "absolute"
            self._scale = (
                keys,
                display.error_scale(
                    [images[key] for key in keys], reference, style, taken.window.span
                ),
            )
        self.wall.bar.display(self._scale[1])
        return self._scale[1]

    def _draw_source(self, taken: Acquisition, original: Layer | None, place: Column) -> None:
        source, tools, setup = self._bench.source, self.tools, self._bench.setup
        damage = tools.damage if tools.damage is not None else getattr(source, "missing", None)
        if isinstance(source, Picture) and damage is not None:
            original = Layer(source.pixels, Scale.of(taken.window), damage=damage)
        place.title.display(
            "Damaged" if damage is not None else "Original" if original else "Measured",
            "transparent",
        )
        place.upper.frame = tools.frame
        place.upper.display(
            original, "" if original or taken.original is not None else "No original"
        )
        if tools.tool == "crop":
            place.upper.update()
        mask = taken.mask if tools.mask is None else tools.mask
        if (
            tools.mask is None
            and setup
            and setup.sampling != taken.sampling
            and isinstance(setup.sampling.mask, CustomMask)
        ):
            mask = setup.sampling.mask.array() if setup.sampling.mask.size == mask.shape else mask
        place.lower.display(Layer(mask, display.MASK_SCALE))
        place.upper.has_tool, place.lower.has_tool = (
            tools.works_on("picture"),
            tools.works_on("mask"),
        )
        self.wall.viewport.brush = tools.radius if tools.tool != "crop" else 0
        pointer = self.wall.viewport.pointer
        if pointer is None:
            place.caption.display(f"{np.count_nonzero(mask) / mask.size:.1%} measured")
        else:
            place.caption.display(
                f"x {int(pointer.x())}, y {int(pointer.y())}: {self._value(place.upper)}".rstrip(
                    ": "
                )
            )

    def _draw_run(
        self,
        lane: Lane,
        place: Column,
        layers: dict[Hashable, Layer],
        error: Layer | None,
        point: Point | None,
    ) -> None:
        status, against = self._race.status_of(lane), layers.get(self.bar.against.key)
        follows_brush = lane.recipe.is_baseline and self.tools.zero_filled is not None
        is_stale = not (lane.frame or lane.result or follows_brush)
        note = (
            ""
            if status in _QUIET or follows_brush or self._race.replay
            else display.cell("stop", status)
        )
        note = "" if note.endswith("limit") else note
        flipped = layers.get(_ORIGINAL, against) if self._is_flipped else None
        place.title.display(lane.title, lane.colour)
        if flipped:
            place.upper.display(flipped)
            place.title.display(
                "Original" if _ORIGINAL in layers else self.bar.against.currentText(), "transparent"
            )
        else:
            left = against if self.enlarged == lane.key != self.bar.against.key else None
            place.upper.display(layers.get(lane.key), note, is_stale, left)
            if left:
                place.title.display(
                    f"{self.bar.against.currentText()}  |  {lane.title}", lane.colour
                )
        place.lower.display(error, faded=is_stale)
        if self.wall.viewport.pointer is not None and not is_stale:
            place.caption.display(
                "  Δ ".join(filter(None, map(self._value, (place.upper, place.lower))))
            )
        elif point is None or is_stale or follows_brush:
            place.caption.display("")
        elif status == "paused":
            place.caption.display(
                f"step {point.iterations:.0f} · {display.score(point.psnr, point.residual)}"
            )
        else:
            place.caption.display(display.score(point.psnr, point.residual, point.seconds))

    def _value(self, tile: Tile) -> str:
        """The tile's number under the pointer."""
        pointer = present(self.wall.viewport.pointer)
        x, y = int(pointer.x()), int(pointer.y())
        values = (
            tile.layer.values(np.s_[y : y + 1, x : x + 1]).ravel() if tile.layer else np.empty(0)
        )
        digits = 4 if values.size == 1 and tile.layer and tile.layer.reference is None else 2
        return " ".join(f"{value:.{digits}g}" for value in values)
