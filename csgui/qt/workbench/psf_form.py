"""The PSF of a blur, and whether the picture has that blur already."""

from pathlib import Path

from PyQt6.QtWidgets import QInputDialog

from csgui.instruments import blur, psfs
from csgui.qt.cards import Form
from csgui.qt.controls import Choice
from csgui.qt.dialogs import file_to_open
from csgui.qt.reading_form import sentence
from csgui.qt.setting_controls import control_for, show_value
from csgui.qt.widgets import present
from csgui.qt.workbench.model import Workbench
from csgui.qt.workbench.setup import Setup
from csgui.settings.reading import SETTINGS

_BY_NAME, _FILE, _SAVED = range(3)
_USUAL = ("gaussian:1", blur.USUAL_PSF, "motion:9", "motion:21:30")


class PsfForm(Form):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench, self.psf = bench, Choice()
        self.state = Choice({blur.NAME: "Sharp: blur it first", None: "Blurred already"})
        self.dark = control_for("dark", SETTINGS["dark"], lambda dark: bench.reframe(dark=dark))
        self.add("Picture", self.state, "Whether the blur is simulated, or is in the picture.")
        self.add("PSF", self.psf, "The point-spread function: what becomes of one bright pixel.")
        self.add(SETTINGS["dark"].title, self.dark, sentence(SETTINGS["dark"].help))
        self.psf.chosen.connect(self._choose)
        self.state.chosen.connect(self._choose_state)

    def _choose(self, key: str | int) -> None:
        name = key if isinstance(key, str) else ""
        if key == _FILE:
            name = file_to_open(self.psf, "Load a PSF")
        elif key == _BY_NAME:
            name, _ = QInputDialog.getText(self.psf, "PSF", psfs.USAGE, text=blur.USUAL_PSF)
        setup = present(self._bench.setup)
        self._bench.edit(setup.with_psf(name.strip()) if name.strip() else setup)

    def _choose_state(self, sensing: str | None) -> None:
        setup = present(self._bench.setup)
        setup = setup if setup.psf_is_given else setup.with_psf(blur.USUAL_PSF)
        self._bench.edit(setup.sampled(sensing=sensing, noise=None))

    def refresh(self, setup: Setup, is_shown: bool) -> None:
        psf = setup.reading.psf or (_SAVED if setup.psf_is_given else blur.USUAL_PSF)
        is_file = isinstance(psf, str) and not psfs.is_name(psf)
        self.psf.offer(
            {name: name for name in _USUAL}
            | {psf: Path(psf).name if isinstance(psf, str) else "As saved"}
            | {_BY_NAME: "Another by name…", _FILE: "From a file…"}
        )
        self.psf.display(psf)
        self.state.display(setup.sampling.sensing)
        show_value(self.dark, SETTINGS["dark"], setup.reading.dark)
        for control in (self.state, self.psf, self.dark):
            self.setRowVisible(control, is_shown and (is_file or control is not self.dark))
