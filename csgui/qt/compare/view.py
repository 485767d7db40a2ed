"""The face of Compare: the pictures over their results, and the card that steers them."""

from functools import partial

from csgui.qt.cards import Fold
from csgui.qt.compare.gallery import Gallery
from csgui.qt.compare.view_bar import ViewBar
from csgui.qt.notices import Notices
from csgui.qt.race.results import OverResults, Results
from csgui.qt.race.runs_card import RunsCard
from csgui.qt.workbench.layers import Layers
from csgui.qt.workbench.mask_editor import Canvases
from csgui.qt.workbench.model import Workbench
from csgui.qt.workbench.prior_form import PriorForm
from csgui.qt.workbench.remedies import explain
from csgui.qt.workbench.tools import Tools


class CompareView(OverResults):
    """With `has_rail` off, as in a lesson, the original and the mask lie among the runs."""

    def __init__(
        self, bench: Workbench, tools: Tools, notices: Notices, *, has_rail: bool = True
    ) -> None:
        run_list, race = bench.comparison
        layers = Layers(bench, bench, bench.comparison)
        gallery = Gallery(layers, None if has_rail else tools)
        canvases, results = Canvases(gallery, tools, layers), Results(race, replays=True)
        super().__init__(canvases, results)
        self.bench, self.layers, self.gallery = bench, layers, gallery
        self.canvases, self.results = canvases, results
        self.bar, self.runs = ViewBar(gallery, layers), RunsCard("3  Runs", run_list, race)
        self.prior = PriorForm(run_list, prior_in=self.runs.form)
        self.fold = Fold("Strength, levels, shifts", self.prior)
        self.runs.add(self.fold)
        bench.changed.connect(self.prior.refresh)
        race.failed.connect(notices.trace)
        for signal in (bench.failed, self.runs.refused):
            signal.connect(partial(explain, bench=bench, notices=notices))
        bench.altered.connect(lambda text: notices.tell(text, ("Undo", bench.undo)))
        results.clocks.display("log seconds")
        self.prior.refresh()
