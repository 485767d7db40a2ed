"""The prior and its settings."""

from csgui.experiment.priors import PRIORS, prior_kind
from csgui.qt.cards import Form
from csgui.qt.controls import Choice, Dial
from csgui.qt.race.roster import Roster

_SHIFTS = (1, 2, 4, 8, 16)


class PriorForm(Form):
    """With `prior_in`, the choice of the prior itself stands in that form, and not in this."""

    def __init__(self, roster: Roster, prior_in: Form | None = None) -> None:
        super().__init__()
        self._roster = roster
        self.prior, self.shifts = Choice(), Choice()
        self.levels, self.strength = Dial(1, 12), Dial(0.1, 30, 1, "×", power=3)
        (self if prior_in is None else prior_in).add(
            "Prior", self.prior, "What the picture is assumed to look like.", 0
        )
        self.add(
            "Strength",
            self.strength,
            "How much the prior counts against the data. At 1 it follows from the noise; "
            "more smooths more.",
        )
        self.add("Levels", self.levels, "How often the wavelet transform halves the picture.")
        self.add("Shifts", self.shifts, "Solve in several shifted wavelet bases, and average.")
        self.prior.chosen.connect(roster.choose_prior)
        self.shifts.chosen.connect(lambda shifts: roster.share(shifts=shifts))
        self.levels.edited.connect(lambda levels: roster.share(levels=int(levels)))
        self.strength.edited.connect(lambda strength: roster.share(strength=strength))

    def refresh(self) -> None:
        shared = self._roster.shared
        prior, shifts = str(shared["prior"]), int(shared["shifts"] or 1)
        self.prior.offer({**PRIORS, **({} if prior in PRIORS else {prior: prior})})
        self.prior.display(prior)
        self.shifts.offer({n: str(n) if n > 1 else "None" for n in sorted({*_SHIFTS, shifts})})
        self.shifts.display(shifts)
        self.levels.display(float(shared["levels"] or 0))
        self.strength.display(float(shared["strength"] or 0))
        for control in (self.levels, self.shifts):
            self.setRowVisible(control, prior_kind(prior) == "basis")
