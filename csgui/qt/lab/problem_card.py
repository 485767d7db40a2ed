"""The card that sets the lab's signal and how it is measured."""

from functools import partial
from pathlib import Path

from csgui.data.signals import ENSEMBLES, SIGNALS
from csgui.qt.cards import Card, Fold, Form
from csgui.qt.controls import Choice, Dial, Number
from csgui.qt.lab.model import Lab

_OWN = "own"
_SIZES = {
    "n": ("Length n", "How many entries the signal has."),
    "k": ("Non-zeros k", "How many of them are not zero."),
    "m": ("Measured m", "How many numbers are measured: the rows of A in b = Ax."),
}


class ProblemCard(Card):
    def __init__(self, title: str, lab: Lab) -> None:
        super().__init__(title)
        self._lab, self.form, self.fold = lab, Form(), Fold("Noise, seed")
        self.add(self.form, self.fold)
        self.ensemble, self.signal = Choice(), Choice(SIGNALS)
        self.sizes = {"n": Dial(8, 4096, power=2), "k": Dial(1, 256, power=1.5), "m": Dial(1, 256)}
        self.noise, self.seed = Dial(0, 50, 1, "%", power=2), Number(0, 2**32)
        self.form.add("Signal", self.signal, "How the non-zero values are drawn.")
        self.form.add(
            "Matrix",
            self.ensemble,
            "How A is drawn. Open loads your own A and b from a .mat or .npz file.",
        )
        for name, dial in self.sizes.items():
            self.form.add(_SIZES[name][0], dial, _SIZES[name][1])
            dial.edited.connect(partial(self._count, name))
        rare = self.fold.form
        rare.add("Noise", self.noise, "Gaussian noise, as a share of a typical measurement.")
        rare.add("Seed", self.seed, "Another seed draws another problem.")
        self.ensemble.chosen.connect(
            lambda name: None if name == _OWN else lab.change(ensemble=name)
        )
        self.signal.chosen.connect(lambda name: lab.change(signal=name))
        self.noise.edited.connect(lambda percent: lab.change(noise=percent / 100))
        self.seed.edited.connect(partial(self._count, "seed"))
        lab.changed.connect(self.refresh)

    def _count(self, name: str, value: float) -> None:
        self._lab.change(**{name: int(value)})

    def refresh(self) -> None:
        settings, file = self._lab.settings, self._lab.file
        self.ensemble.offer({**ENSEMBLES, **({_OWN: Path(file).name} if file else {})})
        self.ensemble.display(_OWN if file else settings.ensemble)
        self.signal.display(settings.signal)
        for name, dial in self.sizes.items():
            dial.display(getattr(settings, name), max(settings.n, 4096 * (name == "n")))
        self.noise.display(100 * settings.noise)
        self.seed.display(settings.seed)
        for control in (self.signal, *self.sizes.values()):  # they do not describe a file
            self.form.setRowVisible(control, not file)
        self.fold.setVisible(not file)
        if settings.noise:
            self.fold.open()
