"""The menus and their shortcuts."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PyQt6.QtCore import QMimeData, QObject
from PyQt6.QtGui import QAction, QActionGroup, QKeySequence
from PyQt6.QtWidgets import QApplication, QMenu, QMessageBox

from csgui import __version__
from csgui.errors import InputError
from csgui.files.plugins import load_plugin
from csgui.files.scripts import Script
from csgui.qt.notices import file_to_open
from csgui.qt.race.model import Race
from csgui.qt.race.roster import Roster
from csgui.qt.theme import THEMES, apply_theme
from csgui.qt.widgets import action, present
from csgui.qt.workbench.page import Stage

if TYPE_CHECKING:
    from csgui.qt.window import Window

Keys = QKeySequence.StandardKey
_GUIDE = """Pictures
    Scroll to zoom and drag to pan: all pictures follow.
    Double-click one to enlarge it, and drag the wipe. Esc goes back.
    Point at the pictures and hold O to see the original.

Masks
    Choose Paint or Erase, and drag on the mask.
    Painting on the original marks damage, which is then filled in.

Solvers
    Tick any number. Double-click one for its options.
    A grey one cannot take this problem; its tooltip says why.

New to the subject? Start with the Lessons tab."""


def _literal(text: str) -> str:
    return text.replace("&", "&&")


class Commands(QObject):
    def __init__(self, window: "Window") -> None:
        super().__init__(window)
        self._window, self._page = window, window.workbench
        self._of_workbench: list[QAction] = []  # enabled only while that tab is in front
        self._of_results: list[QAction] = []  # and only if it has results
        bar = present(window.menuBar())
        builders = {
            "&File": self._file,
            "&Edit": self._edit,
            "&View": self._view,
            "&Run": self._run,
            "&Help": self._help,
        }
        for title, build in builders.items():
            build(present(bar.addMenu(title)))
        window.state_changed.connect(self._enable)

    def _add(
        self,
        menu: QMenu,
        text: str,
        triggered: Callable[[], object],
        keys: Any = None,
        group: list[QAction] | None = None,
        help: str = "",
    ) -> QAction:
        made = action(self._window, text, triggered, keys, help)
        menu.addAction(made)
        self._window.addAction(made)  # so that its keys work while the menus are hidden
        if group is not None:
            group.append(made)
        return made

    def _in_front(self, then: Callable[[], object]) -> None:
        self._window.tabs.setCurrentIndex(0)
        then()

    def _file(self, menu: QMenu) -> None:
        opener, exporter, add = self._page.opener, self._page.exporter, partial(self._add, menu)
        self.open = add(
            "&Open…",
            lambda: self._window.page.choose_file(),
            Keys.Open,
            help="Open a file for this tab.",
        )
        self.open.setIconText("Open")
        add("Open &k-space…", partial(self._in_front, partial(opener.choose, kspace=True)))
        self.recent = present(menu.addMenu("Open &recent"))
        self.recent.aboutToShow.connect(self._list_recent)
        add("Load &mask…", opener.choose_mask, None, self._of_workbench)
        add("Load missing &pixels…", opener.choose_missing, None, self._of_workbench)
        add("Load so&lver plugin…", self._load_plugin)
        menu.addSeparator()
        add("&Save experiment", exporter.save, Keys.Save, self._of_results)
        add(
            "Save experiment &as…",
            partial(exporter.save, choose=True),
            "Ctrl+Shift+S",
            self._of_results,
        )
        self.results = present(menu.addMenu("Save resul&t"))
        self.results.aboutToShow.connect(self._list_results)
        exports = present(menu.addMenu("&Export"))
        self._of_results += present(self.results.menuAction()), present(exports.menuAction())
        self._add(exports, "&Figure…", exporter.figure, "Ctrl+E", self._of_results)
        for text, export in {
            "&Report…": exporter.report,
            "&Pictures…": exporter.pictures,
            "&Table…": exporter.table,
            "&Curves…": exporter.curves,
            "Race as &GIF…": exporter.animation,
            "&Mask…": exporter.mask,
            "M&easurements…": exporter.measurements,
        }.items():
            self._add(exports, text, export)
        menu.addSeparator()
        add("&Quit", self._window.close, "Ctrl+Q")

    def _edit(self, menu: QMenu) -> None:
        exporter, add = self._page.exporter, partial(self._add, menu)
        self.undo = add("&Undo", lambda: present(self._stage()).bench.undo(), Keys.Undo)
        self.redo = add("&Redo", lambda: present(self._stage()).bench.redo(), "Ctrl+Shift+Z Ctrl+Y")
        menu.addSeparator()
        add("&Paste picture", partial(self._in_front, self._paste), Keys.Paste)
        add(
            "Copy as &command",
            partial(exporter.copy, Script.command),
            "Ctrl+Shift+C",
            self._of_results,
        )
        add(
            "Copy as P&ython",
            partial(exporter.copy, Script.python),
            "Ctrl+Shift+P",
            self._of_results,
        )

    def _view(self, menu: QMenu) -> None:
        window, add = self._window, partial(self._add, menu)
        self._of_pictures: list[QAction] = []
        for text, keys, factor in (
            ("Zoom &in", "Ctrl++ Ctrl+=", 1.5),
            ("Zoom &out", Keys.ZoomOut, 1 / 1.5),
            ("&Whole picture", "Ctrl+0", 1e-9),
        ):
            add(text, partial(self._zoom, factor), keys, self._of_pictures)
        add(
            "&Enlarge next run",
            lambda: present(self._stage()).gallery.enlarge_next(),
            "Ctrl+L",
            self._of_pictures,
        )
        menu.addSeparator()
        self._tabs = [
            add(title, partial(window.tabs.setCurrentIndex, number), f"Ctrl+{number + 1}")
            for number, title in enumerate(("&Reconstruct", "&Signal lab", "S&tudies", "&Lessons"))
        ]
        add("&Present the lessons", window.toggle_presentation, "F11")
        self._leave = action(window, "Leave the presentation", window.toggle_presentation, "Esc")
        window.addAction(self._leave)
        menu.addSeparator()
        themes, group = present(menu.addMenu("T&heme")), QActionGroup(self)
        for name in THEMES:
            choice = self._add(themes, f"&{name.capitalize()}", partial(self._choose_theme, name))
            choice.setCheckable(True)
            choice.setChecked(name == window.preferences.get("theme", "system"))
            group.addAction(choice)

    def _run(self, menu: QMenu) -> None:
        window, add = self._window, partial(self._add, menu)
        self.run = add(
            "&Run",
            lambda: window.page.run_or_stop(),
            "Ctrl+R",
            help="Run the solvers, or stop them.",
        )
        self.pause = add(
            "&Pause",
            self._toggle_pause,
            "F6",
            help="Hold the running solver.",
        )
        self.pause.setCheckable(True)
        self.step = add(
            "S&tep", lambda: present(window.page.race).step(), "F7", help="Take one iteration."
        )
        menu.addSeparator()
        self.slow = add("Slow &motion", self._choose_pace)
        self.slow.setCheckable(True)
        self.slow.setChecked(window.preferences.get("slow motion", True))
        self._choose_pace()

    def _help(self, menu: QMenu) -> None:
        about = (
            f"csgui {__version__}\n\nCompressed-sensing image reconstruction, "
            "after the papers of Wen et al., "
            "Yang et al., Aybat and Iyengar, and Ciril et al.\n\nIt uses PyQt6 "
            "and ducc0, which are under the GPL."
        )
        self._add(menu, "&Quick guide", partial(self._tell, "Quick guide", _GUIDE), "F1")
        self._add(menu, "&About csgui", partial(self._tell, "About csgui", about))

    def _tell(self, title: str, text: str) -> None:
        box = QMessageBox(QMessageBox.Icon.NoIcon, title, text, parent=self._window)
        box.finished.connect(box.deleteLater)
        box.open()

    def _stage(self) -> Stage | None:
        """The pictures in front: the workbench's, or a lesson's."""
        return next(
            (
                stage
                for stage in self._window.page.findChildren(Stage)
                if stage.isVisibleTo(self._window)
            ),
            None,
        )

    def _enable(self) -> None:
        window, page, stage = self._window, self._window.page, self._stage()
        race, in_front = page.race, page is self._page
        self.run.setText("&Stop" if page.is_running else "&Run")
        self.run.setEnabled(page.can_run or page.is_running)
        self.pause.setEnabled(bool(race and race.is_running))
        self.pause.setChecked(bool(race and race.is_paused))
        self.step.setEnabled(bool(race and race.subject))
        self.undo.setEnabled(bool(stage and stage.bench.can_undo))
        self.redo.setEnabled(bool(stage and stage.bench.can_redo))
        has_results = any(lane.result for lane in self._page.race.lanes)
        for group, enabled in (
            (self._of_workbench, in_front and bool(self._page.bench.setup)),
            (self._of_results, in_front and has_results),
            (self._of_pictures, bool(stage)),
            (self._tabs, not window.is_presenting),
            ([self._leave], window.is_presenting),
        ):
            for each in group:
                each.setEnabled(enabled)

    def _list_recent(self) -> None:
        self.recent.clear()
        for name in self._window.preferences.recent:
            opens = partial(self._in_front, partial(self._page.opener.open, name))
            self.recent.addAction(
                action(self.recent, _literal(f"{Path(name).name}  ({Path(name).parent})"), opens)
            )
        if self.recent.isEmpty():
            present(self.recent.addAction("No files yet")).setEnabled(False)

    def _list_results(self) -> None:
        self.results.clear()
        for lane in self._page.race.lanes:
            if run := lane.result:
                self.results.addAction(
                    action(
                        self.results,
                        _literal(f"{lane.title}…"),
                        partial(self._page.exporter.result, run),
                    )
                )

    def _toggle_pause(self) -> None:
        race = present(self._window.page.race)
        race.pause(not race.is_paused)

    def _paste(self) -> None:
        self._page.opener.take(present(QApplication.clipboard()).mimeData() or QMimeData())

    def _zoom(self, factor: float) -> None:
        present(self._stage()).gallery.wall.viewport.zoom(factor)

    def _choose_theme(self, name: str) -> None:
        self._window.preferences.set("theme", name)
        apply_theme(name)

    def _choose_pace(self) -> None:
        Race.slow_motion = self.slow.isChecked()
        self._window.preferences.set("slow motion", Race.slow_motion)

    def _load_plugin(self) -> None:
        if path := file_to_open(self._window, "Load a solver", "Python (*.py)"):
            try:
                names = [method.name for method in load_plugin(path)]
            except InputError as error:
                self._window.notices.report(error)
                return
            for roster in self._window.findChildren(Roster):
                roster.welcome(names)
