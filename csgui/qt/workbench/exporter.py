"""Taking results away: saving, exporting, and copying as a script."""

from collections.abc import Callable
from functools import partial

from PyQt6.QtCore import QObject, pyqtSignal
from PyQt6.QtWidgets import QApplication, QWidget

from csgui import progress
from csgui.data.acquisition import Acquisition
from csgui.data.picture import Window
from csgui.data.run import Run
from csgui.io.samples import PREFIX
from csgui.io.saved import archive
from csgui.io.writers.measurements import write_measurements
from csgui.io.writers.pictures import write_picture
from csgui.pipeline import all_frames
from csgui.qt.dialogs import ask, choose_folder, file_to_save
from csgui.qt.page import FIGURE, Exports
from csgui.qt.widgets import present
from csgui.qt.workbench.figure_dialog import FigureDialog
from csgui.qt.workbench.model import Workbench
from csgui.qt.workbench.setup import Setup
from csgui.qt.writing import ARRAYS, CSV, Writer
from csgui.report import export, tables
from csgui.report.gif import write_race
from csgui.report.html import write_report
from csgui.report.look import Look
from csgui.report.scripts import NeedsFileError, Script
from csgui.settings import Settings
from csgui.settings.reading import Reading
from csgui.settings.recipe import Recipe
from csgui.settings.sampling import Sampling

_PICTURES = {
    ".png": "PNG",
    ".tif": "Float TIFF",
    ".nii": "NIfTI",
    ".npy": "NumPy array",
    ".cfl": "BART",
}
_MASKS = {".png": "PNG", ".npy": "NumPy array"}
_STACKS = {".tif": "Float TIFF", ".nii": "NIfTI", ".npy": "NumPy array"}
_LONG_WORK = 5.0  # seconds of solving that are worth a question before they are dropped


def _write_frames(path: str, setup: Setup, recipe: Recipe) -> list[str]:
    """Every frame of the file, measured and reconstructed as the one on the screen is."""
    chosen = recipe.values | {"options": dict(recipe.options)}
    volume = all_frames(
        present(setup.name),
        Settings(setup.reading, vars(setup.sampling), chosen),
        path,
        jobs=1,
        progress=lambda done, total: progress.report(done / total),
    )
    return list(volume.warnings)


class Exporter(QObject):
    file_saved = pyqtSignal(str)

    def __init__(
        self, page: QWidget, bench: Workbench, writer: Writer, look: Callable[[], Look]
    ) -> None:
        super().__init__(page)
        self._page, self._bench, self._writer, self._look = page, bench, writer, look
        self._notices = writer.notices

    def save(self, *, choose: bool = False, then: Callable[[], object] | None = None) -> None:
        """What is there now, even if it has changed by the time that a name is chosen."""
        bench, setup, revision = self._bench, self._bench.setup, self._bench.revision
        if not (experiment := bench.experiment(whole=True)):
            self._notices.tell("There is no finished run yet.")
            return
        path = (None if choose else bench.path) or file_to_save(
            self._page,
            "Save the experiment",
            "experiment.csgui",
            {archive.SUFFIX: "csgui experiment"},
        )

        def done() -> None:
            bench.mark_saved(path, setup, revision)
            self.file_saved.emit(path)
            if then:
                then()

        self._writer.write(
            path, lambda path: archive.save(path, experiment), done, overwrite=path == bench.path
        )

    def is_at_stake(self, drops_settings: bool = True) -> bool:
        bench, experiment = self._bench, self._bench.experiment(whole=True)
        if bench.path and not bench.is_modified:
            return False
        handmade = bench.setup and bench.setup.is_handmade and bench.setup is not bench.stored
        slow = experiment and sum(run.seconds or 0 for run in experiment.runs) > _LONG_WORK
        is_sample = (
            bench.setup and str(bench.setup.name).startswith(PREFIX) and not bench.is_modified
        )
        return bool(handmade or (slow and not is_sample) or (bench.is_modified and drops_settings))

    def guard(self, proceed: Callable[[], None], drops_settings: bool = True) -> None:
        """Ask before unsaved work is lost. Another picture keeps the settings and the solvers."""
        if self.is_at_stake(drops_settings):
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

    def result(self, run: Run) -> None:
        window = self._bench.view_settings.contrast or run.subject.window
        geometry = run.subject.geometry if isinstance(run.subject, Acquisition) else None
        self._writer.export(
            "Save the result",
            "result",
            _PICTURES,
            lambda path: write_picture(path, run.image, window, geometry),
        )

    def exports(self) -> Exports:
        """Of the runs that are finished now."""
        if not (it := self._bench.experiment()):
            return {}
        look, writer, acquisition = self._look(), self._writer, it.acquisition
        file = writer.exporting
        replay_buffers = [
            lane.replay_buffer for lane in self._bench.front.race.lanes if lane.result
        ]

        def pictures() -> None:
            folder = choose_folder(self._page, "Export the pictures into")
            writer.write(folder, lambda path: export.write_pictures(path, it, look))

        exports: Exports = {
            FIGURE: lambda: FigureDialog(self._page, writer, it, look, self._region()).open(),
            "&Report…": file("report", {".html": "Web page"}, write_report, it, look),
            "&Pictures…": pictures,
            "&Table…": file("results", CSV, partial(tables.write_results, marked=True), it.runs),
            "&Curves…": file("curves", CSV, partial(tables.write_curves, marked=True), it.runs),
            "Race as &GIF…": file(
                "race", {".gif": "Animated GIF"}, write_race, it, replay_buffers, look
            ),
            "&Mask…": file(
                "mask", _MASKS, lambda path: write_picture(path, acquisition.mask, Window(0, 1))
            ),
            "M&easurements…": file(
                "measurements", ARRAYS | {".cfl": "BART"}, write_measurements, acquisition
            ),
        }
        setup = present(self._bench.setup)
        is_stack = setup.content.frames > 1 and setup.name and not setup.is_from_experiment
        if is_stack and self._bench.front is self._bench.single:
            recipe = self._bench.method.recipe(self._bench.method.entry)
            exports["&All frames…"] = file("frames", _STACKS, _write_frames, setup, recipe)
        return exports

    def _region(self) -> tuple[int, int, int, int] | None:
        """The part of the picture that is on the screen, unless that is all of it."""
        viewport = self._bench.view_settings.viewport
        part = viewport.visible.toAlignedRect().intersected(viewport.whole.toRect())
        return (part.left(), part.top(), part.width(), part.height()) if viewport.zoom > 1 else None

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
