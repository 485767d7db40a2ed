"""The rail's first card: the source, how it is read, and how it is displayed."""

from functools import partial
from pathlib import Path

from PyQt6.QtCore import pyqtSignal

from csgui.data.picture import Picture, Window, shrunk_size
from csgui.data.scale import Scale
from csgui.instruments.samples import SCANS
from csgui.io.samples import PREFIX, SAMPLES
from csgui.qt.canvas.layer import Layer
from csgui.qt.canvas.tile import Content
from csgui.qt.cards import Card, Fold, Form
from csgui.qt.controls import Choice, Dial
from csgui.qt.widgets import button, column, label, row, tip
from csgui.qt.workbench.model import Workbench
from csgui.qt.workbench.opener import Opener
from csgui.qt.workbench.setup import Setup
from csgui.qt.workbench.thumbnail import Thumbnail
from csgui.qt.workbench.tools import CROP, PAINT, PICTURE, Tools
from csgui.report.display import as_sentences
from csgui.settings.reading import TRANSPARENT
from csgui.style import PAD

_SIDES = (2048, 1024, 768, 512, 256, 128, 64, 32)
_SAMPLES: dict[str | None, str] = {PREFIX + name: title for name, title in SAMPLES.items()}
_SAMPLES |= {PREFIX + name: title for name, (title, _) in SCANS.items()}
_UNCROP, _OWN = "uncrop", "own"


def title_of(name: str | None) -> str:
    return "Pasted picture" if name is None else _SAMPLES.get(name) or Path(name).name


