"""The menus and their shortcuts."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PyQt6.QtCore import QMimeData, QObject
from PyQt6.QtGui import QAction, QActionGroup, QKeySequence
from PyQt6.QtWidgets import QApplication, QMainWindow, QMenu, QMessageBox

from csgui import __version__
from csgui.errors import InputError
from csgui.io.plugins import load_plugin
from csgui.qt.compare.view import CompareView
from csgui.qt.dialogs import file_to_open
from csgui.qt.notices import Notices
from csgui.qt.page import COMPARE, FIGURE, LAB, LESSONS, TABS
from csgui.qt.preferences import Preferences
from csgui.qt.race.model import Race
from csgui.qt.race.run_list import RunList
from csgui.qt.tabs import Tabs
from csgui.qt.theme import THEMES, apply_theme
from csgui.qt.widgets import action, offer, present
from csgui.qt.workbench.model import Workbench
from csgui.qt.workbench_page import WorkbenchPage
from csgui.report.scripts import Script

Keys = QKeySequence.StandardKey
_GUIDE = """Reconstruct
    Work down the rail: picture, measurement, method.
    Drag across the picture to wipe, and scroll to zoom.
    Hold O for the original, and E for the errors.

Compare
    The same measurements, and several solvers in a race.
    The keys 1 to 9 show one run at a time. Esc goes back.
    Drag the error scale to see smaller errors.

Anywhere
    Right-click a picture to copy or save it.

