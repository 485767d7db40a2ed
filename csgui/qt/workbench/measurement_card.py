"""The rail's second card: what is measured, and how much."""

from functools import partial
from typing import Any

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtWidgets import QWidget

from csgui.experiment.acquisition import choices
from csgui.experiment.instruments import SIMULATIONS
from csgui.experiment.masks import MASKS
from csgui.experiment.sampling import DEFAULT_RATIO, DEFAULT_SENSING, CustomMask, Sampling
from csgui.qt.canvas.tile import Content
from csgui.qt.cards import Card, Fold, Form
from csgui.qt.controls import Choice, Dial, Number
from csgui.qt.widgets import button, column, holder, present, row, tip
from csgui.qt.workbench.model import Workbench
from csgui.qt.workbench.thumbnail import Thumbnail
from csgui.qt.workbench.tools import MASK, PAINT, Tools
from csgui.style import PAD
from solvers import Option

_CUSTOM, _PART = "custom", "part"
_RATIO_HELP = "How much is measured, as a share of what would determine the picture."
_UNITS = {"arc": "°"}


def _share(percent: float) -> float:
    return round(percent / 100, 8)


class MeasurementCard(Card):
    presented = pyqtSignal(str, object)  # what is to come onto the canvas, and the tool for it

    def __init__(self, title: str, bench: Workbench, tools: Tools) -> None:
        super().__init__(title)
        self._bench, self._tools = bench, tools
        self.thumbnail = Thumbnail("Look at what is measured.")
        self.sensing, self.mask_kind = Choice(), Choice()
        self.ratio, self.noise = Dial(0.5, 100, 1, "%", power=2), Dial(0, 20, 2, "%", power=2.5)
        self.ratio.number.setObjectName("figure")
        self.ratio.setAccessibleName("Ratio")
        self.seed = Number(0, 999_999)
        self.sensing.setToolTip(tip("What kind of number is measured."))
        self.mask_kind.setToolTip(tip("Which of those numbers are measured."))
        present_mask = partial(self.presented.emit, MASK)
        self.paint = button(
            "Paint the mask", "Draw your own.", partial(present_mask, PAINT), "link"
        )
        beside = column(self.sensing, self.mask_kind, row(self.paint, None))
        beside.setAlignment(Qt.AlignmentFlag.AlignTop)
        beside.setSpacing(0)
        self.options: dict[Option, Dial | Choice] = {}
        self._options_form, self.fold = Form(), Fold("Noise, seed")
        self.fold.form.add(
            "Noise",
            self.noise,
            "Gaussian noise on each measurement, as a share of the picture's range. For "
            "measured data, none is added: say how much they have.",
        )
        another = button("Another", "Draw again.", lambda: self.seed.stepBy(1), "link")
        self._seeds: QWidget = holder(row(self.seed, another))
        self.fold.form.add("Seed", self._seeds, "It decides the random mask, and the noise.")
        self.add(upper := row(self.thumbnail, beside), self.ratio, self._options_form, self.fold)
        upper.setSpacing(PAD)
        self.thumbnail.clicked.connect(partial(present_mask, None))
        self.sensing.chosen.connect(self._sense)
        self.mask_kind.chosen.connect(self._choose_mask)
        for name, dial in (("ratio", self.ratio), ("noise", self.noise)):
            dial.edited.connect(partial(self._slide, name, dial))
            dial.slider.sliderReleased.connect(partial(self._let_go, name, dial))
        self.seed.edited.connect(lambda seed: bench.sample(seed=int(seed)))
        bench.changed.connect(self.refresh)
        for signal in (bench.previewed, tools.changed):
            signal.connect(self._draw)
        self._dragged: Dial | None = None
        self.refresh()

    def _slide(self, name: str, dial: Dial, percent: float) -> None:
        self._dragged = dial if dial.slider.isSliderDown() else None
        (self._bench.preview if self._dragged else self._bench.sample)(**{name: _share(percent)})

    def _let_go(self, name: str, dial: Dial) -> None:
        if self._dragged:
            self._dragged = None
            self._bench.sample(**{name: _share(dial.number.value())})

    def _sense(self, sensing: str) -> None:
        mask, masks = present(self._bench.setup).sampling.mask, SIMULATIONS[sensing].masks
        is_kept = mask in masks or (isinstance(mask, CustomMask) and masks)
        self._bench.sample(sensing=sensing, mask=mask if is_kept else None, options=())

    def _choose_mask(self, kind: str | None) -> None:
        if kind is None:
            self._bench.sample(mask=None, ratio=None)
        elif kind == _PART:
            self._bench.sample(ratio=DEFAULT_RATIO)
        elif kind != _CUSTOM:
            self._bench.sample(mask=kind)

    def _set_option(self, option: Option, value: object) -> None:
        options = dict(present(self._bench.setup).sampling.options)
        self._bench.sample(options=tuple((options | {option.name: option.check(value)}).items()))

    def _draw(self) -> None:
        self.thumbnail.display(Content(self._tools.mask_layer()))

    def refresh(self) -> None:
        setup, source, taken = self._bench.setup, self._bench.source, self._bench.acquisition
        self.setEnabled(bool(setup and taken))
        self._draw()
        if not (setup and source and taken) or self._dragged:
            return
        sampling = setup.sampling
        offered, is_custom = choices(source, sampling), isinstance(sampling.mask, CustomMask)
        is_given = offered.as_measured and not (sampling.mask or sampling.ratio)
        self.sensing.offer(offered.sensings or {None: taken.instrument.title})
        self.sensing.display(sampling.sensing or DEFAULT_SENSING)
        self.sensing.setEnabled(bool(offered.sensings))
        kind = None if is_given else _CUSTOM if is_custom else sampling.mask
        kind = kind or (None if is_given else next(iter(offered.masks), _PART))
        kinds: dict[object, object] = {None: "As measured"} if offered.as_measured else {}
        kinds |= {name: each for name, each in MASKS.items() if name in (*offered.masks, kind)}
        if not offered.masks and offered.ratio:
            kinds[_PART] = f"Some {taken.instrument.noun}"
        self.mask_kind.offer(kinds | ({_CUSTOM: "Your own"} if is_custom else {}))
        self.mask_kind.display(kind)
        self.mask_kind.setEnabled(self.mask_kind.count() > 1)
        self.paint.setVisible(self._tools.can_paint(MASK))
        is_set = offered.ratio and not is_given
        # A scan without a mask is thinned by a share of its own spokes or views.
        is_thinned = offered.as_measured and offered.ratio and not offered.masks
        whole = 1 if is_thinned else taken.ratio
        self.ratio.display(100 * (sampling.ratio or DEFAULT_RATIO if is_set else whole))
        kept = f"The share of the recorded {taken.instrument.noun} that is used."
        self.ratio.setToolTip(tip(kept if is_thinned else _RATIO_HELP))
        self.ratio.setEnabled(offered.ratio)
        self.noise.display(100 * (sampling.noise or 0))
        self.noise.setEnabled(offered.noise)
        self.seed.display(sampling.seed)
        self._seeds.setEnabled(offered.seed and not is_given)
        self._offer_options(offered.options, sampling)

    def _offer_options(self, options: tuple[Option, ...], sampling: Sampling) -> None:
        """The instrument's own choices."""
        if options != tuple(self.options):
            for control in self.options.values():
                self._options_form.removeRow(control)
            self.options = {option: self._control(option) for option in options}
            for option, control in self.options.items():
                self._options_form.add(option.name.capitalize(), control, option.help)
        for option, control in self.options.items():
            value: Any = sampling.option(option)
            control.display(value or 0)

    def _control(self, option: Option) -> Dial | Choice:
        if option.choices:
            choice = Choice({name: name for name in option.choices})
            choice.chosen.connect(partial(self._set_option, option))
            return choice
        dial = Dial(max(option.low, 1), min(option.high, 1000), 0, _UNITS.get(option.name, ""))
        dial.edited.connect(partial(self._set_option, option))
        return dial