class DisplayFold(Fold):
    """Window and level in the data's own units, rotation and flips."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__("Window, level, orientation")
        self._bench, view_settings = bench, bench.view_settings
        self.level, self.extent = Dial(0, 1), Dial(0, 1, power=2)
        self.form.add("Level", self.level, "The value that is shown as mid-grey.")
        self.form.add("Window", self.extent, "The range of values from black to white.")
        buttons = (
            button("Rotate", "Turn by a quarter, clockwise.", view_settings.turn, "link"),
            button(
                "Flip ↔",
                "Swap left and right.",
                partial(view_settings.flip, vertically=False),
                "link",
            ),
            button(
                "Flip ↕",
                "Swap top and bottom.",
                partial(view_settings.flip, vertically=True),
                "link",
            ),
            None,
            button(
                "Reset", "Show the data as they were read.", view_settings.restore_display, "link"
            ),
        )
        self.form.addRow(row(*buttons))
        for dial in (self.level, self.extent):
            dial.edited.connect(self._adjust)
        for signal in (bench.changed, view_settings.changed):
            signal.connect(self.refresh)

    def _adjust(self) -> None:
        level, reach = self.level.number.value(), self.extent.number.value() / 2
        self._bench.view_settings.adjust(contrast=Window(level - reach, level + reach))

    def refresh(self) -> None:
        if acquisition := self._bench.acquisition:
            whole, now = (
                acquisition.window,
                self._bench.view_settings.contrast or acquisition.window,
            )
            self.level.span(whole.low, whole.high)
            self.extent.span(whole.span / 50, 2 * whole.span)  # no less: it would round to 0
            self.level.display((now.low + now.high) / 2)
            self.extent.display(now.span)


class PictureCard(Card):
    presented = pyqtSignal(str, object)  # what is to come onto the canvas, and the tool for it

    def __init__(self, title: str, bench: Workbench, opener: Opener, tools: Tools) -> None:
        super().__init__(title)
        self._bench, self._opener, self._tools = bench, opener, tools
        self.thumbnail = Thumbnail("Look at the picture.", bench.view_settings.viewport)
        self.source, self.sizes, self.missing, self.frame = Choice(), Choice(), Choice(), Dial(0, 1)
        self.source.setToolTip(tip("A bundled sample. Open, drop or paste a file of your own."))
        self.sizes.setToolTip(tip("Shrink the picture. Smaller ones are quicker."))
        present_picture = partial(self.presented.emit, PICTURE)
        self.crop = button("Crop", "Use only a part.", partial(present_picture, CROP), "link")
        self.damage = button(
            "Mark damage", "Paint what is to be filled in.", partial(present_picture, PAINT), "link"
        )
        self.reading = button(
            "How it is read", "What each array and axis is taken for.", opener.reinterpret, "link"
        )
        self.top.addWidget(self.reading)
        beside = column(self.source, self.sizes, links := row(self.crop, self.damage, None))
        links.setSpacing(PAD)
        beside.setSpacing(0)
        self.form, self.display_fold = Form(), DisplayFold(bench)
        self.form.add("Frame", self.frame, "Which frame or slice of the stack to use.")
        self.form.add("Fill in", self.missing, "The pixels that count as damaged.")
        self.notes = label(style="small", wraps=True)
        self.notes_fold = Fold("What was assumed", text=self.notes)
        self.notes_fold.open()
        self.add(
            upper := row(self.thumbnail, beside), self.form, self.display_fold, self.notes_fold
        )
        upper.setSpacing(PAD)
        self.thumbnail.clicked.connect(partial(present_picture, None))
        self.source.chosen.connect(self._choose_source)
        self.sizes.chosen.connect(
            lambda key: bench.reframe(**{"crop": None} if key == _UNCROP else {"size": key})
        )
        self.frame.edited.connect(lambda frame: opener.go_to_frame(int(frame)))
        self.missing.chosen.connect(lambda key: None if key == _OWN else bench.mark_missing(key))
        for signal in (bench.changed, opener.settled):
            signal.connect(self.refresh)
        for signal in (
            bench.view_settings.changed,
            bench.single.race.changed,
            bench.comparison.race.changed,
        ):
            signal.connect(self._draw)
        self.refresh()

    def _choose_source(self, name: str | None) -> None:
        if name and not (self._bench.setup and self._bench.setup.name == name):
            self._opener.open(name)

    def _draw(self) -> None:
        """Measured data have no picture, so the latest result stands in."""
        layer, acquisition = self._tools.picture_layer(), self._bench.acquisition
        runs = [lane.result for lane in self._bench.front.race.lanes if lane.result]
        if acquisition and runs and not layer:
            layer = Layer(
                runs[-1].image, Scale.of(self._bench.view_settings.contrast or acquisition.window)
            )
        if layer or not acquisition:
            self.thumbnail.display(Content(layer))

    def refresh(self) -> None:
        setup, acquisition = self._bench.setup, self._bench.acquisition
        if self._opener.background.is_busy:  # the controls are ahead of the workbench
            return
        own = {setup.name: title_of(setup.name)} if setup else {None: "Choose a sample"}
        self.source.offer(_SAMPLES if setup and setup.name in _SAMPLES else own | _SAMPLES)
        picture = setup.content if setup and isinstance(setup.content, Picture) else None
        has_alpha = bool(picture and picture.transparent is not None and picture.transparent.any())
        is_file = bool(
            setup and setup.name not in (None, *_SAMPLES) and not setup.is_from_experiment
        )
        notes = acquisition.notes if acquisition else ()
        self.form.setRowVisible(self.frame, bool(setup and is_file and setup.content.frames > 1))
        self.form.setRowVisible(self.missing, bool(has_alpha or (setup and setup.reading.missing)))
        self.reading.setVisible(is_file)
        self.crop.setVisible(bool(acquisition))
        self.sizes.setVisible(bool(setup))
        self.damage.setVisible(bool(picture))
        self.display_fold.setVisible(bool(acquisition and (not picture or picture.has_own_units)))
        self.notes_fold.setVisible(bool(notes))
        self.notes.setText(as_sentences(notes, "\n"))
        if setup:
            self.source.display(setup.name)
            self.frame.display(setup.reading.frame, setup.content.frames - 1)
            self._offer_sizes(setup)
            self._offer_marks(setup.reading.missing, has_alpha)
        self._draw()

    def _offer_sizes(self, setup: Setup) -> None:
        (*_, width, height), chosen = setup.frame, setup.reading.size
        sides = (*_SIDES, chosen) if isinstance(setup.content, Picture) else ()
        sizes: dict[object, str] = {None: f"{width} × {height}"}
        for side in sorted({each for each in sides if each and each < max(width, height)})[::-1]:
            sizes[side] = "{1} × {0}".format(*shrunk_size((height, width), side))
        self.sizes.offer(sizes | ({_UNCROP: "Undo the crop"} if setup.reading.crop else {}))
        self.sizes.display(chosen)
        self.sizes.setEnabled(self.sizes.count() > 1)

    def _offer_marks(self, missing: object, has_alpha: bool) -> None:
        is_own = bool(missing) and missing != TRANSPARENT
        marks = {None: True, TRANSPARENT: has_alpha, _OWN: is_own}
        titles = {None: "Nothing", TRANSPARENT: "Transparent pixels", _OWN: "Marked pixels"}
        self.missing.offer({key: titles[key] for key, applies in marks.items() if applies})
        self.missing.display(_OWN if is_own else missing)
