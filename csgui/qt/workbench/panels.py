"""The sidebar's panels for the sampling and the prior."""

from csgui.experiment.masks import MASKS
from csgui.experiment.measured import Measured
from csgui.experiment.priors import PRIORS, prior_kind
from csgui.experiment.sensing import SENSINGS
from csgui.experiment.settings import DEFAULT_RATIO, CustomMask
from csgui.qt.race.roster import Roster
from csgui.qt.widgets import Choice, Dial, Number, Panel, present
from csgui.qt.workbench.model import Workbench

_CUSTOM = "custom"


class SamplingPanel(Panel):
    def __init__(self, title: str, bench: Workbench) -> None:
        super().__init__(title)
        self._bench = bench
        self.sensing, self.mask_kind = Choice(SENSINGS), Choice()
        self.ratio, self.noise = Dial(0.5, 100, 1, "%", power=1.5), Dial(0, 20, 2, "%", power=2.5)
        self.seed = Number(0, 999_999)
        self.add("Sensing", self.sensing, "What kind of number is measured.")
        self.add("Mask", self.mask_kind, "Which of those numbers are measured.")
        self.add("Ratio", self.ratio, "How many are measured, as a share of the pixels.")
        self.add(
            "Noise",
            self.noise,
            "Gaussian noise on each measurement, as a share of the picture's range. For "
            "measured data, none is added: say how much they have.",
        )
        self.add("Seed", self.seed, "Another seed draws another random mask, and other noise.")
        self.sensing.chosen.connect(self._sense)
        self.mask_kind.chosen.connect(self._choose_mask)
        self.ratio.edited.connect(lambda percent: bench.sample(ratio=round(percent / 100, 6)))
        self.noise.edited.connect(lambda percent: bench.sample(noise=round(percent / 100, 8)))
        self.seed.edited.connect(lambda seed: bench.sample(seed=int(seed)))
        bench.changed.connect(self.refresh)
        self.refresh()

    def _sense(self, sensing: str) -> None:
        mask = present(self._bench.setup).sampling.mask
        self._bench.sample(sensing=sensing, mask=mask if mask in SENSINGS[sensing].masks else None)

    def _choose_mask(self, kind: str | None) -> None:
        if kind is None:
            self._bench.sample(mask=None, ratio=None)
        elif kind != _CUSTOM:
            self._bench.sample(mask=kind)

    def refresh(self) -> None:
        setup, source, taken = self._bench.setup, self._bench.source, self._bench.acquisition
        self.setEnabled(bool(setup and taken))
        if not (setup and source and taken):
            return
        sampling, is_measured = setup.sampling, isinstance(source, Measured)
        is_free = source.is_complete if isinstance(source, Measured) else source.missing is None
        is_given = not is_free or (is_measured and not (sampling.mask or sampling.ratio))
        is_custom = isinstance(sampling.mask, CustomMask)
        sensing = taken.sensing if is_measured or not is_free else sampling.sensing or "dct"
        kind = (
            None
            if is_given
            else _CUSTOM
            if is_custom
            else sampling.mask or SENSINGS[sensing].masks[0]
        )
        kinds: dict[object, object] = {None: "As measured"} if is_measured or is_given else {}
        kinds |= {
            name: each for name, each in MASKS.items() if name in (*SENSINGS[sensing].masks, kind)
        }
        self.mask_kind.offer(kinds | ({_CUSTOM: "Your own"} if is_custom else {}))
        self.mask_kind.display(kind)
        self.sensing.display(sensing)
        self.ratio.display(
            100 * (taken.ratio if is_given or is_custom else sampling.ratio or DEFAULT_RATIO)
        )
        self.noise.display(100 * sampling.noise)
        self.seed.display(sampling.seed)
        self.sensing.setEnabled(is_free and not is_measured)
        self.mask_kind.setEnabled(is_free)
        self.ratio.setEnabled(not (is_given or is_custom))
        self.seed.setEnabled(not is_given)


class PriorPanel(Panel):
    def __init__(self, title: str, roster: Roster) -> None:
        super().__init__(title)
        self._roster = roster
        self.prior, self.levels, self.strength = (
            Choice(),
            Number(1, 12),
            Dial(0.1, 30, 1, "×", power=3),
        )
        self.add(
            "Model",
            self.prior,
            "What the picture is assumed to look like, for the solvers "
            "that have no prior of their own.",
        )
        self.add("Levels", self.levels, "How often the wavelet transform halves the picture.")
        self.add(
            "Strength",
            self.strength,
            "How much the prior counts against the data. At 1 it follows "
            "from the noise; more smooths more.",
        )
        self.prior.chosen.connect(self._choose)
        self.levels.edited.connect(lambda levels: roster.share(levels=int(levels)))
        self.strength.edited.connect(lambda strength: roster.share(strength=strength))
        self.refresh()

    def _choose(self, prior: str) -> None:
        self._roster.share(prior=prior)
        self._roster.ensure_a_solver()

    def refresh(self) -> None:
        shared = self._roster.shared
        prior = str(shared["prior"])
        self.prior.offer({**PRIORS, **({} if prior in PRIORS else {prior: prior})})
        self.prior.display(prior)
        self.levels.display(float(shared["levels"] or 0))
        self.levels.setEnabled(prior_kind(prior) == "basis")
        self.strength.display(float(shared["strength"] or 0))