New to the subject? Start with the Lessons tab."""


class Commands(QObject):
    def __init__(
        self,
        window: QMainWindow,
        tabs: Tabs,
        workbench: WorkbenchPage,
        preferences: Preferences,
        notices: Notices,
    ) -> None:
        super().__init__(window)
        self._window, self._tabs, self._page = window, tabs, workbench
        self._preferences, self._notices = preferences, notices
        self._of_workbench: list[QAction] = []  # enabled only while its tabs are in front
        self._of_results: list[QAction] = []  # and only if it has results
        self._of_pictures: list[QAction] = []  # wherever pictures are in front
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
        tabs.state_changed.connect(self._enable)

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

    def _file(self, menu: QMenu) -> None:
        opener, exporter, add = self._page.opener, self._page.exporter, partial(self._add, menu)
        self.open = add(
            "&Open…",
            lambda: self._tabs.page.choose_file(),
            Keys.Open,
            help="Open a file for this tab.",
        )
        self.open.setIconText("Open")
        add("Open &k-space…", partial(opener.choose, kspace=True))
        add("Open a &folder of DICOM slices…", opener.choose_folder)
        self.recent = present(menu.addMenu("Open &recent"))
        self.recent.aboutToShow.connect(self._list_recent)
        add("Load &mask…", opener.choose_mask, None, self._of_workbench)
        add("Load missing &pixels…", opener.choose_missing, None, self._of_workbench)
        add("Load refere&nce…", opener.choose_reference, None, self._of_workbench)
        add("A&dd a result from elsewhere…", opener.choose_result, None, self._of_workbench)
        add("Load so&lver plugin…", self._load_plugin, help="Solvers, priors or instruments.")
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
        self._of_results.append(present(self.results.menuAction()))
        self.exports = present(menu.addMenu("&Export"))
        self.exports.aboutToShow.connect(self._list_exports)
        self.figure = action(self._window, FIGURE, lambda: self._export(FIGURE), "Ctrl+E")
        self._window.addAction(self.figure)
        menu.addSeparator()
        add("&Quit", self._window.close, "Ctrl+Q")

    def _edit(self, menu: QMenu) -> None:
        exporter, add = self._page.exporter, partial(self._add, menu)
        self.undo = add("&Undo", lambda: present(self._bench()).undo(), Keys.Undo)
        self.redo = add("&Redo", lambda: present(self._bench()).redo(), "Ctrl+Shift+Z Ctrl+Y")
        menu.addSeparator()
        add("&Paste picture", self._paste, Keys.Paste)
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
        tabs, add = self._tabs, partial(self._add, menu)
        for text, keys, factor in (
            ("Zoom &in", "Ctrl++ Ctrl+=", 1.5),
            ("Zoom &out", Keys.ZoomOut, 1 / 1.5),
            ("&Whole picture", "Ctrl+0", 1e-9),
        ):
            add(text, partial(self._zoom, factor), keys, self._of_pictures)
        self.enlarge = add(
            "&Enlarge next run",
            lambda: present(self._compare_view()).gallery.enlarge_next(),
            "Ctrl+L",
        )
        add("Rot&ate", lambda: present(self._bench()).view_settings.turn(), None, self._of_pictures)
        self.fold = add(
            "&Fold the rail",
            lambda: tabs.fold_rail(not tabs.is_rail_folded),
            "Ctrl+B",
            help="Fold the rail away, or bring it back.",
        )
        menu.addSeparator()
        self._of_tabs = [
            add(title, partial(tabs.go_to, title), f"Ctrl+{number}")
            for number, title in enumerate(TABS, 1)
        ]
        add("&Present", tabs.toggle_presentation, "F11")
        self._leave = action(
            self._window, "Leave the presentation", tabs.toggle_presentation, "Esc"
        )
        self._window.addAction(self._leave)
        menu.addSeparator()
        themes, group = present(menu.addMenu("T&heme")), QActionGroup(self)
        for name in THEMES:
            choice = self._add(themes, f"&{name.capitalize()}", partial(self._choose_theme, name))
            choice.setCheckable(True)
            choice.setChecked(name == self._preferences.get("theme", "system"))
            group.addAction(choice)

    def _run(self, menu: QMenu) -> None:
        add = partial(self._add, menu)
        self.run = add(
            "&Run",
            lambda: self._tabs.page.run_or_stop(),
            "Ctrl+R",
            help="Run the solvers, or stop them.",
        )
        self.pause = add(
            "&Pause",
            self._toggle_pause,
            "F6",
            help="Hold the running solvers.",
        )
        self.pause.setCheckable(True)
        self.step = add(
            "S&tep", lambda: present(self._tabs.page.race).step(), "F7", help="Take one iteration."
        )
        menu.addSeparator()
        self.slow = add("Slow &motion", self._choose_pace)
        self.slow.setCheckable(True)
        self.slow.setChecked(self._preferences.get("slow motion", True))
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

    def _compare_view(self) -> CompareView | None:
        """The comparison in front: the workbench's, or a lesson's."""
        is_lesson = self._tabs.title == LESSONS
        stages = (
            self._tabs.page.findChildren(CompareView) if is_lesson else [self._page.compare_view]
        )
        return next(
            (compare_view for compare_view in stages if compare_view.isVisibleTo(self._window)),
            None,
        )

    def _bench(self) -> Workbench | None:
        if self._tabs.page is self._page:
            return self._page.bench
        return compare_view.bench if (compare_view := self._compare_view()) else None

    def _enable(self) -> None:
        tabs, page, bench = self._tabs, self._tabs.page, self._bench()
        race, in_front = page.race, page is self._page
        self.run.setText("&Stop" if page.is_running else "&Run")
        self.pause.setChecked(bool(race and race.is_paused))
        has_results = any(lane.result for lane in self._page.race.lanes)
        exports = page.exports()
        for group, enabled in (
            ([self.run], page.can_run or page.is_running),
            ([self.pause], race and race.is_running),
            ([self.step], race and race.subject),
            ([self.undo], bench and bench.can_undo),
            ([self.redo], bench and bench.can_redo),
            ([self.enlarge], self._compare_view()),
            ([self.fold], page.rail),
            ([self.figure], FIGURE in exports),
            ([present(self.exports.menuAction())], exports),
            (self._of_workbench, in_front and self._page.bench.setup),
            (self._of_results, in_front and has_results),
            (self._of_pictures, bench),
            (self._of_tabs, not tabs.is_presenting),
            ([self._leave], tabs.is_presenting),
        ):
            for each in group:
                each.setEnabled(bool(enabled))

    def _list_recent(self) -> None:
        self.recent.clear()
        for name in self._preferences.recent:
            path = Path(name)
            offer(
                self.recent, f"{path.name}  ({path.parent})", partial(self._page.opener.open, name)
            )
        if self.recent.isEmpty():
            present(self.recent.addAction("No files yet")).setEnabled(False)

    def _list_results(self) -> None:
        self.results.clear()
        for lane in self._page.race.lanes:
            if run := lane.result:
                offer(self.results, f"{lane.title}…", partial(self._page.exporter.result, run))

    def _list_exports(self) -> None:
        self.exports.clear()
        for text in self._tabs.page.exports():
            item = action(self.exports, text, partial(self._export, text))
            self.exports.addAction(self.figure if text == FIGURE else item)

    def _export(self, text: str) -> None:
        if export := self._tabs.page.exports().get(text):
            export()

    def _toggle_pause(self) -> None:
        race = present(self._tabs.page.race)
        race.pause(not race.is_paused)

    def _paste(self) -> None:
        self._page.opener.take(present(QApplication.clipboard()).mimeData() or QMimeData())

    def _zoom(self, factor: float) -> None:
        present(self._bench()).view_settings.viewport.magnify(factor)

    def _choose_theme(self, name: str) -> None:
        self._preferences.set("theme", name)
        apply_theme(name)

    def _choose_pace(self) -> None:
        Race.slow_motion = self.slow.isChecked()
        self._preferences.set("slow motion", Race.slow_motion)

    def _load_plugin(self) -> None:
        if path := file_to_open(self._window, "Load a plugin", "Python or ONNX (*.py *.onnx)"):
            try:
                names = [method.name for method in load_plugin(path)]
            except InputError as error:
                self._notices.report(error)
                return
            for run_list in self._window.findChildren(RunList):
                run_list.welcome(names)
            self._page.bench.welcome(names)
            if self._tabs.title != LAB:
                self._tabs.go_to(COMPARE)
