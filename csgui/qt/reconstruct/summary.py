"""Beside the picture: its score, a sentence, its errors, a curve, and the next steps."""

import math
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFrame

from csgui.data.acquisition import Acquisition
from csgui.data.run import Point, Run
from csgui.qt.canvas.scale_bar import ScaleBar
from csgui.qt.canvas.tile import Content, Tile
from csgui.qt.race import model as states
from csgui.qt.race.curves import Curves
from csgui.qt.race.results import Throttle
from csgui.qt.reconstruct.estimator import Estimator
from csgui.qt.widgets import Line, button, column, label, restyle, row, tip, wide
from csgui.qt.workbench import remedies
from csgui.qt.workbench.layers import Layers
from csgui.report import display, verdicts
from csgui.report.verdicts import Verdict
from csgui.style import GAP, PAD, TIGHT

_SENTENCE_LINES = 3
_LEAST_WIDTH, _SHARE = 290, 0.22  # of the window's width


class Summary(QFrame):
    def __init__(self, layers: Layers) -> None:
        super().__init__()
        self.setObjectName("card")
        self._layers, self._bench, self._race = layers, layers.bench, layers.race
        self._verdict: tuple[tuple[Run | None, ...], Verdict] = (), Verdict("")
        self.score, self.gain = label(style="headline"), label(style="gain")
        self.source = Line("muted")
        self.sentence = label(wraps=True)
        self.sentence.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.sentence.setMinimumHeight(_SENTENCE_LINES * self.fontMetrics().lineSpacing())
        self.remedy = button("", "", self._mend, "link")
        self.estimator = Estimator(self)
        self.estimate = button(
            "Estimate the error", "Reconstruct a few more times.", self.estimator.start, "link"
        )
        self.error_title, self.curve_title = Line("heading"), label(style="heading")
        self.errors, self.scale = Tile(None, layers.view_settings.viewport), ScaleBar()
        self.scale.setFixedWidth(130)
        self.curves = Curves(self._race, names_all=False)
        self.curves.setMinimumHeight(84)
        self._clock = label("seconds", "small")
        self.save = wide(
            button("Save result…", "As PNG, TIFF or an array.", lambda: None, "primary")
        )
        self.compare = wide(
            button("Compare solvers", "Race several on these measurements.", lambda: None)
        )
        self.learn = wide(button("How it works", "Lessons, from the first idea on.", lambda: None))
        self._assemble()
        self.scale.rescaled.connect(layers.view_settings.rescale)
        for signal in (layers.changed, self.estimator.changed):
            signal.connect(self.redraw)
        Throttle(self, self._race).due.connect(self._draw_curve)
        self.redraw()

    def _assemble(self) -> None:
        for each in (self.save, self.compare, self.learn):
            each.setFixedHeight(28)
        for widget in (self.remedy, self.errors, self.curves):
            policy = widget.sizePolicy()
            policy.setRetainSizeWhenHidden(True)
            widget.setSizePolicy(policy)
        words = column(
            row(self.score, None, self.gain),
            self.source,
            self.sentence,
            row(self.remedy, None, self.estimate),
        )
        words.setSpacing(1)
        titles = row(self.error_title, self.scale)
        titles.setStretch(0, 1)
        layout = column(
            words,
            titles,
            self.errors,
            row(self.curve_title, None, self._clock),
            self.curves,
            self.save,
            row(self.compare, self.learn),
        )
        layout.setContentsMargins(PAD + 2, GAP, PAD + 2, PAD)
        layout.setSpacing(TIGHT + 1)
        layout.setStretchFactor(self.curves, 1)
        self.setLayout(layout)

    def fit(self, window_width: int) -> None:
        self.setFixedWidth(max(_LEAST_WIDTH, round(_SHARE * window_width)))

    def resizeEvent(self, event: Any) -> None:
        self._size_errors()

    def _size_errors(self) -> None:
        """The map is as wide as the card, as long as that leaves the curve its room."""
        natural = (self.width() - 2 * PAD - 4) / self._layers.view_settings.viewport.aspect
        self.errors.setFixedHeight(round(max(min(natural, 0.4 * self.height()), 60)))

    @property
    def run(self) -> Run | None:
        return self._race.lanes[-1].result if self._race.lanes else None

    def _mend(self) -> None:
        if remedy := self._verdict[1].remedy:
            remedies.apply(remedy, self._bench, self._bench.single)

    def redraw(self) -> None:
        layers, race, acquisition = self._layers, self._race, self._bench.shown
        self.save.setEnabled(bool(self.run))
        self.estimator.follow(self.run)
        self.estimate.setVisible(self.estimator.is_on_offer)
        for widget in (self.errors, self.scale, self.curves, self._clock):
            widget.setVisible(bool(acquisition))
        if not (acquisition and race.lanes) or race.is_hidden:
            self.remedy.hide()
            return
        direct, lane = race.lanes[0], race.lanes[-1]
        view, before = race.view_of(lane), race.view_of(direct)
        status = race.status_of(lane)
        self._show_score(
            view[1] if view else None, before[1] if before else None, acquisition.ratio
        )
        for widget in (self.score, self.gain):
            widget.setEnabled(bool(lane.result or lane.frame or status == states.PREVIEW))
        seconds = f", in {display.duration(view[1].seconds)}" if view else ""
        self.source.setText(f"{_measurements(acquisition)}{seconds}.")
        verdict = self._judge(status)
        self.sentence.setText(verdict.text)
        restyle(self.sentence, "warning" if verdict.is_warning else "")
        self.remedy.setText(verdict.remedy or "")
        self.remedy.setVisible(
            remedies.is_possible(verdict.remedy, self._bench, self._bench.single)
        )
        has_original = acquisition.original is not None
        self.error_title.setText("Error" if has_original else "Solver's additions")
        self.curve_title.setText(f"{'PSNR' if has_original else 'Residual'} as it runs")
        errors = layers.errors(lane.key) or layers.errors(direct.key)
        self.errors.display(Content(errors, is_faded=layers.is_faded(lane)))
        self.scale.display(layers.error_scale)
        self._show_estimate(keeps_sentence=verdict.is_warning)
        self._size_errors()

    def _show_estimate(self, *, keeps_sentence: bool) -> None:
        found, layer = (
            self.estimator.found,
            self.estimator.layer(self._layers.view_settings.error_top),
        )
        if not (found and layer):
            return
        self.score.setText(f"About {found.psnr:.0f} dB")
        self.score.setToolTip(tip("An estimate of the PSNR, which can be some dB off."))
        self.error_title.setText("Estimated error")
        self.errors.display(Content(layer))
        self.scale.display(layer.scale)
        if not keeps_sentence:
            self.sentence.setText(found.sentence())

    def _show_score(self, point: Point | None, direct: Point | None, ratio: float) -> None:
        has_psnr = point is not None and not math.isnan(point.psnr)
        if point and has_psnr:
            self.score.setText(f"{point.psnr:.1f} dB")
            self.score.setToolTip(tip("PSNR: more is better, and 6 dB more is half the error."))
        else:
            self.score.setText("–" if self._layers.has_original else f"{_percent(ratio)} measured")
            self.score.setToolTip("")
        gain = point.psnr - direct.psnr if point and direct and has_psnr else None
        self.gain.setText("" if gain is None else f"{gain:+z.1f} dB".replace("-", "−"))
        self.gain.setToolTip(tip(f"The gain over “{self._race.lanes[0].title}”."))
        restyle(self.gain, "loss" if gain is not None and gain < -0.05 else "gain")

    def _judge(self, status: str) -> Verdict:
        direct, lane = self._race.lanes[0], self._race.lanes[-1]
        if run := lane.result:
            if self._verdict[0] != (run, direct.result):
                verdict = verdicts.of_run(run, direct.result, direct.title)
                warned = Verdict(" ".join(run.warnings), None, True)
                self._verdict = (run, direct.result), warned if run.warnings else verdict
            return self._verdict[1]
        if refusal := self._race.refusal_of(lane):
            verdict = Verdict(
                f"This method cannot run here: {display.reason(refusal)}.", None, True
            )
        elif small := self._bench.early_preview:
            size = "{1} × {0}".format(*small[0].image.shape)
            verdict = Verdict(f"This is a preview at {size}. The full size is on its way.")
        elif status == states.PREVIEW:
            verdict = Verdict("A quick preview. The method that you chose runs when you let go.")
        elif lane.frame:
            verdict = Verdict(f"{status.capitalize()}, at step {lane.frame.point.iterations:,.0f}.")
        elif status in (states.OUTDATED, states.NOT_RUN):
            verdict = Verdict("It has not run with these settings.", verdicts.Remedy.RUN)
        else:
            verdict = Verdict("Starting…")
        self._verdict = (), verdict
        return verdict

    def _draw_curve(self) -> None:
        subject = self._race.subject
        if subject:
            self.curves.refresh("residual" if subject.original is None else "psnr", "seconds")


def _percent(ratio: float) -> str:
    return f"{100 * ratio:.1f}".removesuffix(".0") + "%"


def _measurements(acquisition: Acquisition) -> str:
    """What the result is from. With no original, the headline has the share already."""
    instrument = acquisition.instrument
    if instrument.grid_mask is None:
        return instrument.describe()
    if acquisition.original is None:
        return instrument.title
    return f"From {_percent(acquisition.ratio)} of the {instrument.noun.split()[-1]}"
