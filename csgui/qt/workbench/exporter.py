"""Taking results away: saving, exporting, and copying as a script."""

from collections.abc import Callable
from functools import partial

from PyQt6.QtCore import QObject, pyqtSignal
from PyQt6.QtWidgets import QApplication, QWidget

from csgui.experiment.picture import Window
from csgui.experiment.run import Experiment, Run
from csgui.experiment.settings import Sampling
from csgui.files import export, saved, tables
from csgui.files.animation import write_race
from csgui.files.figure import Look, comparison_figure, save_figure
from csgui.files.measurements import write_measurements
from csgui.files.pictures import write_picture
from csgui.files.report import write_report
from csgui.files.scripts import NeedsFileError, Script
from csgui.files.sources import Reading
from csgui.qt.notices import Notices, ask, file_to_save, folder_to_fill
from csgui.qt.threads import Background
from csgui.qt.widgets import present
from csgui.qt.workbench.model import Workbench

_PICTURES = {".png": "PNG", ".tif": "Float TIFF", ".npy": "NumPy array", ".cfl": "BART"}
_LONG_WORK = 5.0  # seconds of solving that are worth a question before they are dropped
Writer = Callable[[str, Experiment], object]


class Exporter(QObject):
    file_saved = pyqtSignal(str)

    def __init__(
        self, page: QWidget, bench: Workbench, notices: Notices, look: Callable[[], Look]
    ) -> None:
        super().__init__(page)
        self._page, self._bench, self._notices, self._look = page, bench, notices, look
        self.background = Background(self, must_finish=True)
        self.background.failed.connect(notices.report)

    def _write(
        self, choose: Callable[[], str], write: Writer, then: Callable[[str], object] | None = None
    ) -> None:
        """Write what is on the screen now, even if it has changed by the time a name is chosen."""
        experiment = self._bench.experiment()
        if not experiment:
            self._notices.tell("There is no finished run yet.")
        elif path := choose():

            def done(_: object) -> None:
                self._notices.said.emit(f"Saved {path}")
                if then:
                    then(path)

            self._notices.said.emit(f"Saving {path}…")
            self.background.queue(partial(write, path, experiment), done)

    def _export(self, title: str, name: str, kinds: dict[str, str], write: Writer) -> None:
        self._write(partial(file_to_save, self._page, title, name, kinds), write)

    def save(self, *, choose: bool = False, then: Callable[[], object] | None = None) -> None:
        bench, setup, revision = self._bench, self._bench.setup, self._bench.revision

        def name() -> str:
            known = None if choose else bench.path
            return known or file_to_save(
                self._page,
                "Save the experiment",
                "experiment.csgui",
                {saved.SUFFIX: "csgui experiment"},
            )

        def done(path: str) -> None:
            bench.mark_saved(path, setup, revision)
            self.file_saved.emit(path)
            if then:
                then()

        self._write(name, saved.save, done)

    def _is_at_stake(self, drops_settings: bool) -> bool:
        bench, experiment = self._bench, self._bench.experiment()
        if bench.path and not bench.is_modified:
            return False
        handmade = bench.setup and bench.setup.is_handmade and bench.setup is not bench.stored
        slow = experiment and sum(run.seconds for run in experiment.runs) > _LONG_WORK
        return bool(handmade or slow or (bench.is_modified and drops_settings))

    def guard(self, proceed: Callable[[], None], drops_settings: bool = True) -> None:
        """Ask before unsaved work is lost. Another picture keeps the settings and the solvers."""
        if self._is_at_stake(drops_settings):
            answers: dict[str, Callable[[], object]] = {
                "Save": partial(self.save, then=proceed),
                "Don't save": proceed,
            }
            ask(
                self._page,
                "Save this experiment first?",
                "Its masks, settings and results will be lost otherwise.",
                answers,
            )
        else:
            proceed()

    def holds_up_closing(self, try_again: Callable[[], object], close: Callable[[], None]) -> bool:
        """Whether the window must wait, for files that are being written or for an answer."""
        if self.background.is_busy:
            self.background.queue(lambda: None, lambda _: try_again())
        elif self._is_at_stake(drops_settings=True):
            self.guard(close)
        else:
            return False
        return True

    def result(self, run: Run) -> None:
        self._export(
            "Save the result",
            "result",
            _PICTURES,
            lambda path, _: write_picture(path, run.image, run.subject.window),
        )

    def mask(self) -> None:
        kinds = {".png": "PNG", ".npy": "NumPy array"}
        self._export(
            "Save the mask",
            "mask",
            kinds,
            lambda path, it: write_picture(path, it.acquisition.mask, Window(0, 1)),
        )

    def measurements(self) -> None:
        kinds = {".npz": "NumPy archive", ".mat": "MATLAB"}
        self._export(
            "Export the measurements",
            "measurements",
            kinds,
            lambda path, it: write_measurements(path, it.acquisition),
        )

    def pictures(self) -> None:
        self._write(
            partial(folder_to_fill, self._page, "Export the pictures into"),
            partial(export.write_pictures, look=self._look()),
        )

    def table(self) -> None:
        self._export("Export the table", "results", {".csv": "CSV"}, tables.write_results)

    def curves(self) -> None:
        self._export("Export the curves", "curves", {".csv": "CSV"}, tables.write_curves)

    def figure(self) -> None:
        look, kinds = self._look(), {".pdf": "PDF", ".png": "PNG", ".svg": "SVG"}
        self._export(
            "Export the figure",
            "figure",
            kinds,
            lambda path, it: save_figure(path, comparison_figure(it, look)),
        )

    def report(self) -> None:
        self._export(
            "Export the report",
            "report",
            {".html": "Web page"},
            partial(write_report, look=self._look()),
        )

    def animation(self) -> None:
        reels = [lane.reel for lane in self._bench.race.lanes if lane.result]
        self._export(
            "Export the race",
            "race",
            {".gif": "Animated GIF"},
            partial(write_race, reels=reels, look=self._look()),
        )

    def copy(self, language: Callable[[Script], str]) -> None:
        bench, experiment = self._bench, self._bench.experiment()
        if not (experiment and bench.setup):
            self._notices.tell("There is no finished run yet.")
            return
        setup = bench.setup
        script = Script(setup.name, setup.reading, setup.sampling, experiment.runs)
        # Settings cannot be laid over a saved experiment's own, so that file must be up to date.
        if setup.is_handmade or setup.is_from_experiment:
            name = bench.path if setup is bench.stored else None
            script = Script(name, Reading(), Sampling(), experiment.runs)
        try:
            present(QApplication.clipboard()).setText(language(script))
        except NeedsFileError:
            remedy = "Save and copy…", partial(self.save, then=partial(self.copy, language))
            self._notices.tell(
                "A script needs a file to start from, and part of this experiment is in none yet.",
                remedy,
            )
        else:
            self._notices.said.emit("Copied")
