"""The rail's second card: what is measured, and how much."""

from functools import partial

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtWidgets import QLabel, QWidget

from csgui.errors import InputError
from csgui.instruments import blur, find_simulation
from csgui.instruments.acquire import choices, takes_a_ratio
from csgui.instruments.custom import SHARED
from csgui.instruments.masks import MASKS
from csgui.qt.canvas.tile import Content
from csgui.qt.cards import Card, Fold, Form
from csgui.qt.controls import Choice, Dial, Number
from csgui.qt.reading_form import sentence
from csgui.qt.setting_controls import as_setting, control_for, show_value
from csgui.qt.widgets import button, column, holder, present, row, tip
from csgui.qt.workbench.model import Workbench
from csgui.qt.workbench.psf_form import PsfForm
from csgui.qt.workbench.thumbnail import Thumbnail
from csgui.qt.workbench.tools import MASK, PAINT, Tools
from csgui.settings.declaration import CustomMask
from csgui.settings.sampling import DEFAULT_RATIO, DEFAULT_SENSING, Sampling
from csgui.style import PAD
from solvers import Option
from solvers.declaration import Value

_CUSTOM, _PART = "custom", "part"
_ARRANGED = "sensing", "mask", "ratio", "noise", "seed"  # the other settings go into the fold
_FIRST_STATED = 0.01
_NOISE_KINDS = {None: "Estimate it", 0: "No noise", _FIRST_STATED: "State it"}
_RATIO_HELP = "How much is measured, as a share of what would determine the picture."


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
        self._options_form, self.fold = Form(), Fold("Noise, seed, constraints")
        self.noise_kind = Choice(_NOISE_KINDS)
        self.fold.form.add(
            "Noise", self.noise_kind, "Measured data have their own noise. None is added."
        )
        self.fold.form.add(
            "Level",
            self.noise,
            "The standard deviation of Gaussian noise, as a share of the range.",
        )
        another = button("Another", "Draw again.", lambda: self.seed.stepBy(1), "link")
        self._seeds: QWidget = holder(row(self.seed, another))
        self.fold.form.add("Seed", self._seeds, "It decides the random mask, and the noise.")
        self.controls = {}
        for name, setting in Sampling.declared().items():
            if name not in _ARRANGED:
                self.controls[name] = control_for(name, setting, partial(self._set, name))
                self.fold.form.add(setting.title, self.controls[name], sentence(setting.help))
        self.blur, upper = PsfForm(bench), row(self.thumbnail, beside)
        self.add(upper, self.ratio, self.blur, self._options_form, self.fold)
        upper.setSpacing(PAD)
        self.thumbnail.clicked.connect(partial(present_mask, None))
        self.sensing.chosen.connect(self._sense)
        self.noise_kind.chosen.connect(self._choose_noise)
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

    def _set(self, name: str, value: Value) -> None:
        """Of two settings that contradict each other, the older gives way."""
        try:
            self._bench.sample(**{name: value})
        except InputError:
            self._bench.sample(**dict.fromkeys(self.controls) | {name: value})

    def _choose_noise(self, noise: float | None) -> None:
        self._set("noise", noise and (present(self._bench.setup).sampling.noise or noise))

    def _sense(self, sensing: str) -> None:
        setup, chosen = present(self._bench.setup), find_simulation(sensing)
        if sensing == blur.NAME and setup.psf_is_given:
            return
        mask, ratio = setup.sampling.mask, setup.sampling.ratio
        is_kept = mask in chosen.masks or (isinstance(mask, CustomMask) and chosen.masks)
        setup = setup.with_psf(None).sampled(sensing=sensing, mask=mask if is_kept else None)
        takes_ratio = takes_a_ratio(chosen)
        self._bench.edit(setup.sampled(options=(), ratio=ratio if takes_ratio else None))

    def _choose_mask(self, kind: str | None) -> None:
        if kind is None:
            self._bench.sample(mask=None, ratio=None)
        elif kind == _PART:
            self._bench.sample(ratio=DEFAULT_RATIO)
        elif kind != _CUSTOM:
            self._bench.sample(mask=kind)

    def _set_option(self, option: Option, value: Value) -> None:
        options = dict(present(self._bench.setup).sampling.options)
        self._bench.sample(options=tuple((options | {option.name: value}).items()))

    def _draw(self) -> None:
        self.thumbnail.display(Content(self._tools.mask_layer()))

    def refresh(self) -> None:
        setup, source, acquisition = self._bench.setup, self._bench.source, self._bench.acquisition
        self.setEnabled(bool(setup and acquisition))
        self._draw()
        if not (setup and source and acquisition) or self._dragged:
            return
        sampling = setup.sampling
        offered, is_custom = choices(source, sampling), isinstance(sampling.mask, CustomMask)
        is_given = offered.as_measured and not (sampling.mask or sampling.ratio)
        self.sensing.offer(offered.sensings or {None: acquisition.instrument.title})
        is_blur = sampling.sensing == blur.NAME or setup.psf_is_given
        self.sensing.display(blur.NAME if is_blur else sampling.sensing or DEFAULT_SENSING)
        self.blur.refresh(setup, is_blur)
        self.ratio.setVisible(not is_blur)
        self.sensing.setEnabled(bool(offered.sensings))
        kind = None if is_given else _CUSTOM if is_custom else sampling.mask
        kind = kind or (None if is_given else next(iter(offered.masks), _PART))
        kinds: dict[object, object] = {None: "As measured"} if offered.as_measured else {}
        kinds |= {name: each for name, each in MASKS.items() if name in (*offered.masks, kind)}
        if not offered.masks and offered.ratio:
            kinds[_PART] = f"Some {acquisition.instrument.noun}"
        self.mask_kind.offer(kinds | ({_CUSTOM: "Your own"} if is_custom else {}))
        self.mask_kind.display(kind)
        self.mask_kind.setVisible(self.mask_kind.count() > 0)
        self.mask_kind.setEnabled(self.mask_kind.count() > 1)
        self.paint.setVisible(self._tools.can_paint(MASK))
        is_set = offered.ratio and not is_given
        # A scan without a mask is thinned by a share of its own spokes or views.
        is_thinned = offered.as_measured and offered.ratio and not offered.masks
        whole = 1 if is_thinned else acquisition.ratio
        self.ratio.display(100 * (sampling.ratio or DEFAULT_RATIO if is_set else whole))
        kept = f"The share of the recorded {acquisition.instrument.noun} that is used."
        self.ratio.setToolTip(tip(kept if is_thinned else _RATIO_HELP))
        self.ratio.setEnabled(offered.ratio)
        self._show_noise(sampling.noise, is_measured=not acquisition.is_simulated)
        for name, control in self.controls.items():
            show_value(
                control,
                Sampling.declared()[name],
                getattr(sampling, name),
                acquisition.settings[name],
            )
        self.seed.display(sampling.seed)
        self._seeds.setEnabled(offered.seed and not is_given)
        own = tuple(each for each in offered.options if each.name not in SHARED)
        self._offer_options(own, sampling)

    def _show_noise(self, noise: float | None, *, is_measured: bool) -> None:
        form = self.fold.form
        self.noise.display(100 * (noise or 0))
        self.noise_kind.display(noise and _FIRST_STATED)
        form.setRowVisible(self.noise_kind, is_measured)
        form.setRowVisible(self.noise, bool(noise) or not is_measured)
        caption = form.labelForField(self.noise)
        assert isinstance(caption, QLabel)
        caption.setText("Level" if is_measured else "Noise")

    def _offer_options(self, options: tuple[Option, ...], sampling: Sampling) -> None:
        """The instrument's own options."""
        if options != tuple(self.options):
            for control in self.options.values():
                self._options_form.removeRow(control)
            self.options = {}
            for option in options:
                setting, edited = as_setting(option), partial(self._set_option, option)
                self.options[option] = control_for(option.name, setting, edited)
                self._options_form.add(setting.title, self.options[option], setting.help)
        for option, control in self.options.items():
            show_value(control, as_setting(option), sampling.option(option))
